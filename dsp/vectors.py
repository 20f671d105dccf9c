"""The two products that the live analysis spends its time in.

They are written as vector code because numba's own loops would not keep the sums in registers. LLVM
lowers them to whatever the processor has. All arrays are contiguous float32, and are read as flat.
"""

from typing import Any

from llvmlite import binding, ir
from numba import extending
from numba.core import cgutils, types

WIDTH = 32
DOT_STEP, DOT_COUNT = 16, 8
# What follows a layer's product. A residual layer adds its first input to the rectified result.
LINEAR, RECTIFIED, RESIDUAL = range(3)
# Independent sums in flight: enough to hide the latency of a multiply-add.
_SUMS = 4
# Four rows of WIDTH sums overflow the registers of a processor without AVX-512, so it takes half at a time.
_LANES_OF_FOUR_ROWS = WIDTH if binding.get_host_cpu_features().get("avx512f") else WIDTH // 2


# Callers do not pass the first argument, as the declared type would have it.
intrinsic: Any = extending.intrinsic


class _Vectors:
    def __init__(self, context: Any, builder: Any, lanes: int) -> None:
        self.context, self.builder = context, builder
        self.kind = ir.VectorType(ir.FloatType(), lanes)
        self.zero = self.kind(None)

    def array(self, kind: Any, value: Any) -> Any:
        return self.context.make_array(kind)(self.context, self.builder, value)

    def pointer(self, array: Any, start: Any, count: Any = 0, step: int = 1) -> Any:
        count = cgutils.intp_t(count) if isinstance(count, int) else count
        place = self.builder.add(start, self.builder.mul(count, cgutils.intp_t(step)))
        return self.builder.gep(array.data, [place])

    def load(self, pointer: Any) -> Any:
        return self.builder.load(self.builder.bitcast(pointer, self.kind.as_pointer()), align=4)

    def store(self, value: Any, pointer: Any) -> None:
        self.builder.store(value, self.builder.bitcast(pointer, self.kind.as_pointer()), align=4)

    def spread(self, pointer: Any) -> Any:
        first = self.builder.insert_element(self.zero, self.builder.load(pointer), ir.IntType(32)(0))
        return self.builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), self.kind.count)(None))

    def add_product(self, slot: Any, one: Any, other: Any) -> None:
        product = self.builder.fmul(one, other, flags=["contract"])
        self.builder.store(self.builder.fadd(self.builder.load(slot), product, flags=["contract"]), slot)

    def add_neighbours(self, one: Any, other: Any, count: int) -> Any:
        """The first `count` sums of neighbouring lanes, through one vector and then the other."""
        places = (ir.VectorType(ir.IntType(32), count)(list(range(odd, 2 * count, 2))) for odd in (0, 1))
        return self.builder.fadd(*(self.builder.shuffle_vector(one, other, each) for each in places))

    def loop(self, stop: Any, step: int) -> Any:
        return cgutils.for_range_slice(self.builder, cgutils.intp_t(0), stop, cgutils.intp_t(step))


@intrinsic
def dots(
    _typing: Any, outputs: Any, one: Any, one_starts: Any, other: Any, other_starts: Any, count: Any
) -> Any:
    """outputs[k] = one[one_starts[k]:][:count] @ other[other_starts[k]:][:count], for k under DOT_COUNT.

    The starts are int32 arrays, and `count` is a multiple of DOT_STEP.
    """

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        v, origin = _Vectors(context, builder, DOT_STEP), cgutils.intp_t(0)
        target, *arrays = (v.array(*pair) for pair in zip(signature.args[:5], given, strict=False))
        sides = [
            [
                (values, builder.sext(builder.load(v.pointer(starts, origin, k)), cgutils.intp_t))
                for values, starts in (arrays[:2], arrays[2:])
            ]
            for k in range(DOT_COUNT)
        ]
        sums = [cgutils.alloca_once_value(builder, v.zero) for _ in sides]
        with v.loop(given[5], DOT_STEP) as (place, _):
            for slot, pair in zip(sums, sides, strict=True):
                v.add_product(slot, *(v.load(v.pointer(values, start, place)) for values, start in pair))
        totals = [builder.load(slot) for slot in sums]
        while len(totals) > 1:
            totals = [v.add_neighbours(totals[k], totals[k + 1], DOT_STEP) for k in range(0, len(totals), 2)]
        _Vectors(context, builder, DOT_COUNT).store(
            v.add_neighbours(totals[0], v.zero, DOT_COUNT), target.data
        )
        return context.get_dummy_value()

    return types.void(outputs, one, one_starts, other, other_starts, types.intp), generate


@intrinsic(prefer_literal=True)
def dense_layer(
    _typing: Any, outputs: Any, start: Any, inputs: Any, taps: Any, count: Any, weights: Any, finish: Any
) -> Any:
    """Write 1 or 4 rows of WIDTH outputs from `start` on.

    Row r is the product of the weights with `count` inputs from each of taps[0][r], taps[1][r] and so on,
    plus the weights' last row. `count` is a multiple of 4.
    """
    tap_count, row_count = len(taps), len(taps[0])

    def generate(context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        lanes = WIDTH if row_count == 1 else _LANES_OF_FOUR_ROWS
        for lane in range(0, WIDTH, lanes):
            generate_lanes(_Vectors(context, builder, lanes), builder, given, lane)
        return context.get_dummy_value()

    def generate_lanes(v: _Vectors, builder: Any, given: Any, lane: int) -> None:
        target, source, table = (
            v.array(*pair) for pair in ((outputs, given[0]), (inputs, given[2]), (weights, given[5]))
        )
        tap_starts = [cgutils.unpack_tuple(builder, tap) for tap in cgutils.unpack_tuple(builder, given[3])]
        bias = v.load(v.pointer(table, table.nitems, lane - WIDTH, 1))
        unrolled = _SUMS // row_count
        sums = [
            [cgutils.alloca_once_value(builder, v.zero if step else bias) for step in range(unrolled)]
            for _ in range(row_count)
        ]
        for tap, starts in enumerate(tap_starts):
            first_weight = builder.add(
                builder.mul(given[4], cgutils.intp_t(tap * WIDTH)), cgutils.intp_t(lane)
            )
            with v.loop(given[4], unrolled) as (k, _):
                for step in range(unrolled):
                    column = builder.add(k, cgutils.intp_t(step))
                    weight = v.load(v.pointer(table, first_weight, column, WIDTH))
                    for row_start, slots in zip(starts, sums, strict=True):
                        v.add_product(slots[step], weight, v.spread(v.pointer(source, row_start, column)))
        for row, slots in enumerate(sums):
            total = builder.load(slots[0])
            for slot in slots[1:]:
                total = builder.fadd(total, builder.load(slot))
            if finish.literal_value != LINEAR:
                total = builder.select(builder.fcmp_ordered(">", total, v.zero), total, v.zero)
            if finish.literal_value == RESIDUAL:
                total = builder.fadd(total, v.load(v.pointer(source, tap_starts[0][row], lane)))
            v.store(total, v.pointer(target, given[1], row * WIDTH + lane))

    tap_types = types.UniTuple(types.UniTuple(types.intp, row_count), tap_count)
    return types.void(outputs, types.intp, inputs, tap_types, types.intp, weights, finish), generate
