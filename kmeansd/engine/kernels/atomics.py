"""Atomic operations on the counters that threads share, which are cells of an int64 array."""

from typing import Any

from numba import types

from kmeansd.engine.kernels.jit import intrinsic
from kmeansd.engine.kernels.llvm import INT32, address, call


@intrinsic
def atomic_read(_: Any, counters: Any, index: Any) -> Any:
    """Returns a counter. Whatever a thread wrote before it set that value is visible afterwards."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.load_atomic(address(context, builder, counters, *args), "acquire", 8)

    return types.int64(counters, types.intp), emit


@intrinsic
def atomic_add(_: Any, counters: Any, index: Any, amount: Any) -> Any:
    """Adds `amount` to a counter, and returns the value that it had before."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        pointer = address(context, builder, counters, args[0], args[1])
        return builder.atomic_rmw("add", pointer, args[2], "seq_cst")

    return types.int64(counters, types.intp, types.int64), emit


@intrinsic
def atomic_claim(_: Any, counters: Any, index: Any, claimed: Any) -> Any:
    """Adds 1 to a counter if it still equals `claimed`, and returns whether it did."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        pointer = address(context, builder, counters, args[0], args[1])
        following = builder.add(args[2], args[2].type(1))
        return builder.extract_value(builder.cmpxchg(pointer, args[2], following, "seq_cst"), 1)

    return types.boolean(counters, types.intp, types.int64), emit


@intrinsic
def yield_processor(_: Any) -> Any:
    """Lets another thread run on this processor."""

    def emit(_: Any, builder: Any, __: Any, ___: Any) -> None:
        call(builder, "sched_yield", INT32, [])

    return types.void(), emit
