"""`fetch`, `fit` and the commands that use a model."""

import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.speed import data
from benchmarks.speed.process import Command, Cost, measure, riccati, succeeds

LARGEST = (1_852_426, 30)
Row = list[object]
HERE = Path(__file__).resolve().parent
OUTPUTS = "out*.h5"


def peer(name: str, path: Path, python: str = sys.executable) -> Command:
    return [python, str(HERE / "peers.py"), name, str(path)]


def r_peer(*arguments: object) -> Command:
    return ["Rscript", str(HERE / "peers.R"), *map(str, arguments)]


def has_r_package(name: str) -> bool:
    return succeeds(["Rscript", "-e", f"library({name})"])


def fit(path: Path, output: str = "out.h5") -> Command:
    return riccati("fit", path, "--rho-path", "-o", output)


def fetch(path: Path) -> Command:
    return riccati("fetch", path, "-o", "out.h5")


def shape_text(n: int, t: int) -> str:
    return f"{n:,} × {t:,}"


def ratio(slower: Cost, faster: Cost) -> str:
    return f"{slower.seconds / faster.seconds:.1f}"


def headline() -> Iterator[Row]:
    yield [f"Job, at {shape_text(*LARGEST)}", "riccati", "Beside", "Its cost", "Its time / ours"]
    matrix, stored = data.series_matrix(*LARGEST), data.dataset(*LARGEST)
    ours, pandas = measure(fetch(matrix), peer("read_csv", matrix), repeats=3, remove=OUTPUTS)
    yield ["`fetch`", ours, "`pandas.read_csv` alone", pandas, ratio(pandas, ours)]
    if has_r_package("GEOquery"):
        (geoquery,) = measure(r_peer("geoquery", matrix))
        yield ["", "", "GEOquery", geoquery, ratio(geoquery, ours)]
    commands = fit(stored), peer("numpy_script", stored), peer("floor", stored)
    ours, script, floor = measure(*commands, repeats=5, remove=OUTPUTS)
    yield ["`fit --rho-path`", ours, "The NumPy script", script, ratio(script, ours)]
    yield ["", "", "Reading X twice and writing U", floor, f"{floor.seconds / ours.seconds:.2f}"]
    ours, numpy = measure(riccati("--help"), [sys.executable, "-c", "import numpy"], repeats=21)
    yield ["`--help`", ours, "`import numpy`", numpy, ratio(numpy, ours)]


def using_a_model() -> Iterator[Row]:
    yield [f"Command, at {shape_text(*LARGEST)}", "Cost", "Time / `fit`'s"]
    stored = data.dataset(*LARGEST)
    measure(riccati("fit", stored, "--holdout", 0.2, "-o", "held.h5"), fit(stored, "whole.h5"))
    dense = [f"--method={name}" for name in ("riccati", "tikhonov", "independent")]
    commands = {
        "`fit --rho-path`": fit(stored),
        "`loglik`, 6 held-out samples": riccati("loglik", "held.h5"),
        "`loglik --data`, 30 samples": riccati("loglik", "whole.h5", "--data", stored),
        "`sparsify --density 0.1`": riccati("sparsify", "whole.h5", "--density=0.1", "-oout.h5"),
        "The same, scoring held-out samples": riccati(
            "sparsify", "held.h5", "--density=0.1", "-oout.h5"
        ),
        "`evaluate`, 50 repetitions, three dense methods": riccati("evaluate", stored, *dense),
    }
    costs = measure(*commands.values(), repeats=3, remove=OUTPUTS)
    for name, cost in zip(commands, costs, strict=True):
        yield [name, cost, ratio(cost, costs[0])]


def growth() -> Iterator[Row]:
    yield ["N × T", "X as float32", "`fetch`", "Step", "`fit --rho-path`", "Step"]
    tenfold = [
        [(LARGEST[0] // 10**k, 30) for k in (2, 1, 0)],
        [(54_675, 5 * 10**k) for k in (1, 2, 3)],
    ]
    for shapes in [*tenfold, [(485_577, 400)]]:
        before: list[Cost] = []
        for n, t in shapes:
            commands = fetch(data.series_matrix(n, t)), fit(data.dataset(n, t))
            costs = measure(*commands, repeats=3 if n * t < 1e8 else 1, remove=OUTPUTS)
            steps = [f"× {ratio(*pair)}" for pair in zip(costs, before, strict=False)] or ["", ""]
            yield [
                shape_text(n, t),
                f"{4e-6 * n * t:,.0f} MB",
                costs[0],
                steps[0],
                costs[1],
                steps[1],
            ]
            before = costs
