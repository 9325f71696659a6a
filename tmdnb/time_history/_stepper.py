"""Turns a structure, dampers and a block of load samples into the records that `_newmark`'s kernel steps."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from tmdnb.checks import Array, SolverError
from tmdnb.coupling import Coupling
from tmdnb.dampers import Damper
from tmdnb.laws import Friction, Law
from tmdnb.loads import Ground, Load
from tmdnb.probes import Probe, modal_weights
from tmdnb.structures import Structure
from tmdnb.time_history._code import aligned_zeros
from tmdnb.time_history._motion import State, starting_values
from tmdnb.time_history._newmark import kernel
from tmdnb.time_history._records import Sizes, record
from tmdnb.time_history._steps import check_modes, check_step

LANES_BYTES = 128  # two of the widest registers: one leaves the processor idle, and more run out of registers
FEW_LANES = 8
BLOCK_VALUES = 4_000_000

Records = Any  # a numpy array of `_records.record`, one for each design
Designs = Sequence[Sequence[Damper]]


class Blocks:
    """Samples from `start`, as pairs of a first time index and an array (times, sources, lanes).

    A short load is one block, laid out once for all designs. A long one is laid out piece by piece, each
    starting at the time where the last ended, and short enough for `columns` of history.
    Spare lanes carry no load.
    """

    def __init__(self, load: Load, start: int, sizes: Sizes, columns: int) -> None:
        self.lanes = sizes.lanes
        self.dtype = f"f{sizes.bits // 8}"
        self.values = load.values[start : start + self.lanes]
        values_per_instant = self.lanes * max(len(load.sources), columns)
        self.length = max(BLOCK_VALUES // values_per_instant, 1)
        self.first = self._block(0)

    def __iter__(self) -> Iterator[tuple[int, Array]]:
        yield 0, self.first
        for offset in range(self.length, self.values.shape[2] - 1, self.length):
            yield offset, self._block(offset)

    def _block(self, offset: int) -> Array:
        values = self.values[:, :, offset : offset + self.length + 1].T
        times, sources, samples = values.shape
        block = aligned_zeros((times, sources, self.lanes), self.dtype)
        block[:, :, :samples] = values
        return block


class Stepper:
    """What all designs on one structure under one load have in common."""

    def __init__(
        self, structure: Structure, load: Load, probes: Sequence[Probe], initial: State, bits: int
    ) -> None:
        check_modes(load.step, structure)
        self.structure = structure
        self.step = load.step
        self.initial = initial
        self.bare = Coupling.of(structure, [])
        self.forces = np.array([self.bare.force(source) for source in load.sources])
        self.is_ground = np.array([isinstance(source, Ground) for source in load.sources], dtype=float)

        orders = [probe.order for probe in probes]
        by_order = np.argsort(orders, kind="stable")
        self.probe_rows = np.argsort(by_order)  # where the kernel keeps each probe
        self.weights = modal_weights(structure, probes)[by_order]
        self.feedthrough = np.array([probe.feels_ground for probe in probes])[by_order]
        self.sizes = Sizes(
            lanes=_lanes_for(len(load.values), bits),
            bits=bits,
            modes=structure.mode_count,
            sources=len(load.sources),
            ground=bool(self.is_ground.any()),
            probes=(orders.count(0), orders.count(1), orders.count(2)),
        )

    @np.errstate(over="ignore")  # `_check_end` reports it
    def run(
        self,
        designs: Designs,
        sizes: Sizes,
        parts: int,
        blocks: Blocks,
        first: int,
        histories: Sequence[Array],
    ) -> Records:
        """March designs whose dampers are of the kinds in `sizes` through the load, and return their records.

        `histories` is empty or, for one design, its probes, strokes, stroke velocities and forces to fill in.
        """
        records = aligned_zeros((len(designs),), record(sizes))
        coupling = Coupling.of_designs(self.structure, designs)
        self._describe_dampers(records, designs, sizes)
        self._describe_step(records, coupling, sizes, self.step / parts)
        at_start = self._start(records, coupling, sizes, blocks.first[0])
        if first == 0:
            self._count_start(records, at_start)
        march = kernel(sizes)
        for offset, block in blocks:
            rows = None
            if histories:
                rows = np.empty((len(block), sizes.history_columns, sizes.lanes), block.dtype)
                rows[0] = at_start[0]  # used only in the first block
            addresses = records.ctypes.data, block.ctypes.data, None if rows is None else rows.ctypes.data
            failed_at = march(*addresses, len(designs), len(block), first - offset, parts)
            if failed_at >= 0:
                hint = " A law of your own must be finite and continuous." if sizes.fingerprint else ""
                raise SolverError(
                    f"The damper forces did not converge at {(offset + failed_at) * self.step:g} s. "
                    f"Use a step shorter than {self.step:g} s, and check the units of the load.{hint}"
                )
            if rows is not None:
                self._copy_rows(rows, histories, offset, first)
        self._check_end(records, designs)
        return records

    def _describe_dampers(self, records: Records, designs: Designs, sizes: Sizes) -> None:
        for j, kind in enumerate(sizes.dampers):
            dampers = [design[j] for design in designs]
            omega = [damper.omega for damper in dampers]
            check_step(self.step, max(omega), f"damper {j + 1}")
            records["omega"][:, j] = omega
            records["stiffness"][:, j] = [damper.stiffness for damper in dampers]
            records["damping"][:, j] = [damper.viscous_damping for damper in dampers]
            if kind.variable_count:
                records["variables"][:, j, : kind.variable_count] = [kind.values(each) for each in dampers]

    def _describe_step(self, records: Records, coupling: Coupling, sizes: Sizes, step: float) -> None:
        """Fill in the coefficients of Newmark's rule."""
        h = step / 2
        records["h"] = h
        records["dt"] = step
        records["h_squared"] = h * h
        # Well below the error that the rule itself makes in one step, (ω dt)³ / 12.
        least = 1e-11 if sizes.bits == 64 else 1e-5
        records["tolerance"] = min(max(0.01 * (step * self.structure.omega.max()) ** 3, least), 1e-5)

        bare = self.bare
        in_step = bare.accelerations(np.column_stack([bare.stiffness, bare.damping, self.forces.T]), h).T
        records["mode_stiffness"] = in_step[0]
        records["mode_damping"] = in_step[1]
        records["influence"] = in_step[2:]
        records["is_ground"] = self.is_ground
        records["weights"] = self.weights
        records["feedthrough"] = self.feedthrough

        links = coupling.links
        per_link_force = coupling.accelerations(links, h)
        g = h * links.mT @ per_link_force
        records["shapes"] = coupling.shapes
        records["fixed_mass"] = coupling.fixed_mass
        records["reactions"] = -per_link_force[:, : sizes.modes].mT
        records["impedance"] = h * records["stiffness"].astype(float) + records["damping"]
        identity = np.eye(len(sizes.dampers))
        records["mobility"] = np.linalg.solve(identity + g * records["impedance"][:, None], g)
        if sizes.has_friction:
            at_once = coupling.accelerations(links)
            records["kicks"] = -at_once[:, : sizes.modes].mT
            records["inverse_mass"] = links.mT @ at_once

    def _start(self, records: Records, coupling: Coupling, sizes: Sizes, load: Array) -> Array:
        """Fill in the state at time 0, and return the row of the history then: (designs, columns, lanes).

        Without accelerations from the equations of motion, the method would be only of first order.
        """
        modes, count = sizes.modes, len(sizes.dampers)
        records["q"] = starting_values(self.initial, "modal_displacement", modes)[:, None]
        records["rate"] = starting_values(self.initial, "modal_velocity", modes)[:, None]
        records["stroke"] = starting_values(self.initial, "stroke", count)[:, None]
        records["velocity"] = starting_values(self.initial, "stroke_velocity", count)[:, None]
        q, rate, z, v = (records[name].astype(float) for name in ("q", "rate", "stroke", "velocity"))

        laws = [_laws_of(records, sizes, j) for j in range(count)]
        linear = records["stiffness"][..., None] * z + records["damping"][..., None] * v
        extra = np.zeros_like(z)
        for j in range(count):
            extra[:, j] = sum(law.force(z[:, j], v[:, j]) for law in laws[j])
        ground = self.is_ground @ load
        force = coupling.ground[..., None] * ground - coupling.links @ (linear + extra)
        force[:, :modes] += self.forces.T @ load
        force[:, :modes] -= self.bare.stiffness[:, None] * q + self.bare.damping[:, None] * rate
        acceleration = coupling.accelerations(force)
        if sizes.has_friction:
            _hold_at_start(coupling, laws, v, extra, acceleration)

        h = records["h"][..., None]
        modal_acceleration = acceleration[:, :modes]
        records["extra"] = extra
        records["guess"] = extra
        records["stroke_ahead"] = z + h * v
        records["velocity_ahead"] = v + h * (coupling.links.mT @ acceleration)
        records["rate_ahead"] = rate + h * modal_acceleration
        records["q_ahead"] = q + h * (rate + records["rate_ahead"])

        support = ground + coupling.shapes @ modal_acceleration
        on_structure = linear + extra - coupling.fixed_mass[..., None] * support
        readings = self._readings([q, rate, modal_acceleration], ground)
        return np.concatenate([readings, z, v, on_structure], axis=1)

    def _readings(self, motions: Sequence[Array], ground: Array) -> Array:
        """From the modal displacements, velocities and accelerations."""
        groups = np.split(self.weights, np.cumsum(self.sizes.probes[:2]))
        readings = [weights @ motion for weights, motion in zip(groups, motions, strict=True)]
        return np.concatenate(readings, axis=1) + np.outer(self.feedthrough, ground)

    def _count_start(self, records: Records, at_start: Array) -> None:
        """The kernel's statistics begin after the first instant, so that one is counted here."""
        readings = at_start[:, : len(self.weights)]
        records["peak"] = abs(readings)
        records["total"] = readings
        records["squares"] = readings**2
        records["peak_stroke"] = abs(records["stroke"])
        records["stroke_squares"] = records["stroke"] ** 2

    def _copy_rows(self, rows: Array, histories: Sequence[Array], offset: int, first: int) -> None:
        """Copy a block's `rows`, which begin at time index `offset`, to histories that begin at `first`."""
        samples, count = histories[1].shape[:2]
        repeated = 1 if offset else 0  # a later block begins where the one before it ended
        begin = max(first - offset, repeated)
        kept = rows[begin:, :, :samples].T
        start = offset + begin - first
        times = slice(start, start + kept.shape[2])
        histories[0][:, :, times] = kept[:, self.probe_rows]
        for group, history in enumerate(histories[1:]):
            column = len(self.weights) + group * count
            history[:, :, times] = kept[:, column : column + count]

    def _check_end(self, records: Records, designs: Designs) -> None:
        if not all(np.isfinite(records[name]).all() for name in ("rate_ahead", "stroke_squares", "squares")):
            raise SolverError("The response overflowed. Check the units of the load and the starting state.")
        peaks = records["peak_stroke"].max(axis=2).tolist()
        for design, strokes in zip(designs, peaks, strict=True):
            for number, (damper, stroke) in enumerate(zip(design, strokes, strict=True), start=1):
                if stroke and (damper.cubic_stiffness or damper.extra_laws):
                    _check_stroke(damper, number, stroke, self.step)


