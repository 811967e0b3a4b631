"""A 128-bit integer for numba, so that times of 17 digits run compiled. Only engine.py imports this.

LLVM has such an integer, but numba has no type for it. Importing this module gives numba one, with sums, differences,
products and comparisons, and an array of it. An ordinary integer is widened wherever it meets a wide one.
"""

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

_LLVM_INT128 = ir.IntType(128)
#: numpy aligns the array to its 64-bit halves only.
_ALIGNMENT = 8
_LOW_HALF = 2**64 - 1

_ARITHMETIC = {
    operator.add: ir.IRBuilder.add,
    operator.iadd: ir.IRBuilder.add,
    operator.sub: ir.IRBuilder.sub,
    operator.isub: ir.IRBuilder.sub,
    operator.mul: ir.IRBuilder.mul,
    operator.imul: ir.IRBuilder.mul,
}
_COMPARISONS = {
    operator.lt: "<",
    operator.le: "<=",
    operator.gt: ">",
    operator.ge: ">=",
    operator.eq: "==",
    operator.ne: "!=",
}


class WideArray:
    """Signed 128-bit integers, each a row of a low and a high half (numba's targets are little-endian)."""

    def __init__(self, halves: NDArray[Any]) -> None:
        self.halves = halves
        #: Compiled code gets the array as this bare pointer.
        self.address = halves.ctypes.data

    @classmethod
    def of(cls, values: NDArray[Any]) -> WideArray:
        """Return a wide copy of an array of machine integers or Python integers."""
        halves = np.empty((len(values), 2), dtype=np.int64)
        low, high = halves.T
        if values.dtype == object:
            low[:] = (values & _LOW_HALF).astype(np.uint64).view(np.int64)
            high[:] = values >> 64
        else:
            low[:] = values
            high[:] = low >> 63  # The sign bit fills the high half.
        return cls(halves)

    def values(self) -> NDArray[Any]:
        """Return the entries as an int64 array if all of them fit, and otherwise as an array of Python integers."""
        low, high = self.halves.T
        if np.array_equal(high, low >> 63):
            return np.array(low)
        unsigned_low = low.astype(np.uint64).astype(object)
        return np.asarray((high.astype(object) << 64) + unsigned_low)


class _WideType(types.Type):  # type: ignore[misc]
    """numba's type of a 128-bit integer."""

    def unify(self, context: Any, other: Any) -> Any:
        """Return the type of a variable that holds both this type and the other; None if there is none."""
        return self if isinstance(other, types.Integer) else None

    def can_convert_from(self, context: Any, other: Any) -> Any:
        """Tell numba that any integer can be widened without loss."""
        return Conversion.promote if isinstance(other, types.Integer) else None


class _WideArrayType(types.Type):  # type: ignore[misc]
    """numba's type of a `WideArray`. It can be indexed, but has no length."""


_WIDE = _WideType("wide")
_WIDE_ARRAY = _WideArrayType("wide array")


def _widen(context: Any, builder: Any, source_type: Any, target_type: Any, value: Any) -> Any:
    """Emit the cast of a machine integer to 128 bits."""
    if source_type.signed:
        return builder.sext(value, _LLVM_INT128)
    return builder.zext(value, _LLVM_INT128)


def _unbox_array(array_type: Any, array: Any, context: Any) -> Any:
    """Emit the code that turns a `WideArray` argument into a pointer to its first entry."""
    address = context.pyapi.object_getattr_string(array, "address")
    pointer = context.pyapi.long_as_voidptr(address)
    context.pyapi.decref(address)
    return NativeValue(context.builder.bitcast(pointer, _LLVM_INT128.as_pointer()))


def _load(builder: Any, array: Any, index: Any) -> Any:
    """Emit `array[index]`."""
    return builder.load(builder.gep(array, [index]), align=_ALIGNMENT)


def _store(builder: Any, array: Any, index: Any, value: Any) -> Any:
    """Emit `array[index] = value`."""
    builder.store(value, builder.gep(array, [index]), align=_ALIGNMENT)
    return value


def _comparison(symbol: str) -> Callable[..., Any]:
    """Return the function that emits a signed comparison, such as "<"."""
    return lambda builder, left, right: builder.icmp_signed(symbol, left, right)


def _define(operation: Any, signature: Any, emit: Callable[..., Any]) -> None:
    """Give `operation` a meaning where an operand is wide. `emit` gets the IR builder and the operands."""

    def generate_code(context: Any, builder: Any, _signature: Any, operands: Any) -> Any:
        return emit(builder, *operands)

    def applies_to(*operand_types: Any) -> bool:
        if signature.args[0] == _WIDE_ARRAY:
            return bool(operand_types[0] == _WIDE_ARRAY)
        return _WIDE in operand_types

    # An overload gets the operands' types, and returns an implementation with the same parameters, or None.
    if len(signature.args) == 2:
        binary = intrinsic(lambda context, left, right: (signature, generate_code))

        @overload(operation)
        def choose_binary(left, right):  # type: ignore[no-untyped-def]
            if not applies_to(left, right):
                return None
            return lambda left, right: binary(left, right)

    else:
        ternary = intrinsic(lambda context, array, index, value: (signature, generate_code))

        @overload(operation)
        def choose_ternary(array, index, value):  # type: ignore[no-untyped-def]
            if not applies_to(array, index, value):
                return None
            return lambda array, index, value: ternary(array, index, value)


def _register_types() -> None:
    """Tell numba how the two types are laid out in memory, and how values get into them."""
    pointer = _LLVM_INT128.as_pointer()
    register_model(_WideType)(lambda manager, wide_type: models.PrimitiveModel(manager, wide_type, _LLVM_INT128))
    register_model(_WideArrayType)(lambda manager, array_type: models.PrimitiveModel(manager, array_type, pointer))
    typeof_impl.register(WideArray)(lambda value, context: _WIDE_ARRAY)
    unbox(_WideArrayType)(_unbox_array)
    lower_cast(types.Integer, _WideType)(_widen)


def _register_operations() -> None:
    """Define all that compiled code may do with wide integers and their arrays."""
    for arithmetic, emit in _ARITHMETIC.items():
        _define(arithmetic, _WIDE(_WIDE, _WIDE), emit)
    for comparison, symbol in _COMPARISONS.items():
        _define(comparison, types.boolean(_WIDE, _WIDE), _comparison(symbol))
    _define(operator.getitem, _WIDE(_WIDE_ARRAY, types.intp), _load)
    _define(operator.setitem, _WIDE(_WIDE_ARRAY, types.intp, _WIDE), _store)


_register_types()
_register_operations()
