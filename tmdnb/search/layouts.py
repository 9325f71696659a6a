"""Which resonances get a damper, and where: the search across the many local minima of the least mass.

Dampers are added one at a time. For each count, several layouts are tried for a few steps, and the best are
taken to the end. The search for n dampers so contains the search for fewer, and one more damper can never
raise the mass.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from tmdnb.checks import Array
from tmdnb.dampers import Design
from tmdnb.search.lightening import Descent, Room, Tangents, lighten
from tmdnb.structures import Structure

__all__ = ["DAMPING_RANGE", "Layouts", "Resonances", "Responses", "as_array", "as_design"]

DAMPING_RANGE = (0.01, 0.5)  # what a dashpot can be built to
_TRIAL_STEPS = 7
_IDLE = 0.55  # a load that starts below this usage is left out of a descent, and checked at its end


@dataclass(frozen=True, eq=False)
class Resonances(Tangents):
    """Peaks, each with the frequency `omega` (rad/s) and the modal `motion` (peaks, modes) that cause it."""

    omega: Array
    motion: Array

    @classmethod
    def joined(cls, parts: Sequence["Resonances"]) -> "Resonances":
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in vars(parts[0])))


class Responses(Protocol):
    """What the search sees of a structure under its loads."""

    def __call__(self, design: Design) -> Resonances:
        """The high peaks with these dampers."""

    def near(self, design: Design, share: float) -> "Responses":
        """Without the loads that give less than this share of the limit with these dampers; or itself."""


def as_design(array: Array) -> Design:
    """From the search's variables: the logarithms of mass, ω and ζ, and then the coordinates."""
    mass, omega, damping_ratio = np.exp(array[:, :3].T)
    return Design(mass, omega, damping_ratio, array[:, 3:])


def as_array(design: Design) -> Array:
    return np.column_stack([*np.log([design.mass, design.omega, design.damping_ratio]), design.points])


