"""Moves runs of floats between ordinary arrays and vectors, without a loop over the lanes."""

from typing import Any

from llvmlite import ir
from numba import types

from evo.engine.native.lanes import call_llvm, spread
from evo.engine.native.views import emitter, open_view

_I32, _I64, _POINTER = ir.IntType(32), ir.IntType(64), ir.IntType(8).as_pointer()


def _indices(numbers: list[int], kind: Any = _I32) -> Any:
    return ir.Constant(ir.VectorType(kind, len(numbers)), numbers)


def _first_lanes(builder: Any, count: Any, width: int) -> Any:
    lanes = _indices(list(range(width)), _I64)
    return builder.icmp_signed("<", lanes, spread(builder, count, width))


def _load(builder: Any, data: Any, offset: Any, mask: Any, rest: Any) -> Any:
    place = builder.bitcast(builder.gep(data, [offset]), _POINTER)
    name = f"masked.load.v{mask.type.count}f64.p0"
    return call_llvm(builder, name, rest.type, place, _I32(8), mask, rest)


def _store(builder: Any, data: Any, offset: Any, mask: Any, vector: Any) -> None:
    place = builder.bitcast(builder.gep(data, [offset]), _POINTER)
    name = f"masked.store.v{mask.type.count}f64.p0"
    call_llvm(builder, name, ir.VoidType(), vector, place, _I32(8), mask)


def _transposed(builder: Any, vectors: list[Any]) -> list[Any]:
    """Neighbours exchange single lanes, and then pairs of lanes, which are cheap shuffles."""
    width = len(vectors)

    def shuffled(vectors: list[Any], order: list[int], shift: int) -> list[Any]:
        return [
            builder.shuffle_vector(one, other, _indices([lane + offset for lane in order]))
            for offset in (0, shift)
            for one, other in zip(vectors[::2], vectors[1::2], strict=True)
        ]

    evens = [lane + side for lane in range(0, width, 2) for side in (0, width)]
    vectors = shuffled(vectors, evens, 1)
    for _ in range(width.bit_length() - 2):
        vectors = shuffled(vectors, [lane for lane in range(2 * width) if lane % 4 < 2], 2)
    return vectors


@emitter
def load_run(_: Any, array: Any, start: Any, stop: Any, rest: Any) -> Any:
    """array[start:stop] in the first lanes, as far as they go, and `rest` in the others."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        view, first, last, others = values
        mask = _first_lanes(builder, builder.sub(last, first), rest.width)
        return _load(builder, open_view(builder, view)[0], first, mask, others)

    return rest(array, types.int64, types.int64, rest), generate


@emitter
def store_run(_: Any, array: Any, start: Any, stop: Any, vector: Any) -> Any:
    """array[start:stop] = the first lanes, as far as they go."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        view, first, last, lanes = values
        mask = _first_lanes(builder, builder.sub(last, first), vector.width)
        _store(builder, open_view(builder, view)[0], first, mask, lanes)
        return context.get_dummy_value()

    return types.none(array, types.int64, types.int64, vector), generate


@emitter
def store_block(_: Any, table: Any, row: Any, count: Any, vectors: Any, first: Any) -> Any:
    """table[row + i, g] = lane i of vectors[g], for i < count.

    A vector's width of g is taken, from `first` on, less any that either array lacks.
    """
    width = vectors.dtype.width

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data, (_, columns) = open_view(builder, values[0])
        source, (length,) = open_view(builder, values[3])
        _, top, rows, _, left = values
        last = builder.sub(length, _I64(1))
        places = [
            call_llvm(builder, "smin.i64", _I64, builder.add(left, _I64(g)), last)
            for g in range(width)
        ]
        block = _transposed(builder, [builder.load(builder.gep(source, [g])) for g in places])
        shared = call_llvm(builder, "smin.i64", _I64, columns, length)
        mask = _first_lanes(builder, builder.sub(shared, left), width)
        for i, vector in enumerate(block):
            offset = builder.add(builder.mul(builder.add(top, _I64(i)), columns), left)
            wanted = builder.select(builder.icmp_signed("<", _I64(i), rows), mask, mask.type(None))
            _store(builder, data, offset, wanted, vector)
        return context.get_dummy_value()

    return types.none(table, types.int64, types.int64, vectors, types.int64), generate


@emitter
def prefetch(_: Any, table: Any, row: Any, column: Any) -> Any:
    """Ask the processor to fetch table[row, column] for writing. It need not exist."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data, (_, columns) = open_view(builder, values[0])
        place = builder.gep(data, [builder.add(builder.mul(values[1], columns), values[2])])
        hints = _I32(1), _I32(3), _I32(1)  # for writing; to be kept; data
        call_llvm(builder, "prefetch.p0", ir.VoidType(), builder.bitcast(place, _POINTER), *hints)
        return context.get_dummy_value()

    return types.none(table, types.int64, types.int64), generate
