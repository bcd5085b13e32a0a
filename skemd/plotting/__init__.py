"""Pictures of signals, modes, searches and comparisons.

Each function draws on `ax`, or on a new figure, returns the Axes that it drew on, and never calls
``show``. They need Matplotlib, from the ``plot`` extra.
"""

from skemd.plotting._comparison import plot_comparison
from skemd.plotting._modes import plot_autocorrelations, plot_mode_spectra, plot_modes
from skemd.plotting._search import plot_search
from skemd.plotting._signals import plot_denoising, plot_phase_space
from skemd.plotting._spectra import plot_hilbert_spectrum, plot_marginal_spectrum
from skemd.plotting._tuning import plot_mse_map, plot_threshold_functions
from skemd.plotting._waves import plot_waves

__all__ = [
    "plot_autocorrelations",
    "plot_comparison",
    "plot_denoising",
    "plot_hilbert_spectrum",
    "plot_marginal_spectrum",
    "plot_mode_spectra",
    "plot_modes",
    "plot_mse_map",
    "plot_phase_space",
    "plot_search",
    "plot_threshold_functions",
    "plot_waves",
]
