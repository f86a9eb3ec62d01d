"""The derivatives of a `WideCircuit`'s outputs, as a sparse matrix."""

from typing import NamedTuple

import numpy as np

from evo.engine.logarithmic.wide import SparseRows, WideCircuit
from evo.engine.native import call, rows
from evo.model.arrays import Booleans, Floats, Indices, Ints
from evo.model.binomials import each_up_to


class Entries(NamedTuple):
    """Rows are the outputs, in units of BASE^e, and the hubs. Columns are ln p, and the hubs."""

    row: Ints  # they rise
    column: Indices
    entry: Floats


class Derivatives:
    """With room for those of one circuit, in which these values are the hubs."""

    def __init__(self, circuit: WideCircuit, is_hub: Booleans, functions: int) -> None:
        self._circuit, self._functions, self.hubs = circuit, functions, int(is_hub.sum())
        values, variables = len(is_hub), circuit.entries + self.hubs
        #: Each value's column, or -1 if it is no hub.
        self.column_of = np.where(is_hub, circuit.entries + np.cumsum(is_hub) - 1, -1)
        self._rows = SparseRows(
            hub=self.column_of.astype(np.int32),
            start=np.zeros(values + self.hubs, np.int64),
            stop=np.zeros(values + self.hubs, np.int64),
            largest=np.zeros(values + self.hubs),
            column=np.empty(4 * values, np.int32),
            entry=np.empty(4 * values),
            sums=np.zeros(variables),
            touched=np.empty(variables, np.int32),
            slope=rows(2, values, 1),
        )

    def entries(self, negligible: float) -> Entries:
        """At the state that was last worked out, without those below this share of their row."""
        kernel = "evo.engine.logarithmic.kernels.derivatives.differentiate"
        while not call(kernel, self._circuit, self._rows, self._functions, negligible):
            room = 2 * len(self._rows.entry)
            self._rows = self._rows._replace(column=np.empty(room, np.int32), entry=np.empty(room))
        found = self._rows
        wanted = np.hstack([self._circuit.outputs, len(found.hub) + np.arange(self.hubs)])
        row, place = each_up_to(found.stop[wanted] - found.start[wanted] - 1)
        place += found.start[wanted][row]
        return Entries(row, found.column[place], found.entry[place])
