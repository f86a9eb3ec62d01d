"""The symmetric Gauss-Seidel method, for several right-hand sides at once."""

from evo.engine.logarithmic.shifted import Links
from evo.engine.native.compiler import inline, kernel
from evo.model.arrays import Floats


@inline
def _relax(links: Links, sides: Floats, x: Floats, row: int) -> None:
    """x[row] = (sides[row] + the links' sum of entry x) / diagonal"""
    own = x[row]
    for k in range(len(own)):
        own[k] = sides[row, k]
    for at in range(links.start[row], links.start[row + 1]):
        entry, other = links.entry[at], x[links.column[at]]
        for k in range(len(own)):
            own[k] += entry * other[k]
    for k in range(len(own)):
        own[k] *= links.inverse_diagonal[row]


@kernel
def sweep(links: Links, sides: Floats, x: Floats, count: int) -> None:
    """Improve x (G, K) by so many sweeps, each down the rows and up again."""
    for _ in range(count):
        for row in range(len(x)):
            _relax(links, sides, x, row)
        for row in range(len(x) - 2, -1, -1):
            _relax(links, sides, x, row)
