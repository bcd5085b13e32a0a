"""The recommended ECG denoiser, and ways to run any denoiser over long recordings."""

from skemd.denoising._denoise import denoise
from skemd.denoising._ecg import ECGDenoiser
from skemd.denoising._windowed import Windowed

__all__ = ["ECGDenoiser", "Windowed", "denoise"]
