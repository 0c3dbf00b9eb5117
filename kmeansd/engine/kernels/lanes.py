"""Operations that work across the lanes of vectors: reductions, bit masks and transposes."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from kmeansd.engine.kernels.jit import inline, intrinsic
from kmeansd.engine.kernels.llvm import (
    CPU_FEATURES,
    INT32,
    address,
    call,
    call_llvm,
    choice,
    read,
    repeat,
    shuffle,
    write,
)
from kmeansd.engine.kernels.simd import LANES, STRIP, Vector, store
from kmeansd.engine.runtime.arrays import Ints


def _reduction(combine: Callable[..., Any]) -> Any:
    """Returns an intrinsic that reduces a vector to one number, by combining its halves in turn."""

    @intrinsic
    def reduce(_: Any, vector: Any) -> Any:
        def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
            value = args[0]
            while (lanes := value.type.count) > 1:
                lower = shuffle(builder, value, value, range(lanes // 2))
                upper = shuffle(builder, value, value, range(lanes // 2, lanes))
                value = combine(builder, lower, upper)
            return builder.extract_element(value, INT32(0))

        return vector.dtype(vector), emit

    return reduce


# These return the sum, the minimum and the maximum of a vector's lanes.
total = _reduction(ir.IRBuilder.fadd)
least = _reduction(choice("<"))
greatest = _reduction(choice(">"))


@intrinsic
def bits(_: Any, mask: Any) -> Any:
    """Returns a vector of booleans as an integer whose bit i is lane i."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return builder.zext(builder.bitcast(args[0], ir.IntType(mask.lanes)), ir.IntType(64))

    return types.int64(mask), emit


@intrinsic
def lowest_bit(_: Any, number: Any) -> Any:
    """Returns the index of the lowest bit that is set. The number must not be 0."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return builder.cttz(args[0], cgutils.true_bit)

    return types.int64(types.int64), emit


@intrinsic
def count_bits(_: Any, number: Any) -> Any:
    """Returns how many bits are set."""
    return types.int64(types.int64), lambda _, builder, __, args: builder.ctpop(args[0])


@intrinsic
def counting_from(_: Any, first: Any) -> Any:
    """Returns the int32 vector `first`, `first` + 1 and so on."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        base = repeat(builder, builder.trunc(args[0], INT32), STRIP)
        return builder.add(base, base.type(list(range(STRIP))))

    return Vector(types.int32)(types.intp), emit


@intrinsic
def _compress_in_registers(_: Any, array: Any, offset: Any, vector: Any, mask: Any) -> Any:
    """Writes the lanes in `mask` side by side at `offset`, with AVX-512's compress instruction.

    It compresses into a register and stores that. Compressing straight into memory is many times
    slower on Zen 4.
    """

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        pointer, half = address(context, builder, array, *args[:2]), STRIP // 2
        for start in (0, half):
            chosen = builder.trunc(builder.lshr(args[3], args[3].type(start)), ir.IntType(half))
            lanes = builder.bitcast(chosen, ir.VectorType(ir.IntType(1), half))
            words = shuffle(builder, args[2], args[2], range(start, start + half))
            name = f"llvm.x86.avx512.mask.compress.v{half}i32"
            write(builder, pointer, call(builder, name, words.type, [words, words, lanes]))
            pointer = builder.gep(pointer, [builder.ctpop(builder.zext(chosen, INT32))])

    return types.void(array, types.intp, vector, types.int64), emit


@inline
def _compress_in_place(array: Ints, offset: int, vector: Any, mask: int) -> None:
    """Writes the lanes in `mask` side by side at `offset`, on a CPU without AVX-512."""
    store(array, offset, vector)
    end = offset
    while mask:
        array[np.uint64(end)] = array[np.uint64(offset + lowest_bit(mask))]
        mask &= mask - 1
        end += 1


_compress = _compress_in_registers if "+avx512f" in CPU_FEATURES else _compress_in_place


@inline
def append_lanes(array: Ints, offset: int, vector: Any, mask: int) -> int:
    """Writes the int32 lanes in `mask` side by side at `offset`, and returns the offset after them.

    The array needs room there for the whole vector, and the rest of that room may be overwritten
    with other lanes.
    """
    _compress(array, offset, vector, mask)
    return offset + count_bits(mask)


@inline
def first_lanes(count: int) -> int:
    """Returns the bit mask of the first `count` lanes, or of all STRIP if `count` is greater."""
    return (1 << min(STRIP, count)) - 1


