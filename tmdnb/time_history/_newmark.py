"""The compiled inner loop of `time_history`: designs of one size, each under several load samples at once.

Read `plain` first: it is the same method in a page of numpy. Newmark's average acceleration rule makes the
stroke velocities v at the end of a step obey `v + G f(v) = b`, where f holds the link forces, and b is what
the velocities would be without them.

Here the linear part of f is solved exactly, by a matrix H that is made once. The rest, g, is first guessed
from the last two steps. Then each damper takes Newton steps until the equation holds, usually after one.

`_Writer` runs once for each set of sizes, and its arithmetic writes the machine code (see `_lanes`).
`_records` says what each field of a design holds.
"""

import threading
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import groupby
from types import SimpleNamespace
from typing import Any, TypeVar

import numpy as np

from tmdnb.laws import EndStops, Friction, Law, ShallowDashpot
from tmdnb.time_history._code import UNROLLED, Code, Index, Memory
from tmdnb.time_history._records import CARRIED, SHARED, Kind, Sizes, record

MAX_ITERATIONS = 2000
TINY = {32: 1e-30, 64: 1e-300}
_COMPILING = threading.Lock()

Value = Any  # `Lanes`, or a plain number
LoadNow = Callable[[Index], Value]  # each source's value at the instant in hand
SomeLaw = TypeVar("SomeLaw", bound=Law)


def kernel(sizes: Sizes) -> Callable[..., int]:
    """`march(records, load, history, designs, times, first, parts)`, for the addresses of three arrays.

    It steps each design on from the first instant of `load` (times, sources, lanes), and gathers statistics
    at the later ones, from time index `first` on. If a law is abrupt, each step is cut into `parts`.
    If `sizes.keeps_history`, there is one design, and `history` is (times, `sizes.history_columns`, lanes).
    Returns the time index at which an iteration failed, or -1.
    """
    with _COMPILING:
        return _compiled(sizes)


@lru_cache(maxsize=256)
def _compiled(sizes: Sizes) -> Callable[..., int]:
    writer = _Writer(sizes)
    writer.march()
    return writer.code.compile()


