"""Hand formulas for a light damper that is in tune, under a random force with a flat spectrum.

Notebook 01 derives them. They neglect μ beside 1, so their relative error is of the order of μ.
"""

from math import sqrt

from tmdnb.checks import InputError, fraction, not_negative

__all__ = ["best_damping_ratio", "equivalent_damping", "mass_ratio_for", "stroke_ratio"]


def best_damping_ratio(mass_ratio: float) -> float:
    """The damper's damping ratio that leaves the least mean square, `ζ = √μ / 2`, whatever the structure's.

    Parameters
    ----------
    mass_ratio : float
        μ, the damper's mass over the mode's effective mass.

    Returns
    -------
    float
        A fraction of critical damping.
    """
    return sqrt(fraction("mass_ratio", mass_ratio)) / 2


def stroke_ratio(mass_ratio: float, damping_ratio: float, structure_damping: float) -> float:
    """The rms stroke over the structure's rms displacement, `1 / √(μ + 4 ζ (ζ + ζ₁))`.

    Parameters
    ----------
    mass_ratio : float
        μ, the damper's mass over the mode's effective mass.
    damping_ratio, structure_damping : float
        The damper's ζ and the structure's ζ₁, as fractions of critical damping.

    Returns
    -------
    float
    """
    mu = fraction("mass_ratio", mass_ratio)
    zeta = not_negative("damping_ratio", damping_ratio)
    zeta_1 = fraction("structure_damping", structure_damping, allow_zero=True)
    return 1 / sqrt(mu + 4 * zeta * (zeta + zeta_1))


def equivalent_damping(mass_ratio: float, damping_ratio: float, structure_damping: float) -> float:
    """The damping ratio that would give the bare structure the same rms displacement as the damper does.

    It is `ζ₁ + μ ζ / (μ + 4 ζ (ζ + ζ₁))`. With the best ζ, and ζ₁ well below √μ, that is close to
    `√μ / 4 + 0.75 ζ₁`.

    Parameters
    ----------
    mass_ratio : float
        μ, the damper's mass over the mode's effective mass.
    damping_ratio, structure_damping : float
        The damper's ζ and the structure's ζ₁, as fractions of critical damping.

    Returns
    -------
    float
        A fraction of critical damping. It includes the structure's own damping.

    Examples
    --------
    >>> print(f"{equivalent_damping(0.02, best_damping_ratio(0.02), structure_damping=0.01):.4f}")
    0.0430
    """
    stroke = stroke_ratio(mass_ratio, damping_ratio, structure_damping)
    return structure_damping + mass_ratio * damping_ratio * stroke**2


def mass_ratio_for(target_damping: float, structure_damping: float) -> float:
    """The least mass ratio whose `equivalent_damping` reaches a target.

    Parameters
    ----------
    target_damping, structure_damping : float
        The equivalent damping ratio that is wanted, and the structure's own, as fractions.

    Returns
    -------
    float
        μ. It is 0 if the structure has enough damping already.
    """
    own = fraction("structure_damping", structure_damping, allow_zero=True)
    added = max(fraction("target_damping", target_damping) - own, 0.0)
    # With the best dashpot, added = μ / (4 (√μ + ζ₁)), which is a quadratic equation for √μ.
    root = 2 * added + 2 * sqrt(added * (added + own))
    if root >= 1:
        raise InputError(
            f"target_damping = {target_damping:g} would need a damper as heavy as the structure. "
            "Give a lower target, as a fraction: 5% is 0.05."
        )
    return root**2
