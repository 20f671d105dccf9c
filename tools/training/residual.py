"""The network's residual layer for training: x + relu(three dilated taps).

Torch's convolution and its matrix product are made for wider layers. Here the sums of a few rows stay in the
processor's registers, which is about twice as fast.
"""

from typing import Any

import numba
import numpy as np
import torch
from llvmlite import ir
from numba.core import cgutils, types
from torch import Tensor

from dsp.dense import WIDTH
from dsp.state import Floats
from dsp.vectors import intrinsic

_TAPS = 3
# Rows whose sums are in flight, and rows that stay in the cache while each tap goes over them.
_ROWS, _BLOCK_ROWS = 4, 64


@intrinsic
def _add_product(_typing: Any, sums: Any, left: Any, right: Any) -> Any:
    """sums += left @ right, for _ROWS rows of WIDTH. Only `left` may be strided."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        number, row_type = cgutils.intp_t, ir.VectorType(ir.FloatType(), WIDTH)
        arrays = [
            (kind, context.make_array(kind)(context, builder, value))
            for kind, value in zip(signature.args, given, strict=True)
        ]

        def place(array: int, row: Any, column: Any, kind: Any) -> Any:
            item = cgutils.get_item_pointer(context, builder, *arrays[array], [row, column])
            return builder.bitcast(item, kind.as_pointer())

        targets = [place(0, number(row), number(0), row_type) for row in range(_ROWS)]
        slots = [cgutils.alloca_once_value(builder, builder.load(each, align=4)) for each in targets]
        with cgutils.for_range(builder, builder.extract_value(arrays[2][1].shape, 0)) as loop:
            line = builder.load(place(2, loop.index, number(0), row_type), align=4)
            for row, slot in enumerate(slots):
                factor = builder.load(place(1, number(row), loop.index, ir.FloatType()))
                factor = builder.insert_element(row_type(None), factor, cgutils.int32_t(0))
                factor = builder.shuffle_vector(factor, factor, ir.VectorType(cgutils.int32_t, WIDTH)(None))
                product = builder.fmul(factor, line, flags=["contract"])
                builder.store(builder.fadd(builder.load(slot), product, flags=["contract"]), slot)
        for slot, target in zip(slots, targets, strict=True):
            builder.store(builder.load(slot), target, align=4)
        return context.get_dummy_value()

    return types.void(sums, left, right), generate


@numba.njit(_nrt=False)
def _add_products(sums: Floats, left: Floats, right: Floats) -> None:
    """sums += left @ right."""
    whole = len(sums) - len(sums) % _ROWS
    for row in range(0, whole, _ROWS):
        _add_product(sums[row:], left[row:], right)
    for row in range(whole, len(sums)):
        for k in range(len(right)):
            for column in range(WIDTH):
                sums[row, column] += left[row, k] * right[k, column]


@numba.njit(fastmath=True, _nrt=False)
def _forward(x: Floats, weight: Floats, bias: Floats, gap: int, y: Floats) -> None:
    for first in range(0, len(x), _BLOCK_ROWS):
        after = min(first + _BLOCK_ROWS, len(x))
        block, before = y[first:after], x[first:after]
        for row in range(len(block)):
            for k in range(WIDTH):
                block[row, k] = bias[k]
        for tap in range(_TAPS):
            start = max(first, tap * gap)
            _add_products(y[start:after], x[start - tap * gap :], weight[tap])
        for row in range(len(block)):
            for k in range(WIDTH):
                block[row, k] = before[row, k] + max(block[row, k], np.float32(0))


@numba.njit(fastmath=True)
def _backward(
    x: Floats, y: Floats, weight: Floats, gap: int, upstream: Floats, to_x: Floats
) -> tuple[Floats, Floats]:
    inner, transposed = np.empty((_BLOCK_ROWS, WIDTH), np.float32), weight.transpose(0, 2, 1).copy()
    to_weight, to_bias = np.zeros_like(weight), np.zeros(WIDTH, np.float32)
    for first in range(0, len(x), _BLOCK_ROWS):
        after = min(first + _BLOCK_ROWS, len(x))
        inputs, outputs, given, block = (
            x[first:after],
            y[first:after],
            upstream[first:after],
            to_x[first:after],
        )
        for row in range(len(block)):
            for k in range(WIDTH):
                block[row, k] = given[row, k]
            for k in range(WIDTH):
                inner[row, k] = given[row, k] * np.float32(outputs[row, k] > inputs[row, k])
            for k in range(WIDTH):
                to_bias[k] += inner[row, k]
        for tap in range(_TAPS):
            back = tap * gap
            if back < after:
                start = max(first, back)
                reached = inner[start - first : len(block)]
                _add_products(to_x[start - back : after - back], reached, transposed[tap])
                _add_products(to_weight[tap], x[start - back : after - back].T, reached)
    return to_weight, to_bias


class Residual(torch.autograd.Function):
    """Takes x, the taps' weights one below the other, the bias, and the rows between taps."""

    @staticmethod
    def forward(context: Any, x: Tensor, weight: Tensor, bias: Tensor, gap: int) -> Tensor:
        y, by_tap = torch.empty_like(x), weight.reshape(_TAPS, WIDTH, WIDTH)
        _forward(*_arrays(x, by_tap, bias), gap, y.numpy())
        context.save_for_backward(x, y, by_tap)
        context.gap = gap
        return y

    @staticmethod
    def backward(context: Any, upstream: Tensor) -> tuple[Tensor, Tensor, Tensor, None]:
        to_x = torch.empty(upstream.shape)
        to_weight, to_bias = _backward(
            *_arrays(*context.saved_tensors), context.gap, *_arrays(upstream.contiguous(), to_x)
        )
        return to_x, torch.from_numpy(to_weight).flatten(0, 1), torch.from_numpy(to_bias), None


def _arrays(*tensors: Tensor) -> list[Floats]:
    return [tensor.detach().numpy() for tensor in tensors]
