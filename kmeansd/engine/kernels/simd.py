"""LLVM's vectors as a Numba type, with their arithmetic, loads and stores.

They are needed because the auto-vectoriser will not keep a tile in registers.

A vector holds STRIP 32-bit numbers or LANES float64, on every CPU: LLVM splits it into whatever
registers there are. Arithmetic is strict, so its results do not depend on the CPU either. Offsets
are into the flattened array, and are not checked.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from kmeansd.engine.kernels.jit import intrinsic
from kmeansd.engine.kernels.llvm import (
    INT32,
    address,
    call,
    call_llvm,
    choice,
    comparison,
    fetch,
    read,
    repeat,
    write,
)
from kmeansd.engine.runtime.arrays import CACHE_LINE

STRIP = 32
LANES = 8
LINE_CELLS = CACHE_LINE // 4  # the 32-bit numbers in a cache line


class Vector(types.Type):
    """The Numba type of a vector. By default it has LANES lanes if float64, or else STRIP."""

    def __init__(self, dtype: Any, lanes: int | None = None) -> None:
        self.dtype = dtype
        self.lanes = lanes or (LANES if dtype == types.float64 else STRIP)
        super().__init__(f"Vector({dtype}, {self.lanes})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    """Tells Numba to represent a `Vector` as an LLVM vector."""

    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


def _as_vectors(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """Returns the operands as vectors. A scalar among them is repeated in every lane."""
    vector = next(kind for kind in kinds if isinstance(kind, Vector))
    return [
        value
        if isinstance(kind, Vector)
        else repeat(builder, context.cast(builder, value, kind, vector.dtype), vector.lanes)
        for kind, value in zip(kinds, values, strict=True)
    ]


def _define(operation: Any, emit: Callable[..., Any], gives_mask: bool = False) -> None:
    """Makes a binary operation work in compiled code, on a vector and a vector or a scalar.

    `emit` writes its instruction. The result has the left operand's type, or is a vector of
    booleans if `gives_mask`.
    """

    @type_callable(operation)
    def result_type(_: Any) -> Any:
        def typer(left: Any, right: Any) -> Any:
            if not isinstance(left, Vector):
                return None
            return Vector(types.boolean, left.lanes) if gives_mask else left

        return typer

    @lower_builtin(operation, Vector, Vector)
    @lower_builtin(operation, Vector, types.Number)
    def lower(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        return emit(builder, *_as_vectors(context, builder, signature.args, operands))


def lesser(left: Any, right: Any) -> Any:
    """Returns the lane-wise minimum, or `right` where either is NaN. Only kernels can use it."""


def greater(left: Any, right: Any) -> Any:
    """Returns the lane-wise maximum, or `right` where either is NaN. Only kernels can use it."""


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)
_define(lesser, choice("<"))
_define(greater, choice(">"))
_define(operator.lt, comparison("<"), gives_mask=True)
_define(operator.le, comparison("<="), gives_mask=True)
_define(operator.eq, comparison("=="), gives_mask=True)


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """Returns a vector with `value` in every lane."""
    vector = Vector(value)
    return vector(value), lambda _, builder, __, args: repeat(builder, args[0], vector.lanes)


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """Returns the vector that starts at `offset`, in the array's own dtype."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = context.get_value_type(signature.return_type)
        return read(builder, address(context, builder, array, *args), kind)

    return Vector(array.dtype)(array, types.intp), emit


def _first_lanes(builder: Any, count: Any) -> Any:
    """Emits a vector of LANES booleans, of which the first `count` are true."""
    positions = ir.Constant(ir.VectorType(INT32, LANES), list(range(LANES)))
    return builder.icmp_signed("<", positions, repeat(builder, builder.trunc(count, INT32), LANES))


