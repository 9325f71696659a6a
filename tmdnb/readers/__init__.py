"""Readers for an engineer's own files. Each returns SI units, and notes on how it read the file."""

from pathlib import Path

from tmdnb.readers.modes import Modes, read_modes
from tmdnb.readers.records import Record, read_record
from tmdnb.readers.storeys import Storeys, read_storeys

EXAMPLES = Path(__file__).parent.parent / "examples"

__all__ = ["EXAMPLES", "Modes", "Record", "Storeys", "read_modes", "read_record", "read_storeys"]
