"""Steps that keep the modes judged to be signal, and zero the others."""

from skemd.selection._energy import CMSESelector, EnergySelector
from skemd.selection._range import MSESelector, RangeSelector
from skemd.selection._timescale import AutocorrelationSelector, ZCRSelector

__all__ = [
    "AutocorrelationSelector",
    "CMSESelector",
    "EnergySelector",
    "MSESelector",
    "RangeSelector",
    "ZCRSelector",
]
