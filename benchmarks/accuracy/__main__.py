"""How well riccati's default edges recover known networks; see docs/benchmarks/accuracy.md."""

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.accuracy import pymodulon
from benchmarks.accuracy.compare import OURS, PAPER, Comparison, tables
from benchmarks.accuracy.peers import PEERS, installed_peers
from benchmarks.accuracy.product import BenchmarkError
from benchmarks.accuracy.tasks import Study, studies


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("folder", type=Path, metavar="DATA_FOLDER")
    series = sorted({study.series for study in studies(Path())} | set(pymodulon.ORGANISMS))
    parser.add_argument("--study", action="append", choices=series, help="only this; repeatable")
    methods = [OURS, PAPER, *PEERS]
    parser.add_argument("--method", action="append", choices=methods, help="only this; repeatable")
    parser.add_argument(
        "--cache",
        type=Path,
        metavar="FOLDER",
        help="keep the results of the peers here; empty it if their code changes",
    )
    parser.add_argument("--pymodulon", type=Path, metavar="WHEEL", help="add two more organisms")
    return parser.parse_args(arguments)


def is_present(study: Study) -> bool:
    missing = [path for path in study.files if not path.exists()]
    if missing:
        print(f"Skipping {study.series}: there is no {missing[0]}.", file=sys.stderr)
    return not missing


def measure(options: argparse.Namespace, scratch: Path) -> pd.DataFrame:
    """The results of the chosen methods on the chosen studies."""
    every = studies(options.folder)
    if options.pymodulon:
        every += pymodulon.unpack(options.pymodulon, scratch)
    chosen = [
        s for s in every if (not options.study or s.series in options.study) and is_present(s)
    ]
    if not chosen:
        sys.exit(f"{options.folder} holds none of the data; see docs/benchmarks/accuracy.md.")
    methods = options.method or [OURS, PAPER, *installed_peers()]
    cache = options.cache or scratch
    cache.mkdir(parents=True, exist_ok=True)
    return pd.concat(Comparison(study, scratch, cache).results(methods) for study in chosen)


def main(arguments: list[str] | None = None) -> None:
    options = parse(arguments)
    with TemporaryDirectory() as scratch:
        try:
            results = measure(options, Path(scratch))
        except BenchmarkError as error:
            sys.exit(str(error))
    print("\n".join(tables(results)), end="")


if __name__ == "__main__":
    main()
