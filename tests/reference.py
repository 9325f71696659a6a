"""The equations of motion written out plainly, for scipy's solve_ivp. It shares no code with our solver."""

import numpy as np
from scipy.integrate import solve_ivp


def integrate(structure, dampers, modal_force, time, ground=lambda t: 0.0, start=None, **options):
    """Modal displacements, modal velocities and strokes, each (count, times)."""
    modes, size = structure.mode_count, structure.mode_count + len(dampers)
    shapes = structure.shapes([d.position for d in dampers])
    m, k, k3, c, beta = (
        np.array([getattr(d, name) for d in dampers])
        for name in ("mass", "stiffness", "cubic_stiffness", "damping", "exponent")
    )
    gap, stop_k, stop_c = np.reshape([(d.gap, d.stop_stiffness, d.stop_damping) for d in dampers], (-1, 3)).T
    omega, zeta, mass = structure.omega, structure.damping_ratio, structure.modal_mass

    def slope(t, state):
        q, y, dq, dy = state[:modes], state[modes:size], state[size : size + modes], state[size + modes :]
        z, v = y - shapes @ q, dy - shapes @ dq
        link = k * z + k3 * z**3 + c * np.sign(v) * abs(v) ** beta
        link += (abs(z) > gap) * (stop_k * (z - gap * np.sign(z)) + stop_c * v * (z * v > 0))
        ddq = (modal_force(t) + link @ shapes) / mass - 2 * zeta * omega * dq - omega**2 * q
        return np.concatenate([dq, dy, ddq, -link / m - ground(t)])

    options = {"method": "DOP853", "rtol": 1e-9, "atol": 1e-11} | options
    start = np.zeros(2 * size) if start is None else start
    states = solve_ivp(slope, (time[0], time[-1]), start, t_eval=time, **options).y
    return states[:modes], states[size : size + modes], states[modes:size] - shapes @ states[:modes]


def stick_and_slip(structure, damper, modal_force, time, ground=lambda t: 0.0):
    """One linear damper with friction, from rest, by switching equations at each event.

    Returns the modal displacements and accelerations (modes, times), the stroke, the force on the structure,
    and whether the damper is stuck.
    """
    shape, m, count = structure.shapes(damper.position)[0], damper.mass, structure.mode_count
    omega, zeta, mass = structure.omega, structure.damping_ratio, structure.modal_mass

    def accelerations(t, state, direction):
        """The modes', the stroke's, and the link force. A direction of 0 is stuck."""
        q, dq, z, v = state[:count], state[count:-2], *state[-2:]
        own = modal_force(t) - mass * (2 * zeta * omega * dq + omega**2 * q)
        if not direction:
            ddq = np.linalg.solve(np.diag(mass) + m * np.outer(shape, shape), own - m * shape * ground(t))
            return ddq, 0.0, -m * (shape @ ddq + ground(t))
        link = damper.stiffness * z + damper.damping * v + direction * damper.friction
        ddq = (own + link * shape) / mass
        return ddq, -link / m - shape @ ddq - ground(t), link

    def slope(t, state, direction):
        ddq, ddz, _ = accelerations(t, state, direction)
        return np.r_[state[count:-2], ddq, state[-1], ddz]

    def needed(t, state):
        return accelerations(t, state, 0)[2] - damper.stiffness * state[-2]

    def event(t, state, direction):
        return direction * state[-1] + 1e-14 if direction else damper.friction - abs(needed(t, state))

    event.terminal, event.direction = True, -1
    t, state, rows, broke_away = time[0], np.zeros(2 * count + 2), [], False
    while len(rows) < len(time):
        slides = broke_away or abs(needed(t, state)) > damper.friction
        direction = np.sign(needed(t, state)) if slides else 0
        options = {"events": event, "dense_output": True, "rtol": 1e-9, "atol": 1e-12, "max_step": 0.02}
        leg = solve_ivp(slope, (t, time[-1]), state, args=(direction,), **options)
        for now in time[len(rows) :][time[len(rows) :] <= leg.t[-1]]:
            there = leg.sol(now)
            ddq, _, link = accelerations(now, there, direction)
            rows.append((there[:count], ddq, there[-2], link, not direction))
        t, state, broke_away = leg.t[-1], np.r_[leg.y[:-1, -1], 0], not direction
    return [np.transpose(column) for column in zip(*rows, strict=True)]


def liquid_columns(structure, columns, modal_force, time, ground=lambda t: 0.0):
    """The liquids' own equations, for columns (mass, length, horizontal share, head loss, position).

    Returns the modal displacements and accelerations, and each liquid's travel and force on the structure.
    """
    m, length, share, loss, positions = np.transpose(columns)
    shapes, count = structure.shapes(positions), structure.mode_count
    omega, zeta, mass = structure.omega, structure.damping_ratio, structure.modal_mass
    coupled = (share * m)[:, None] * shapes
    matrix = np.block([[np.diag(mass) + shapes.T @ (m[:, None] * shapes), coupled.T], [coupled, np.diag(m)]])

    def slope(t, state):
        x, rate = np.split(state, 2)
        q, w, dq, dw = x[:count], x[count:], rate[:count], rate[count:]
        on_modes = modal_force(t) - mass * (2 * zeta * omega * dq + omega**2 * q) - m @ shapes * ground(t)
        on_liquid = -m * (loss / (2 * length) * abs(dw) * dw + 2 * 9.80665 / length * w + share * ground(t))
        return np.r_[rate, np.linalg.solve(matrix, np.r_[on_modes, on_liquid])]

    size = len(matrix)
    states = solve_ivp(slope, time[[0, -1]], np.zeros(2 * size), "DOP853", time, rtol=1e-9, atol=1e-11).y
    ddx = np.transpose([slope(t, state)[size:] for t, state in zip(time, states.T, strict=True)])
    support = shapes @ ddx[:count] + ground(time)
    return (
        states[:count],
        ddx[:count],
        states[count:size],
        -m[:, None] * (support + share[:, None] * ddx[count:]),
    )
