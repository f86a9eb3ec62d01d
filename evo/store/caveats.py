"""The warnings that a sweep's solved points call for, once each."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evo.analysis.variables import CAVEAT_TEXTS, Caveat

#: Most studies have the first two, so the report alone speaks of them. The plan warns of the last.
_NOT_WARNED = Caveat.ONE_WAY_CHANNELS | Caveat.ABOVE_FROM_START | Caveat.NOTHING_TO_FIX
_WARNED = [caveat for caveat in Caveat if caveat not in _NOT_WARNED]


def count_caveats(caveats: NDArray[Any]) -> Counter[Caveat]:
    return Counter({caveat: int(np.count_nonzero(caveats & int(caveat))) for caveat in _WARNED})


def caveat_warnings(counts: Counter[Caveat], points: int) -> list[str]:
    return [
        f"{CAVEAT_TEXTS[caveat]} ({counts[caveat]:,} of {points:,} points)"
        for caveat in _WARNED
        if counts[caveat]
    ]
