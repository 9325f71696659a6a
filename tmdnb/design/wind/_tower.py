"""A tower, its dampers and its wind, as the user describes them."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from tmdnb.checks import Array, InputError, correlation_coefficient, fraction, not_negative, one_of, positive
from tmdnb.dampers import Damper
from tmdnb.loads.buffeting import TERRAINS
from tmdnb.readers.records import Record
from tmdnb.readers.spectrum import LoadSpectrum
from tmdnb.readers.storeys import Storeys

Measured = str | Path | LoadSpectrum | Record | None


@dataclass(frozen=True, eq=False)
class FirstMode:
    """The first sway: its `shape`, 1 at the top, at `heights` in m, and its modal `mass` in kg."""

    frequency_hz: float
    mass: float
    heights: Array
    shape: Array

    @property
    def height(self) -> float:
        return float(self.heights[-1])

    @property
    def mass_per_height(self) -> float:
        return float(self.mass / np.trapezoid(self.shape**2, self.heights))


@dataclass(frozen=True, eq=False)
class Tower:
    """A tall building: either three numbers, for a mode that is a straight line, or a table of storeys.

    Parameters
    ----------
    height_m, building_mass_kg, frequency_hz : float
        The height, the whole mass (spread evenly), and the first frequency along the wind.
    width_m, depth_m : float
        Of the plan, across the wind and along it. A depth of 0 takes the width.
    structure_damping : float
        The damping ratio of sway and twist, as a fraction.
    across_frequency_hz : float
        The first frequency across the wind. 0 takes the one along it.
    torsion_to_sway : float
        The twisting frequency over the along-wind one. 0 leaves twist out.
    plan_shape : str
        "rectangle" or "circle". A round tower is outside the method.
    storeys : Storeys, optional
        From `read_storeys`, in place of the mass and the frequency; and of the height, if it has heights.

    Examples
    --------
    >>> tmdnb.Tower(height_m=150, building_mass_kg=4.5e7, frequency_hz=0.3, width_m=30).mode.mass
    15000000.0
    """

    height_m: float = 0.0
    building_mass_kg: float = 0.0
    frequency_hz: float = 0.0
    width_m: float = 30.0
    depth_m: float = 0.0
    structure_damping: float = 0.01
    across_frequency_hz: float = 0.0
    torsion_to_sway: float = 0.0
    plan_shape: str = "rectangle"
    storeys: Storeys | None = None

    def __post_init__(self) -> None:
        for name in ("height_m", "building_mass_kg", "frequency_hz", "depth_m", "across_frequency_hz"):
            not_negative(name, getattr(self, name))
        not_negative("torsion_to_sway", self.torsion_to_sway)
        positive("width_m", self.width_m)
        fraction("structure_damping", self.structure_damping)
        one_of("plan_shape", self.plan_shape, ("rectangle", "circle"))
        density = self.mode.mass_per_height / (self.width_m * self.depth)
        if density < 5:
            raise InputError(
                f"The tower would weigh {density:.2g} kg/m³, where a building has 100 to 500. Check that its "
                "mass is in kg and not in tonnes, and that width_m and depth_m are its own."
            )

    @property
    def depth(self) -> float:
        return self.depth_m or self.width_m

    @cached_property
    def mode(self) -> FirstMode:
        """The first mode along the wind. The one across it is taken to have the same shape and mass."""
        shares = np.linspace(0, 1, 401)
        if self.storeys is None:
            for name in ("height_m", "building_mass_kg", "frequency_hz"):
                if not getattr(self, name):
                    raise InputError(
                        f"{name} is 0. Give all three of height_m, building_mass_kg and frequency_hz, or a "
                        "storeys_file."
                    )
            return FirstMode(self.frequency_hz, self.building_mass_kg / 3, self.height_m * shares, shares)

        building = self.storeys.structure(1, self.structure_damping)
        top = building.extent[0][1]
        has_heights = "height_m" in self.storeys.table
        other_height = has_heights and self.height_m and not np.isclose(self.height_m, top, rtol=0.01)
        if self.building_mass_kg or self.frequency_hz or other_height:
            raise InputError(
                "storeys_file already gives the height, mass and frequency. Leave those parameters at 0."
            )
        if not (has_heights or self.height_m):
            raise InputError(
                "storeys_file has no heights, and the wind needs them. Add them, or give height_m."
            )
        heights = (top if has_heights else self.height_m) * shares
        shape = building.shapes(top * shares)[:, 0]
        return FirstMode(float(building.frequency_hz[0]), float(building.modal_mass[0]), heights, shape)


@dataclass(frozen=True, eq=False)
class Wind:
    """The site's wind, and any loads that were measured in the 1-year wind, at full scale.

    Parameters
    ----------
    basic_wind_speed : float
        The 50-year ten-minute mean, 10 m above open country, in m/s.
    terrain : str
        "0" (sea), "I", "II" (open country), "III" (suburbs) or "IV" (a city).
    force_coefficient : float
        The drag force over the wind's pressure and the face's area.
    one_year_share : float
        The 1-year wind speed over the 50-year one.
    eccentricity_share, correlation : float
        The twisting moment's standard deviation over the drag's and the width, and its correlation with the
        drag.
    along, across : path, LoadSpectrum or Record, optional
        A measured load in place of the published one: a file with the spectrum of a force or of a base
        moment, or the record of a force.
    modal_share : float
        The force on the first mode over a measured force: about 0.55 if that is a base shear. A moment needs
        none.

    Examples
    --------
    >>> tmdnb.Wind(basic_wind_speed=26, terrain="II").one_year_share
    0.75
    """

    basic_wind_speed: float = 28.0
    terrain: str = "III"
    force_coefficient: float = 1.3
    one_year_share: float = 0.75
    eccentricity_share: float = 0.1
    correlation: float = 0.0
    along: Measured = None
    across: Measured = None
    modal_share: float = 1.0

    def __post_init__(self) -> None:
        one_of("terrain", self.terrain, TERRAINS)
        for name in ("basic_wind_speed", "force_coefficient", "one_year_share", "modal_share"):
            positive(name, getattr(self, name))
        not_negative("eccentricity_share", self.eccentricity_share)
        correlation_coefficient("correlation", self.correlation)


@dataclass(frozen=True)
class TowerDamper:
    """One mass on the roof, with a spring and a dashpot for each direction in which it moves.

    `along` and `across` are named for the wind on the tower's width. Either is None if the mass is fixed that
    way. The position of `along` is its distance from the centre, in m, measured across the wind.
    """

    along: Damper | None
    across: Damper | None

    def __post_init__(self) -> None:
        if len({damper.mass for damper in (self.along, self.across) if damper}) != 1:
            raise InputError("A TowerDamper is one mass. Give `along`, `across`, or both with the same mass.")

    @property
    def first(self) -> Damper:
        damper = self.along or self.across
        assert damper is not None
        return damper

    @property
    def mass(self) -> float:
        return self.first.mass