class _Writer:
    def __init__(self, sizes: Sizes) -> None:
        self.sizes = sizes
        self.code = Code(sizes.lanes, sizes.bits, addresses=3, integers=4)
        self.count = len(sizes.dampers)
        self.is_nonlinear = any(kind.forms for kind in sizes.dampers)
        self.design: Any = None  # the fields of the record in hand, each as a `Memory`

    def march(self) -> None:
        code, sizes = self.code, self.sizes
        records, load_address, history, designs, times, first, parts = code.function.args
        load = Memory(code, load_address, (None, sizes.sources))
        with code.loop(0, designs) as number:
            offset = code.multiply(number, record(sizes).itemsize)
            copies = self._open(code.builder.gep(records, [offset]))
            with code.loop(1, times) as t:
                if sizes.in_parts:
                    self._step_in_parts(load, t, parts, first)
                else:
                    self._step(lambda source: load[t, source], t)
                with code.when(code.compare(t, ">=", first)):
                    ground = self._ground(lambda source: load[t, source])
                    self._gather_statistics(ground)
                    if sizes.keeps_history:
                        self._keep_history(ground, history, t)
            for local, stored in copies:
                for i in range(local.shape[0]):
                    stored[i] = local[i]
        code.builder.ret(designs.type(-1))

    def _open(self, address: Any) -> list[tuple[Memory, Memory]]:
        """Point at one design's fields. Short ones are copied to registers, and must be copied back."""
        code = self.code
        fields, copies = {}, []
        for name, (dtype, offset, *_) in dict(record(self.sizes).fields or {}).items():
            start = code.builder.gep(address, [code.function.args[-1].type(offset)])
            if name in SHARED or name == "padding":
                fields[name] = Memory(code, start, dtype.shape, shared=True)
                continue
            length = dtype.shape[0]
            stored = Memory(code, start, (length,))
            fields[name] = stored if length > UNROLLED else code.local(length)
            is_unused = name == "peak_stop_force" and not self.sizes.has_stops
            if length <= UNROLLED and name in CARRIED and not is_unused:
                copies.append((fields[name], stored))
                for i in range(length):
                    fields[name][i] = stored[i]
        self.design = SimpleNamespace(**fields)
        return copies

    def _dampers(self, wanted: Callable[[Kind], bool] = lambda kind: True) -> Iterator[tuple[Index, Kind]]:
        """Each damper's index and kind. A long run of one kind becomes a real loop."""
        start = 0
        for kind, run in groupby(self.sizes.dampers):
            stop = start + len(list(run))
            if wanted(kind):
                for j in self.code.each(start, stop):
                    yield j, kind
            start = stop

    def _laws(self, j: Index, kind: Kind) -> list[Law]:
        return kind.laws([self.design.variables[j, n] for n in range(kind.variable_count)])

    def _ground(self, load: LoadNow) -> Value:
        if not self.sizes.ground:
            return 0
        return self.code.sum(
            0, self.sizes.sources, lambda source: self.design.is_ground[source] * load(source)
        )

    def _support_acceleration(self, j: Index, ground: Value) -> Value:
        """The absolute acceleration of the point on which a damper stands."""
        d = self.design
        return self.code.sum(ground, self.sizes.modes, lambda i: d.shapes[j, i] * d.acceleration[i])

    def _step(self, load: LoadNow, t: Index) -> None:
        self._predict(load)
        if self.is_nonlinear:
            self._iterate(t)
        self._correct()
        self._hold_stuck_dampers()

    def _step_in_parts(self, load: Memory, t: Index, parts: Index, first: Index) -> None:
        """The load is joined by a straight line. An impact is brief, so every part is watched for peaks."""
        code = self.code
        before = code.add(t, -1)
        with code.loop(1, code.add(parts, 1)) as part:
            share = code.spread_integer(part) / code.spread_integer(parts)

            def between(source: Index) -> Value:
                return load[before, source] + share * (load[t, source] - load[before, source])

            self._step(between, t)
            with code.when(code.compare(t, ">", first)):
                self._peaks_between_steps(self._ground(between))

    def _predict(self, load: LoadNow) -> None:
        """Advance everything as if the links carried no force, then solve for them with g at its guess."""
        code, d = self.code, self.design
        h = d.h[0]
        for i in code.each(0, self.sizes.modes):
            force = code.sum(0, self.sizes.sources, lambda source: d.influence[source, i] * load(source))
            force -= d.mode_damping[i] * d.rate_ahead[i]
            d.acceleration[i] = force - d.mode_stiffness[i] * d.q_ahead[i]
        ground = self._ground(load)
        self._carry_fixed_masses(ground)
        for j in code.each(0, self.count):
            d.velocity[j] = d.velocity_ahead[j] - h * self._support_acceleration(j, ground)
            force = d.stiffness[j] * d.stroke_ahead[j]
            if self.is_nonlinear:
                force += d.guess[j]
            d.force[j] = force + d.impedance[j] * d.velocity[j]
        for j in code.each(0, self.count):
            d.velocity[j] -= code.sum(0, self.count, lambda k: d.mobility[j, k] * d.force[k])

    def _carry_fixed_masses(self, ground: Value) -> None:
        """Turn the bare structure's accelerations into those with its fixed masses (Woodbury's identity)."""
        d = self.design
        for j, _ in self._dampers(lambda kind: kind.has_fixed_mass):
            d.force[j] = d.fixed_mass[j] * self._support_acceleration(j, ground)
        for j, _ in self._dampers(lambda kind: kind.has_fixed_mass):
            for i in self.code.each(0, self.sizes.modes):
                d.acceleration[i] -= d.reactions[j, i] * d.force[j]

    def _iterate(self, t: Index) -> None:
        """Solve v + H (g(v) - guess) = predicted, or return `t` from the kernel."""
        code, d = self.code, self.design
        solved = code.builder.append_basic_block()
        # First all dampers step together, which the processor can overlap and which is nearly always enough.
        for j, kind in self._dampers():
            d.predicted[j] = d.velocity[j]
            self._set_unknown(j, kind, self._first_unknown(j, kind))
        for j in code.each(0, self.count):
            d.unknown[j] -= self._residual(j) / d.slope[j]
        for j, kind in self._dampers():
            self._set_unknown(j, kind, d.unknown[j])
        self._leave_if_solved(solved)
        for j, _ in self._dampers(lambda kind: kind.may_stick):
            d.last_change[j] = 0
            d.longest_change[j] = np.inf
        with code.loop(1, MAX_ITERATIONS):  # Then they take turns, which converges more surely.
            for j, kind in self._dampers():
                change = self._residual(j) / d.slope[j]
                if kind.may_stick:
                    change = self._limited(j, change)
                self._set_unknown(j, kind, d.unknown[j] - change)
            self._leave_if_solved(solved)
        code.builder.ret(t)
        code.builder.position_at_end(solved)

    def _limited(self, j: Index, change: Value) -> Value:
        """A Newton step that is halved whenever it turns back, as in bisection.

        On an S-shaped law, such as friction or tanh, Newton's method alone can cycle.
        """
        d = self.design
        turns_back = np.sign(change) * d.last_change[j] < 0
        longest = np.where(turns_back, abs(d.last_change[j]) / 2, 1.1 * d.longest_change[j])
        d.longest_change[j] = longest
        d.last_change[j] = np.clip(change, -longest, longest)
        return d.last_change[j]

    def _residual(self, j: Index) -> Value:
        d = self.design
        change = d.velocity[j] - d.predicted[j]
        return self.code.sum(change, self.count, lambda k: d.mobility[j, k] * d.excess[k])

    def _leave_if_solved(self, solved: Any) -> None:
        code, d = self.code, self.design
        worst = code.local(1)
        worst[0] = -1
        for j, kind in self._dampers():
            motion = abs(d.predicted[j]) + d.omega[j] * abs(d.stroke_ahead[j])
            if kind.may_stick:  # a stuck damper has a force, but no motion
                motion += d.mobility[j, j] * (abs(d.guess[j]) + abs(d.excess[j]))
            if kind.has(Friction) and kind.has(ShallowDashpot):  # the rounding of u may then matter most
                motion += d.slope[j] * abs(d.unknown[j])
            worst[0] = np.maximum(worst[0], abs(self._residual(j)) - d.tolerance[0] * motion)
        with code.when((worst[0] <= TINY[code.bits]).in_every_lane(), likely=True):
            code.builder.branch(solved)

    def _set_unknown(self, j: Index, kind: Kind, u: Value) -> None:
        """Set a damper's velocity and g from the unknown u, and the residual's derivative by u.

        As a rule u is the velocity. But friction and a shallow dashpot are infinitely steep at rest, so
        there u measures their force: a small u is all friction, and only what is left of it is motion.
        """
        d = self.design
        h = d.h[0]
        laws = self._laws(j, kind)
        friction, dashpot = _find(laws, Friction), _find(laws, ShallowDashpot)
        d.unknown[j] = u
        force: Value = -0.0  # the one zero that LLVM drops from a sum
        force_by_u: Value = -0.0
        v_by_u: Value = 1.0
        if friction:
            force_per_u = self._force_per_unknown(j, dashpot)
            reach = friction.breakaway / force_per_u
            is_sliding = abs(u) > reach
            force = d.friction[j] = friction.holding(force_per_u * u)
            force_by_u = np.where(is_sliding, 0, force_per_u)
            v_by_u = np.where(is_sliding, 1, 0)
            u -= np.clip(u, -reach, reach)
        v = u
        if dashpot:
            force += dashpot.damping * u
            force_by_u += dashpot.damping * v_by_u
            v, steepness = dashpot.velocity(u)
            v_by_u *= steepness
        z = d.stroke_ahead[j] + h * v
        for law in laws:
            if law is not friction and law is not dashpot:
                force += law.force_in_step(z, v, h)
                force_by_u += law.slope(z, v, h) * v_by_u
        d.velocity[j] = v
        d.excess[j] = force - d.guess[j]
        d.slope[j] = v_by_u + d.mobility[j, j] * force_by_u

    def _force_per_unknown(self, j: Index, dashpot: ShallowDashpot | None) -> Value:
        """Friction's scale for u, at which the residual is as steep just before sliding as just after."""
        return dashpot.damping if dashpot else 1 / self.design.mobility[j, j]

    def _first_unknown(self, j: Index, kind: Kind) -> Value:
        """Where Newton's method starts."""
        d = self.design
        if not (kind.has(Friction) or kind.has(ShallowDashpot)):
            return d.predicted[j]
        laws = self._laws(j, kind)
        friction, dashpot = _find(laws, Friction), _find(laws, ShallowDashpot)
        mobility = d.mobility[j, j]
        free = d.predicted[j] + mobility * d.guess[j]  # the velocity if g were 0
        if not dashpot:
            return free
        held: Value = -0.0
        if friction:
            held = friction.holding(free / mobility)
            free -= mobility * held
        # Both bounds lie beyond the root, from where Newton's method cannot overshoot.
        if_locked = abs(free) / (mobility * dashpot.damping) + TINY[self.code.bits]
        u = np.copysign(np.minimum(dashpot.unknown(abs(free)), if_locked), free)
        return u + held / dashpot.damping if friction else u

    def _correct(self) -> None:
        """With the stroke velocities known, finish the step."""
        code, d = self.code, self.design
        h, dt = d.h[0], d.dt[0]
        for j in code.each(0, self.count):
            v = d.velocity[j]
            d.stroke[j] = d.stroke_ahead[j] + h * v
            d.stroke_ahead[j] += dt * v
            d.velocity_ahead[j] = 2 * v - d.velocity_ahead[j]
            d.force[j] = d.damping[j] * v
            if self.is_nonlinear:
                extra = d.guess[j] + d.excess[j]
                d.force[j] += extra
                d.guess[j] = 2 * extra - d.extra[j]
                d.extra[j] = extra
            d.force[j] += d.stiffness[j] * d.stroke[j]
        for i in code.each(0, self.sizes.modes):
            a = code.sum(d.acceleration[i], self.count, lambda j: d.reactions[j, i] * d.force[j])
            d.acceleration[i] = a
            d.rate[i] = d.rate_ahead[i] + h * a
            d.q[i] = d.q_ahead[i] + d.h_squared[0] * a
            d.rate_ahead[i] += dt * a
            d.q_ahead[i] += dt * d.rate_ahead[i]

    def _hold_stuck_dampers(self) -> None:
        """Give each stuck damper the friction that keeps it still; `plain._hold` says why."""
        code, d = self.code, self.design
        for j, kind in self._dampers(lambda kind: kind.has(Friction)):
            h = d.h[0]
            friction = _find(self._laws(j, kind), Friction)
            assert friction
            stroke_acceleration = d.velocity_ahead[j] / h  # if the velocity is 0
            needed = d.friction[j] + stroke_acceleration / d.inverse_mass[j, j]
            change = np.where(d.velocity[j] == 0, friction.holding(needed) - d.friction[j], 0)
            d.force[j] += change
            for k in code.each(0, self.count):
                d.velocity_ahead[k] -= h * d.inverse_mass[k, j] * change
            for i in code.each(0, self.sizes.modes):
                kick = d.kicks[j, i] * change
                d.acceleration[i] += kick
                d.rate_ahead[i] += h * kick
                d.q_ahead[i] += d.h_squared[0] * kick

    def _readings(self, ground: Value) -> Iterator[tuple[Index, Value]]:
        """Each probe's index and value."""
        code, d = self.code, self.design
        start = 0
        for motion, count in zip((d.q, d.rate, d.acceleration), self.sizes.probes, strict=True):
            for p in code.each(start, start + count):
                base = d.feedthrough[p] * ground if self.sizes.ground else 0
                yield p, code.sum(base, self.sizes.modes, lambda i: d.weights[p, i] * motion[i])
            start += count

    def _peaks_between_steps(self, ground: Value) -> None:
        d = self.design
        for p, value in self._readings(ground):
            d.peak[p] = np.maximum(abs(value), d.peak[p])
        for j, kind in self._dampers():
            d.peak_stroke[j] = np.maximum(abs(d.stroke[j]), d.peak_stroke[j])
            stops = _find(self._laws(j, kind), EndStops)
            if stops:
                force = stops.force(d.stroke[j], d.velocity[j])
                d.peak_stop_force[j] = np.maximum(abs(force), d.peak_stop_force[j])

    def _gather_statistics(self, ground: Value) -> None:
        d = self.design
        for p, value in self._readings(ground):
            d.peak[p] = np.maximum(abs(value), d.peak[p])
            d.total[p] += value
            d.squares[p] += value * value
        for j in self.code.each(0, self.count):
            d.peak_stroke[j] = np.maximum(abs(d.stroke[j]), d.peak_stroke[j])
            d.stroke_squares[j] += d.stroke[j] * d.stroke[j]

    def _keep_history(self, ground: Value, address: Any, t: Index) -> None:
        code, d = self.code, self.design
        history = Memory(code, address, (None, self.sizes.history_columns))
        for p, value in self._readings(ground):
            history[t, p] = value
        for j, kind in self._dampers():
            force = d.force[j]
            if kind.has_fixed_mass:
                force -= d.fixed_mass[j] * self._support_acceleration(j, ground)
            for group, value in enumerate([d.stroke[j], d.velocity[j], force]):
                history[t, code.add(sum(self.sizes.probes) + group * self.count, j)] = value


def _find(laws: list[Law], law_class: type[SomeLaw]) -> SomeLaw | None:
    return next((law for law in laws if isinstance(law, law_class)), None)
