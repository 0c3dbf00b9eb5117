"""The approximate scoring of centers, or first pass, which settles most labels without float64.

The score of center c for row x is |c|² - 2 x·c, which is the squared distance less |x|². What is
computed is a lower bound on it, since each sum is lowered by the most that rounding can add:
`rounding` × (|c|² + 2 |c| |x|).

Scores are taken in float32 or, on wide rows, in pairs of int16 at twice the speed. Bytes are twice
as fast again, but give an estimate and no bound.
"""

from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from kmeansd.engine.kernels.jit import inline, intrinsic, kernel
from kmeansd.engine.kernels.lanes import greatest, total
from kmeansd.engine.kernels.llvm import (
    CPU_FEATURES,
    INT32,
    address,
    call,
    call_llvm,
    fetch,
    read,
    repeat,
    shuffle,
    write,
)
from kmeansd.engine.kernels.rows import load_center
from kmeansd.engine.kernels.simd import (
    LANES,
    LINE_CELLS,
    STRIP,
    greater,
    load_widened,
    magnitude,
    rounded,
    splat,
    store_bytes,
    store_shorts,
    store_singles,
)
from kmeansd.engine.kernels.tiles import BYTE_LIMIT, BYTE_ZERO, LEAST_NORM, PACKED_NORM, Strips
from kmeansd.engine.runtime.arrays import Floats, Ints

# How many centers are scored at a time: as many as keep their sums in half the vector registers.
BATCH = 8 if "+avx512f" in CPU_FEATURES else 2

FAR = np.float32(1e30)  # beyond any score or drift
INACTIVE = np.float32(1e36)  # the score of a center that takes no rows
NORM_LIMIT = 1e14  # past this a center's scores would come near FAR
ROUNDING_LIMIT = 0.004  # past this the first-order bound on the error does not hold

FLOATS, WORDS = ir.VectorType(ir.FloatType(), STRIP), ir.VectorType(INT32, STRIP)


class Centers(NamedTuple):
    """The centers, and the approximate form of them that scoring reads.

    All but `exact` is relative to the strips' origin, and in their units.
    """

    exact: Floats  # (k, columns)
    factors: Ints  # (k, width): -2 (center - origin) * scale, packed as `Strips.values` is
    units: Floats  # (k,): if packed, the value that the integer 1 stands for in `factors`
    offsets: Ints  # (k,): if packed in bytes, the sum that cancels the rows' BYTE_ZERO; else 0
    starts: Floats  # (k,): |c|² less its error, or INACTIVE
    slopes: Floats  # (k,): the error for each unit of |x|, negated
    norms: Floats  # (k,): |c|, or FAR for a center whose scores cannot be trusted
    drift: Floats  # (k padded to whole vectors,): how far each has moved since the last pass


class Scratch(NamedTuple):
    """One thread's working memory for scoring. Each slot is for one center to be scored."""

    needed: Ints  # (slots,): the centers to score
    scores: Floats  # (slots * STRIP,)
    leads: Floats  # (slots,): the least by which each scores above the rows' own centers
    # In a recheck, each row's least float64 squared distance so far.
    shortest: Floats  # (STRIP,)


@inline
def _load_scaled(centers: Centers, strips: Strips, center: int, column: int) -> Any:
    """Returns LANES cells of a center, from `column` on, shifted and scaled as the strips are."""
    origin = load_widened(strips.origin, column, strips.origin.size - column)
    return (load_center(centers.exact, center, column) - origin) * strips.scale


