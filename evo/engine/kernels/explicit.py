"""One step of the Dormand-Prince 8(5,3) pair with its dense output, on SciPy's coefficients."""

import numpy as np
from scipy.integrate import DOP853

from evo.engine.kernels.equation import rate_of_change
from evo.engine.kernels.packing import set_time
from evo.engine.kernels.stages import add_stages, error_norms, tableau
from evo.engine.native.compiler import kernel
from evo.engine.native.lanes import Lanes, fma, sqrt
from evo.engine.system import Layout, Pack
from evo.engine.workspace import TIME, Work

_TABLE = tableau([*DOP853.A, DOP853.B, *DOP853.A_EXTRA, DOP853.E5, DOP853.E3, *DOP853.D])
_NODES = np.concatenate([DOP853.C, [1.0], DOP853.C_EXTRA])
#: The stage at the end of the step, which is the first stage of the next.
END = 12
_STAGES, _ERROR_5, _ERROR_3, _DENSE = 16, 16, 17, 18

#: The method is stable to |h lambda| = 6.39. Short of that, fast modes die out, where at the edge
#: they would linger as noise at the level of rtol.
STABLE_STEP = 5.0


@kernel
def attempt(layout: Layout, pack: Pack, work: Work, h: Lanes, floor: float) -> tuple[Lanes, Lanes]:
    """Fill `trial` and `dense`. Returns the error in units of rtol, and its eighth root."""
    stages, dense = work.stages, work.dense
    for s in range(1, _STAGES):
        point = work.trial if s == END else work.probe
        add_stages(_TABLE, s, stages, h, work.state, point)
        set_time(pack, fma(_NODES[s], h, work.clock[TIME]))
        rate_of_change(layout, pack, point, stages[s])
    for row in range(_ERROR_5, _DENSE + 4):
        # The two error estimates borrow rows that the dense output fills last.
        add_stages(_TABLE, row, stages, h, work.zeros, dense[row - _ERROR_5 + 1])
    fifth, third = error_norms(work, dense[1], dense[2], floor)
    for g in range(len(work.state)):
        change = work.trial[g] - work.state[g]
        dense[0, g] = change
        dense[1, g] = h * stages[0, g] - change
        dense[2, g] = 2.0 * change - h * (stages[END, g] + stages[0, g])
    error = fifth * fifth / sqrt(fifth * fifth + 0.01 * third * third + 1e-200)
    return error, sqrt(sqrt(sqrt(error)))
