"""Measures of how close a denoised signal is to the clean one, and scorers for searches."""

from skemd.metrics._errors import mse, prd, ser, snr_improvement
from skemd.metrics._intervals import pr_error, qrs_error, qt_error
from skemd.metrics._scorers import (
    centered_ser_scorer,
    make_signal_scorer,
    neg_centered_prd_scorer,
    neg_mse_scorer,
    neg_prd_scorer,
    neg_wedd_scorer,
    ser_scorer,
)
from skemd.metrics._sure import make_sure_scorer, neg_sure_scorer, sure
from skemd.metrics._waveform import phase_delay, qrs_mse
from skemd.metrics._wedd import wedd

__all__ = [
    "centered_ser_scorer",
    "make_signal_scorer",
    "make_sure_scorer",
    "mse",
    "neg_centered_prd_scorer",
    "neg_mse_scorer",
    "neg_prd_scorer",
    "neg_sure_scorer",
    "neg_wedd_scorer",
    "phase_delay",
    "pr_error",
    "prd",
    "qrs_error",
    "qrs_mse",
    "qt_error",
    "ser",
    "ser_scorer",
    "snr_improvement",
    "sure",
    "wedd",
]
