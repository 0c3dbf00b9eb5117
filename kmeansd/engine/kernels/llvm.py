"""Shorthand for the LLVM instructions that the intrinsics emit."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils
from numba.core.registry import cpu_target

CPU_FEATURES = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
INT32 = ir.IntType(32)


def shuffle(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    """Returns a vector of the given `lanes`, which number those of `first` and then `second`."""
    picks = list(lanes)
    mask = ir.Constant(ir.VectorType(INT32, len(picks)), picks)
    return builder.shuffle_vector(first, second, mask)


def repeat(builder: Any, scalar: Any, lanes: int) -> Any:
    """Returns a vector with `scalar` in each of its lanes."""
    single = builder.insert_element(ir.VectorType(scalar.type, 1)(None), scalar, INT32(0))
    return shuffle(builder, single, single, [0] * lanes)


def call(builder: Any, name: str, result: Any, arguments: Any) -> Any:
    """Calls the function `name`, whose return type is `result`, declaring it if need be."""
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def call_llvm(builder: Any, name: str, *arguments: Any) -> Any:
    """Calls `llvm.<name>` on vectors of one type, which is also the type of the result."""
    kind = arguments[0].type
    return call(builder, f"llvm.{name}.v{kind.count}{kind.element.intrinsic_name}", kind, arguments)


def address(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    """Returns a pointer to element `offset` of a flattened array, whose Numba type is `kind`."""
    return builder.gep(context.make_array(kind)(context, builder, array).data, [offset])


def read(builder: Any, pointer: Any, kind: Any) -> Any:
    """Loads a vector of the LLVM type `kind`. The pointer need only be aligned to 4 bytes."""
    return builder.load(builder.bitcast(pointer, kind.as_pointer()), align=4, typ=kind)


def write(builder: Any, pointer: Any, vector: Any) -> None:
    """Stores a whole vector. The pointer need only be aligned to 4 bytes."""
    if not isinstance(vector.type.element, ir.IntType):
        # Without the fence, LLVM writes only the lanes that changed, by a masked store, which is
        # slow on AVX2.
        vector = call_llvm(builder, "arithmetic.fence", vector)
    builder.store(vector, builder.bitcast(pointer, vector.type.as_pointer()), align=4)


def fetch(builder: Any, pointer: Any) -> None:
    """Asks the CPU to bring the memory at `pointer` into its cache.

    This is only a hint, so the pointer may lie beyond any array.
    """
    untyped = builder.bitcast(pointer, cgutils.voidptr_t)
    hints = [INT32(0), INT32(2), INT32(1)]  # for reading, into the L2 cache, as data
    call(builder, "llvm.prefetch.p0", ir.VoidType(), [untyped, *hints])


def comparison(symbol: str) -> Callable[..., Any]:
    """Returns a function that emits a lane-wise comparison, such as "<", of int32s or floats."""

    def emit(builder: Any, left: Any, right: Any) -> Any:
        compare = builder.icmp_signed if left.type.element == INT32 else builder.fcmp_ordered
        return compare(symbol, left, right)

    return emit


def choice(symbol: str) -> Callable[..., Any]:
    """Returns a function that emits, lane by lane, `a if a <symbol> b else b`."""
    return lambda builder, a, b: builder.select(comparison(symbol)(builder, a, b), a, b)
