"""`fetch`, `fit` and the commands that use a model."""

import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.speed import data
from benchmarks.speed.data import LARGEST, scaled, shape_text
from benchmarks.speed.process import Command, Row, measure, ratio, riccati, succeeds

HERE = Path(__file__).resolve().parent
OUTPUTS = "out*.h5"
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


def peer(name: str, path: Path, python: str = sys.executable) -> Command:
    return [python, str(HERE / "peers.py"), name, str(path)]


def r_peer(*arguments: object) -> Command:
    return ["Rscript", str(HERE / "peers.R"), *map(str, arguments)]


def has_r_package(name: str) -> bool:
    return succeeds(["Rscript", "-e", f"library({name})"])


def fit(path: Path) -> Command:
    return riccati("fit", path, "--rho-path", "-o", "out.h5")


def fetching(scale: float) -> Iterator[Row]:
    """`fetch` of a series matrix on disk, beside other readers."""
    n, t = scaled(LARGEST[0], scale), LARGEST[1]
    matrix = data.series_matrix(n, t)
    yield [f"Reading {shape_text(n, t)}", "Cost", "Its time / ours"]
    fetch = riccati("fetch", matrix, "-o", "out.h5")
    ours, pandas = measure(fetch, peer("read_csv", matrix), remove=OUTPUTS)
    yield ["riccati `fetch`", ours, ""]
    yield ["`pandas.read_csv` alone", pandas, ratio(pandas, ours)]
    if has_r_package("GEOquery"):
        (geoquery,) = measure(r_peer("geoquery", matrix))
        yield ["GEOquery", geoquery, ratio(geoquery, ours)]


def summing_cells(scale: float) -> Iterator[Row]:
    """`fetch --pseudobulk` into few groups and many, beside anndata and SciPy in memory."""
    n_cells, n_genes = scaled(100_000, scale), 20_000
    cells = data.single_cells(n_cells, n_genes)
    yield ["Cells × genes", "Groups", "`fetch --pseudobulk`", "SciPy script", "Its time / ours"]
    for key, n_groups in data.CELL_GROUPS.items():
        fetch = riccati("fetch", cells, "--pseudobulk", key, "--transform=none", "-o", "out.h5")
        ours, script = measure(fetch, [*peer("sum_cells", cells), key], remove=OUTPUTS)
        shape = shape_text(n_cells, n_genes)
        yield [shape, f"{min(n_groups, n_cells):,}", ours, script, ratio(script, ours)]


def paper_shapes(scale: float) -> Iterator[Row]:
    """`fit` at the paper's fourteen shapes, beside a plain NumPy script."""
    datasets = [data.dataset(scaled(n, scale), t) for _, n, t, _ in PAPER]
    ours = ["`fit --rho-path`", "NumPy script", "Its time / ours"]
    yield ["Shape of", "N × T", *ours, "The paper's fit (other hardware)"]
    for (series, n, t, reported), stored in zip(PAPER, datasets, strict=True):
        # Otherwise the first of the two might pay for bringing the file from disk.
        stored.read_bytes()
        fitted, script = measure(fit(stored), peer("numpy_script", stored), remove=OUTPUTS)
        shape = shape_text(scaled(n, scale), t)
        yield [series, shape, fitted, script, ratio(script, fitted), f"{reported} s"]


def other_commands(scale: float) -> Iterator[Row]:
    """The commands that use a model, and what reading, writing and starting cost by themselves."""
    n, t = scaled(LARGEST[0], scale), LARGEST[1]
    stored = data.dataset(n, t)
    whole = data.model(stored)
    held = data.model(stored, lambda *fitting: riccati(*fitting, "--holdout", 0.2), "held")
    yield [f"Job, at {shape_text(n, t)}", "Cost"]
    dense = [f"--method={name}" for name in ("riccati", "tikhonov", "independent")]
    commands = {
        "`loglik`, 6 held-out samples": riccati("loglik", held),
        "`loglik --data`, 30 samples": riccati("loglik", whole, "--data", stored),
        "`sparsify --density 0.1`": riccati("sparsify", whole, "--density=0.1", "-oout.h5"),
        "`evaluate`, 50 repetitions, three dense methods": riccati("evaluate", stored, *dense),
        "The reading and writing of `fit`, with no arithmetic": peer("floor", stored),
        "`--help`": riccati("--help"),
    }
    for name, cost in zip(commands, measure(*commands.values(), remove=OUTPUTS), strict=True):
        yield [name, cost]
