"""Shorthand for writing LLVM's instructions."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils
from numba.core.registry import cpu_target

CPU_FEATURES = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
INT32 = ir.IntType(32)


def shuffle(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    picks = list(lanes)
    mask = ir.Constant(ir.VectorType(INT32, len(picks)), picks)
    return builder.shuffle_vector(first, second, mask)


def repeat(builder: Any, scalar: Any, lanes: int) -> Any:
    single = builder.insert_element(ir.VectorType(scalar.type, 1)(None), scalar, INT32(0))
    return shuffle(builder, single, single, [0] * lanes)


def call(builder: Any, name: str, result: Any, arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def call_llvm(builder: Any, name: str, *arguments: Any) -> Any:
    kind = arguments[0].type
    return call(builder, f"llvm.{name}.v{kind.count}{kind.element.intrinsic_name}", kind, arguments)


def address(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [offset])


def read(builder: Any, pointer: Any, kind: Any) -> Any:
    return builder.load(builder.bitcast(pointer, kind.as_pointer()), align=4, typ=kind)


def write(builder: Any, pointer: Any, vector: Any) -> None:
    if not isinstance(vector.type.element, ir.IntType):
        # Else LLVM writes only the lanes that changed, by a masked store, which is slow on AVX2.
        vector = call_llvm(builder, "arithmetic.fence", vector)
    builder.store(vector, builder.bitcast(pointer, vector.type.as_pointer()), align=4)


def fetch(builder: Any, pointer: Any) -> None:
    """It is only a hint, so the pointer may be beyond any array."""
    untyped = builder.bitcast(pointer, cgutils.voidptr_t)
    hints = [INT32(0), INT32(2), INT32(1)]  # to read, into L2, data
    call(builder, "llvm.prefetch.p0", ir.VoidType(), [untyped, *hints])


def comparison(symbol: str) -> Callable[..., Any]:
    def emit(builder: Any, left: Any, right: Any) -> Any:
        compare = builder.icmp_signed if left.type.element == INT32 else builder.fcmp_ordered
        return compare(symbol, left, right)

    return emit


def choice(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(comparison(symbol)(builder, a, b), a, b)
