"""Measure how many shifted additions one FFT convolution is worth: fourier.CROSSOVER.

One row of random bytes is moved by all of its shifts, once by the kernel and once by transforms.
"""

import os

import numpy as np
from measure import header, row, seconds

from sage_shimura.kernel import fourier, native
from sage_shimura.kernel.native import BIAS, LANES, StopFlag
from sage_shimura.kernel.rows import Direction, RowBlock, Sums, pool_size


def random_row(length):
    direction = Direction(1, 1)
    pool = np.full(pool_size(direction, length, LANES), BIAS, np.uint8)
    rows = RowBlock(direction, 0, length, LANES, pool)
    rows.lane(0, 0)[:] += np.random.default_rng(0).integers(0, 3, length, np.uint8)
    rows.used[0, 0] = 1
    return rows


def main():
    header("cells", "instructions", "by shifts, s", "by FFT, s", "crossover")
    for length in (1 << 20, 1 << 22, 1 << 24):
        rows, sums = random_row(length), Sums(0, LANES, [0], np.zeros((1, 1, length), np.int32))
        # The shifts k^2 that stay in lane 0 are 16 j^2.
        shifts = np.arange(int(length**0.5)) ** 2
        additions = (length - shifts).sum() / (2 * length)
        pairs = [(rows.lane(0, 0), shifts)]
        by_fft = seconds(fourier.convolve, pairs, length, StopFlag(0), runs=3)
        for name in native.available_instruction_sets():
            os.environ["SAGE_SHIMURA_SIMD"] = name
            arguments = rows.struct, 1, native.instruction_set(), sums.struct, StopFlag(0)
            by_shifts = seconds(native.call, "add_shifted_rows", *arguments, runs=3)
            crossover = additions * by_fft / by_shifts
            row(f"{length:,}", name, f"{by_shifts:.3f}", f"{by_fft:.3f}", f"{crossover:,.0f}")


if __name__ == "__main__":
    main()
