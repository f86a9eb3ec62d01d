"""How far a result may be off, and so which of its differences mean nothing."""

from typing import Any

import numpy as np

from evo.analysis.variables import MARGINAL
from evo.engine.records import ROUNDING_ERROR
from evo.model.arrays import Floats

#: Relative errors that come from locating a thing, and do not fall with the solver's.
_LOCATED = {"peak_time": 1e-5, "peak_height": 1e-7, "period": 1e-4, "threshold": 1e-6}
#: Sums of terms with both signs, each of which may be as large as 1.
_SIGNED = ("final_mean_s", "target_s", "final_linkage_disequilibrium")
#: These keep their digits however small they are.
_FREQUENCIES = ("final_target_frequency", "final_allele_frequency", "final_heterozygosity")
_UNBOUNDED = ("_time", "_theory", "period", "threshold", "_population")
_EIGENVALUES = ("leading_eigenvalue", "gp_margin")


def error_of(dynamics: str, rtol: Any) -> Floats:
    """The relative error of a frequency. Generations have only their rounding."""
    return np.asarray(np.maximum(np.multiply(rtol, dynamics == "continuous"), ROUNDING_ERROR))


def resolution(name: str, values: Floats, error: Any) -> Floats:
    """The least difference that is real among these values of a summary, at this `error_of`."""
    values = values[np.isfinite(values)]
    size = np.abs(values).max(initial=0)
    relative = np.maximum(10 * error, _LOCATED.get(name, 0.0))
    if name.startswith(_FREQUENCIES) or name.endswith(_UNBOUNDED):
        return np.asarray(relative * size)
    if name in _EIGENVALUES:
        return np.asarray(relative * size + MARGINAL / 1000)
    if name.startswith(_SIGNED) or values.min(initial=0) < 0 < values.max(initial=0):
        return np.asarray(relative * max(size, 1.0))
    return np.asarray(relative * size + ROUNDING_ERROR / 10)
