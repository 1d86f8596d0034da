"""Whole `edges` processes: with their recall, and on their first run."""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.speed import data
from benchmarks.speed.data import LARGEST, scaled, shape_text
from benchmarks.speed.process import Command, Row, measure, riccati, with_variables
from riccati_cli.core.choices import Measure
from riccati_cli.core.progress import Reporter
from riccati_cli.network.null import kurtosis_strata
from riccati_cli.network.vectors import model_vectors
from riccati_cli.search.pair_set import PairSet, RowGroups
from riccati_cli.search.pairs import Pairs, ScoreRange
from riccati_cli.search.scan import LOCAL_EXACT
from riccati_cli.store.model import Model

# Variables, samples, and whether the rows are clumpy.
_SHAPES = [
    (22_283, 57, False),
    (54_675, 155, False),
    (120_000, 100, False),
    (485_577, 100, False),
    (*LARGEST, False),
    (*LARGEST, True),
]
# On a shared host, one run's time can be out by a third.
_REPEATS = 5
# These rows meet every planted pair, and one in a hundred of all others.
_CHECKED_EVERY = data.PLANTED_EVERY // 2
# Large enough for the kernel to be used, whatever the scale.
_COMPILING_SHAPE = (40_000, 30)


def default_edges(scale: float) -> Iterator[Row]:
    """`edges` with no option, at each shape."""
    models = [data.model(data.dataset(scaled(n, scale), t, clumpy)) for n, t, clumpy in _SHAPES]
    warm_kernel()
    yield ["N × T", "`edges`", "Edges", "Printed recall", "Measured recall"]
    for (n, t, clumpy), model in zip(_SHAPES, models, strict=True):
        # Otherwise a run might pay for bringing its model from disk.
        model.read_bytes()
        (ours,) = measure(riccati("edges", model, "-o", "edges.tsv"), repeats=_REPEATS)
        listed = _read_edges(Path("edges.tsv"))
        printed = re.search(r"estimated\s+recall\s+([\d.]+)", ours.said)
        recalls = [printed[1], _measured_recall(model, listed)] if printed else ["exact scan", ""]
        name = shape_text(scaled(n, scale), t) + ", clumpy" * clumpy
        yield [name, ours, f"{len(listed):,}", *recalls]


def first_run(_scale: float) -> Iterator[Row]:
    """One job with Numba's cache empty, and again with it filled."""
    command = _compiling_job()
    yield [f"`edges --search fast`, at {shape_text(*_COMPILING_SHAPE)}", "Cost"]
    with tempfile.TemporaryDirectory(dir=".") as cache:
        first, second = measure(*[with_variables(command, NUMBA_CACHE_DIR=cache)] * 2)
    yield ["The first run, which compiles the kernel", first]
    yield ["A later run", second]


def warm_kernel() -> None:
    """Fill Numba's cache, so that no timed run compiles."""
    measure(_compiling_job())


def _compiling_job() -> Command:
    return riccati("edges", data.model(data.dataset(*_COMPILING_SHAPE)), "--search", "fast")


def _read_edges(path: Path) -> Pairs:
    """Return the pairs of a table of edges among generated variables, whose IDs end in the row."""
    table = pd.read_csv(path, sep="\t", dtype={"source": str, "target": str})
    source, target = (
        table[end].str.removeprefix("CN_").to_numpy(np.int64) for end in ("source", "target")
    )
    return Pairs.of(source, target, table["weight"].to_numpy(float))


def _measured_recall(path: Path, listed: Pairs) -> str:
    """Return the share that is `listed` of the pairs in an exact scan of some rows against all.

    A pair counts if it is as strong as the weakest listed one of its stratum, since each stratum
    has a cutoff of its own.
    """
    if not len(listed):
        return "no edge"
    with Model(path) as model:
        vectors = model_vectors(model, None, Reporter())
    scores = vectors.genes.scores(Measure.SCALED)
    strata = kurtosis_strata(vectors.data, vectors.shape)
    cutoffs = np.full(strata.max() + 1, np.inf)
    # The table's weights are rounded.
    weights = np.abs(scores.exact(listed.first, scores, listed.second))
    np.minimum.at(cutoffs, np.minimum(strata[listed.first], strata[listed.second]), weights)

    everything = PairSet.all_pairs(scores, RowGroups.singletons(len(scores)))
    checked = everything.touching(np.arange(0, len(scores), _CHECKED_EVERY))
    true = LOCAL_EXACT.collect(checked, ScoreRange(checked.n_pairs, float(cutoffs.min()))).pairs()
    true = true[true.weights >= cutoffs[np.minimum(strata[true.first], strata[true.second])]]
    if not len(true):
        return "no pair to check"
    return f"{np.isin(true.keys, listed.keys).mean():.3f} of {len(true):,}"
