"""Sizing a liquid damper: its tuning, its length and its orifice. Notebook 19 derives the formulas.

`Damper.liquid_column` and `Damper.sloshing_tank` turn the dimensions into a damper for the solvers.
"""

from dataclasses import replace
from math import pi, sqrt, tanh

from tmdnb.checks import InputError, not_negative, positive
from tmdnb.dampers import GRAVITY, Damper
from tmdnb.tuning import tune

__all__ = ["column_length", "head_loss", "tank_length", "tuned_equivalent"]


def tuned_equivalent(
    effective_mass: float, omega: float, liquid_mass: float, moving_share: float, rule: str = "den_hartog"
) -> Damper:
    """The linear damper that a well-tuned liquid should imitate.

    The liquid that does not move makes the structure heavier and slower. The rule is applied to that
    structure, and to the moving mass alone.

    Parameters
    ----------
    effective_mass : float
        That of the bare structure's mode where the damper stands, in kg.
    omega : float
        The bare mode's frequency, in rad/s.
    liquid_mass : float
        The mass of all the liquid, in kg.
    moving_share : float
        The fraction of it that acts as a tuned mass. It is α² for a column, and 1 for a solid damper.
    rule : str
        One of `tmdnb.tuning.RULES`.

    Returns
    -------
    Damper
        Its `mass` is the moving liquid, and its `fixed_mass` is the rest.
    """
    if positive("moving_share", moving_share) > 1:
        raise InputError(f"moving_share = {moving_share:g} is more than all the liquid. Give at most 1.")
    moving = moving_share * positive("liquid_mass", liquid_mass)
    fixed = liquid_mass - moving
    loaded_mass = positive("effective_mass", effective_mass) + fixed
    loaded_omega = positive("omega", omega) * sqrt(effective_mass / loaded_mass)
    tuning = tune(moving / loaded_mass, rule)
    damper = Damper.tuned(moving, tuning.frequency_ratio * loaded_omega, tuning.damping_ratio)
    return replace(damper, fixed_mass=fixed)


def column_length(omega: float) -> float:
    """The length of liquid along a U-shaped tube that has a given frequency, `L = 2 g / ω²`.

    Parameters
    ----------
    omega : float
        In rad/s.

    Returns
    -------
    float
        In m.
    """
    return 2 * GRAVITY / positive("omega", omega) ** 2


def tank_length(omega: float, depth_ratio: float) -> float:
    """The length of a rectangular tank that sloshes at a given frequency, `L = π g tanh(π h / L) / ω²`.

    Parameters
    ----------
    omega : float
        In rad/s.
    depth_ratio : float
        h / L, the liquid's depth over the tank's length.

    Returns
    -------
    float
        In m.
    """
    return pi * GRAVITY * tanh(pi * positive("depth_ratio", depth_ratio)) / positive("omega", omega) ** 2


def head_loss(damping_ratio: float, length: float, travel: float) -> float:
    """The orifice that takes as much energy from each cycle as a viscous dashpot, `ξ = 3 π L ζ / (2 W)`.

    The two are equal at one amplitude only.

    Parameters
    ----------
    damping_ratio : float
        ζ, as a fraction of critical damping.
    length : float
        L, the length of the liquid column, in m.
    travel : float
        W, the amplitude of the liquid's travel along the tube, in m. It is α times the equivalent stroke.

    Returns
    -------
    float
        The coefficient of head loss ξ, which has no unit.
    """
    zeta = not_negative("damping_ratio", damping_ratio)
    return 3 * pi * positive("length", length) * zeta / (2 * positive("travel", travel))