@intrinsic
def transpose(_: Any, array: Any, offset: Any) -> Any:
    """Transposes the float32 block at `offset` in place, from (STRIP, LANES) to (LANES, STRIP)."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        kind = ir.VectorType(ir.FloatType(), STRIP)
        block = address(context, builder, array, *args)
        pointers = [builder.gep(block, [INT32(i * STRIP)]) for i in range(LANES)]
        vectors = [read(builder, pointer, kind) for pointer in pointers]
        # Dealing the numbers into evens and odds moves one bit of the column to the top.
        for _ in range(LANES.bit_length() - 1):
            vectors = [
                shuffle(builder, vectors[i], vectors[i + 1], range(parity, 2 * STRIP, 2))
                for parity in (0, 1)
                for i in range(0, LANES, 2)
            ]
        for pointer, vector in zip(pointers, vectors, strict=True):
            write(builder, pointer, vector)

    return types.void(array, types.intp), emit


@intrinsic
def load_transposed(_: Any, array: Any, offset: Any, base: Any) -> Any:
    """Loads LANES vectors of float64, subtracts the vector `base` from each, and transposes them.

    Returns a tuple whose vector i holds lane i of each.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        block = address(context, builder, array, *args[:2])
        pointers = (builder.gep(block, [INT32(i * LANES)]) for i in range(LANES))
        vectors = [
            builder.fsub(read(builder, pointer, args[2].type), args[2]) for pointer in pointers
        ]
        # Each round swaps one bit of the vector's number with that of the lane's.
        for bit in (1 << power for power in range(LANES.bit_length() - 1)):
            vectors = [
                shuffle(
                    builder,
                    vectors[i & ~bit],
                    vectors[i | bit],
                    [lane & ~bit | i & bit | LANES * bool(lane & bit) for lane in range(LANES)],
                )
                for i in range(LANES)
            ]
        return context.make_tuple(builder, signature.return_type, vectors)

    return types.UniTuple(base, LANES)(array, types.intp, base), emit


@intrinsic
def pack(_: Any, vectors: Any) -> Any:
    """Packs 2 vectors as int16, or 4 as bytes, into the bits of one float32 vector.

    The numbers are rounded to integers, and those of the first vector take each lane's lowest bits.
    """
    size = 32 // len(vectors)

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        words = ir.VectorType(INT32, STRIP)
        packed = words(0)
        for index, vector in enumerate(cgutils.unpack_tuple(builder, args[0])):
            rounded = builder.fptosi(call_llvm(builder, "rint", vector), words)
            field = builder.and_(rounded, words((1 << size) - 1))
            packed = builder.or_(packed, builder.shl(field, words(index * size)))
        return builder.bitcast(packed, vector.type)

    return vectors[0](vectors), emit


def _least_excesses(compare: Callable[..., Any]) -> Any:
    """Returns an intrinsic that finds the least of `vector - floor` for each of LANES vectors.

    The vectors are those of the array `vectors` from `slot` on, and each gives one lane of the
    result. The differences are ordered by `compare`, which sees their bits as integers.
    """

    @intrinsic
    def least_excesses(_: Any, vectors: Any, slot: Any, floor: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            def fold(first: Any, second: Any, run: int) -> Any:
                """Halves each run of `run` lanes, keeping the lesser of each pair and the runs'
                order.
                """
                lanes = range(first.type.count * (1 if second is None else 2))
                halves = (
                    [i for i in lanes if (i % run >= run // 2) == upper] for upper in (False, True)
                )
                lower, upper = (shuffle(builder, first, second or first, half) for half in halves)
                return builder.select(compare(builder, "<", lower, upper), lower, upper)

            index, folded = args[1].type, []
            start = address(context, builder, vectors, args[0], builder.mul(args[1], index(STRIP)))
            for i in range(LANES):
                excess = builder.fsub(
                    read(builder, builder.gep(start, [index(i * STRIP)]), args[2].type), args[2]
                )
                words = builder.bitcast(excess, ir.VectorType(INT32, STRIP))
                folded.append(fold(words, None, STRIP))
            run = STRIP // 2
            while len(folded) > 1:
                folded = [fold(folded[i], folded[i + 1], run) for i in range(0, len(folded), 2)]
                run //= 2
            kind = context.get_value_type(signature.return_type)
            return builder.bitcast(fold(folded[0], None, run), kind)

        return Vector(types.float32, LANES)(vectors, types.intp, floor), emit

    return least_excesses


# As integers, floats from 0 up keep their order. The negative ones come before them if the
# integers are signed, and after them if not. So the first gives a negative excess if there is any,
# and the second only if there is no other.
least_excesses = _least_excesses(ir.IRBuilder.icmp_signed)
least_nonnegative_excesses = _least_excesses(ir.IRBuilder.icmp_unsigned)


@intrinsic
def lower_unless_negative(_: Any, lows: Any, offset: Any, vector: Any) -> Any:
    """Lowers each float of `lows`, from `offset` on, to its lane of `vector` if that is less.

    Negative lanes are ignored. The floats of `lows` must not be negative.
    """

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        pointer = address(context, builder, lows, *args[:2])
        new = builder.bitcast(args[2], ir.VectorType(INT32, vector.lanes))
        old = read(builder, pointer, new.type)
        write(builder, pointer, builder.select(builder.icmp_unsigned("<", new, old), new, old))

    return types.void(lows, types.intp, vector), emit