@intrinsic
def load_widened(_: Any, array: Any, offset: Any, count: Any) -> Any:
    """Returns up to LANES floats as float64. Lanes from `count` on are 0, and are not read."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = address(context, builder, array, args[0], args[1])
        kind = ir.VectorType(context.get_value_type(array.dtype), LANES)
        result = cgutils.alloca_once(builder, kind)
        with builder.if_else(builder.icmp_signed(">=", args[2], args[2].type(LANES))) as (
            all_,
            some,
        ):
            with all_:
                builder.store(read(builder, pointer, kind), result)
            with some:
                operands = [pointer, INT32(4), _first_lanes(builder, args[2]), kind(None)]
                name = f"llvm.masked.load.v{LANES}{kind.element.intrinsic_name}.p0"
                builder.store(call(builder, name, kind, operands), result)
        loaded, wide = builder.load(result), context.get_value_type(signature.return_type)
        return loaded if kind == wide else builder.fpext(loaded, wide)

    return Vector(types.float64)(array, types.intp, types.intp), emit


@intrinsic
def gather(_: Any, array: Any, offsets: Any) -> Any:
    """Returns the elements of a float32 array at a vector of STRIP offsets."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = context.get_value_type(signature.return_type)
        base = repeat(builder, address(context, builder, array, args[0], INT32(0)), STRIP)
        as_integers = builder.ptrtoint(base, ir.VectorType(ir.IntType(64), STRIP))
        steps = builder.mul(builder.sext(args[1], as_integers.type), as_integers.type(4))
        pointers = builder.inttoptr(builder.add(as_integers, steps), base.type)
        operands = [pointers, INT32(4), ir.VectorType(ir.IntType(1), STRIP)(1), kind(None)]
        return call(builder, f"llvm.masked.gather.v{STRIP}f32.v{STRIP}p0", kind, operands)

    return Vector(types.float32)(array, offsets), emit


@intrinsic
def store(_: Any, array: Any, offset: Any, vector: Any) -> Any:
    """Writes a vector at `offset`. A float64 vector is rounded if the array is float32."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        value = args[2]
        if vector.dtype != array.dtype:
            value = builder.fptrunc(value, ir.VectorType(ir.FloatType(), vector.lanes))
        write(builder, address(context, builder, array, args[0], args[1]), value)

    return types.void(array, types.intp, vector), emit


def _narrowing_store(element: Any) -> Any:
    """Returns an intrinsic that writes the first `count` lanes of a float64 vector as `element`s.

    Its `offset` counts in `element`s too, whatever the array's dtype. Integers are rounded to the
    nearest.
    """
    kind = ir.VectorType(element, LANES)

    @intrinsic
    def store_narrowed(_: Any, array: Any, offset: Any, vector: Any, count: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
            base = address(context, builder, array, args[0], INT32(0))
            pointer = builder.gep(builder.bitcast(base, element.as_pointer()), [args[1]])
            value = args[2]
            if isinstance(element, ir.IntType):
                words = builder.fptosi(
                    call_llvm(builder, "rint", value), ir.VectorType(INT32, LANES)
                )
                value = builder.trunc(words, kind)
            elif kind != value.type:
                value = builder.fptrunc(value, kind)
            whole = builder.icmp_signed(">=", args[3], args[3].type(LANES))
            with builder.if_else(whole) as (all_, some):
                with all_:
                    write(builder, pointer, value)
                with some:
                    operands = [value, pointer, INT32(4), _first_lanes(builder, args[3])]
                    name = f"llvm.masked.store.v{LANES}{element.intrinsic_name}.p0"
                    call(builder, name, ir.VoidType(), operands)

        return types.void(array, types.intp, vector, types.intp), emit

    return store_narrowed


store_doubles, store_singles, store_words, store_shorts, store_bytes = map(
    _narrowing_store, (ir.DoubleType(), ir.FloatType(), INT32, ir.IntType(16), ir.IntType(8))
)


@intrinsic
def select(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """Returns `chosen` in the lanes where `mask` is true, and `otherwise` in the rest.

    `chosen` may be a scalar.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(args[0], *_as_vectors(context, builder, signature.args[1:], args[1:]))

    return otherwise(mask, chosen, otherwise), emit


@intrinsic
def fma(_: Any, left: Any, right: Any, addend: Any) -> Any:
    """Returns `left * right + addend`, rounded only once."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return call_llvm(builder, "fma", *_as_vectors(context, builder, signature.args, args))

    return left(left, right, addend), emit


@intrinsic
def root(_: Any, vector: Any) -> Any:
    """Returns each lane's square root."""
    return vector(vector), lambda _, builder, __, args: call_llvm(builder, "sqrt", args[0])


@intrinsic
def magnitude(_: Any, vector: Any) -> Any:
    """Returns each lane's absolute value."""
    return vector(vector), lambda _, builder, __, args: call_llvm(builder, "fabs", args[0])


@intrinsic
def rounded(_: Any, vector: Any) -> Any:
    """Returns each lane rounded to the nearest whole number, still as a float."""
    return vector(vector), lambda _, builder, __, args: call_llvm(builder, "rint", args[0])


@intrinsic
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Asks the CPU to bring the element at `offset` into its cache. It may lie past the array."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        fetch(builder, address(context, builder, array, *args))

    return types.void(array, types.intp), emit
