"""Moves points in and out of lanes."""

from evo.engine.equation import LaneEquation
from evo.engine.native import Rows
from evo.engine.native.compiler import inline, kernel
from evo.engine.native.lanes import Lanes, fma, scalars, sin, splat
from evo.engine.records import Outputs, Samples
from evo.model.arrays import Floats, Indices


@inline
def width_of(array: Rows) -> int:
    return int(scalars(array).shape[-1])


@inline
def clear(array: Rows) -> None:
    for g in range(len(array)):
        array[g] = splat(0.0, array)


@inline
def put(array: Rows, lane: int, values: Floats) -> None:
    """array[g] in one lane = values[g]"""
    floats = scalars(array)
    for g in range(min(len(array), len(values))):
        floats[g, lane] = values[g]


@inline
def get(array: Rows, lane: int, values: Floats) -> None:
    """values[g] = array[g] in one lane"""
    floats = scalars(array)
    for g in range(min(len(array), len(values))):
        values[g] = floats[g, lane]


@inline
def output_times(outputs: Outputs, point: int) -> Floats:
    return outputs.time[min(point, len(outputs.time) - 1)]  # type: ignore[no-any-return]


@inline
def record(samples: Samples, row: int, time: float, array: Rows, lane: int) -> None:
    """Append one lane's state to a row of samples."""
    samples.time[row, samples.stop[row]] = time
    get(array, lane, samples.state[row, samples.stop[row]])
    samples.stop[row] += 1


@inline
def equalise(array: Rows, lane: int, twin: Indices) -> None:
    """Give each genotype in one lane the value of its first twin."""
    if twin[0] == 0:
        floats = scalars(array)
        for g in range(len(twin)):
            floats[g, lane] = floats[twin[g], lane]


@inline
def pool_twins(array: Rows, lane: int, twin: Indices, scratch: Rows) -> None:
    """Give each first twin in one lane the mean of its set."""
    floats, counts = scalars(array), scalars(scratch)
    for g in range(len(twin)):
        first = twin[g]
        counts[first, lane] = 1.0 if first == g else counts[first, lane] + 1.0
        floats[first, lane] += (floats[g, lane] - floats[first, lane]) / counts[first, lane]


@kernel
def load_parameters(equation: LaneEquation, lane: int, point: int) -> None:
    for k in range(len(equation.terms)):
        put(equation.terms[k], lane, equation.parameters.terms[point, k])
    put(equation.speed, lane, equation.parameters.speed[point])
    put(equation.phase, lane, equation.parameters.phase[point])
    equation.stale[0] = 1


@inline
def set_time(equation: LaneEquation, time: Lanes) -> None:
    """Bring the parameters in force to `time`. Without forcing they are `terms[0]` already."""
    for k in range(len(equation.speed)):
        equation.stale[0] = 1
        wave = sin(equation.speed[k] * time + equation.phase[k])
        factor = wave
        for _ in range(1, equation.parameters.power[k]):
            factor *= wave
        term, rest = equation.terms[k + 1], equation.terms[0] if k == 0 else equation.vector
        for x in range(len(term)):
            equation.vector[x] = fma(factor, term[x], rest[x])


@inline
def drop_forcing(equation: LaneEquation) -> None:
    if len(equation.speed):
        equation.stale[0] = 1
        for x in range(len(equation.vector)):
            equation.vector[x] = equation.terms[0, x]
