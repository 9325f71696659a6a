"""Measuring a structure: its modes from a record, the model updated with them, and the dampers retuned.

modes        `identify` and `measure`, which check the input and put the findings in words. They go through
_decays      where in time the record holds free decays,
_peaks       where in frequency it has peaks,
_windows     the Fourier transform around each group of peaks,
_likelihood  the fit of some modes to one window,
_counting    how many modes that window holds,
_resonances  and each mode's standard errors, and whether it is a mode at all.
updating     pairs the modes with a model's, and retunes the dampers.
"""

from tmdnb.identification.modes import Measurement, identify, measure
from tmdnb.identification.updating import Update, retuned_masses, update_model

__all__ = ["Measurement", "Update", "identify", "measure", "retuned_masses", "update_model"]
