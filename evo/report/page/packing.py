"""Arrays as text, for the explorer."""

import base64
from typing import Any

import numpy as np

from evo.report.data.axes import Array


def _storage(values: Array) -> str:
    """The smallest type that gives the six digits that are shown."""
    if values.dtype.kind in "iu":
        return "i1" if np.abs(values).max() < 128 else "i4"
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return "f8" if sizes.size and (sizes.min() < 1e-37 or sizes.max() > 1e38) else "f4"


def packed(values: Array, storage: str | None = None) -> dict[str, Any]:
    """Base 64 of the values, or of just one if all are the same."""
    values = values.ravel()
    if np.array_equal(values, np.full_like(values, values[0]), equal_nan=True):
        values = values[:1]
    storage = storage or _storage(values)
    data = base64.b64encode(values.astype(f"<{storage}").tobytes()).decode()
    return {"type": storage, "data": data}


def bytes_of(array: dict[str, Any]) -> int:
    return len(array["data"])
