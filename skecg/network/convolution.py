"""A 1-D convolution layer for numba.

With channels last, the inputs of one output sample lie side by side in memory, so a layer is a
matrix product whose rows overlap. numba does not keep a tile of sums in vector registers by
itself, so that one loop is written as LLVM instructions. They are portable: LLVM maps them to
whatever vectors the processor has.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from skecg.dsp.jit import kernel

ROWS, COLUMNS = 6, 16  # A tile of sums fills 12 of AVX2's 16 registers.
PAD = 4  # Rows of zeros before and after every activation.


@intrinsic
def _tile(_: Any, x: Any, step: Any, weights: Any, floor: Any, residual: Any, out: Any) -> Any:
    """Compute ``ROWS`` by ``COLUMNS`` outputs of `convolve`, at the start of each array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        x, weights, residual, out = (
            context.make_array(signature.args[i])(context, builder, args[i]) for i in (0, 2, 4, 5)
        )
        step, floor, index = args[1], args[3], args[1].type
        vector, lane = ir.VectorType(ir.FloatType(), COLUMNS), ir.IntType(32)

        def row_of(array: Any, row: Any) -> Any:
            offset = builder.mul(row, builder.extract_value(array.strides, 0))
            return cgutils.pointer_add(builder, array.data, offset, vector.as_pointer())

        def load(array: Any, row: Any) -> Any:
            return builder.load(row_of(array, row), align=4, typ=vector)

        def spread(value: Any) -> Any:
            first = builder.insert_element(ir.Constant(vector, None), value, lane(0))
            return builder.shuffle_vector(first, first, ir.VectorType(lane, COLUMNS)(None))

        n_inputs = builder.sub(builder.extract_value(weights.shape, 0), index(1))
        sums = [cgutils.alloca_once_value(builder, load(weights, n_inputs)) for _ in range(ROWS)]
        inputs = [builder.gep(x.data, [builder.mul(step, index(r))]) for r in range(ROWS)]
        with cgutils.for_range(builder, n_inputs) as loop:
            weight = load(weights, loop.index)
            for row, total in zip(inputs, sums, strict=True):
                value = spread(builder.load(builder.gep(row, [loop.index])))
                product = builder.fmul(value, weight, flags=["contract"])
                builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        for r, total in enumerate(map(builder.load, sums)):
            is_above = builder.fcmp_ordered(">", total, spread(floor))
            active = builder.select(is_above, total, spread(floor))
            result = builder.fadd(active, load(residual, index(r)))
            builder.store(result, row_of(out, index(r)), align=4)

    return types.void(x, types.intp, weights, types.float32, residual, out), emit


@kernel
def convolve(
    x: np.ndarray,
    step: int,
    weights: np.ndarray,
    floor: np.float32,
    residual: np.ndarray,
    out: np.ndarray,
) -> None:
    """Set ``out[t] = max(x[t * step :][:n_inputs] @ weights + bias, floor) + residual[t]``.

    ``weights`` has shape (n_slabs, n_inputs + 1, COLUMNS), with the bias last. ``out`` and
    ``residual`` have at least ``ROWS`` rows.
    """
    for block in range(0, len(out), ROWS):
        t = min(block, len(out) - ROWS)
        for slab in range(len(weights)):
            left = slab * COLUMNS
            _tile(x[t * step :], step, weights[slab], floor, residual[t:, left:], out[t:, left:])
