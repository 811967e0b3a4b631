"""A 128-bit integer for numba, so that times of 17 digits run compiled. Only the engine imports this."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.imputils import lower_cast
from numba.core.typeconv import Conversion
from numba.extending import NativeValue, intrinsic, models, overload, register_model, typeof_impl, unbox
from numpy.typing import NDArray

_I128 = ir.IntType(128)


class WideArray:
    """Signed 128-bit integers, each a row of a low and a high half (numba's targets are little-endian)."""

    def __init__(self, halves: NDArray[Any]) -> None:
        self.halves = halves
        self.address = halves.ctypes.data

    @classmethod
    def of(cls, values: NDArray[Any]) -> WideArray:
        halves = np.empty((len(values), 2), dtype=np.int64)
        if values.dtype == object:
            halves[:, 0] = (values & (2**64 - 1)).astype(np.uint64).view(np.int64)
            halves[:, 1] = values >> 64
        else:
            halves[:, 0] = values
            halves[:, 1] = halves[:, 0] >> 63
        return cls(halves)

    def values(self) -> NDArray[Any]:
        low, high = self.halves.T
        if np.array_equal(high, low >> 63):
            return np.array(low)
        return np.asarray((high.astype(object) << 64) + low.astype(np.uint64).astype(object))


class _WideType(types.Type):  # type: ignore[misc]
    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, types.Integer) else None

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.promote if isinstance(other, types.Integer) else None


class _WideArrayType(types.Type):  # type: ignore[misc]
    pass


_WIDE = _WideType("wide")
_ARRAY = _WideArrayType("wide array")


def _widen(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return (builder.sext if source.signed else builder.zext)(value, _I128)


def _unbox_array(array_type: Any, array: Any, context: Any) -> Any:
    address = context.pyapi.object_getattr_string(array, "address")
    pointer = context.pyapi.long_as_voidptr(address)
    context.pyapi.decref(address)
    return NativeValue(context.builder.bitcast(pointer, _I128.as_pointer()))


def _define(operation: Any, signature: Any, emit: Callable[..., Any]) -> None:
    """Give `operation` a meaning where an operand is wide. `emit` gets the IR builder and the operands."""

    def typed() -> Any:
        return signature, lambda context, builder, _, operands: emit(builder, *operands)

    def applies(*operands: Any) -> bool:
        if signature.args[0] == _ARRAY:
            return bool(operands[0] == _ARRAY)
        return _WIDE in operands

    if len(signature.args) == 2:
        binary = intrinsic(lambda context, a, b: typed())
        overload(operation)(lambda a, b: (lambda a, b: binary(a, b)) if applies(a, b) else None)
    else:
        ternary = intrinsic(lambda context, a, b, c: typed())
        overload(operation)(lambda a, b, c: (lambda a, b, c: ternary(a, b, c)) if applies(a, b, c) else None)


def _store(builder: Any, array: Any, index: Any, value: Any) -> Any:
    builder.store(value, builder.gep(array, [index]), align=8)
    return value


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.icmp_signed(symbol, a, b)


def _register() -> None:
    register_model(_WideType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _I128))
    register_model(_WideArrayType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _I128.as_pointer()))
    typeof_impl.register(WideArray)(lambda value, context: _ARRAY)
    unbox(_WideArrayType)(_unbox_array)
    lower_cast(types.Integer, _WideType)(_widen)
    for name in ("add", "sub", "mul"):
        for operation in (getattr(operator, name), getattr(operator, f"i{name}")):
            _define(operation, _WIDE(_WIDE, _WIDE), getattr(ir.IRBuilder, name))
    for name, symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
        _define(getattr(operator, name), types.boolean(_WIDE, _WIDE), _comparison(symbol))
    _define(
        operator.getitem,
        _WIDE(_ARRAY, types.intp),
        lambda builder, array, index: builder.load(builder.gep(array, [index]), align=8),
    )
    _define(operator.setitem, _WIDE(_ARRAY, types.intp, _WIDE), _store)


_register()
