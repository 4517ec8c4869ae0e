"""The most arithmetic that one core of this machine can do, as the yardstick for the kernels."""

import time
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic

_CHAINS = 12  # enough independent sums to hide the latency of a fused multiply-add
_ROUNDS = 10_000_000


def peak_flops(*, single: bool = False, vector: bool = True) -> float:
    """Operations per CPU second, of nothing but fused multiply-adds in registers. Each counts as two."""
    lanes = (16 if single else 8) if vector else 1
    spin = _spinner(ir.FloatType() if single else ir.DoubleType(), lanes)
    spin(1)
    seconds = []
    for _ in range(5):
        start = time.process_time()
        spin(_ROUNDS)
        seconds.append(time.process_time() - start)
    return 2 * _CHAINS * lanes * _ROUNDS / min(seconds)


def _spinner(number: ir.Type, lanes: int) -> Callable[[int], float]:
    kind = ir.VectorType(number, lanes)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums = [cgutils.alloca_once_value(builder, kind([2.0 + chain] * lanes)) for chain in range(_CHAINS)]
        with cgutils.for_range(builder, arguments[0]):
            for place in sums:
                product = builder.fmul(builder.load(place), kind([0.75] * lanes), flags=["contract"])
                step = kind([1.0 + lane for lane in range(lanes)])
                builder.store(builder.fadd(product, step, flags=["contract"]), place)
        total = number(0.0)
        for place in sums:
            for lane in range(lanes):
                total = builder.fadd(
                    total, builder.extract_element(builder.load(place), ir.IntType(32)(lane))
                )
        return builder.fpext(total, ir.DoubleType()) if number != ir.DoubleType() else total

    multiply_add = intrinsic(lambda typing, rounds: (types.float64(rounds), lower))
    return njit(lambda rounds: multiply_add(rounds))
