"""A light array for numba: a pointer and a length. Importing this module gives numba the type.

numba's own array is seven words, all of which are copied wherever a record of arrays is passed on, and each index is
tested for its sign. That is most of the code that numba would have to make and optimise for a kernel.

A vector can be indexed, sliced without a step, measured by `len` and looped over. The bounds of a slice work as in
Python, but an index must not be negative: the interpreter would count it from the end, and compiled code would reach
outside the array. No index is checked, unless `NUMBA_BOUNDSCHECK=1` is set.

numba learns of a type in three steps, which this module takes in turn: its layout in memory (the models), the types of
each operation (the templates), and the LLVM code of each operation (the functions that *emit*).
"""

from __future__ import annotations

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.cpython import slicing
from numba.extending import NativeValue, lower_builtin, models, register_model, unbox


class VectorType(types.IterableType):  # type: ignore[misc]
    """numba's type of a contiguous numpy array of one dimension, inside a kernel."""

    def __init__(self, dtype: Any) -> None:
        super().__init__(f"vector({dtype})")
        self.dtype = dtype
        #: The type of an entry once it is read. With one type for all integers, a subroutine is compiled only once.
        self.entry_type = types.int64 if isinstance(dtype, types.Integer) and dtype.bitwidth < 64 else dtype

    @property
    def iterator_type(self) -> _IteratorType:
        """The type of a loop over the vector."""
        return _IteratorType(self)


class _IteratorType(types.SimpleIteratorType):  # type: ignore[misc]
    """numba's type of a loop over a vector."""

    def __init__(self, vector_type: VectorType) -> None:
        super().__init__(f"iter({vector_type})", vector_type.entry_type)
        self.vector_type = vector_type


@register_model(VectorType)
class _VectorModel(models.StructModel):  # type: ignore[misc]
    """How a vector is laid out in memory."""

    def __init__(self, manager: Any, vector_type: VectorType) -> None:
        super().__init__(manager, vector_type, [("data", types.CPointer(vector_type.dtype)), ("length", types.intp)])


@register_model(_IteratorType)
class _IteratorModel(models.StructModel):  # type: ignore[misc]
    """How a loop over a vector is laid out in memory."""

    def __init__(self, manager: Any, iterator_type: _IteratorType) -> None:
        members = [("vector", iterator_type.vector_type), ("position", types.EphemeralPointer(types.intp))]
        super().__init__(manager, iterator_type, members)


class _VectorOperation(AbstractTemplate):  # type: ignore[misc]
    """Gives the types of an operation on a vector."""

    #: With a named target it is asked first, and not after the dozens that numba has for its own containers.
    metadata = {"target": "cpu"}  # noqa: RUF012  (numba's attribute)

    def generic(self, operands: tuple[Any, ...], _keywords: Any) -> Any:
        """Return the signature of the operation, or None if it is not one of a vector."""
        if not operands or not isinstance(operands[0], VectorType):
            return None
        return self.signature(*operands)


@infer_global(len)
class _Length(_VectorOperation):
    """Gives the types of `len(vector)`."""

    def signature(self, vector: VectorType) -> Any:
        return types.intp(vector)


@infer_global(operator.getitem)
class _Read(_VectorOperation):
    """Gives the types of `vector[index]` and `vector[start:stop]`."""

    def signature(self, vector: VectorType, index: Any) -> Any:
        if index == types.slice2_type:
            return vector(vector, index)
        return vector.entry_type(vector, types.intp)


@infer_global(operator.setitem)
class _Write(_VectorOperation):
    """Gives the types of `vector[index] = value`."""

    def signature(self, vector: VectorType, _index: Any, _value: Any) -> Any:
        return types.none(vector, types.intp, vector.entry_type)


def _from_array(vector_type: VectorType, numpy_array: Any, boxing: Any) -> Any:
    """Emit the code that turns a kernel's argument into a vector."""
    array_type = types.Array(vector_type.dtype, 1, "C")
    unboxed = boxing.unbox(array_type, numpy_array)
    array = boxing.context.make_array(array_type)(boxing.context, boxing.builder, unboxed.value)
    vector = cgutils.make_anonymous_struct(boxing.builder, [array.data, array.nitems])
    return NativeValue(vector, is_error=unboxed.is_error)


def _address(context: Any, builder: Any, vector: Any, index: Any) -> Any:
    """Emit the address of `vector[index]`."""
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, index, builder.extract_value(vector, 1))
    return builder.gep(builder.extract_value(vector, 0), [index], inbounds=True)


def _entry(context: Any, builder: Any, vector_type: VectorType, vector: Any, index: Any) -> Any:
    """Emit the value of `vector[index]`."""
    stored = context.unpack_value(builder, vector_type.dtype, _address(context, builder, vector, index))
    return context.cast(builder, stored, vector_type.dtype, vector_type.entry_type)


def _length(_context: Any, builder: Any, _signature: Any, operands: Any) -> Any:
    """Emit `len(vector)`."""
    return builder.extract_value(operands[0], 1)


def _read(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
    """Emit `vector[index]`."""
    return _entry(context, builder, signature.args[0], *operands)


def _write(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
    """Emit `vector[index] = value`."""
    vector_type = signature.args[0]
    vector, index, value = operands
    stored = context.cast(builder, value, vector_type.entry_type, vector_type.dtype)
    context.pack_value(builder, vector_type.dtype, stored, _address(context, builder, vector, index))
    return context.get_dummy_value()


def _slice(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
    """Emit `vector[start:stop]`, which shares the vector's memory."""
    data, length = cgutils.unpack_tuple(builder, operands[0], 2)
    bounds = context.make_helper(builder, signature.args[1], operands[1])
    slicing.fix_slice(builder, bounds, length)
    start = builder.gep(data, [bounds.start])
    return cgutils.make_anonymous_struct(builder, [start, slicing.get_slice_length(builder, bounds)])


def _start_loop(context: Any, builder: Any, _signature: Any, operands: Any) -> Any:
    """Emit `iter(vector)`."""
    position = cgutils.alloca_once_value(builder, context.get_constant(types.intp, 0))
    return cgutils.make_anonymous_struct(builder, [operands[0], position])


def _continue_loop(context: Any, builder: Any, signature: Any, operands: Any, result: Any) -> None:
    """Emit the step of a loop to the vector's next entry, if it has one."""
    vector, position = cgutils.unpack_tuple(builder, operands[0], 2)
    index = builder.load(position)
    has_entry = builder.icmp_signed("<", index, builder.extract_value(vector, 1))
    result.set_valid(has_entry)
    with builder.if_then(has_entry):
        result.yield_(_entry(context, builder, signature.args[0].vector_type, vector, index))
        builder.store(cgutils.increment_index(builder, index), position)


unbox(VectorType)(_from_array)
lower_builtin(len, VectorType)(_length)
lower_builtin(operator.getitem, VectorType, types.Integer)(_read)
lower_builtin(operator.getitem, VectorType, types.SliceType)(_slice)
lower_builtin(operator.setitem, VectorType, types.Integer, types.Any)(_write)
lower_builtin("getiter", VectorType)(_start_loop)
lower_builtin("iternext", _IteratorType)(iternext_impl(RefType.UNTRACKED)(_continue_loop))
