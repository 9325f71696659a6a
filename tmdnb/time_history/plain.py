"""Newmark's method in plain numpy: the readable statement of what `simulate` does, and its test.

It takes the same coupling and the same force laws as the compiled stepper, and solves each step in the
simplest way. It is thousands of times as slow.

With h for half a step, the average acceleration rule is

    x'(new) = x' + h (x'' + x''(new)),        x(new) = x + h (x' + x'(new)).

Put into the equations of motion (see `tmdnb.coupling`), it makes the new accelerations linear in the new link
forces f. So the new stroke velocities v obey `v + G f(v) = b`, where b is what they would be with no link
forces, and `G = h linksᵀ (M + h C + h² K)⁻¹ links`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from tmdnb.checks import Array, SolverError
from tmdnb.coupling import Coupling
from tmdnb.dampers import Damper
from tmdnb.laws import Friction
from tmdnb.loads import Ground, Load
from tmdnb.probes import Probe, modal_weights
from tmdnb.structures import Structure
from tmdnb.time_history._motion import AT_REST, Histories, State, starting_values
from tmdnb.time_history._steps import check_modes, check_step, parts_of_a_step

__all__ = ["simulate_plainly"]

_MAX_ROUNDS = 200
_TOLERANCE = 1e-10  # of the link forces


@dataclass(frozen=True, eq=False)
class _Instant:
    """The displacement, velocity and acceleration of each coordinate, and the state of each link."""

    x: Array
    rate: Array
    acceleration: Array
    stroke_velocity: Array
    link_force: Array


def simulate_plainly(
    structure: Structure,
    dampers: Sequence[Damper],
    load: Load,
    probes: Sequence[Probe],
    *,
    initial: State = AT_REST,
) -> Histories:
    """The histories that `simulate` keeps, by the same method with nothing compiled.

    Parameters
    ----------
    structure, dampers, load, probes, initial
        As for `simulate`.

    Returns
    -------
    Histories
    """
    check_modes(load.step, structure)
    for number, damper in enumerate(dampers, start=1):
        check_step(load.step, damper.omega, f"damper {number}")
    parts = parts_of_a_step(load.step, structure, dampers) or 1
    coupling = Coupling.of(structure, dampers)
    sources = np.array([coupling.force(source) for source in load.sources])
    is_ground = np.array([isinstance(source, Ground) for source in load.sources])
    samples = []
    for values in load.values:
        forces = values.T @ sources  # (times, coordinates)
        now = _start(coupling, dampers, initial, forces[0])
        instants = [now]
        for before, after in pairwise(forces):
            for force in np.linspace(before, after, parts + 1)[1:]:
                now = _step(coupling, dampers, now, force, h=load.step / parts / 2)
            instants.append(now)
        samples.append(_measure(coupling, probes, instants, is_ground @ values))
    return Histories(load.time, *(np.array(each) for each in zip(*samples, strict=True)))


def _start(coupling: Coupling, dampers: Sequence[Damper], initial: State, force: Array) -> _Instant:
    """The state at time 0, with the accelerations that the equations of motion give."""
    modes = coupling.structure.mode_count
    q = starting_values(initial, "modal_displacement", modes)
    q_rate = starting_values(initial, "modal_velocity", modes)
    z = starting_values(initial, "stroke", len(dampers))
    v = starting_values(initial, "stroke_velocity", len(dampers))
    x = np.concatenate([q, z + coupling.shapes @ q])
    rate = np.concatenate([q_rate, v + coupling.shapes @ q_rate])
    link_force = np.array([damper.force(z[j], v[j]) for j, damper in enumerate(dampers)])
    net = force - coupling.damping * rate - coupling.stiffness * x - coupling.links @ link_force
    acceleration = np.linalg.solve(coupling.mass, net)
    return _hold(coupling, dampers, _Instant(x, rate, acceleration, v, link_force), h=None)


def _step(coupling: Coupling, dampers: Sequence[Damper], now: _Instant, force: Array, h: float) -> _Instant:
    """The next instant, 2h later, at which the load is `force`."""
    links = coupling.links
    # Where the rule puts the structure if the new accelerations are zero.
    rate_ahead = now.rate + h * now.acceleration
    x_ahead = now.x + h * (now.rate + rate_ahead)
    # The new accelerations with no link forces, and what a unit force in each link takes from them.
    inertia = coupling.mass + np.diag(h * coupling.damping + h**2 * coupling.stiffness)
    free = np.linalg.solve(inertia, force - coupling.damping * rate_ahead - coupling.stiffness * x_ahead)
    per_link_force = np.linalg.solve(inertia, links)

    g = h * links.T @ per_link_force
    b = links.T @ (rate_ahead + h * free)
    stroke_ahead = links.T @ (now.x + h * now.rate)  # the new stroke is this plus h v
    v, link_force = _solve_links(dampers, g, b, stroke_ahead, h, now.link_force)

    acceleration = free - per_link_force @ link_force
    new = _Instant(x_ahead + h**2 * acceleration, rate_ahead + h * acceleration, acceleration, v, link_force)
    return _hold(coupling, dampers, new, h)


def _solve_links(
    dampers: Sequence[Damper], g: Array, b: Array, stroke_ahead: Array, h: float, guess: Array
) -> tuple[Array, Array]:
    """v and f in `v + G f(v) = b`. Each damper in turn solves its own row, until no force changes."""
    v = np.zeros(len(dampers))
    force = guess.copy()
    for _ in range(_MAX_ROUNDS):
        before = force.copy()
        for j, damper in enumerate(dampers):
            free = b[j] - g[j] @ force + g[j, j] * force[j]  # the velocity with no force in this link
            v[j] = _solve_link(damper, g[j, j], free, stroke_ahead[j], h)
            force[j] = (free - v[j]) / g[j, j]
        if (abs(force - before) <= _TOLERANCE * (abs(force) + abs(b) / g.diagonal())).all():
            return v, force
    raise SolverError("The damper forces did not converge. Use a shorter step.")


def _solve_link(damper: Damper, g: float, free: float, stroke_ahead: float, h: float) -> float:
    """The v at which `v + g f(v) = free`."""

    def residual(v: float) -> float:
        return v + g * _link_force(damper, stroke_ahead + h * v, v, h) - free

    at_rest = residual(0.0)
    if abs(at_rest) <= g * damper.friction:
        return 0.0  # friction can make up the difference, so the damper sticks
    # The other forces resist the motion, so the root lies well within twice the velocity without them.
    beyond = -2 * at_rest
    if not np.sign(at_rest) * residual(beyond) <= 0:
        raise SolverError(
            "A damper's force has no solution in this step. Use a shorter step, and check its laws."
        )
    return brentq(residual, 0.0, beyond, xtol=1e-300, rtol=1e-14, maxiter=2000)


def _link_force(damper: Damper, z: float, v: float, h: float | None) -> float:
    """As `Damper.force`, but within a step of 2h, over which a law may spread a jump."""
    if h is None:
        return float(damper.force(z, v))
    linear = damper.stiffness * z + damper.viscous_damping * v
    return linear + sum(law.force_in_step(z, v, h) for law in damper.laws)


def _hold(coupling: Coupling, dampers: Sequence[Damper], now: _Instant, h: float | None) -> _Instant:
    """Give each stuck damper the friction that keeps it still, as far as friction can.

    The rule makes only the mean of the stroke's acceleration over a step vanish. Left alone, that
    acceleration and the friction would change sign at every step for as long as the damper stuck.
    """
    acceleration, link_force = now.acceleration.copy(), now.link_force.copy()
    for j, damper in enumerate(dampers):
        if damper.friction and now.stroke_velocity[j] == 0:
            link = coupling.links[:, j]
            per_link_force = np.linalg.solve(coupling.mass, link)
            friction = link_force[j] - _link_force(damper, float(link @ now.x), 0.0, h)
            needed = friction + (link @ acceleration) / (link @ per_link_force)
            change = Friction(damper.friction).holding(needed) - friction
            link_force[j] += change
            acceleration -= per_link_force * change
    return _Instant(now.x, now.rate, acceleration, now.stroke_velocity, link_force)


def _measure(
    coupling: Coupling, probes: Sequence[Probe], instants: Sequence[_Instant], ground: Array
) -> tuple[Array, Array, Array, Array]:
    """One sample's probes, strokes, stroke velocities and forces, each with time along its last axis."""
    x = np.transpose([now.x for now in instants])
    rate = np.transpose([now.rate for now in instants])
    acceleration = np.transpose([now.acceleration for now in instants])
    link_force = np.transpose([now.link_force for now in instants])
    modes = coupling.structure.mode_count
    weights = modal_weights(coupling.structure, probes)
    readings = np.zeros((len(probes), len(instants)))
    for p, probe in enumerate(probes):
        readings[p] = weights[p] @ (x, rate, acceleration)[probe.order][:modes]
        if probe.feels_ground:
            readings[p] += ground
    support = coupling.shapes @ acceleration[:modes] + ground
    on_structure = link_force - coupling.fixed_mass[:, None] * support
    return readings, coupling.links.T @ x, coupling.links.T @ rate, on_structure
