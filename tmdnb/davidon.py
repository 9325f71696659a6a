"""Kept for compatibility: the old name of `tmdnb.search.davidon`."""

from tmdnb.search.davidon import *  # noqa: F403
