"""What the benchmarks share. Run one as `python -m tests.benchmarks.layout`, on an idle machine."""

import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from mineplanner.model.samples import correlated_noise


def timed(function, *arguments, **keywords):
    started = time.perf_counter()
    value = function(*arguments, **keywords)
    return time.perf_counter() - started, value


def best_of(count, function):
    return min(timed(function)[0] for _ in range(count))


def normal_field(shape, reach, rng, nugget=0.25):
    return np.sqrt(1 - nugget) * correlated_noise(shape, reach, rng) + np.sqrt(
        nugget
    ) * rng.standard_normal(shape)


def lognormal(normal, mean, spread=0.9):
    return (mean * np.exp(spread * normal - spread**2 / 2)).round(4)


def metal(column, unit, price, price_unit, recovery, selling_cost=0):
    return dict(locals())


def memory_mib(key="VmHWM"):
    """The process's peak memory, or with "VmRSS" its present one. Linux only."""
    if sys.platform != "linux":
        return float("nan")
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(key)) / 1024


def in_fresh_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()
