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
from tmdnb.coupling import Coupling
from tmdnb.dampers import Damper, require_duffing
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
    w, displacement, stroke, hardening = _solve(structure, damper, source, amplitude, omega)
    table = pd.DataFrame({"omega": w, "displacement": displacement, "stroke": stroke})
    if stability:
        table["stable"] = _growth_rate(structure, damper, w, hardening) < 0
    return table


def worst_amplitude(
    structure: Structure, damper: Damper, source: Force | Pattern, amplitude: float, omega: ArrayLike
) -> float:
    """The largest `displacement` (m) of `steady_states`, stable or not. Quick enough for a search."""
    return float(_solve(structure, damper, source, amplitude, omega)[1].max())


def _solve(
    structure: Structure, damper: Damper, source: Force | Pattern, amplitude: float, omega: ArrayLike
) -> tuple[Array, Array, Array, Array]:
    """Each solution's ω, displacement, stroke and added stiffness ¾ k₃ |Z|²."""
    require_duffing(damper, "this harmonic balance")
    w = np.ravel(omega).astype(float)
    bare, receptance = _structure_alone(structure, damper, source, w)
    bare = amplitude * bare
    g = receptance - 1 / (damper.mass * w**2)
    link = damper.stiffness + 1j * w * damper.viscous_damping
    row, hardening = _hardening(1 + link * g, g, abs(bare) ** 2, damper.cubic_stiffness)
    link = link[row] + hardening
    stroke = -bare[row] / (1 + link * g[row])
    displacement = bare[row] + receptance[row] * link * stroke
    return w[row], abs(displacement), abs(stroke), hardening


def _structure_alone(
    structure: Structure, damper: Damper, source: Force | Pattern, omega: Array
) -> tuple[ComplexArray, ComplexArray]:
    """X₀ for a unit source, and H, of the structure with only the damper's fixed mass on it."""
    w = omega[:, None]
    natural = structure.omega
    dynamic_stiffness = structure.modal_mass * (
        natural**2 - w**2 + 2j * structure.damping_ratio * natural * w
    )
    if not (dynamic_stiffness.all() and (omega > 0).all()):
        raise InputError("omega holds 0, or an undamped mode's frequency. Leave that value out.")
    shape = Coupling.of(structure, [damper]).shapes[0]
    motion = (shape * source.modal(structure) / dynamic_stiffness).sum(axis=1)
    receptance = (shape**2 / dynamic_stiffness).sum(axis=1)
    loading = 1 - omega**2 * damper.fixed_mass * receptance
    return motion / loading, receptance / loading


def _hardening(a: ComplexArray, g: ComplexArray, drive: Array, cubic: float) -> tuple[np.ndarray, Array]:
    """The real roots u = ¾ k₃ |Z|² of u |a + u g|² = ¾ k₃ |X₀|², and the index of each one's frequency."""
    if cubic == 0:
        return np.arange(len(a)), np.zeros(len(a))
    size = abs(g)  # solving for u |g| keeps the coefficients near 1 in any units
    roots = _real_roots(2 * (a * g.conj()).real / size, abs(a) ** 2, -0.75 * cubic * drive * size)
    row, column = np.nonzero(~np.isnan(roots))
    return row, roots[row, column] / size[row]


def _real_roots(b: Array, c: Array, d: Array) -> Array:
    """Those of each y³ + b y² + c y + d, rising, as (cubics, 3) with NaN for a complex one.

    The closed forms are ten times as fast as eigenvalues. A step of Newton's method gives a small root back
    the digits that they lose.
    """
    p = c / 3 - b * b / 9
    q = b * c / 6 - b * b * b / 27 - d / 2
    discriminant = q * q + p * p * p
    three = discriminant < 0  # the cubics that have three real roots
    roots = np.full((len(b), 3), np.nan)
    w = np.cbrt(q + np.copysign(np.sqrt(abs(discriminant)), q))
    roots[:, 0] = w - p / np.where(w == 0, 1, w)
    angle = np.arctan2(np.sqrt(-discriminant[three]), q[three])[:, None]
    roots[three] = 2 * np.sqrt(-p[three, None]) * np.cos((angle + 2 * np.pi * np.array([1, 2, 0])) / 3)
    b, c, d = b[:, None], c[:, None], d[:, None]
    y = roots - b / 3
    slope = (3 * y + 2 * b) * y + c
    steep = abs(slope) > 1e-6 * c  # at a fold the slope vanishes, and the step would be wild
    value = ((y + b) * y + c) * y + d
    return y - np.where(steep, value, 0) / np.where(steep, slope, 1)


def _growth_rate(structure: Structure, damper: Damper, omega: Array, hardening: Array) -> Array:
    """The fastest growth of a small disturbance `a(t) cos ωt + b(t) sin ωt` (Hill's method, first order).

    With time counted from the stroke's crest, the spring stiffens by 3u against a, and by u against b.
    """
    system = assemble(structure, [replace(damper, cubic_stiffness=0.0)])
    inverse = np.linalg.inv(system.mass)
    k = inverse @ system.stiffness
    c = inverse @ system.damping
    link = inverse @ system.links @ system.links.T
    w = omega[:, None, None]
    u = hardening[:, None, None]
    one = np.eye(len(k))
    stiffness = np.block([[k + 3 * u * link - w**2 * one, w * c], [-w * c, k + u * link - w**2 * one]])
    each_c = np.broadcast_to(c, (len(omega), *c.shape))
    damping = np.block([[each_c, 2 * w * one], [-2 * w * one, each_c]])
    identity = np.broadcast_to(np.eye(2 * len(k)), damping.shape)
    state = np.block([[np.zeros_like(damping), identity], [-stiffness, -damping]])
    return np.linalg.eigvals(state).real.max(axis=1)
