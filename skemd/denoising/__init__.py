"""The recommended ECG denoiser, and ways to run any denoiser over long or live recordings."""

from skemd.denoising._denoise import denoise
from skemd.denoising._ecg import ECGDenoiser
from skemd.denoising._stream import DenoiserStream
from skemd.denoising._windowed import Windowed

__all__ = ["DenoiserStream", "ECGDenoiser", "Windowed", "denoise"]
