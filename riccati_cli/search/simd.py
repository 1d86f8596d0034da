"""The one part of the search that speaks LLVM: a tile of 8-bit products, compared in registers.

Numba cannot be made to emit the processor's dot-product instructions from Python, so `tile` builds
its loop by hand. `prefetch` is another instruction that it lacks. Importing this module imports
Numba.
"""

from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils, registry
from numba.extending import intrinsic


@dataclass(frozen=True)
class Instructions:
    """An instruction set, and the tile that fills its registers without spilling any.

    A vector has `lanes` sums of `sum_bits` bits, which wrap round. A tile is `rows` rows by
    `vectors` vectors of columns, and a column's entries have `column_bits` bits. The sums fit
    longer rows only if those are rounded more coarsely, and beyond `largest_rank` too few pairs can
    be dismissed.
    """

    name: str
    lanes: int
    sum_bits: int
    rows: int
    vectors: int
    column_bits: int
    largest_rank: int


VNNI = Instructions(
    "AVX-512 VNNI", lanes=16, sum_bits=32, rows=6, vectors=4, column_bits=8, largest_rank=4000
)
# AVX2 adds two products in 16 bits, which hold 2 × 127 × 127 but not 2 × 255 × 127. Widening them
# to 32 bits would halve the rate.
AVX2 = Instructions(
    "AVX2", lanes=16, sum_bits=16, rows=6, vectors=2, column_bits=7, largest_rank=500
)


def _best_instructions() -> Instructions:
    """Return the best set that Numba compiles for, which NUMBA_CPU_FEATURES can restrict."""
    if config.DISABLE_JIT:
        raise ImportError("NUMBA_DISABLE_JIT is set, and Python cannot run these instructions")
    features = registry.cpu_target.target_context.codegen().magic_tuple()[2].split(",")
    if {"+avx512vnni", "+avx512f"} <= set(features):
        return VNNI
    if "+avx2" in features:
        return AVX2
    raise ImportError("this processor has neither AVX-512 VNNI nor AVX2")


INSTRUCTIONS = _best_instructions()
_INT32, _INT64 = ir.IntType(32), ir.IntType(64)
_SUMS = ir.VectorType(ir.IntType(INSTRUCTIONS.sum_bits), INSTRUCTIONS.lanes)
_WORDS = ir.VectorType(_INT32, INSTRUCTIONS.lanes * INSTRUCTIONS.sum_bits // 32)


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _multiply_add(builder: Any, sums: Any, columns: Any, row: Any) -> Any:
    """Add to each lane the products of its unsigned bytes of `columns` with `row`'s signed."""
    if INSTRUCTIONS is VNNI:
        return _call(builder, "llvm.x86.avx512.vpdpbusd.512", _SUMS, sums, columns, row)
    as_bytes = (builder.bitcast(each, ir.VectorType(ir.IntType(8), 32)) for each in (columns, row))
    return builder.add(sums, _call(builder, "llvm.x86.avx2.pmadd.ub.sw", _SUMS, *as_bytes))


@intrinsic  # type: ignore[untyped-decorator]
def tile(_: Any, rows: Any, panel: Any, depth: Any, starts: Any, limits: Any, masks: Any) -> Any:
    """Multiply a tile, and return whether any sum, read as unsigned, exceeds its row's limit.

    All but `depth` are addresses. `panel` is (depth, tile columns), of lanes filled with bytes.
    `rows` (tile rows, depth), `starts` and `limits` are 32-bit words, each filled with copies of
    one lane. A row's sums begin at its entry of `starts`. If the result is true, `masks` gets 64
    bits for each row, set for those columns.
    """
    lanes, n_vectors = INSTRUCTIONS.lanes, INSTRUCTIONS.vectors

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        rows, panel, depth, starts, limits, masks = arguments

        def place(address: Any, index: Any, kind: Any) -> Any:
            index = _INT64(index) if isinstance(index, int) else index
            start = builder.inttoptr(address, kind.as_pointer())
            return builder.gep(start, [index], source_etype=kind)

        def broadcast(address: Any, index: Any) -> Any:
            word = builder.load(place(address, index, _INT32), typ=_INT32)
            first = builder.insert_element(_WORDS(None), word, _INT32(0))
            return builder.bitcast(builder.shuffle_vector(first, first, _WORDS(None)), _SUMS)

        # LLVM turns these stack slots into registers.
        sums = [
            [cgutils.alloca_once_value(builder, broadcast(starts, row)) for _ in range(n_vectors)]
            for row in range(INSTRUCTIONS.rows)
        ]
        with cgutils.for_range(builder, depth) as loop:
            first = builder.mul(loop.index, _INT64(n_vectors))
            columns = [
                builder.load(place(panel, builder.add(first, _INT64(v)), _SUMS), align=4, typ=_SUMS)
                for v in range(n_vectors)
            ]
            for row, slots in enumerate(sums):
                word = broadcast(rows, builder.add(builder.mul(depth, _INT64(row)), loop.index))
                for slot, vector in zip(slots, columns, strict=True):
                    builder.store(_multiply_add(builder, builder.load(slot), vector, word), slot)

        def beyond(vector: Any, row: int) -> Any:
            lanes_beyond = builder.icmp_unsigned(">", vector, broadcast(limits, row))
            return builder.zext(builder.bitcast(lanes_beyond, ir.IntType(lanes)), _INT64)

        # Nearly every tile has no survivor, which one comparison for each row can show.
        excess, kind = _SUMS(None), f"v{lanes}i{INSTRUCTIONS.sum_bits}"
        for row, slots in enumerate(sums):
            largest = limit = broadcast(limits, row)
            for slot in slots:
                largest = _call(builder, f"llvm.umax.{kind}", _SUMS, largest, builder.load(slot))
            excess = builder.or_(excess, builder.xor(largest, limit))
        whole = ir.IntType(lanes * INSTRUCTIONS.sum_bits)
        found = builder.icmp_unsigned("!=", builder.bitcast(excess, whole), whole(0))
        with builder.if_then(found, likely=False):
            for row, slots in enumerate(sums):
                mask = _INT64(0)
                for v, slot in enumerate(slots):
                    bits = beyond(builder.load(slot), row)
                    mask = builder.or_(mask, builder.shl(bits, _INT64(v * lanes)))
                builder.store(mask, place(masks, row, _INT64))
        return found

    return types.boolean(*[types.int64] * 6), generate


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(_: Any, address: Any) -> Any:
    """Start to bring the memory at this address into the second-level cache."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        pointer = builder.inttoptr(arguments[0], ir.IntType(8).as_pointer())
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), pointer, *map(_INT32, (0, 2, 1)))

    return types.void(types.int64), generate
