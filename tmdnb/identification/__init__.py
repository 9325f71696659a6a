"""Measuring a structure: its modes from a record, the model updated with them, and the dampers retuned.

modes        `identify` and `measure`, which go through
_input       the checks on a record,
_decays      where in time the record holds free decays,
_peaks       where in frequency it has peaks,
_windows     the Fourier transform around each group of peaks,
_likelihood  the fit of some modes to one window,
_counting    how many modes that window holds,
_resonances  each mode's standard errors, and whether it is a mode at all,
_messages    and what to tell the user.
updating     pairs the modes with a model's,
retuning     and changes the dampers' masses to suit.
"""

from tmdnb.identification.modes import Measurement, identify, measure
from tmdnb.identification.retuning import Retuning, retune, retuned_masses
from tmdnb.identification.updating import Update, update_model

__all__ = [
    "Measurement",
    "Retuning",
    "Update",
    "identify",
    "measure",
    "retune",
    "retuned_masses",
    "update_model",
]
