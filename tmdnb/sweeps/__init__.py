"""Run one notebook over many cases, here or on a Dask cluster, and gather one table."""

from tmdnb.sweeps.driver import SweepFailure, sweep

__all__ = ["SweepFailure", "sweep"]