@dataclass(frozen=True, eq=False)
class Layouts:
    """The search on one structure, for a total mass of at most `heaviest` kg, or of just that if
    `fixed_total`.

    A damper starts at one of the `places` (points, axes) and stays within one of the `areas` (areas, 2,
    axes). `half_wave` is the length, in m along each axis, over which the shapes change. `effort` is the
    number of random layouts that are tried for each count.
    """

    structure: Structure
    resonances: Responses
    places: Array
    areas: Array
    half_wave: Array
    heaviest: float
    identical: bool = False
    fixed_total: bool = False
    effort: int = 4

    def each_count(self, most: int, seeds: Sequence[Array] = ()) -> Iterator[Descent]:
        """The best design that is found with one damper, with two, and so on. `seeds` are further starts."""
        random = np.random.default_rng(0)
        none = np.zeros((0, 3 + self.places.shape[1]))
        best = none
        for count in range(1, most + 1):
            starts = [*self._with_one_more(best), *(seed for seed in seeds if len(seed) == count)]
            if count > 1:
                starts.append(self._filled(none, count))
            starts += [self._filled(none, count, random) for _ in range(self.effort)]
            if self.effort and count < len(self._failing):
                starts += self._compromises(best, random)
            found = self._best_of(starts)
            if count > 1 and self.effort:  # try the lightest dampers of the best design somewhere else
                lightest = np.argsort(found.design[:, 0])[: self.effort // 2]
                moved = [self._filled(np.delete(found.design, j, axis=0), count, random) for j in lightest]
                found = self._best_of(moved, rival=found)
            best = found.design
            yield found

    def from_seed(self, seed: Array, count: int) -> Descent:
        """A quick search with so many dampers, from a design that suited a similar problem."""
        return self._best_of([self._filled(start, count) for start in (seed, seed[1:], seed[:0])])

    def pruned(self, found: Descent, worth: float) -> Descent:
        """Without any light damper that saves less than the share `worth` of the mass."""
        while len(found.design) > 1:
            masses = np.exp(found.design[:, 0])
            if masses.min() > 0.05 * masses.sum():
                break
            fewer = self.descend(np.delete(found.design, masses.argmin(), axis=0), 3 * _TRIAL_STEPS)
            if self.rank(fewer) > self.rank(found) + worth:
                break
            found = fewer
        return found

    def descend(self, start: Array, steps: int = 60) -> Descent:
        """Downhill from one design. Each damper keeps to the area in which it starts."""
        points = start[:, None, 3:]
        outside = np.maximum(self.areas[:, 0] - points, points - self.areas[:, 1]).max(axis=2)
        areas = self.areas[outside.argmin(axis=1)]
        omega = self.structure.omega
        lightest = min(1.0, 1e-4 * self.structure.modal_mass.min(), self.heaviest / 100)
        lower = np.log([lightest, min(omega.min() / 2, np.pi), DAMPING_RANGE[0]])
        upper = np.log([self.heaviest, 1.5 * omega.max(), DAMPING_RANGE[1]])
        covers = self.structure.covers
        room = Room(
            np.column_stack([np.tile(lower, (len(start), 1)), areas[:, 0]]),
            np.column_stack([np.tile(upper, (len(start), 1)), areas[:, 1]]),
            self.heaviest,
            self._units,
            (lambda design: covers(design[:, 3:])) if covers else None,
            self.identical,
            self.fixed_total,
        )
        start = room.fitted(start)
        fewer = self.resonances.near(as_design(start), _IDLE)
        found = lighten(lambda design: fewer(as_design(design)), start, room, steps)
        if fewer is self.resonances or self.resonances(as_design(found.design)).usages.max() <= found.usage:
            return found
        return lighten(lambda design: self.resonances(as_design(design)), found.design, room, steps)

    def _units(self, design: Array) -> Array:
        """A damper's tuning matters within its own bandwidth, which is its damping ratio."""
        ones = np.ones(len(design))
        return np.column_stack([ones, np.exp(design[:, 2]), 0.8 * ones, np.outer(ones, self.half_wave / 4)])

    def _best_of(self, starts: Sequence[Array], rival: Descent | None = None) -> Descent:
        """A few steps from each start, more from the better half, and to the end from the best two."""
        trials = sorted((self.descend(start, _TRIAL_STEPS) for start in starts), key=self.rank)
        better = trials[: max(len(trials) // 2, 1)]
        trials = sorted((self.descend(trial.design, _TRIAL_STEPS) for trial in better), key=self.rank)
        finished = [rival] if rival else []
        for trial in trials[:2]:
            if not finished or self.rank(trial) < min(map(self.rank, finished)) + 0.25:
                finished.append(self.descend(trial.design))
        return min(finished, key=self.rank)

    def rank(self, found: Descent) -> float:
        """Lower is better: about the logarithm of the mass that would pass.

        A design that more mass cannot cure ranks behind all others, by its usage. A descent that has not
        settled gives its rate of exchange only roughly, so that is held to a likely range.
        """
        is_stuck = found.exchange > 50 or found.mass > 0.98 * self.heaviest
        if self.fixed_total or (is_stuck and found.usage > (1.003 if found.is_settled else 1.05)):
            return float(np.log(self.heaviest) + 10 * np.log(found.usage))
        return replace(found, exchange=min(found.exchange, 10 if found.usage > 1 else 3)).score

    def _with_one_more(self, design: Array) -> Iterator[Array]:
        """The design with a damper for each of its worst peaks in turn, and with its heaviest
        damper split.
        """
        peaks = self.resonances(as_design(design))
        for peak in _at_distinct_frequencies(peaks)[: 2 + self.effort // 4]:
            yield np.vstack([design, self._damper_for(peaks, peak, design)])
        if len(design):
            heaviest = design[:, 0].argmax()
            halves = design[[heaviest, heaviest]]
            halves[:, 0] -= np.log(2)
            halves[:, 1] += 0.5 * np.exp(halves[:, 2]) * [-1, 1]
            halves[:, 2] -= 0.4
            yield np.vstack([np.delete(design, heaviest, axis=0), halves])

    @cached_property
    def _bare(self) -> Resonances:
        return self.resonances(as_design(np.zeros((0, 3 + self.places.shape[1]))))

    @cached_property
    def _failing(self) -> list[int]:
        """A peak of the bare structure for each frequency at which it fails."""
        return [peak for peak in _at_distinct_frequencies(self._bare) if self._bare.usages[peak] > 1]

    def _compromises(self, design: Array, random: np.random.Generator) -> list[Array]:
        """With fewer dampers than failing resonances, one damper must serve two or more of them.

        No descent leads there from a light damper on one resonance. So many heavier ones are drawn at random,
        each for two resonances, and the best few are kept.
        """
        peaks, drawn = self._bare, []
        for _ in range(10 * self.effort):
            pair = random.choice(self._failing, 2, replace=False)
            sizes = abs(self._shapes @ peaks.motion[pair].T)
            share = random.uniform()
            liking = ((sizes / sizes.max(axis=0)) ** [share, 1 - share]).prod(axis=1)
            place = self.places[(liking * random.uniform(0.6, 1, len(liking))).argmax()]
            mass = self._effective_mass * np.exp(random.uniform(np.log(0.002), np.log(0.1)))
            log_omega = np.log(peaks.omega[pair]) @ [share, 1 - share]
            damper = np.r_[np.log(min(mass, self.heaviest / 2)), log_omega, random.uniform(-3.2, -1.2), place]
            drawn.append(
                np.vstack([design, damper])
                if random.uniform() < 0.5
                else self._filled(damper[None], len(design) + 1)
            )

        def promise(start: Array) -> float:
            return Descent(start, self.resonances(as_design(start)).usages.max(), 8).score

        return sorted(drawn, key=promise)[: self.effort]

    @cached_property
    def _effective_mass(self) -> float:
        """Of the lightest mode, where it moves most."""
        return float((self.structure.modal_mass / (self._shapes**2).max(axis=0).clip(1e-300)).min())

    def _filled(self, design: Array, count: int, random: np.random.Generator | None = None) -> Array:
        """The design with dampers added, each for the peak that is then the worst, or for a
        random high one.
        """
        while len(design) < count:
            peaks = self.resonances(as_design(design))
            noise = random.normal(0, 0.25, len(peaks.usages)) if random else 0
            peak = int((np.log(peaks.usages) + noise).argmax())
            design = np.vstack([design, self._damper_for(peaks, peak, design, random)])
        return design

    def _damper_for(
        self, peaks: Resonances, peak: int, design: Array, random: np.random.Generator | None = None
    ) -> Array:
        """A damper where the structure moves much in this peak, tuned to the frequency at which it is driven.

        That is the mode's frequency at a resonance, and the load's if the mode lies outside the load's band.
        """
        structure, omega = self.structure, peaks.omega[peak]
        sizes = abs(self._shapes @ peaks.motion[peak])
        liking = sizes / sizes.max()
        if random:  # towards a place that serves a second peak too, or just another crest
            other = abs(self._shapes @ peaks.motion[random.integers(len(peaks.usages))])
            liking *= (0.2 + other / other.max()) ** random.uniform(0, 1.5) * random.uniform(
                0.7, 1, len(sizes)
            )
        place = liking.argmax()
        energies = structure.modal_mass * abs(peaks.motion[peak]) ** 2
        effective_mass = energies.sum() / sizes[place] ** 2
        # Off its resonance, a mode is held back by its detuning as if that were damping.
        detuning = (structure.omega**2 - omega**2) / (2 * omega**2)
        damping = np.hypot(structure.damping_ratio, detuning)[energies.argmax()]
        needed = damping * max(peaks.usages[peak] ** 1.5 - 1, 0.3)
        mass = np.clip(8 * needed**2, 1e-4, 0.05) * effective_mass
        if len(design) and peaks.usages[peak] < 1.1:  # the others pass, so this one only shares their work
            mass = 0.3 * np.exp(design[:, 0]).mean()
        mass = min(mass, self.heaviest / 2)
        mass_ratio = mass / effective_mass
        damper = np.log([mass, omega / (1 + mass_ratio / 2), np.sqrt(0.375 * mass_ratio)])
        if random:
            damper += random.normal(0, [0.5, 0.5 * np.exp(damper[2]), 0.5])
        damper[2] = np.clip(damper[2], *np.log(DAMPING_RANGE))
        return np.r_[damper, self.places[place]]

    @cached_property
    def _shapes(self) -> Array:
        return self.structure.shape_at(self.places)


def _at_distinct_frequencies(peaks: Resonances) -> list[int]:
    """The highest peak, and each next that lies 4% or more from all those before it."""
    chosen: list[int] = []
    for peak in np.argsort(-peaks.usages, kind="stable").tolist():
        if (abs(peaks.omega[chosen] / peaks.omega[peak] - 1) > 0.04).all():
            chosen.append(peak)
    return chosen
