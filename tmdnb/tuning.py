"""Closed-form tunings of one linear damper on an undamped mode, from the mass ratio μ."""

from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt

from tmdnb.checks import fraction, one_of
from tmdnb.dampers import Damper
from tmdnb.structures import Position, Structure


@dataclass(frozen=True)
class Tuning:
    """γ, the damper's frequency over the mode's, and ζ, on the damper's own frequency."""

    frequency_ratio: float
    damping_ratio: float


def den_hartog(mu: float) -> Tuning:
    """Harmonic force, by the two fixed points (paper 1, Eqs. 4 and 5)."""
    return Tuning(1 / (1 + mu), sqrt(3 * mu / (8 * (1 + mu))))


def warburton_base(mu: float) -> Tuning:
    """Harmonic ground acceleration and relative displacement, by the fixed points (Warburton 1982)."""
    return Tuning(sqrt(1 - mu / 2) / (1 + mu), sqrt(3 * mu / (8 * (1 + mu) * (1 - mu / 2))))


def h_infinity(mu: float) -> Tuning:
    """Harmonic force: the exact least peak (Nishihara and Asami 2002)."""
    root = sqrt(4 + 3 * mu)
    above = 2 * (16 + 23 * mu + 9 * mu**2 + 2 * (2 + mu) * root)
    below = 3 * (64 + 80 * mu + 27 * mu**2)
    return Tuning(2 / (1 + mu) * sqrt(above / below), sqrt((8 + 9 * mu - 4 * root) / (1 + mu)) / 4)


def h2(mu: float) -> Tuning:
    """White-noise force: the exact least variance of displacement (Warburton 1982)."""
    damping_ratio = sqrt(mu * (1 + 3 * mu / 4) / (4 * (1 + mu) * (1 + mu / 2)))
    return Tuning(sqrt(1 + mu / 2) / (1 + mu), damping_ratio)


def h2_base(mu: float) -> Tuning:
    """White-noise ground acceleration: the exact least variance of relative displacement (Warburton 1982)."""
    damping_ratio = sqrt(mu * (1 - mu / 4) / (4 * (1 + mu) * (1 - mu / 2)))
    return Tuning(sqrt(1 - mu / 2) / (1 + mu), damping_ratio)


RULES: dict[str, Callable[[float], Tuning]] = {
    rule.__name__: rule for rule in (den_hartog, warburton_base, h_infinity, h2, h2_base)
}


def tune(mass_ratio: float, rule: str = "den_hartog") -> Tuning:
    """The tuning by one of the `RULES`, for a checked mass ratio."""
    one_of("rule", rule, RULES)
    return RULES[rule](fraction("mass_ratio", mass_ratio))


def design_damper(
    structure: Structure,
    mass_ratio: float,
    position: Position = 0.0,
    rule: str = "den_hartog",
    *,
    mode: int = 0,
    nonlinear_coefficient: float = 0.0,
) -> Damper:
    """The damper that a closed-form rule tunes to one mode (paper 1, Eqs. 3-5, for Den Hartog's).

    Parameters
    ----------
    structure : Structure
    mass_ratio : float
        The damper's mass, as a fraction of the mode's effective mass at `position`.
    position : float or tuple of float
        In m.
    rule : {"den_hartog", "h_infinity", "warburton_base", "h2", "h2_base"}
        The first two are for a harmonic force, by the two fixed points and by the exact least peak.
        `warburton_base` is for harmonic ground acceleration. The last two are for white noise, as a force and
        as ground acceleration.
    mode : int
        The mode to tune to, counted from 0.
    nonlinear_coefficient : float
        k₃/k, in 1/m². It adds a cubic spring, and leaves the tuning as it is.

    Returns
    -------
    Damper

    Examples
    --------
    >>> damper = tmdnb.design_damper(tmdnb.single_mode(mass=1e6, omega=1.0), mass_ratio=0.02)
    >>> print(f"{damper.mass:.0f} kg, {damper.omega:.3f} rad/s, damping ratio {damper.damping_ratio:.3f}")
    20000 kg, 0.980 rad/s, damping ratio 0.086
    """
    tuning = tune(mass_ratio, rule)
    return Damper.tuned(
        mass_ratio * structure.effective_mass(position, mode),
        tuning.frequency_ratio * float(structure.omega[mode]),
        tuning.damping_ratio,
        position,
        nonlinear_coefficient=nonlinear_coefficient,
    )