def _lanes_for(samples: int, bits: int) -> int:
    if samples == 1:
        return 1
    return FEW_LANES if samples <= FEW_LANES else LANES_BYTES * 8 // bits


def _laws_of(records: Records, sizes: Sizes, j: int) -> list[Law]:
    """The laws of damper j in all the designs at once: each variable is (designs, 1)."""
    return sizes.dampers[j].laws(list(records["variables"][:, j].T[..., None].astype(float)))


def _hold_at_start(
    coupling: Coupling, laws: Sequence[Sequence[Law]], v: Array, extra: Array, acceleration: Array
) -> None:
    """Add the friction that holds each damper at rest to `extra`, and its effect to `acceleration`."""
    per_link_force = coupling.accelerations(coupling.links)
    for j, own_laws in enumerate(laws):
        for law in own_laws:
            if isinstance(law, Friction):
                link = coupling.links[..., j, None]
                kick = per_link_force[..., j, None]
                needed = (link * acceleration).sum(axis=1) / (link * kick).sum(axis=1)
                held = np.where(v[:, j] == 0, law.holding(needed), 0)
                extra[:, j] += held
                acceleration -= kick * held[:, None]


def _check_stroke(damper: Damper, number: int, stroke: float, step: float) -> None:
    """Refuse a result whose stroke has taken a spring beyond its law, or made it too stiff for the step."""
    stiffening = damper.cubic_stiffness * stroke**2
    if stiffening < -damper.stiffness / 3:
        raise SolverError(
            f"Damper {number} swings by {stroke:.3g} m, past the greatest force of its softening "
            "spring, where the cubic law is meaningless. Give it more mass or damping, or end stops."
        )
    stiffness = damper.stiffness + 0.75 * stiffening
    ends = np.array([-stroke, stroke])
    for law in damper.extra_laws:
        if law.impact() is None:  # otherwise the parts of a step already follow it
            low, high = np.broadcast_to(law.force(ends, np.zeros(2)), 2)
            stiffness += max((high - low) / (2 * stroke), 0)
    check_step(step, np.sqrt(stiffness / damper.mass), f"damper {number} at its stroke of {stroke:.3g} m")
