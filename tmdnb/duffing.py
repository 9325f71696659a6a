"""Paper 1's criterion for a damper with a cubic spring: Eqs. 6 and 7, and the improved design.

α = k₃/k is the nonlinear coefficient (1/m²), f the equivalent static displacement (m) and ζ the damper's
damping ratio. With s = 1/γ², Eq. 6 is Cardano's solution of

    (s - 1)³ + 9 ζ² s (s - 1) = 81 α f² / 16.
"""

from dataclasses import replace

from scipy.optimize import brentq

from tmdnb.checks import fraction, not_negative, positive
from tmdnb.dampers import Damper, require_duffing
from tmdnb.tuning import tune


def _left_side(s: float, damping_ratio: float) -> float:
    return (s - 1) ** 3 + 9 * damping_ratio**2 * s * (s - 1)


def improved_frequency_ratio(
    nonlinear_coefficient: float, damping_ratio: float, static_displacement: float
) -> float:
    """Eq. 6. The left side rises from 0 at s = 1, so there is one root above 1 for any ζ."""
    alpha = not_negative("nonlinear_coefficient", nonlinear_coefficient)
    zeta = not_negative("damping_ratio", damping_ratio)
    right = 81 * alpha * positive("static_displacement", static_displacement) ** 2 / 16
    return float(brentq(lambda s: _left_side(s, zeta) - right, 1, 2 + right ** (1 / 3), xtol=1e-15) ** -0.5)


def critical_coefficient(
    mass_ratio: float,
    damping_ratio: float,
    static_displacement: float,
    threshold: float = 0.9,
    linear_rule: str = "warburton_base",
) -> float:
    """The α at which Eq. 6 falls to `threshold` times the linear rule's frequency ratio (Eq. 7).

    Tables 1-6 follow from `warburton_base`. Eq. 7 as printed has `den_hartog`.
    """
    s = (fraction("threshold", threshold) * tune(mass_ratio, linear_rule).frequency_ratio) ** -2
    left = _left_side(s, not_negative("damping_ratio", damping_ratio))
    return 16 * left / (81 * positive("static_displacement", static_displacement) ** 2)


def improved_damper(linear_design: Damper, mode_omega: float, static_displacement: float) -> Damper:
    """The paper's retuning: the same spring and dashpot, and the mass that gives Eq. 6's frequency."""
    omega = _omega(linear_design, mode_omega, static_displacement)
    return replace(linear_design, mass=linear_design.stiffness / omega**2)


def retuned_damper(linear_design: Damper, mode_omega: float, static_displacement: float) -> Damper:
    """Eq. 6's frequency at the same mass, from a softer spring. α and ζ stay as they were."""
    retuned = Damper.tuned(
        linear_design.mass,
        _omega(linear_design, mode_omega, static_displacement),
        linear_design.damping_ratio,
        linear_design.position,
        nonlinear_coefficient=linear_design.cubic_stiffness / linear_design.stiffness,
    )
    return replace(retuned, fixed_mass=linear_design.fixed_mass)


def _omega(linear_design: Damper, mode_omega: float, static_displacement: float) -> float:
    require_duffing(linear_design, "Eq. 6")
    alpha = linear_design.cubic_stiffness / linear_design.stiffness
    return mode_omega * improved_frequency_ratio(alpha, linear_design.damping_ratio, static_displacement)
