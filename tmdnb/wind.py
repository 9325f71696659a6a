"""Kept for compatibility: the old name of `tmdnb.loads.wind`."""

from tmdnb.loads.wind import *  # noqa: F403
