"""The kinds of array that the package passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Indices = NDArray[np.int32]  # in a kernel's tables
Booleans = NDArray[np.bool_]
Values = dict[str, NDArray[Any]]  # variables by name, with the points on the first axis
