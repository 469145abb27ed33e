"""A vector of single-precision floats as a value in kernels. Numba would not vectorise these loops by itself.

``+``, ``-`` and ``*`` work lane by lane. A processor with narrower registers takes several for one vector.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from cars_mip.models.lp.simplex.lanes import packed

LANES = 16
Vector = Any

_SINGLE, _INDEX = ir.FloatType(), ir.IntType(64)
_SINGLES = ir.VectorType(_SINGLE, LANES)


class _VectorType(types.Type):  # type: ignore[misc]
    pass


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _SINGLES)


_VECTOR = _VectorType("vector of singles")


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [at])


@intrinsic  # type: ignore[untyped-decorator]
def load(typing: Any, array: Any, at: Any) -> Any:
    """``array[at : at + LANES]``"""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, array, *arguments)
        return builder.load(builder.bitcast(address, _SINGLES.as_pointer()), align=4)

    return _VECTOR(array, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def store(typing: Any, array: Any, at: Any, vector: Any) -> Any:
    """``array[at : at + LANES] = vector``"""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, array, *arguments[:2])
        builder.store(arguments[2], builder.bitcast(address, _SINGLES.as_pointer()), align=4)

    return types.void(array, types.int64, _VECTOR), generate


@intrinsic  # type: ignore[untyped-decorator]
def gather(typing: Any, array: Any, places: Any, at: Any) -> Any:
    """``array[places[at : at + LANES]]``, for unsigned places."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = _address(context, builder, places, *arguments[1:])
        chosen = [builder.zext(builder.load(builder.gep(first, [_INDEX(it)])), _INDEX) for it in range(LANES)]
        return packed(
            builder, [builder.load(_address(context, builder, array, arguments[0], it)) for it in chosen]
        )

    return _VECTOR(array, places, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def spread(typing: Any, number: Any) -> Any:
    """The number in every lane."""
    return _VECTOR(types.float32), lambda _, builder, __, arguments: packed(builder, [arguments[0]] * LANES)


@intrinsic  # type: ignore[untyped-decorator]
def clip(typing: Any, vector: Any, least: Any, most: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, low, high = arguments
        value = builder.select(builder.fcmp_ordered(">", value, low), value, low)
        return builder.select(builder.fcmp_ordered("<", value, high), value, high)

    return _VECTOR(_VECTOR, _VECTOR, _VECTOR), generate


@intrinsic  # type: ignore[untyped-decorator]
def zero_lanes(typing: Any, vector: Any, bits: Any) -> Any:
    """The vector with 0 in each lane whose bit is set. The lowest bit is that of the first lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        chosen = builder.bitcast(arguments[1], ir.VectorType(ir.IntType(1), LANES))
        return builder.select(chosen, _SINGLES(None), arguments[0])

    return _VECTOR(_VECTOR, types.uint16), generate


def _define(operation: Callable[..., Any], instruction: str) -> None:
    @type_callable(operation)  # type: ignore[untyped-decorator]
    def typed(context: Any) -> Any:
        return lambda one, other: _VECTOR if one == other == _VECTOR else None

    @lower_builtin(operation, _VectorType, _VectorType)  # type: ignore[untyped-decorator]
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=["contract"])


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
