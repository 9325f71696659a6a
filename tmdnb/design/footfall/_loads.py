"""Which loads a footbridge or a floor must bear, as excitations. docs/design_loads.md gives the sources."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tmdnb import comfort
from tmdnb.checks import Array, InputError, not_negative, one_of, positive, whole
from tmdnb.dampers import Design
from tmdnb.design.footfall._excitations import Excitation, Impulse, Series
from tmdnb.design.footfall._places import Grid, half_waves, lattice, on_structure
from tmdnb.design.footfall._site import Site
from tmdnb.design.footfall._survey import table
from tmdnb.loads import footfall
from tmdnb.loads.footfall import Gait
from tmdnb.structures import Structure

LOADS = ("walker", "crowd", "rhythmic", "jogger", "all")
_MASS_THAT_MATTERS = 0.05  # of a modal mass (HiVoSS)
_FADE_HZ = (3.5, 4.6)  # on a footbridge the impulse fades in here, as the harmonic load of the guideline ends
_STILL = 1e-3  # of a mode's largest motion


@dataclass(frozen=True)
class Footfall:
    """The people on a footbridge or a floor.

    Parameters
    ----------
    load : str
        "walker", "crowd", "jogger", "rhythmic" (jumping), or "all" for every load that suits the structure.
    structure_kind : str
        "footbridge" or "floor". Empty takes a line, a narrow deck, a crowd or a jogger for a footbridge.
    direction : str
        Of the motion: "z" is vertical, "x" along a footbridge and "y" across it. Empty takes the direction in
        which the modes were read, or else "z".
    crowd_density : float
        People per m².
    deck_width_m : float
        Of the deck that a crowd walks on, if the shapes are given along a line.
    crowd_damping : str
        Which damping sets the number of people in step: "damped" (the safer) or "bare".
    person_mass_kg : float
        What each person of a crowd adds to the deck. 0 leaves the crowd's mass out.
    walking_path : sequence
        The corners of a walker's or jogger's path, in m. Empty tries straight paths all over the structure.
    walking_speed : float
        In m/s.
    jogger_count, jumper_count : int
        People who jog in step, and people who jump together.
    load_positions : sequence
        The places where they may jump, in m. Empty tries everywhere.
    jumping_area : sequence
        Or the area that they fill, in m: `[x0, x1]` on a line, `[x0, y0, x1, y1]` on a plan.

    Examples
    --------
    >>> tmdnb.Footfall("crowd", crowd_density=1.0, deck_width_m=4.0).load
    'crowd'
    """

    load: str = "all"
    structure_kind: str = ""
    direction: str = ""
    crowd_density: float = 0.5
    deck_width_m: float = 3.0
    crowd_damping: str = "damped"
    person_mass_kg: float = 70.0
    walking_path: Sequence = ()
    walking_speed: float = 1.7
    jogger_count: int = 1
    jumper_count: int = 4
    load_positions: Sequence = ()
    jumping_area: Sequence[float] = ()

    def __post_init__(self) -> None:
        one_of("load", self.load, LOADS)
        one_of("structure_kind", self.structure_kind or "floor", ("footbridge", "floor"))
        one_of("direction", self.direction or "z", ("x", "y", "z"))
        one_of("crowd_damping", self.crowd_damping, ("damped", "bare"))
        for name in ("crowd_density", "deck_width_m", "walking_speed"):
            positive(name, getattr(self, name))
        not_negative("person_mass_kg", self.person_mass_kg)
        whole("jogger_count", self.jogger_count, most=20)
        whole("jumper_count", self.jumper_count, most=10_000)
        if len(self.load_positions) and len(self.jumping_area):
            raise InputError("Both load_positions and jumping_area say where people jump. Give one of them.")


@dataclass(frozen=True, eq=False)
class Part:
    """One excitation of the check `name`, made by `excite` for the structure as it is built.

    People on the deck multiply the modal masses by `heavier`. A crossing passes a crest in `stay` seconds.
    """

    name: str
    excite: Callable[[Structure, bool], Excitation]  # the flag says whether the response factor is wanted
    heavier: Array | float = 1.0
    stay: float = np.inf

    def built(self, structure: Structure, shift: Array | float) -> Structure:
        """With the frequencies multiplied by `shift`, and with the people on it."""
        omega = structure.omega * shift / np.sqrt(self.heavier)
        return replace(structure, omega=omega, modal_mass=structure.modal_mass * self.heavier)


@dataclass(frozen=True, eq=False)
class Loads:
    """The parts of each load on one structure, whose modes are the ones that the loads can reach."""

    structure: Structure
    given_hz: Array  # the frequencies of all the modes that were given
    site: Site
    people: Footfall
    kind: str
    direction: str
    _made: dict[str, list[Part]] = field(default_factory=dict)

    @cached_property
    def grid(self) -> Grid:
        return Grid.over(self.structure)

    def parts(self, load: str) -> list[Part]:
        if load not in self._made:
            makers = {
                "crowd": self._crowd,
                "walker": self._walker,
                "jogger": self._jogger,
                "rhythmic": self._jumpers,
            }
            self._made[load] = makers[load]()
        return self._made[load]

    def gait(self, load: str) -> Gait:
        return gait_of(load, self.people, self.kind, self.direction)

    @cached_property
    def deck_shapes(self) -> Array:
        """At points that each stand for an equal part of the deck."""
        return self.structure.shape_at(self.structure.spread(4000))

    @cached_property
    def deck_area(self) -> float:
        sides = np.ptp(self.structure.extent, axis=1)
        if len(sides) == 1:
            return float(sides[0] * self.people.deck_width_m)
        outline = replace(self.structure, covers=None).spread(4000)
        return float(sides.prod() * len(self.deck_shapes) / len(outline))

    @property
    def crowd_size(self) -> float:
        return self.people.crowd_density * self.deck_area

    @cached_property
    def occupancies(self) -> list[Array | float]:
        """Factors on the modal masses: of the empty deck and, where the crowd's mass matters, of the
        full one.

        It matters above 5% of a modal mass, and also if it brings a mode into a markedly stronger part of the
        load.
        """
        structure, gait = self.structure, self.gait("crowd")
        added = self.crowd_size * self.people.person_mass_kg * (self.deck_shapes**2).mean(axis=0)
        heavier = 1 + added / structure.modal_mass
        lowered = structure.frequency_hz / np.sqrt(heavier)
        rise = (gait.harmonics(lowered) - gait.harmonics(structure.frequency_hz))[:, 0]
        strongest = gait.harmonics(np.array(gait.corners_hz)).max()
        heavy = (heavier > 1 + _MASS_THAT_MATTERS) & (lowered < 1.25 * gait.highest_hz)
        return [1.0, heavier] if (heavy | (rise > 0.05 * strongest)).any() else [1.0]

    @cached_property
    def bridge_shares(self) -> Array:
        """For each mode, the share of the deck that belongs to the same bridge as that mode.

        The guideline spreads the people in step over the whole deck of one bridge. Spans that no mode joins,
        as in a viaduct, are separate bridges, and must not dilute each other's crowd.
        """
        shapes = self.deck_shapes
        moves = abs(shapes) > 0.01 * abs(shapes).max(axis=0)
        in_common = moves.T.astype(float) @ moves
        joined = in_common > 0.25 * moves.sum(axis=0)  # neighbours that only meet at a pier are not joined
        moving = (moves @ joined).mean(axis=0)
        return np.clip(moving / 0.96, 1e-3, 1)  # even a plain mode is nearly still beside its supports

    @cached_property
    def crowd_dilution(self) -> Array:
        """For each mode, how many times more it would respond to a crowd on only the part that it moves.

        The people in step grow as the square root of the crowd, so a smaller deck has more on each m².
        """
        shapes = self.deck_shapes
        evenness = abs(shapes).mean(axis=0) ** 2 / (shapes**2).mean(axis=0)
        own_shares = evenness / (8 / np.pi**2)  # a sine counts as moving the whole deck
        return np.sqrt(self.bridge_shares / own_shares).clip(1)

    def _crowd(self) -> list[Part]:
        """One load case for each mode, in which the load follows that mode's sign."""
        gait, shapes, density = self.gait("crowd"), self.deck_shapes, self.people.crowd_density
        forces = (np.sign(shapes).T @ shapes / (len(shapes) * np.sqrt(self.bridge_shares)[:, None]))[None]
        crests = self.grid.shapes[np.unique(abs(self.grid.shapes).argmax(axis=0))]
        shortfall = abs(shapes).max(axis=0) / abs(crests).max(axis=0)  # a crest may lie between grid points
        crests = crests * shortfall.clip(1)

        def excite(built: Structure, by_factor: bool) -> Excitation:
            in_step = footfall.people_in_step(density, self.deck_area, built.damping_ratio)
            plain = Excitation(gait, forces, by_factor, gain=lambda values, cases: in_step[cases])
            if density >= 1 or self.people.crowd_damping == "bare":
                return plain
            # Dampers widen a resonance, and so put more people in step: as many as the damping ratio would
            # that lowers the peak as much. No more are in step than if all had one pace.
            no_dampers = Design.of(built, [])
            rates = np.union1d(plain.rates(built, no_dampers), built.frequency_hz.clip(*gait.band_hz))
            bare = table(plain, built, no_dampers, rates, forces, crests)[0].max(axis=(0, 2))
            most = footfall.people_in_step(1, self.crowd_size, built.damping_ratio)

            def gain(values: Array, cases: Array) -> Array:
                widened = in_step[cases] * np.sqrt(bare[cases] / values.clip(1e-300))
                return np.maximum(in_step[cases], np.minimum(widened, most[cases]))

            return replace(plain, gain=gain)

        return [Part("crowd", excite, heavier) for heavier in self.occupancies]

    def _walker(self) -> list[Part]:
        crossings = self._crossings("walker", self.people.walking_speed)
        return crossings + self._steps() if self.direction == "z" else crossings

    def _jogger(self) -> list[Part]:
        return self._crossings("jogger", footfall.JOGGING_SPEED)

    @cached_property
    def path(self) -> Array | None:
        """The corners of the path that the user gave."""
        if not len(self.people.walking_path):
            return None
        return self.site.points(self.people.walking_path, "walking_path")

    def _crossings(self, load: str, speed: float) -> list[Part]:
        """Along the user's path; or both ways along a deck, and also across a floor, in every lane."""
        gait, structure = self.gait(load), self.structure
        driven = structure.frequency_hz <= max(1.15 * gait.highest_hz, structure.frequency_hz.min())
        waves, (low, high) = half_waves(structure.only(driven)), np.transpose(structure.extent)
        if self.path is not None:
            length = _distances(self.path)[-1]
            if length < speed:
                raise InputError(
                    f"walking_path takes {length / speed:.2g} s to cross. Give two points or more, further "
                    "apart."
                )
            self._refuse_if_still(structure.shape_at(along(self.path, 200)), "walking_path")
            lobes = (waves * abs(np.diff(self.path, axis=0)).sum(axis=0) / (high - low)).sum() + len(
                self.path
            ) / 2
            return [self._crossing(load, gait, length / speed, min(lobes, 100), self.path[None], None)]

        parts = []
        axes = range(len(low)) if self.kind == "floor" else [int((high - low).argmax())]
        for axis in axes:
            is_along = np.arange(len(low)) == axis

            def lanes(points: Array, is_along: Array = is_along) -> Array:
                asides = np.unique(np.where(is_along, 0, points), axis=0)
                forth = np.where(is_along, np.array([low, high]), asides[:, None])
                return np.concatenate([forth, forth[:, ::-1]])

            counts = np.where(is_along, 1, 2 * np.ceil(1.5 * waves - 0.1).astype(int) + 1)
            evenly = lattice(
                [np.linspace(*ends, n) for ends, n in zip(structure.extent, counts, strict=True)]
            )
            paths = lanes(np.vstack([evenly, self.grid.crests]))
            duration = (high - low)[axis] / speed
            parts.append(
                self._crossing(load, gait, duration, waves[axis], paths, lanes if len(low) > 1 else None)
            )
        return parts

    def _crossing(
        self, load: str, gait: Gait, duration: float, lobes: float, paths: Array, lanes: Callable | None
    ) -> Part:
        series = Series.of_a_crossing(duration, lobes)
        samples = 3 * len(series.offsets)

        def forces_on(paths: Array) -> Array:
            points = np.vstack([along(path, samples) for path in paths])
            return series.transform(
                duration, self.structure.shape_at(points).reshape(len(paths), samples, -1)
            )

        forces = forces_on(paths)
        sizes = abs(forces).max(axis=(0, 2))
        forces = forces[:, sizes > _STILL * sizes.max()]  # a lane along a support does nothing
        through = (lambda points: forces_on(lanes(points))) if lanes else None
        excitation = Excitation(gait, forces, False, series, through)
        return Part(
            load, lambda _, by_factor: replace(excitation, by_factor=by_factor), stay=duration / lobes
        )

    def _steps(self) -> list[Part]:
        """P354 adds the ringing of the modes up to twice the first.

        Further octaves begin every half octave, so that two close modes always ring together in one.
        """
        frequencies, gait = self.structure.frequency_hz, self.gait("walker")
        lowest = 0 if self.kind == "floor" else 0.7 * _FADE_HZ[0]  # no tolerance lifts a lower mode to it
        parts, struck = [], np.zeros(len(frequencies), dtype=bool)
        while (frequencies > lowest).any():
            first = frequencies[frequencies > lowest].min()
            octave = (frequencies >= first) & (frequencies <= 2 * first)
            if (octave & ~struck).any():
                parts.append(self._step(gait, octave))
            struck |= octave
            lowest = np.sqrt(2) * first
        return parts

    def _step(self, gait: Gait, octave: Array) -> Part:
        anywhere = self.path is None
        shapes = self.grid.shapes if self.path is None else self.structure.shape_at(along(self.path, 100))
        top = 1.1 * self.structure.frequency_hz[octave].max()
        series = {True: Series.of_a_step(top, 5), False: Series.of_a_step(top, 32)}

        def excite(built: Structure, by_factor: bool) -> Excitation:
            strength = footfall.step_impulse(built.frequency_hz)
            if by_factor:
                strength *= comfort.floor_weighting(built.frequency_hz)
            if self.kind == "footbridge":
                strength *= np.interp(built.frequency_hz, _FADE_HZ, (0.1, 1))
            impulses = octave * strength

            def through(points: Array) -> Array:
                return (impulses * built.shape_at(points))[None]

            forces = (impulses * shapes)[None]
            return Impulse(
                gait, forces, by_factor, series[by_factor], through if anywhere else None, strength=strength
            )

        return Part("footstep impulses", excite)

    def _jumpers(self) -> list[Part]:
        structure, people = self.structure, self.people
        through = None
        if len(people.jumping_area):
            low, high = self.site.areas([people.jumping_area], "jumping_area")[0]
            middles = [a + (b - a) * (np.arange(40) + 0.5) / 40 for a, b in zip(low, high, strict=True)]
            shapes = structure.shape_at(on_structure(structure, lattice(middles)))
            self._refuse_if_still(shapes, "jumping_area")
            # Jumpers on opposite sides of a node cancel each other, so those on one side may also jump alone.
            # A smaller group keeps better time, by about the fourth root.
            groups = np.unique(
                np.vstack([np.full(len(shapes), True), (shapes > 0).T, (shapes < 0).T]), axis=0
            )
            groups = groups[groups.any(axis=1)]
            forces = groups @ shapes / (len(shapes) * groups.mean(axis=1, keepdims=True) ** 0.24)
        elif len(people.load_positions):
            forces = structure.shape_at(self.site.points(people.load_positions, "load_positions"))
            self._refuse_if_still(forces, "load_positions")
        else:
            forces = self.grid.shapes

            def through(points: Array) -> Array:
                return structure.shape_at(points)[None]

        excitation = Excitation(self.gait("rhythmic"), forces[None], False, through=through)
        return [Part("jumping", lambda _, by_factor: replace(excitation, by_factor=by_factor))]

    def reach(self, shapes: Array) -> Array:
        """For each mode, its largest motion at some places, over its largest anywhere."""
        return abs(shapes).max(axis=0, initial=0) / abs(self.grid.shapes).max(axis=0)

    def _refuse_if_still(self, shapes: Array, name: str) -> None:
        if self.reach(shapes).max() < _STILL:
            raise InputError(
                f"{name} = {getattr(self.people, name)!s:.80} lies on a support or in an opening, where no "
                "mode moves, so there is nothing to judge. Give a place on the span, or leave it empty to "
                "try everywhere."
            )


def gait_of(load: str, people: Footfall, kind: str, direction: str) -> Gait:
    if load == "jogger":
        return footfall.joggers(people.jogger_count)
    if load == "rhythmic":  # beyond the 64 people of the fit, each is taken to be as much in time as those
        fitted = min(people.jumper_count, 64)
        return footfall.jumpers(fitted, weight=footfall.PERSON * people.jumper_count / fitted)
    return footfall.floor_walker() if kind == "floor" else footfall.pedestrian(direction)


def _distances(path: Array) -> Array:
    return np.r_[0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum()]


def along(path: Array, count: int) -> Array:
    """The middles of so many equal steps along the path, (count, axes)."""
    distances = _distances(path)
    middles = distances[-1] * (np.arange(count) + 0.5) / count
    return np.column_stack([np.interp(middles, distances, coordinates) for coordinates in path.T])
