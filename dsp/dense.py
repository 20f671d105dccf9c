"""A layer of a network, in 16-bit integers.

Processors multiply these twice as fast as floats, and the weights take half the room in their caches. The
results are also the same on every processor.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numpy.typing import NDArray

from dsp.kernel import kernel
from dsp.state import Shorts
from dsp.vectors import intrinsic

WIDTH = 32
# A layer holds its weights, and then its biases, which take the room of two more rows.
BIAS_ROWS = 2
# What follows a layer's product. A residual layer adds its first input to the rectified result. A linear one
# writes floats, and so does a head, but only the first few.
LINEAR, RECTIFIED, RESIDUAL, HEAD = range(4)
HEAD_WIDTH = 8
# Values have 7 bits after the point, and are cut off at 256, which is beyond any that real ECG gives.
_VALUE_BITS, _WEIGHT_BITS, _LARGEST = 7, 13, 2**15 - 1
LARGEST_WEIGHT = _LARGEST / 2**_WEIGHT_BITS
_ONE = 1 << _VALUE_BITS
# Sums in flight: enough to hide the latency of a multiply-add, and few enough for the registers.
_SUMS = 8
_SHORT, _INT = ir.IntType(16), ir.IntType(32)


def packed(layers: NDArray[Any]) -> Shorts:
    """From (..., input, output) weights, with the biases as a last row. It pairs the inputs."""
    weights, biases = np.rint(layers[..., :-1, :] * 2**_WEIGHT_BITS), layers[..., -1, :]
    if not abs(weights).max() <= _LARGEST:
        raise ValueError(f"a weight is beyond {LARGEST_WEIGHT:.0f}, which is too large")
    outer = layers.shape[:-2]
    pairs = weights.astype(np.int16).reshape(*outer, -1, 2, WIDTH).swapaxes(-1, -2).reshape(*outer, -1, WIDTH)
    sums = np.rint(biases * 2 ** (_WEIGHT_BITS + _VALUE_BITS)).astype(np.int32, order="C")
    return np.concatenate([pairs, sums.view(np.int16).reshape(*outer, BIAS_ROWS, WIDTH)], axis=-2)


@kernel
def fixed(value: np.float32) -> np.int16:
    """A layer's input, from a float that is known to be within bounds."""
    return np.int16(np.int32(np.rint(value * np.float32(_ONE))))


class _Unit(NamedTuple):
    """How many outputs the processor sums at once, and any instruction it has for pairs of products."""

    outputs: int
    instruction: str


def _unit_for(context: Any) -> _Unit:
    features = context.codegen().magic_tuple()[2].split(",")
    if "+avx512bw" in features:
        return _Unit(16, "llvm.x86.avx512.pmaddw.d.512")
    return _Unit(8, "llvm.x86.avx2.pmadd.wd") if "+avx2" in features else _Unit(4, "")


class _Sums:
    """Writes the code for one unit's outputs. With no instruction for pairs, each product has its own sum."""

    def __init__(self, builder: Any, unit: _Unit) -> None:
        self.builder, self.unit, count = builder, unit, unit.outputs
        self.pairs, self.totals = ir.VectorType(_SHORT, 2 * count), ir.VectorType(_INT, count)
        self.running = self.totals if unit.instruction else ir.VectorType(_INT, 2 * count)

    def at(self, array: Any, start: Any, offset: int, kind: Any) -> Any:
        place = self.builder.gep(array.data, [self.builder.add(start, cgutils.intp_t(offset))])
        return self.builder.bitcast(place, kind.as_pointer())

    def load(self, array: Any, start: Any, offset: int, kind: Any) -> Any:
        return self.builder.load(self.at(array, start, offset, kind), align=2)

    def spread_pair(self, array: Any, start: Any, offset: int) -> Any:
        first = self.builder.insert_element(self.totals(None), self.load(array, start, offset, _INT), _INT(0))
        return self.builder.bitcast(self.builder.shuffle_vector(first, first, self.totals(None)), self.pairs)

    def add_products(self, slot: Any, one: Any, other: Any) -> None:
        builder = self.builder
        if self.unit.instruction:
            kind = ir.FunctionType(self.totals, [self.pairs, self.pairs])
            multiply = cgutils.get_or_insert_function(builder.module, kind, self.unit.instruction)
            products = builder.call(multiply, [one, other])
        else:
            products = builder.mul(builder.sext(one, self.running), builder.sext(other, self.running))
        builder.store(builder.add(builder.load(slot), products), slot)

    def add_up(self, total: Any, slots: list[Any]) -> Any:
        for sums in map(self.builder.load, slots):
            if not self.unit.instruction:
                places = (self.totals(list(range(odd, self.running.count, 2))) for odd in (0, 1))
                sums = self.builder.add(*(self.builder.shuffle_vector(sums, sums, each) for each in places))
            total = self.builder.add(total, sums)
        return total

    def all_of(self, value: int) -> Any:
        return self.totals([value] * self.totals.count)

    def bounded(self, value: Any, beyond: str, bound: int) -> Any:
        limit = self.all_of(bound)
        return self.builder.select(self.builder.icmp_signed(beyond, value, limit), limit, value)

    def as_floats(self, total: Any) -> Any:
        kind = ir.VectorType(ir.FloatType(), self.totals.count)
        step = kind([2.0 ** -(_WEIGHT_BITS + _VALUE_BITS)] * kind.count)
        return self.builder.fmul(self.builder.sitofp(total, kind), step)

    def as_values(self, total: Any, residual: tuple[Any, Any, int] | None) -> Any:
        builder, kind = self.builder, ir.VectorType(_SHORT, self.totals.count)
        rounded = builder.add(total, self.all_of(1 << _WEIGHT_BITS - 1))
        value = self.bounded(builder.ashr(rounded, self.all_of(_WEIGHT_BITS)), "<", 0)
        if residual:
            value = builder.add(value, builder.sext(self.load(*residual, kind), self.totals))
        return builder.trunc(self.bounded(value, ">", _LARGEST), kind)


