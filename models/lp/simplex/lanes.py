"""Arithmetic on adjacent floats at once, which numba would not vectorise by itself."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_LANES = ir.VectorType(ir.DoubleType(), 4)


@intrinsic  # type: ignore[untyped-decorator]
def subtract_lanes(typing: Any, vectors: Any, target: Any, source: Any, factor: Any) -> Any:
    """``vectors[4 * target :][:4] -= factor * vectors[4 * source :][:4]``"""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array, *slots, value = arguments
        data = builder.bitcast(context.make_array(vectors)(context, builder, array).data, _LANES.as_pointer())
        to, of = (builder.gep(data, [slot]) for slot in slots)
        spread = packed(builder, [value] * 4)
        product = builder.fmul(spread, builder.load(of, align=8), flags=["contract"])
        builder.store(builder.fsub(builder.load(to, align=8), product, flags=["contract"]), to, align=8)

    return types.void(vectors, types.int64, types.int64, types.float64), generate


def packed(builder: Any, values: list[Any]) -> Any:
    vector = ir.VectorType(values[0].type, len(values))(None)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
    return vector
