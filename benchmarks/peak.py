"""The core's arithmetic peak: independent fused multiply-adds on full vectors."""

import time
from statistics import median

import numba
import numpy as np

from mpi_shear.arrays import Array
from mpi_shear.kernels.compilation import vector_bytes
from mpi_shear.kernels.lanes import Layout, address_of, fma, layout_of, load, store, zeros

CHAINS = 12  # more than the latency times the number of arithmetic units


@numba.njit
def _spin(layout: Layout, memory: Array, repeats: int) -> None:
    values = load(address_of(memory), 0, zeros(layout))
    for _ in range(repeats):
        values = fma(values, 0.5, 0.25)
    store(address_of(memory), 0, values)


def seconds_per_operation() -> float:
    lanes, repeats = vector_bytes() // 4, 10**7
    layout, memory = layout_of(np.float32, lanes, CHAINS), np.ones(CHAINS * lanes, np.float32)
    times = []
    for _ in range(15):
        began = time.perf_counter()
        _spin(layout, memory, repeats)
        times.append((time.perf_counter() - began) / repeats / CHAINS)
    return median(times)
