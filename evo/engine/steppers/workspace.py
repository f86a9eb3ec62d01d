"""Scratch space of the adaptive solvers, one point to a lane."""

from typing import Any, NamedTuple

import numpy as np

from evo.engine.native import Module, Registers, rows
from evo.engine.records import Crossings
from evo.engine.steppers.methods import CLOSING, RADAU, TAYLOR, Method, is_implicit
from evo.model.arrays import Floats, Ints
from evo.model.space import StateSpace

#: Rows of `Work.clock`. WATCHED is the lowest level not yet crossed; TWINS is 1 for a point that
#: has some; ANY_FLOORED is 0 if no genotype has hit its floor; SHIFT and GROWTH belong to
#: `kernels.taylor`; LAST_STEP to `kernels.implicit`, negative if it was rejected;
#: OFFSET to `kernels.log_scale`; TRIES counts down.
TIME, UNTIL, STEP, LONGEST, RTOL, RAMP_END, WATCHED, NEXT_OUTPUT = range(8)
SINCE, FASTEST, LEAST_DEATH, TWINS, ANY_FLOORED, SHIFT, GROWTH, LAST_STEP = range(8, 16)
SHORTEST, OFFSET, TRIES = range(16, 19)

#: Up to this many haplotypes, a whole state fits in the processor's registers.
MAX_IN_REGISTERS = 6
#: The dense output of a point is read at this many times at once, one to a lane.
TIMES_AT_ONCE = 8


class Series(NamedTuple):
    """What `kernels.taylor` needs beside the dense output. It is empty for the other methods."""

    total: Any  # (degree + 1,)
    root: Any  # (degree,): the terms of sqrt(S)
    mates: Any  # (degree, H): those of u
    growth: Any  # (G,)
    marginal: Any  # (H,), scratch
    next_mates: Any  # (H,), scratch
    change: Any  # (G,), scratch


class Collocation(NamedTuple):
    """What `kernels.implicit` needs, for S stages. It is empty for the other methods."""

    rises: Any  # (S, D): Z
    slopes: Any  # (S, D), scratch
    modes: Any  # (S + 1, D): the real and imaginary part of each
    change: Any  # (S + 1, D), scratch
    pairs: Any  # `change` as ((S + 1) / 2, 2, D)
    unit: Any  # (G,), in logarithms: the change of p for a rise of 1, where J was taken
    per_unit: Any  # (G,): one over that


class Linear(NamedTuple):
    """What `kernels.shifted` needs, for m shifts and a matrix of order K."""

    matrix: Any  # (m, 2, K, L)
    band: int
    weight: Any  # (m, 2, D)
    wide: Any  # (2, D), scratch
    narrow: Any  # (2, K), scratch


class Reader(NamedTuple):
    """What `kernels.dense` needs. Its lanes are times of one point."""

    counting: Floats  # 1, 2, 3, ...
    opening: Floats  # as in `Method`
    closing: Floats  # `methods.CLOSING`
    wanted: Ints  # (points,): how many times each is aimed at
    x: Any  # (points,): those times, as fractions of the step
    state: Any  # (D,), scratch


class Work(NamedTuple):
    """D is G, or G + 1 with the population."""

    scale: Any  # the kernels of `Method.scale`
    slot: Ints  # (lanes,): each lane's row in the list of points, or -1
    clock: Any
    dense: Any  # (degree + 1, D): the terms of the step's polynomials, which `scale` reads
    state: Any  # (D,): dense[0]
    trial: Any  # (D,): the state at the end of the step being tried
    probe: Any  # (D,)
    stages: Any  # (stages, D)
    curve: Any  # (3, degree + 1): the dense output of the target, the sum of p, and the base
    allowance: Any  # (G,)
    floor: Any  # (G,)
    floored: Any  # (G,)
    target: Any  # (G,)
    base: Any  # (G,), or empty
    targets: Ints  # the genotypes that are in some point's target
    collocation: Collocation
    linear: Linear
    series: Series
    reader: Reader


def _implicit(
    genotypes: int, columns: int, rank: int, band: int, width: int
) -> tuple[Collocation, Linear]:
    shifts, order = (RADAU.degree + 1) // 2, rank or columns
    modes, change = rows(2, 2 * shifts, columns, width)
    pairs = change.reshape(shifts, 2, columns, width)
    rises, slopes = rows(2, RADAU.degree, columns, width)
    unit, per_unit = rows(2, min(genotypes, columns), width)
    return Collocation(rises, slopes, modes, change, pairs, unit, per_unit), Linear(
        rows(shifts, 2, order, min(2 * band + 1, order), width),
        band,
        rows(shifts if rank else 0, 2, columns, width),
        rows(2, columns, width),
        rows(2, order, width),
    )


def workspace(
    method: Method,
    space: StateSpace,
    crossings: Crossings,
    columns: int,
    width: int,
    rank: int = 0,
    band: int = 0,
) -> Work:
    """With a `rank`, the implicit method uses only the Jacobian's diagonal and low-rank parts.

    Without one it uses the whole, which may lie within a `band` of the diagonal.
    """

    def scratch(length: int, width: int) -> Any:
        fits = method is TAYLOR and space.genome.haplotypes <= MAX_IN_REGISTERS
        return Registers(length, width) if fits else rows(length, width)

    dense, curve = rows(method.degree + 1, columns, width), rows(3, method.degree + 1, width)
    trial, probe = rows(2, columns, width)
    allowance, floor, floored, target = rows(4, space.state_size, width)
    haplotypes, genotypes = (space.genome.haplotypes, columns) if method is TAYLOR else (0, 0)
    series = Series(
        curve[1],
        rows(method.degree, width),
        rows(method.degree, haplotypes, width),
        rows(genotypes, width),
        scratch(haplotypes, width),
        scratch(haplotypes, width),
        scratch(genotypes, width),
    )
    reader = Reader(
        np.arange(1.0, 1 + TIMES_AT_ONCE),
        method.opening,
        CLOSING,
        np.zeros(width, np.int64),
        rows(width, TIMES_AT_ONCE),
        scratch(columns, TIMES_AT_ONCE),
    )
    return Work(
        Module(f"{__package__}.kernels.{method.scale}"),
        np.full(width, -1, np.int64),
        rows(TRIES + 1, width),
        dense,
        dense[0],
        trial,
        probe,
        rows(method.stages, columns, width),
        curve,
        allowance,
        floor,
        floored,
        target,
        rows(crossings.base.shape[1], width),
        np.flatnonzero(crossings.target.any(axis=0)),
        *_implicit(
            space.state_size,
            columns if is_implicit(method) else 0,
            rank,
            rank or band or columns,
            width,
        ),
        series,
        reader,
    )
