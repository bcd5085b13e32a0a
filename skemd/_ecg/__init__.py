"""What the steps of the ECG denoiser share. It sits between the estimators and the kernels."""