@inline
def approximate_center(centers: Centers, strips: Strips, center: int) -> None:
    """Recomputes a center's approximate form from `centers.exact`, which also makes it active.

    If its scores could not be trusted, because it is too far out or the rounding is too great, its
    norm is set to FAR.
    """
    columns = centers.exact.shape[1]
    squares = largest = splat(0.0)
    for column in range(0, columns, LANES):
        cells = _load_scaled(centers, strips, center, column)
        squares, largest = squares + cells * cells, greater(largest, magnitude(cells))
    square = total(squares)
    norm, factor = np.sqrt(square), -2.0
    centers.norms[center] = norm
    if not norm < NORM_LIMIT or strips.rounding > ROUNDING_LIMIT:
        centers.norms[center], square, norm, factor = FAR, 0.0, 0.0, 0.0
    centers.starts[center] = square * (1 - np.float64(strips.rounding))
    centers.slopes[center] = -2 * norm * strips.rounding
    if strips.packing > 1:
        size, limit = (
            (norm, PACKED_NORM) if strips.packing == 2 else (greatest(largest), BYTE_LIMIT)
        )
        centers.units[center] = 2 * max(size, LEAST_NORM) / limit
        factor /= centers.units[center]
    stride, sums = strips.packing * centers.factors.shape[1], splat(0.0)
    for column in range(0, columns, LANES):
        factors = _load_scaled(centers, strips, center, column) * factor
        if strips.packing == 1:
            store_singles(centers.factors, center * stride + column, factors, stride - column)
        elif strips.packing == 2:
            store_shorts(centers.factors, center * stride + column, factors, stride - column)
        else:
            store_bytes(centers.factors, center * stride + column, factors, stride - column)
            sums = sums + rounded(factors)
    centers.offsets[center] = -BYTE_ZERO * total(sums)


@kernel
def approximate_centers(centers: Centers, strips: Strips) -> None:
    """Recomputes the approximate form of every active center."""
    for center in range(centers.exact.shape[0]):
        if centers.starts[center] != INACTIVE:
            approximate_center(centers, strips, center)


def _add_products(builder: Any, sums: Any, left: Any, right: Any) -> Any:
    """Emits `sums + left * right`, with the bits of `left` and `right` read as float32."""
    return call_llvm(
        builder, "fmuladd", builder.bitcast(left, FLOATS), builder.bitcast(right, FLOATS), sums
    )


