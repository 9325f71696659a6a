"""Readers for an engineer's own files. Each returns SI units, and notes on how it read the file.

A format is an adapter that yields a clean table or signals, which one set of checks then validates:

    records   _record_formats (PEER, ESM, K-NET, CSMIP, OpenFOAM), _uff or _record_columns (any block of
              numbers, which _numbers finds); then _clock and _ground_motion
    storeys   _storey_names
    modes     _mode_tables (plain, SAP2000, ETABS) or _uff, which give an _export; then _modal_masses
    dampers and spectrum are plain tables
    all       cells and _workbook (rows of text), table (columns), quantities (headings and units)
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tmdnb.readers.dampers import DamperTable, read_dampers
    from tmdnb.readers.modes import Modes, read_modes
    from tmdnb.readers.records import Channels, Record, read_channels, read_record
    from tmdnb.readers.storeys import Storeys, read_storeys

EXAMPLES = Path(__file__).parent.parent / "examples"

__all__ = [
    "EXAMPLES",
    "Channels",
    "DamperTable",
    "Modes",
    "Record",
    "Storeys",
    "read_channels",
    "read_dampers",
    "read_modes",
    "read_record",
    "read_storeys",
]
_MODULES = {
    "Channels": "records",
    "DamperTable": "dampers",
    "Modes": "modes",
    "Record": "records",
    "Storeys": "storeys",
    "read_channels": "records",
    "read_dampers": "dampers",
    "read_modes": "modes",
    "read_record": "records",
    "read_storeys": "storeys",
}


def __getattr__(name: str) -> Any:
    """Loaded on first use, so that finding a file does not import scipy and pandas."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
