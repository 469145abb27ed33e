"""Arithmetic on adjacent floats at once, which numba would not vectorise by itself."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

#: The lines of a matrix that are multiplied side by side, and the LPs that are probed side by side.
SLICE = PROBES = 8
_LANES = ir.VectorType(ir.DoubleType(), 4)


@intrinsic  # type: ignore[untyped-decorator]
def subtract_lanes(typing: Any, vectors: Any, target: Any, source: Any, factor: Any) -> Any:
    """``vectors[4 * target :][:4] -= factor * vectors[4 * source :][:4]``"""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array, *slots, value = arguments
        data = builder.bitcast(context.make_array(vectors)(context, builder, array).data, _LANES.as_pointer())
        to, of = (builder.gep(data, [slot]) for slot in slots)
        spread = _packed(builder, [value] * 4)
        product = builder.fmul(spread, builder.load(of, align=8), flags=["contract"])
        builder.store(builder.fsub(builder.load(to, align=8), product, flags=["contract"]), to, align=8)

    return types.void(vectors, types.int64, types.int64, types.float64), generate


def _slice_multiplier(lanes: int) -> Any:
    """``product[SLICE * number + line] = value[entries] @ vector[other[entries]]``, for each line of a slice.

    A line's entries are ``range(first + line, end, SLICE)``. Those of ``product`` and ``vector`` are so many
    singles each. The lines' sums do not wait for each other, and their loop ends once, not ``SLICE`` times.
    """
    singles, index = ir.VectorType(ir.FloatType(), max(lanes, SLICE)), ir.IntType(64)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def data(place: int, kind: Any, at: Any) -> Any:
            array = context.make_array(signature.args[place])(context, builder, arguments[place])
            return builder.bitcast(builder.gep(array.data, [at]), kind.as_pointer())

        # One lane leaves room for all the lines in one sum.
        sums = SLICE if lanes > 1 else 1
        totals = [cgutils.alloca_once_value(builder, singles(None)) for _ in range(sums)]
        with cgutils.for_range_slice(builder, arguments[5], arguments[6], index(SLICE)) as (first, _):
            entries = [builder.add(first, index(line)) for line in range(SLICE)]
            others = (builder.zext(builder.load(data(3, ir.IntType(32), at)), index) for at in entries)
            places = [builder.mul(other, index(lanes)) for other in others]
            if lanes > 1:
                factors = [
                    _packed(builder, [builder.load(data(4, ir.FloatType(), at))] * lanes) for at in entries
                ]
                parts = [builder.load(data(2, singles, at), align=4) for at in places]
            else:
                factors = [builder.load(data(4, singles, first), align=4)]
                parts = [_packed(builder, [builder.load(data(2, ir.FloatType(), at)) for at in places])]
            for total, factor, part in zip(totals, factors, parts, strict=True):
                term = builder.fmul(factor, part, flags=["contract"])
                builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
        for line, total in enumerate(totals):
            at = builder.add(builder.mul(arguments[1], index(SLICE * lanes)), index(line * lanes))
            builder.store(builder.load(total), data(0, singles, at), align=4)

    def multiply(
        typing: Any, product: Any, number: Any, vector: Any, other: Any, value: Any, first: Any, end: Any
    ) -> Any:
        return types.void(product, types.int64, vector, other, value, types.int64, types.int64), generate

    return intrinsic(multiply)


multiply_slice, multiply_slice_for_probes = _slice_multiplier(1), _slice_multiplier(PROBES)


def _packed(builder: Any, values: list[Any]) -> Any:
    vector = ir.VectorType(values[0].type, len(values))(None)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
    return vector
