"""The tools that form the whole matrix, at sizes that they can hold."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.speed import data
from benchmarks.speed.data import scaled, shape_text
from benchmarks.speed.fitting import OUTPUTS, fit, has_r_package, peer, r_peer
from benchmarks.speed.process import Command, Cost, Row, measure, ratio, riccati, succeeds
from benchmarks.speed.searching import warm_kernel

_SMALL, _MEDIUM, _LARGE, _SAMPLES = 500, 4000, 12_625, 128


def dense_peers(scale: float) -> Iterator[Row]:
    """`fit` and `edges` together, beside each installed peer's fit."""
    datasets = {n: data.dataset(scaled(n, scale), _SAMPLES) for n in (_SMALL, _MEDIUM, _LARGE)}
    warm_kernel()
    yield ["N × T", "Tool", "Cost", "Its time / ours", "Its memory / ours"]
    for size, stored in datasets.items():
        n = scaled(size, scale)
        peers = dict(_installed_peers(stored, n, size))
        if not peers:
            continue
        steps = measure(fit(stored), remove=OUTPUTS) + measure(riccati("edges", "out.h5"))
        ours = Cost(sum(s.seconds for s in steps), max(s.megabytes for s in steps), "")
        yield [shape_text(n, _SAMPLES), "riccati `fit` and `edges`", ours, "", ""]
        for name, command in peers.items():
            (cost,) = measure(command)
            yield ["", name, cost, ratio(cost, ours), f"{cost.megabytes / ours.megabytes:.1f}"]


def many_samples(scale: float) -> Iterator[Row]:
    """Each command at thousands of samples, beside the fit alone of peers that form the matrix."""
    n = scaled(20_000, scale)
    datasets = {t: data.dataset(n, t) for t in (scaled(1000, scale), scaled(3000, scale))}
    warm_kernel()
    yield ["N × T", "Tool", "Cost", "Its time / our `fit` and `edges`"]
    for t, stored in datasets.items():
        steps = measure(fit(stored), remove=OUTPUTS) + measure(riccati("edges", "out.h5"))
        ours = Cost(sum(s.seconds for s in steps), max(s.megabytes for s in steps), "")
        steps += measure(riccati("modules", "out.h5", "-o", "modules"))
        for name, cost in zip(("fit", "edges", "modules"), steps, strict=True):
            yield [shape_text(n, t), f"riccati `{name}`", cost, ""]
        peers = {"A dense ridge precision": peer("dense_ridge", stored)}
        if has_r_package("corpcor"):
            np.concatenate(list(data.blocks(n, t))).tofile("values.bin")
            peers["corpcor pcor.shrink"] = r_peer("corpcor", "values.bin", n, t)
        for name, command in peers.items():
            (cost,) = measure(command)
            yield ["", name, cost, ratio(cost, ours)]


def _installed_peers(stored: Path, n: int, size: int) -> Iterator[tuple[str, Command]]:
    """Yield the peers for `n` variables, which stand for `size` at full scale."""
    if has_r_package("corpcor"):
        np.concatenate(list(data.blocks(n, _SAMPLES))).tofile("values.bin")
        yield "corpcor pcor.shrink", r_peer("corpcor", "values.bin", n, _SAMPLES)
    # The times of these two grow with the cube of N, to minutes at the next size.
    if size <= _MEDIUM:
        yield "scikit-learn Ledoit-Wolf", peer("ledoit_wolf", stored)
    if size == _SMALL:
        yield "scikit-learn graphical lasso", peer("graphical_lasso", stored)
    python = os.environ.get("GMGM_PYTHON", sys.executable)
    if succeeds([python, "-c", "import GmGM"]):
        yield "GmGM", peer("gmgm", stored, python)
