"""Loops behind the ECG denoiser: running statistics, and frames cut at fractional positions."""
