"""Steady motion of a structure with one cubic-spring damper, keeping only the forcing frequency.

A stroke of amplitude |Z| makes the spring act like a linear one of stiffness κ = k + ¾ k₃ |Z|². If the
structure alone would move by X₀ at the damper, and has receptance H there, then

    Z [1 + (κ + iωc)(H - 1/mω²)] = -X₀.

Its squared modulus is a cubic in |Z|², so all branches are found at once, detached ones too.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tmdnb.checks import Array, InputError
from tmdnb.dampers import Damper
from tmdnb.loads import Force, Pattern
from tmdnb.structures import Structure
from tmdnb.system import ComplexArray, assemble


def steady_states(
    structure: Structure,
    damper: Damper,
    source: Force | Pattern,
    amplitude: float,
    omega: ArrayLike,
    *,
    stability: bool = True,
) -> pd.DataFrame:
    """One row for each solution at each ω (rad/s), under `amplitude · cos ωt` (N).

    The columns are `omega`, the amplitudes (m) `displacement` (of the structure, at the damper) and `stroke`,
    and `stable`, which costs most of the time and can be left out.
    """
    if damper.exponent != 1:
        raise InputError(
            f"exponent = {damper.exponent:g}, but this balance is for a viscous dashpot. Give 1."
        )
    w = np.ravel(omega).astype(float)
    shape = structure.shapes(damper.position)[0]
    natural, column = structure.omega, w[:, None]
    modal = structure.modal_mass * (natural**2 - column**2 + 2j * structure.damping_ratio * natural * column)
    if not (modal.all() and (w > 0).all()):
        raise InputError("omega holds 0, or an undamped mode's frequency. Leave that value out.")
    bare = amplitude * (shape * source.modal(structure) / modal).sum(axis=1)
    receptance = (shape**2 / modal).sum(axis=1)
    g = receptance - 1 / (damper.mass * w**2)
    link = damper.stiffness + 1j * w * damper.damping
    row, hardening = _hardening(1 + link * g, g, abs(bare) ** 2, damper.cubic_stiffness)
    link = link[row] + hardening
    stroke = -bare[row] / (1 + link * g[row])
    displacement = bare[row] + receptance[row] * link * stroke
    table = pd.DataFrame({"omega": w[row], "displacement": abs(displacement), "stroke": abs(stroke)})
    if stability:
        table["stable"] = _growth_rate(structure, damper, w[row], hardening) < 0
    return table


def _hardening(a: ComplexArray, g: ComplexArray, drive: Array, cubic: float) -> tuple[np.ndarray, Array]:
    """The real roots u = ¾ k₃ |Z|² of u |a + u g|² = ¾ k₃ |X₀|², and the index of each one's frequency."""
    if cubic == 0:
        return np.arange(len(a)), np.zeros(len(a))
    size = abs(g)  # solving for u |g| keeps the coefficients near 1 in any units
    companion = np.tile(np.eye(3, k=-1), (len(a), 1, 1))
    companion[:, 0] = np.transpose(
        [-2 * (a * g.conj()).real / size, -(abs(a) ** 2), 0.75 * cubic * drive * size]
    )
    roots = np.sort(np.linalg.eigvals(companion), axis=1)
    row, column = np.nonzero(roots.imag == 0)
    return row, roots.real[row, column] / size[row]


def _growth_rate(structure: Structure, damper: Damper, omega: Array, hardening: Array) -> Array:
    """The fastest growth of a small disturbance `a(t) cos ωt + b(t) sin ωt` (Hill's method, first order).

    With time counted from the stroke's crest, the spring stiffens by 3u against a, and by u against b.
    """
    system = assemble(structure, [replace(damper, cubic_stiffness=0.0)])
    inverse = np.linalg.inv(system.mass)
    k, c, link = inverse @ system.stiffness, inverse @ system.damping, inverse @ system.links @ system.links.T
    w, u = omega[:, None, None], hardening[:, None, None]
    one, size = np.eye(len(k)), 2 * len(k)
    stiffness = np.block([[k + 3 * u * link - w**2 * one, w * c], [-w * c, k + u * link - w**2 * one]])
    damping = np.block([[c + 0 * w, 2 * w * one], [-2 * w * one, c + 0 * w]])
    state = np.block([[0 * damping, np.eye(size) + 0 * damping], [-stiffness, -damping]])
    return np.linalg.eigvals(state).real.max(axis=1)
