"""Measuring a structure: its modes from a record, the model updated with them, and the dampers retuned."""

from tmdnb.identification.modes import Measurement, identify, measure

__all__ = ["Measurement", "identify", "measure"]
