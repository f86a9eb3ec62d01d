"""How a batch is cut up for the kernels: into lanes, rounds of steps, and chunks of points."""

from collections.abc import Callable

import numpy as np

from evo.engine.records import FLOOR, NEAR_FLOOR, Outputs, Run, Samples, empty_samples
from evo.model.arrays import Ints

Watcher = Callable[[Samples], None]

LANES = 16
_TRACK_VALUES = 2**21  # small enough for a track to be read while it is still in the CPU's cache


def lane_count(genotypes: int, points: int) -> int:
    """Wide vectors, unless a few points of a large genome would leave most lanes empty."""
    return 1 if genotypes > 40_000 or (genotypes > 2_000 and points < 5) else LANES


def steps_in_round(genotypes: int) -> int:
    """A solver returns after this many steps. It depends on the genome alone, like the results."""
    return min(max(2**21 // genotypes, 4), 256)


def in_chunks(points: Ints, capacity: int, columns: int) -> list[Samples]:
    """Tracks for a few points at a time, which share one buffer."""
    fewest = lane_count(columns, len(points))
    size = max(fewest, _TRACK_VALUES // (capacity * columns)) if capacity else len(points)
    shared = empty_samples(points[:size], capacity, columns)
    chunks = [empty_samples(points[at : at + size], 0, 0) for at in range(0, len(points), size)]
    return [
        chunk._replace(time=shared.time[: len(chunk.point)], state=shared.state[: len(chunk.point)])
        for chunk in chunks
    ]


def hold(run: Run, points: Ints, outputs: Outputs, watch: Watcher | None) -> None:
    """Keep these points as they are to the end of the stretch."""
    entry = np.arange(outputs.state.shape[1])
    due = (outputs.next[points, None] <= entry) & (entry < outputs.stop[points, None])
    shown = np.where(run.state[points] <= NEAR_FLOOR * FLOOR, 0.0, run.state[points])
    row, column = np.nonzero(due)
    outputs.state[points[row], column] = shown[row]
    run.time[points], outputs.next[points] = run.until[points], outputs.stop[points]
    if watch and len(points):
        track = empty_samples(points, 1, shown.shape[1])
        track.time[:, 0], track.state[:, 0], track.stop[:] = run.until[points], shown, 1
        watch(track)
