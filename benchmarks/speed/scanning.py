"""The exact scan alone on each of its paths, beside `sgemm` and FAISS.

Numba and OpenBLAS read their settings as they load, so each row is measured by this module run as
a process: `python -m benchmarks.speed.scanning METHOD SCALE`.
"""

import json
import math
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from importlib.util import find_spec

import numpy as np

from benchmarks.speed import data
from benchmarks.speed.process import Row, measure, with_variables
from riccati_cli.core.arrays import Floats
from riccati_cli.search.compiled import load_kernel
from riccati_cli.search.pair_set import PairSet, RowGroups
from riccati_cli.search.pairs import Pairs, ScoreRange
from riccati_cli.search.scan import LOCAL_EXACT, Scanner
from riccati_cli.search.scores import CosineScores

RANKS = (29, 99, 399)
# A scan of this many multiplications takes the kernel about half a second.
_WORK = 1.5e11
# The best of this many runs is taken, or of as many as begin within this time.
_RUNS, _SECONDS = 5, 1.5
_SGEMM_SIZE = 3072
# FAISS gets this share of the rows as queries, since it would take half a minute for all.
_FAISS_SHARE = 1 / 16
_AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+avx,+fma"}
_NO_KERNEL = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}

# A method's name, and its multiplications a second at each of `RANKS`.
Rates = tuple[str, list[float]]


def scan_rates(scale: float) -> Iterator[Row]:
    """Multiplications a second at each rank, and their ratio to those of `sgemm`."""
    yield ["10⁹ multiplications a second (times `sgemm`)", *(f"Rank {rank}" for rank in RANKS)]

    def measured(method: str, **variables: str) -> Rates:
        command = [sys.executable, "-m", __name__, method, str(scale)]
        (cost,) = measure(with_variables(command, **variables))
        name, rates = json.loads(cost.said.splitlines()[-1])
        return name, rates

    def row(name: str, rates: list[float]) -> Row:
        return [name, *(f"{rate / 1e9:.0f} ({rate / peak:.2f})" for rate in rates)]

    _, (peak,) = measured("sgemm")
    yield [f"`sgemm`, on square matrices: {peak / 1e9:.0f}", *[""] * len(RANKS)]
    name, rates = measured("riccati")
    yield row(name, rates)
    if "VNNI" in name:
        yield row(*measured("riccati", **_AVX2))
    if "NumPy" not in name:
        yield row(*measured("riccati", **_NO_KERNEL))
    if find_spec("faiss"):
        yield row(*measured("faiss"))


def scan(rows: Floats, cutoff: float, scanner: Scanner = LOCAL_EXACT) -> Pairs:
    """Return all pairs of `rows` whose |cosine| reaches `cutoff`, quantising the rows afresh."""
    scores = CosineScores(rows, np.ones((len(rows), 1)))
    pair_set = PairSet.all_pairs(scores, RowGroups.singletons(len(rows)))
    return scanner.collect(pair_set, ScoreRange(pair_set.n_pairs, cutoff)).pairs()


def _best_seconds(job: Callable[[], object]) -> float:
    times: list[float] = []
    while len(times) < _RUNS and sum(times) < _SECONDS:
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def _inputs(scale: float) -> Iterator[tuple[Floats, float]]:
    for rank in RANKS:
        yield data.directions(data.scaled(math.isqrt(int(2 * _WORK / rank)), scale), rank)


def _riccati(scale: float) -> Rates:
    name, rates = "riccati, NumPy", []
    if load_kernel():
        name = f"riccati, {import_module('riccati_cli.search.simd').INSTRUCTIONS.name}"
    for rows, cutoff in _inputs(scale):
        rates.append(rows.size * (len(rows) - 1) / 2 / _best_seconds(partial(scan, rows, cutoff)))
    return name, rates


def _faiss(scale: float) -> Rates:
    faiss, rates = import_module("faiss"), []
    # Few queries would otherwise take a path without BLAS, which is several times slower.
    faiss.cvar.distance_compute_blas_threshold = 1
    for rows, cutoff in _inputs(scale):
        index, singles = faiss.IndexFlatIP(rows.shape[1]), rows.astype(np.float32)
        index.add(singles)
        queries = singles[: math.ceil(_FAISS_SHARE * len(rows))]
        seconds = _best_seconds(partial(index.range_search, queries, cutoff))
        rates.append(rows.size * len(queries) / seconds)
    return f"FAISS {faiss.__version__}, exact range search", rates


def _sgemm(scale: float) -> Rates:
    size = data.scaled(_SGEMM_SIZE, scale)
    left, right, out = np.random.default_rng(0).random((3, size, size), np.float32)
    return "sgemm", [size**3 / _best_seconds(partial(np.matmul, left, right, out=out))]


if __name__ == "__main__":
    method = {"riccati": _riccati, "faiss": _faiss, "sgemm": _sgemm}[sys.argv[1]]
    print(json.dumps(method(float(sys.argv[2]))), file=sys.stderr)