@intrinsic(prefer_literal=True)
def dense_layer(
    _typing: Any, outputs: Any, start: Any, inputs: Any, taps: Any, count: Any, weights: Any, finish: Any
) -> Any:
    """Write 1 or 4 rows of WIDTH outputs from `start` on. The arrays are contiguous, and are read as flat.

    Row r is the product of the packed weights with `count` inputs from each of taps[0][r], taps[1][r] and so
    on, plus the biases. `count` is a multiple of 4.
    """
    tap_count, row_count = len(taps), len(taps[0])
    writes_floats = finish.literal_value in (LINEAR, HEAD)

    def generate(context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        sums = _Sums(builder, _unit_for(context))
        arrays = [
            context.make_array(kind)(context, builder, given[place])
            for kind, place in ((outputs, 0), (inputs, 2), (weights, 5))
        ]
        firsts = range(0, HEAD_WIDTH if finish.literal_value == HEAD else WIDTH, sums.unit.outputs)
        at_once = _SUMS // len(firsts)
        for k in range(0, row_count, at_once):
            generate_part(sums, arrays, given, range(row_count)[k : k + at_once], firsts)
        return context.get_dummy_value()

    def generate_part(sums: _Sums, arrays: list[Any], given: Any, rows: range, firsts: range) -> None:
        """The units that begin at these outputs, in these rows."""
        builder, (target, source, table), number = sums.builder, arrays, cgutils.intp_t
        tap_starts = [cgutils.unpack_tuple(builder, tap) for tap in cgutils.unpack_tuple(builder, given[3])]
        steps = (0, 2) if 2 * len(rows) * len(firsts) <= _SUMS else (0,)
        slots = {
            (row, first): [cgutils.alloca_once_value(builder, sums.running(None)) for _ in steps]
            for row in rows
            for first in firsts
        }
        for tap, starts in enumerate(tap_starts):
            with cgutils.for_range_slice(builder, number(0), given[4], number(2 * len(steps))) as (k, _):
                line = builder.mul(builder.add(builder.mul(given[4], number(tap)), k), number(WIDTH))
                for (row, first), own in slots.items():
                    for step, slot in zip(steps, own, strict=True):
                        pair = sums.spread_pair(source, builder.add(starts[row], k), step)
                        sums.add_products(
                            slot, pair, sums.load(table, line, step * WIDTH + 2 * first, sums.pairs)
                        )
        for (row, first), own in slots.items():
            total = sums.add_up(
                sums.load(table, table.nitems, 2 * first - BIAS_ROWS * WIDTH, sums.totals), own
            )
            residual = (source, tap_starts[0][row], first) if finish.literal_value == RESIDUAL else None
            result = sums.as_floats(total) if writes_floats else sums.as_values(total, residual)
            builder.store(result, sums.at(target, given[1], row * WIDTH + first, result.type), align=2)

    if outputs.dtype != (types.float32 if writes_floats else types.int16):
        return None
    tap_types = types.UniTuple(types.UniTuple(types.intp, row_count), tap_count)
    return types.void(outputs, types.intp, inputs, tap_types, types.intp, weights, finish), generate
