"""The three adaptive methods, as their driver and their scratch space know them."""

from typing import NamedTuple

import numpy as np

from evo.engine.steppers.batching import LANES
from evo.model.arrays import Floats


class Method(NamedTuple):
    """Steps are in units of 1 / fastest, where that rate bounds the Jacobian's spectral radius."""

    kernel: str
    lanes: int
    stages: int
    degree: int  # of the dense output
    first_step: float
    reach: float  # a step so long still damps the fastest modes, which would linger as noise
    samples: int  # the most that a watcher sees of a step, evenly spaced
    opening: Floats  # more samples of the step after the start or an event, in units of the first
    scale: str = "linear_scale"  # the module of `kernels` that reads its dense output


_NONE, _DOUBLING = np.empty(0), np.array([0.5**k for k in range(8, 0, -1)])
#: A watcher sees the last part of a stretch at these fractions, lest a turn hide in it.
CLOSING = np.array([1 / 2, 3 / 4, 7 / 8, 15 / 16, 1])

#: For constant rates. Its reach is a little longer at a loose rtol, and shorter at a tight one.
TAYLOR = Method("evo.engine.diploid.kernels.taylor.advance", 8, 0, 20, 3.0, 13.0, 8, _DOUBLING)
#: For forcing, and for the population. It is stable up to 6.39.
DORMAND_PRINCE = Method(
    "evo.engine.steppers.kernels.explicit.advance", LANES, 16, 7, 0.004, 5.0, 2, _NONE
)
#: The error allowed within an implicit step is this share of rtol, since fast rates magnify it in
#: dp/dt. It is at least the second number, or the steps would chase the rounding of those rates.
IMPLICIT_SHARE, IMPLICIT_FINEST = 0.25, 1e-11
#: For stiff points, which come to it from one of the others.
RADAU = Method("evo.engine.steppers.kernels.implicit.advance", 8, 0, 7, 0.0, np.inf, 4, _NONE)
#: Its steps are not held to about an e-fold of the fastest-growing genotype.
RADAU_IN_LOGARITHMS = RADAU._replace(scale="log_scale")


def is_implicit(method: Method) -> bool:
    return method.kernel == RADAU.kernel