def _add_packed_products(packing: int, builder: Any, sums: Any, left: Any, right: Any) -> Any:
    """Emits `sums` plus, in each lane, the dot product of the integers packed in the operands.

    A lane holds `packing` of them. All are signed, except that bytes in `left` are unsigned.
    """
    if "+avx512vnni" not in CPU_FEATURES:
        lanes = packing * STRIP
        narrow, wide = ir.VectorType(ir.IntType(32 // packing), lanes), ir.VectorType(INT32, lanes)
        extend_left = builder.zext if packing == 4 else builder.sext
        products = builder.mul(
            extend_left(builder.bitcast(left, narrow), wide),
            builder.sext(builder.bitcast(right, narrow), wide),
        )
        parts = (
            shuffle(builder, products, products, range(i, lanes, packing)) for i in range(packing)
        )
        return builder.add(sums, reduce(builder.add, parts))
    # Left to itself, LLVM splits this instruction in two.
    register = ir.VectorType(INT32, STRIP // 2)
    lower, upper = (
        call(
            builder,
            f"llvm.x86.avx512.{'vpdpbusd' if packing == 4 else 'vpdpwssd'}.512",
            register,
            [shuffle(builder, x, x, half) for x in (sums, left, right)],
        )
        for half in (range(STRIP // 2), range(STRIP // 2, STRIP))
    )
    return shuffle(builder, lower, upper, range(STRIP))


def _scorer(batch: int, packing: int) -> Any:
    """Returns an intrinsic that scores a strip against the `batch` centers from `slot` on.

    It loops once over the strip's columns, with all the sums in registers, and writes them to
    `scratch.scores`. Meanwhile it fetches `next_strip`.
    """
    packed = packing > 1
    add_products = partial(_add_packed_products, packing) if packed else _add_products

    @intrinsic
    def score_batch(
        _: Any, strips: Any, strip: Any, centers: Any, scratch: Any, slot: Any, next_strip: Any
    ) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
            index = args[1].type
            fields = {
                (kind, name): (kind[i], builder.extract_value(value, i))
                for kind, value in ((strips, args[0]), (centers, args[2]), (scratch, args[3]))
                for i, name in enumerate(kind.fields)
            }

            def at(kind: Any, name: str, offset: Any, stride: Any = None) -> Any:
                """Returns a pointer to element `offset * stride` of the tuple's array `name`."""
                return address(
                    context, builder, *fields[kind, name], builder.mul(offset, stride or index(1))
                )

            def everywhere(pointer: Any) -> Any:
                """Loads one number into every lane."""
                return repeat(builder, builder.load(pointer), STRIP)

            kind, array = fields[centers, "factors"]
            width = builder.extract_value(
                context.make_array(kind)(context, builder, array).shape, 1
            )
            slots = [builder.add(args[4], index(i)) for i in range(batch)]
            numbers = [
                builder.zext(builder.load(at(scratch, "needed", slot)), index) for slot in slots
            ]
            radius = everywhere(at(strips, "radii", args[1]))

            def start(number: Any) -> Any:
                """Returns a center's |c|², less the most that rounding can add on this strip."""
                slope, base = (
                    everywhere(at(centers, name, number)) for name in ("slopes", "starts")
                )
                return call_llvm(builder, "fmuladd", slope, radius, base)

            def first_sum(number: Any) -> Any:
                """Returns the value from which a center's sum of products starts."""
                if packing == 4:
                    return everywhere(at(centers, "offsets", number))
                return WORDS(None) if packed else start(number)

            sums = [cgutils.alloca_once_value(builder, first_sum(number)) for number in numbers]
            factors = [at(centers, "factors", number, width) for number in numbers]
            values, coming = (
                at(strips, "values", builder.mul(each, width), index(STRIP))
                for each in (args[1], args[5])
            )
            with cgutils.for_range(builder, width) as loop:
                offset = builder.mul(loop.index, index(STRIP))
                column = read(builder, builder.gep(values, [offset]), WORDS)
                for line in range(0, STRIP, LINE_CELLS):
                    fetch(builder, builder.gep(builder.gep(coming, [offset]), [index(line)]))
                for row, sum_ in zip(factors, sums, strict=True):
                    factor = everywhere(builder.gep(row, [loop.index]))
                    builder.store(add_products(builder, builder.load(sum_), column, factor), sum_)

            units = packed and read(builder, at(strips, "units", args[1], index(STRIP)), FLOATS)
            for slot, number, sum_ in zip(slots, numbers, sums, strict=True):
                scores = builder.load(sum_)
                if packed:
                    scores = builder.fmul(
                        builder.sitofp(scores, FLOATS), everywhere(at(centers, "units", number))
                    )
                    scores = call_llvm(builder, "fmuladd", scores, units, start(number))
                write(builder, at(scratch, "scores", slot, index(STRIP)), scores)

        return types.void(strips, types.intp, centers, scratch, types.intp, types.intp), emit

    return score_batch


def _strip_scorer(packing: int) -> Any:
    """Returns a function that does what `score_strip` does, for strips of one packing."""
    many, some, pair = (_scorer(min(batch, BATCH), packing) for batch in (8, 4, 2))

    @inline
    def score(
        strips: Strips, strip: int, centers: Centers, scratch: Scratch, count: int, next_strip: int
    ) -> None:
        # A batch may run past `count`: spare slots hold some center, and nothing reads its scores.
        for slot in range(0, count, BATCH):
            if count - slot > 4 or BATCH == 2:
                many(strips, strip, centers, scratch, slot, next_strip)
            elif count - slot > 2:
                some(strips, strip, centers, scratch, slot, next_strip)
            else:
                pair(strips, strip, centers, scratch, slot, next_strip)

    return score


# Bytes are left out of `score_strip`, so that only the kernels that use them compile that code.
_score_floats, _score_shorts, score_bytes = map(_strip_scorer, (1, 2, 4))


@inline
def score_strip(
    strips: Strips, strip: int, centers: Centers, scratch: Scratch, count: int, next_strip: int
) -> None:
    """Scores a strip against the first `count` centers of `scratch.needed`.

    `scratch.scores` gets one vector for each. The strips must be float32 or int16: bytes need
    `score_bytes`. Meanwhile `next_strip` is fetched, which need not exist.
    """
    if strips.packing == 2:
        _score_shorts(strips, strip, centers, scratch, count, next_strip)
    else:
        _score_floats(strips, strip, centers, scratch, count, next_strip)
