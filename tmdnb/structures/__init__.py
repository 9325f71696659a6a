"""Sources of modes. Every function here returns the same thing, a `Structure`."""

from tmdnb.structures.beams import simple_beam, spring_supported_cantilever
from tmdnb.structures.buildings import benchmark_76, bending_cantilever, canton_tower, shear_building
from tmdnb.structures.lumped import single_mode, torsional_tower
from tmdnb.structures.matrices import from_matrices
from tmdnb.structures.modal import Levels, Position, Structure
from tmdnb.structures.spans import simple_span

__all__ = [
    "Levels",
    "Position",
    "Structure",
    "benchmark_76",
    "bending_cantilever",
    "canton_tower",
    "from_matrices",
    "shear_building",
    "simple_beam",
    "simple_span",
    "single_mode",
    "spring_supported_cantilever",
    "torsional_tower",
]
