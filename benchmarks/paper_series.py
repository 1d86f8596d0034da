"""Fetch and evaluate the paper's 14 GEO series. Needs a network; see docs/benchmarks/paper.md."""

import argparse
import csv
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path

from riccati_cli.evaluation.evaluate import MethodResult
from riccati_cli.store.dataset import Dataset

# Variables and samples, from the paper's Table 2.
SERIES = {
    "GSE1898": (21_794, 182),
    "GSE29638": (22_011, 50),
    "GSE30378": (22_011, 95),
    "GSE20194": (22_283, 278),
    "GSE22219": (24_332, 216),
    "GSE13294": (54_675, 155),
    "GSE17951": (54_675, 154),
    "GSE18105": (54_675, 111),
    "GSE1476": (59_381, 150),
    "GSE14322": (104_702, 76),
    "GSE18638": (235_826, 98),
    "GSE33011": (367_657, 80),
    "GSE30217": (964_431, 54),
    "GSE33848": (1_852_426, 30),
}
HEADER = ["series", "variables", "samples", "regime", *(f.name for f in fields(MethodResult))]


def riccati(*arguments: object) -> str:
    """Run a command as a user would. Its messages pass through."""
    command = [sys.executable, "-m", "riccati_cli", *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout


def rows_of(series: str, options: argparse.Namespace) -> Iterator[list[object]]:
    """A dataset already in the folder is used again, so a broken run can be resumed."""
    path = options.folder / f"{series}.h5"
    if not path.exists():
        riccati("fetch", series, "--output", path)
    with Dataset(path) as dataset:
        shape = dataset.n_variables, dataset.n_samples
    if shape != SERIES[series]:
        sizes = "{:,} × {:,} here, and {:,} × {:,}".format(*shape, *SERIES[series])
        print(f"{series} is {sizes} in the paper.", file=sys.stderr)
    common = ["--repetitions", options.repetitions, *["--strict"] * options.strict]
    regimes = {"200": ["--variables", "200"], "all": ["--glasso"] * options.glasso}
    for regime, flags in regimes.items():
        for line in riccati("evaluate", path, *common, *flags).splitlines()[1:]:
            yield [series, *shape, regime, *line.split("\t")]


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper_series", description=__doc__)
    parser.add_argument("folder", type=Path, help="where to keep the datasets")
    parser.add_argument("--series", action="append", choices=SERIES, help="only this; repeatable")
    parser.add_argument("--repetitions", type=int, default=50)
    parser.add_argument("--strict", action="store_true", help="standardise by training samples")
    parser.add_argument("--glasso", action="store_true", help="on all variables too (slow)")
    return parser.parse_args(arguments)


def main(arguments: list[str] | None = None) -> None:
    options = parse(arguments)
    options.folder.mkdir(parents=True, exist_ok=True)
    table, failed = csv.writer(sys.stdout, delimiter="\t", lineterminator="\n"), []
    table.writerow(HEADER)
    for series in options.series or SERIES:
        print(f"\n{series}", file=sys.stderr, flush=True)
        try:
            table.writerows(rows_of(series, options))
        except subprocess.CalledProcessError:
            failed.append(series)
        sys.stdout.flush()
    if failed:
        sys.exit(f"Failed, for the reasons above: {', '.join(failed)}.")


if __name__ == "__main__":
    main()
