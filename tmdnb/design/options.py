"""What the four checks have in common: the limits, how to size the dampers, and how the structure
may differ.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from tmdnb.checks import InputError, fraction, not_negative, one_of, positive, whole
from tmdnb.structures import Structure

__all__ = ["Limits", "Sizing", "Variation"]


@dataclass(frozen=True)
class Limits:
    """What the occupants accept, and how far a damper may travel.

    Parameters
    ----------
    acceleration : float
        On the peak, in m/s². 0 takes a footbridge's best comfort class, a floor's response factor, or the
        wind's curve for the occupancy.
    response_factor : float
        For a floor with no limit on its acceleration: 8 for an office, 2 to 4 for a dwelling.
    occupancy : str
        For a tower: "residence" or "office".
    stroke : float
        How far a damper may travel each way, in m. 0 takes 0.1 m under footfall and 1 m in wind.

    Examples
    --------
    >>> tmdnb.Limits(acceleration=0.7, stroke=0.05).stroke
    0.05
    """

    acceleration: float = 0.0
    response_factor: float = 8.0
    occupancy: str = "residence"
    stroke: float = 0.0

    def __post_init__(self) -> None:
        not_negative("acceleration_limit", self.acceleration)
        positive("response_factor_limit", self.response_factor)
        one_of("occupancy", self.occupancy, ("residence", "office"))
        not_negative("stroke_limit", self.stroke)


@dataclass(frozen=True)
class Sizing:
    """How the search may choose the dampers.

    Parameters
    ----------
    damper_count : int
        The most dampers, under footfall. One that saves no mass is left out.
    total_mass_kg : float
        To judge the best dampers of this total mass. 0 takes the least that passes.
    mass_ratio_limit : float
        The most mass to accept, over the first mode's effective mass. 0 takes the check's own: 0.2 under
        footfall, 0.05 in wind and for a pendulum, and 0.1 for a building under a record.
    identical_dampers : bool
        Under footfall, whether all dampers have one mass. Their springs and dashpots may still differ.
    allowed_areas : sequence
        Under footfall, where there is room, in m: `[[x0, x1], …]` on a line, `[[x0, y0, x1, y1], …]` on a
        plan.

    Examples
    --------
    >>> tmdnb.Sizing(damper_count=4, identical_dampers=True, allowed_areas=[[10, 20]]).damper_count
    4
    """

    damper_count: int = 2
    total_mass_kg: float = 0.0
    mass_ratio_limit: float = 0.0
    identical_dampers: bool = False
    allowed_areas: Sequence[Sequence[float]] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "damper_count", whole("damper_count", self.damper_count, most=12))
        not_negative("total_damper_mass_kg", self.total_mass_kg)
        fraction("mass_ratio_limit", self.mass_ratio_limit, allow_zero=True)
        one_of("identical_dampers", self.identical_dampers, (True, False))

    def for_one_place(self) -> None:
        """Refuse what only the search under footfall can honour."""
        if self.identical_dampers or len(self.allowed_areas):
            raise InputError(
                "identical_dampers and allowed_areas apply only under footfall. A tower's dampers stand on "
                "its roof. Leave both out."
            )


@dataclass(frozen=True)
class Variation:
    """How the finished structure may differ from the model.

    Parameters
    ----------
    frequency_tolerance : float
        The design must pass wherever each mode's frequency lies within this fraction of its value.
    frequency_scale, damping_scale : float
        These multiply every frequency and every damping ratio of the structure.

    Examples
    --------
    >>> tmdnb.Variation(frequency_scale=0.9).applied(tmdnb.single_mode(omega=2.0)).omega
    array([1.8])
    """

    frequency_tolerance: float = 0.0
    frequency_scale: float = 1.0
    damping_scale: float = 1.0

    def __post_init__(self) -> None:
        if fraction("frequency_tolerance", self.frequency_tolerance, allow_zero=True) > 0.3:
            raise InputError(
                f"frequency_tolerance = {self.frequency_tolerance:g} is wider than a tuned damper can serve. "
                "Give at most 0.3; 5% is 0.05."
            )
        if not 0.2 <= positive("frequency_scale", self.frequency_scale) <= 5:
            raise InputError(
                f"frequency_scale = {self.frequency_scale:g} multiplies the frequencies. Give 0.2 to 5; "
                "for 5% lower, give 0.95."
            )
        positive("damping_scale", self.damping_scale)

    def applied(self, structure: Structure) -> Structure:
        """The structure with both scales applied."""
        damping_ratio = self.damping_scale * structure.damping_ratio
        if damping_ratio.max() >= 1:
            raise InputError(
                f"damping_scale = {self.damping_scale:g} makes a damping ratio of {damping_ratio.max():.3g}. "
                "It multiplies the ratios: for a fifth less damping, give 0.8."
            )
        return replace(structure, omega=self.frequency_scale * structure.omega, damping_ratio=damping_ratio)

    def sentences(self) -> list[str]:
        """For a report's inputs."""
        lines = []
        if self.frequency_scale != 1:
            lines.append(f"Every frequency is {self.frequency_scale:g} times the model's.")
        if self.damping_scale != 1:
            lines.append(f"Every damping ratio is {self.damping_scale:g} times the model's.")
        if self.frequency_tolerance:
            lines.append(f"Each frequency may be up to {100 * self.frequency_tolerance:g}% higher or lower.")
        return lines
