"""Kept for compatibility: another name for `tmdnb.design.shaking`."""

import sys

from tmdnb.design import shaking
from tmdnb.design.shaking import *  # noqa: F403

sys.modules[__name__] = shaking
