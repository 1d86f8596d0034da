"""The paper's fourteen shapes, the dense peers at sizes that they can hold, and their plot."""

import os
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.speed import data
from benchmarks.speed.fitting import (
    OUTPUTS,
    Row,
    fit,
    has_r_package,
    peer,
    r_peer,
    ratio,
    shape_text,
)
from benchmarks.speed.process import Command, measure, riccati, succeeds

# Table 2 of Honorio and Jaakkola (2013), with the seconds of their Table 3, on their hardware.
PAPER = [
    ("GSE1898", 21_794, 182, 1.2),
    ("GSE29638", 22_011, 50, 1.2),
    ("GSE30378", 22_011, 95, 1.2),
    ("GSE20194", 22_283, 278, 1.2),
    ("GSE22219", 24_332, 216, 1.2),
    ("GSE13294", 54_675, 155, 1.6),
    ("GSE17951", 54_675, 154, 1.6),
    ("GSE18105", 54_675, 111, 1.6),
    ("GSE1476", 59_381, 150, 1.6),
    ("GSE14322", 104_702, 76, 1.0),
    ("GSE18638", 235_826, 98, 2.6),
    ("GSE33011", 367_657, 80, 2.5),
    ("GSE30217", 964_431, 54, 3.8),
    ("GSE33848", 1_852_426, 30, 2.8),
]
# Beyond this, `edges` takes minutes; the section `largest` measures it at the last shape.
_LARGEST_LISTED = 250_000
PEER_SIZES, PEER_SAMPLES = (1000, 4000, 12_625), 128

# Variables and seconds, by the name of their line in the plot.
points: dict[str, list[tuple[int, float]]] = defaultdict(list)


def paper_shapes() -> Iterator[Row]:
    ours = ["`fit --rho-path`", "NumPy script", "Ratio", "`edges`"]
    yield ["Shape of", "N × T", *ours, "The paper's fit (other hardware)"]
    for series, n, t, reported in PAPER:
        stored = data.dataset(n, t)
        fitted, script = measure(
            fit(stored), peer("numpy_script", stored), repeats=3, remove=OUTPUTS
        )
        edges = None
        if n <= _LARGEST_LISTED:
            _, edges = measure(fit(stored, "model.h5"), riccati("edges", "model.h5"))
            points["riccati fit + edges"].append((n, fitted.seconds + edges.seconds))
        points["riccati fit"].append((n, fitted.seconds))
        points["NumPy script (fit only)"].append((n, script.seconds))
        yield [
            series,
            shape_text(n, t),
            fitted,
            script,
            ratio(script, fitted),
            edges or "",
            f"{reported} s",
        ]


def dense_peers() -> Iterator[Row]:
    yield ["N × T", "Tool", "Cost", "Its time / ours", "Its memory / ours"]
    for n in PEER_SIZES:
        stored = data.dataset(n, PEER_SAMPLES)
        steps = measure(fit(stored, "model.h5"), riccati("edges", "model.h5"), repeats=5)
        seconds, megabytes = sum(s.seconds for s in steps), max(s.megabytes for s in steps)
        points["riccati fit"].append((n, steps[0].seconds))
        points["riccati fit + edges"].append((n, seconds))
        ours = f"{seconds:.2f} s, {megabytes:,.0f} MB"
        yield [shape_text(n, PEER_SAMPLES), "riccati `fit` and `edges`", ours, "", ""]
        for name, command in _installed_peers(stored, n):
            (cost,) = measure(command)
            points[name].append((n, cost.seconds))
            yield [
                "",
                name,
                cost,
                f"{cost.seconds / seconds:.1f}",
                f"{cost.megabytes / megabytes:.1f}",
            ]


def _installed_peers(stored: Path, n: int) -> Iterator[tuple[str, Command]]:
    if has_r_package("corpcor"):
        np.concatenate(list(data.blocks(n, PEER_SAMPLES))).tofile("values.bin")
        yield "corpcor pcor.shrink", r_peer("corpcor", "values.bin", n, PEER_SAMPLES)
    yield "scikit-learn Ledoit-Wolf", peer("ledoit_wolf", stored)
    # Its time grows with the cube of N.
    if n == PEER_SIZES[0]:
        yield "scikit-learn graphical lasso", peer("graphical_lasso", stored)
    python = os.environ.get("GMGM_PYTHON", sys.executable)
    if succeeds([python, "-c", "import GmGM"]):
        yield "GmGM", peer("gmgm", stored, python)


def plot(path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8.5, 4.5), layout="constrained")
    axes = figure.subplots()
    for name, line in points.items():
        marker = "o" if name.startswith("riccati") else "s"
        axes.loglog(*zip(*sorted(line), strict=True), marker=marker, ms=4, lw=1, label=name)
    axes.set(xlabel="Variables (with 30 to 278 samples)", ylabel="Seconds, whole process")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.2)
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(path, dpi=120)
