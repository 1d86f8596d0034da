"""Other methods. Each is fitted on `values`, and returns ways to rank the pairs among `rows`."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.accuracy.product import BenchmarkError, run
from riccati_cli.core.arrays import Floats, Indices

Peer = Callable[[Floats, Indices], list[Floats]]

HERE = Path(__file__).parent


def pearson(values: Floats, rows: Indices) -> list[Floats]:
    return [np.abs(np.corrcoef(values[rows]))]


def corpcor(values: Floats, rows: Indices) -> list[Floats]:
    return [np.abs(_run_script("Rscript", "run_corpcor.R", values, rows))]


def portia(python: str, values: Floats, rows: Indices) -> list[Floats]:
    """Its scores are directed, so it is given the best of three ways to make them symmetric."""
    scores = _run_script(python, "run_portia.py", values, rows)
    return [combine(scores, scores.T) for combine in (np.maximum, np.add, np.minimum)]


def installed_peers(portia_python: str) -> dict[str, Peer]:
    peers: dict[str, Peer] = {"Pearson": pearson}
    if _works("Rscript", "-e", "library(corpcor)"):
        peers["corpcor"] = corpcor
    else:
        print("Skipping corpcor: it needs R and the package corpcor.", file=sys.stderr)
    if _works(portia_python, "-c", "import portia.core"):
        peers["PORTIA"] = partial(portia, portia_python)
    else:
        print("Skipping PORTIA: install portia-grn, or give --portia-python.", file=sys.stderr)
    return peers


def _works(*command: str) -> bool:
    try:
        run(*command)
    except (OSError, BenchmarkError):
        return False
    return True


def _run_script(interpreter: str, script: str, values: Floats, rows: Indices) -> Floats:
    with TemporaryDirectory() as scratch:
        values_path, rows_path, scores_path = (Path(scratch, name) for name in "vrs")
        values.astype(np.float64).tofile(values_path)
        rows.astype(np.float64).tofile(rows_path)
        run(interpreter, HERE / script, values_path, values.shape[1], rows_path, scores_path)
        return np.fromfile(scores_path).reshape(len(rows), len(rows))
