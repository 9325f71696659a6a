"""Trying a move on a small part of a large problem, before the whole pays for it.

A damper hardly feels a mode that is far from it in frequency. So a move is first tried on the modes near the
frequencies that it changes, with their dampers. The cost of a descent goes as the cube of the size.
"""

from dataclasses import replace

import numpy as np

from tmdnb.checks import Array, InputError
from tmdnb.dampers import Design
from tmdnb.index import Index
from tmdnb.search.descent import _slide, _Valley

LARGE = 24  # dampers. With fewer, it saves little, and can lose 1.5% of J where modes crowd.
REACH = 0.08  # in frequency, as a fraction
TOLERANCE = 1e-5
SLACK = 1e-3  # of J: what the part may lose, in case the rest gains


def is_large(index: Index, design: Design) -> bool:
    return index.combine == "together" and len(design.mass) > LARGE


def nearest_modes(index: Index, omega: Array) -> Array:
    return abs(np.log(omega[:, None] / index.structure.omega)).argmin(axis=1)


def screened(index: Index, parent: _Valley, start: Design, hessian: Array) -> Design | None:
    """`start`, taken downhill on the part that the move touches; or None if that part gains nothing by it."""
    old = parent.design
    omega = index.structure.omega
    moved = (start.omega != old.omega) | (start.points != old.points).any(axis=1)
    if not (is_large(index, old) and moved.any()):
        return start
    touched = omega[nearest_modes(index, np.r_[old.omega[moved], start.omega[moved]])]
    modes = np.flatnonzero((abs(np.log(omega[:, None] / touched)) < REACH).any(axis=1))
    inside = np.isin(nearest_modes(index, start.omega), modes)
    if len(modes) + inside.sum() > 0.7 * (len(omega) + len(inside)):
        return start
    try:
        part = index.only(modes)
    except InputError:  # the loads do not drive these modes
        return None
    variables = np.repeat(inside, len(hessian) // len(inside))
    rows = np.ix_(variables, variables)
    share = index.modal_shares()[modes].sum()
    scale = parent.ratio / (share * part.ratio(old.take(inside)))  # from the curvature of log J to the part's
    before = _slide(part, old.take(inside), scale * parent.hessian[rows], TOLERANCE)
    assert before is not None
    goal = before.ratio * (1 + SLACK * scale)
    after = _slide(part, start.take(inside), scale * hessian[rows], TOLERANCE, useful=goal)
    if after is None or after.ratio > goal or _alike(after.design, before.design):
        return None

    def merged(found: _Valley) -> Design:
        values = {name: getattr(old, name).copy() for name in ("omega", "damping_ratio", "points")}
        for name, each in values.items():
            each[inside] = getattr(found.design, name)
        return replace(old, **values)

    # Far modes do feel where a dashpot stands, so the whole has the last word, without a descent.
    whole_after = merged(after)
    is_better = index.ratio(whole_after) < index.ratio(merged(before)) * (1 - TOLERANCE)
    return whole_after if is_better else None


def _alike(first: Design, second: Design) -> bool:
    a, b = (design.take(np.argsort(design.omega)) for design in (first, second))
    same_tuning = np.allclose(a.omega, b.omega, rtol=0.003)
    same_places = np.allclose(a.points, b.points, atol=0.01 * np.ptp(b.points) + 1e-9, rtol=0.02)
    return same_tuning and same_places


def worth_of_a_damper(index: Index, design: Design, mobility: Array) -> tuple[Array, Array]:
    """For each mode, roughly what J/J₀ would lose with one damper fewer on it, and gain with one more.

    Dampers of mass ratio μ add a damping ratio of about √μ / 4. `mobility` is each mode's μ for 1 kg.
    """
    zeta = index.structure.damping_ratio
    counts = np.bincount(nearest_modes(index, design.omega), minlength=len(mobility))

    def response(dampers: Array) -> Array:
        added = np.sqrt(dampers.clip(0) * design.mass[0] * mobility) / 4
        return index.modal_shares() * zeta / (zeta + added)

    now = response(counts)
    return response(counts - 1) - now, now - response(counts + 1)
