"""The matrix product that all models spend their time in."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from dsp.models.layout import WIDTH

# Independent sums in flight: enough to hide the latency of a multiply-add.
_SUMS = 4


@intrinsic
def multiply_add(
    _typing: Any, sums: Any, inputs: Any, starts: Any, weights: Any, first_row: Any, row_count: Any
) -> Any:
    """sums[r] += inputs.flat[starts[r]:][:row_count] @ weights[first_row:][:row_count], for 1 or 4 starts.

    Arrays are contiguous float32, rows are WIDTH long, and row_count is a multiple of 4. Written as
    vector code because numba's own loops would not keep the sums in registers.
    """

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.FloatType(), WIDTH)
        lanes = ir.VectorType(ir.IntType(32), WIDTH)
        sum_data, input_data, weight_data = (
            context.make_array(kind)(context, builder, arguments[place]).data
            for place, kind in ((0, sums), (1, inputs), (3, weights))
        )
        offsets = cgutils.unpack_tuple(builder, arguments[2])
        unrolled = _SUMS // len(offsets)

        def row(data: Any, index: Any) -> Any:
            return builder.bitcast(
                builder.gep(data, [builder.mul(index, cgutils.intp_t(WIDTH))]), vector.as_pointer()
            )

        def spread(value: Any) -> Any:
            first = builder.insert_element(vector(None), value, ir.IntType(32)(0))
            return builder.shuffle_vector(first, first, lanes(None))

        partial = [
            [cgutils.alloca_once_value(builder, vector(None)) for _ in range(unrolled)] for _ in offsets
        ]
        with cgutils.for_range_slice(builder, cgutils.intp_t(0), arguments[5], cgutils.intp_t(unrolled)) as (
            k,
            _,
        ):
            for step in range(unrolled):
                column = builder.add(k, cgutils.intp_t(step))
                weight = builder.load(row(weight_data, builder.add(arguments[4], column)), align=4)
                for offset, slots in zip(offsets, partial, strict=True):
                    value = spread(builder.load(builder.gep(input_data, [builder.add(offset, column)])))
                    product = builder.fmul(weight, value, flags=["contract"])
                    builder.store(
                        builder.fadd(builder.load(slots[step]), product, flags=["contract"]), slots[step]
                    )
        for index, slots in enumerate(partial):
            target = row(sum_data, cgutils.intp_t(index))
            total = builder.load(target, align=4)
            for slot in slots:
                total = builder.fadd(total, builder.load(slot))
            builder.store(total, target, align=4)
        return context.get_dummy_value()

    offset_types = types.UniTuple(types.intp, len(starts))
    return types.void(sums, inputs, offset_types, weights, types.intp, types.intp), generate
