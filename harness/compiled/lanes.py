"""Several float64 as one value of a compiled loop, which the processor keeps in its vector registers.

numba vectorises only long inner loops. These operations are plain LLVM, so they run on any processor. None checks an
index, and the last axis of each array must be contiguous.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, codegen, config, types
from numba.extending import intrinsic, models, overload, register_model

from harness.base.values import Array

# The processor's, as numba compiles for them and files its cache under them.
_FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
LANES = 16 if "+avx512f" in _FEATURES else 8  # two registers
_VECTOR, _INDEX = ir.VectorType(ir.DoubleType(), LANES), ir.IntType(32)


def aligned(array: Array) -> Array:
    """A copy that starts on a cache line, so that no load spans two."""
    room = np.empty(array.size + 8)
    copy = room[-room.ctypes.data % 64 // 8 :][: array.size].reshape(array.shape)
    copy[:] = array
    return copy


class _Lanes(types.Type):
    pass


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_lanes = _Lanes("lanes")


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    entry = cgutils.get_item_pointer(
        context, builder, signature.args[0], array, values[1:3], boundscheck=context.enable_boundscheck
    )
    return builder.bitcast(entry, _VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, row: Any, column: Any) -> Any:
    """array[row, column : column + LANES]."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return _lanes(array, types.intp, types.intp), code


@intrinsic
def store(_: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    """array[row, column : column + LANES] = value."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[3], _address(context, builder, signature, values), align=8)

    return types.void(array, types.intp, types.intp, _lanes), code


@intrinsic
def repeated(_: Any, number: Any) -> Any:
    """The number in each lane."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), values[0], _INDEX(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)([0] * LANES))

    return _lanes(types.float64), code


def _arithmetic(operation: Any, instruction: str) -> None:
    """A product and a sum become one instruction, where the processor has one."""

    @intrinsic
    def apply(_: Any, x: Any, y: Any) -> Any:
        def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return getattr(builder, instruction)(*values, flags=["contract"])

        return _lanes(_lanes, _lanes), code

    @overload(operation, jit_options={"forceinline": True})
    def on_lanes(x, y):  # numba wants the very signature of the lambda
        return (lambda x, y: apply(x, y)) if x == y == _lanes else None


_arithmetic(operator.add, "fadd")
_arithmetic(operator.sub, "fsub")
_arithmetic(operator.mul, "fmul")
