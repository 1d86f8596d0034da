"""`edges`: the rate of the exact scan, and the speed and recall of the fast search."""

import re
import subprocess
import time
from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.speed import data
from benchmarks.speed.fitting import LARGEST, Row, fit, peer, ratio, shape_text
from benchmarks.speed.process import Cost, measure, riccati
from riccati_cli.core.choices import Level, Measure
from riccati_cli.core.progress import Reporter
from riccati_cli.network.nodes import Nodes
from riccati_cli.network.vectors import model_vectors
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.pairs import ScoreRange
from riccati_cli.search.scan import LOCAL_EXACT
from riccati_cli.store.model import Model

_AFFORDABLE = (300_000, 30)
_EXACT = riccati("edges", "model.h5", "-o", "exact.tsv", "--search", "exact")
# The largest exact scan would take most of half an hour, so it gets this many times the fast one.
_PATIENCE = 12


def scan_rate() -> Iterator[Row]:
    yield ["N × T", "`edges`", "Its scan, GFLOP/s", "`sgemm`, GFLOP/s", "Share"]
    for shape in [(54_675, 155), (54_675, 30)]:
        stored = data.dataset(*shape)
        _, edges = measure(fit(stored, "model.h5"), riccati("edges", "model.h5"))
        candidates, times = _all_pairs(), []
        for _repeat in range(3):
            start = time.perf_counter()
            LOCAL_EXACT.collect(candidates, ScoreRange(100_000, 4.5 / np.sqrt(shape[1] + 5)))
            times.append(time.perf_counter() - start)
        rate = 2 * candidates.n_pairs * candidates.scores.rank / min(times)
        peak = float(measure(peer("sgemm_rate", stored))[0].said)
        yield [
            shape_text(*shape),
            edges,
            f"{rate / 1e9:.0f}",
            f"{peak / 1e9:.0f}",
            f"{rate / peak:.0%}",
        ]


def recall() -> Iterator[Row]:
    yield ["Data", "`edges`", "`--search exact`", "Ratio", "Printed recall", "True recall"]
    for clumpy in (False, True):
        fast, found = _default_edges(*_AFFORDABLE, clumpy)
        (exact,) = measure(_EXACT)
        true = _edges("exact.tsv")
        name, share = shape_text(*_AFFORDABLE) + ", clumpy" * clumpy, len(found & true) / len(true)
        yield [name, fast, exact, ratio(exact, fast), _printed(fast), f"{share:.3f}"]


def largest_network() -> Iterator[Row]:
    yield ["Data", "`edges`", "`--search exact`", "Edges", "Printed recall", "Planted pairs found"]
    name = shape_text(*LARGEST)
    fast, found = _default_edges(*LARGEST, clumpy=True)
    yield [f"{name}, clumpy", fast, "not run", f"{len(found):,}", _printed(fast), ""]
    fast, found = _default_edges(*LARGEST, clumpy=False)
    patience = _PATIENCE * fast.seconds
    try:
        subprocess.run(_EXACT, capture_output=True, check=True, timeout=patience)
        exact = f"under {patience:.0f} s"
    except subprocess.TimeoutExpired:
        exact = f"stopped at {patience:.0f} s, {_PATIENCE} times as long"
    yield [name, fast, exact, f"{len(found):,}", _printed(fast), _planted_share(found)]


def _default_edges(n: int, t: int, clumpy: bool) -> tuple[Cost, set[tuple[str, str]]]:
    stored = data.dataset(n, t, clumpy)
    _, cost = measure(fit(stored, "model.h5"), riccati("edges", "model.h5", "-o", "fast.tsv"))
    return cost, _edges("fast.tsv")


def _all_pairs() -> PairSet:
    with Model("model.h5") as model:
        geometry = model_vectors(model, None, Reporter()).genes
        nodes = Nodes.of(model.variables, Level.PROBE)
    return PairSet.all_pairs(geometry.scores(Measure.SCALED), nodes.groups)


def _edges(path: str) -> set[tuple[str, str]]:
    table = pd.read_csv(path, sep="\t")
    return set(zip(table.source, table.target, strict=True))


def _printed(cost: Cost) -> str:
    found = re.search(r"estimated recall ([\d.]+)", cost.said)
    return found[1] if found else "exact"


def _planted_share(found: set[tuple[str, str]]) -> str:
    """Of the planted pairs whose fitted score is at least +0.9, and at most −0.9."""
    scores = _all_pairs().scores
    rows = np.arange(0, len(scores) - 1, data.PLANTED_EVERY)
    planted = scores.exact(rows, scores, rows + 1)
    listed = np.array([(f"CN_{row}", f"CN_{row + 1}") in found for row in rows])
    return ", ".join(
        f"{listed[chosen].mean():.1%} of {chosen.sum():,} at {sign}0.9"
        for sign, chosen in (("+", planted >= 0.9), ("−", planted <= -0.9))
    )
