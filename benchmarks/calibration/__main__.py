"""False discoveries and power of `edges` and `diff`, where the truth is known.

    python -m benchmarks.calibration [DATA_FOLDER] [--runs N] [--only REGEX] [--jobs N]

Prints Markdown tables. To measure another version of riccati, run this in benchmarks/, where
the checkout's own does not come first:

    PYTHONPATH=OTHER_CHECKOUT python -m calibration
"""

import argparse
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import riccati_cli

# Relative, because another checkout has a `benchmarks` of its own.
from . import catalogue, designs
from .ablations import ablation_rows, find_without
from .designs import Floats, Simulation
from .product import Finder, fetch_values, find_differences, find_edges, measure
from .workers import Mapper, processes

Row = tuple[str, Simulation]

BLADDER = Path(__file__).resolve().parents[2] / "sample_data" / "bladder_series_matrix.txt.gz"
# A 5% false discovery rate allows a stray edge now and then, but not a list of them.
MANY_EDGES = 20
COLUMNS: dict[str, Callable[[pd.DataFrame], str]] = {
    "Runs with an edge": lambda runs: f"{(runs.edges > 0).sum()} of {len(runs)}",
    f"With over {MANY_EDGES}": lambda runs: f"{(runs.edges > MANY_EDGES).sum()} of {len(runs)}",
    "Warned": lambda runs: f"{runs.warned.sum()} of {len(runs)}",
    "Most edges": lambda runs: f"{runs.edges.max():,}",
    "Edges": lambda runs: f"{runs.edges.mean():,.0f}",
    # A run with no edge has no false share.
    "False": lambda runs: f"{(runs.false / runs.edges.clip(lower=1)).mean():.1%}",
    "Unrelated": lambda runs: f"{(runs.unrelated / runs.edges.clip(lower=1)).mean():.1%}",
    "Power": lambda runs: (
        f"{((runs.edges - runs.false) / runs.true_pairs).mean():.0%}"
        if runs.true_pairs.all()
        else "–"
    ),
}


class Table(NamedTuple):
    title: str
    columns: list[str]
    rows: Iterable[Row]
    find: Finder = find_edges


def tables(folder: Path | None) -> list[Table]:
    """All the tables. Without a `folder`, the only real data is the bundled sample."""
    series = {"bladder": fetch_values(BLADDER)}
    no_edge: list[Row] = []
    if folder:
        geo, precise = folder / "geo" / "files", folder / "networks" / "ecoli_precise"
        series["GSE14520-GPL571"] = fetch_values(geo / "GSE14520-GPL571_series_matrix.txt.gz")
        series["PRECISE"] = fetch_values(precise / "expr.tsv.gz")
        triplicates = fetch_values(geo / "GSE164073_raw_counts_GRCh38.p13_NCBI.tsv.gz")
        duplicates = series["PRECISE"][:, duplicate_columns(precise / "samples.tsv.gz")]
        no_edge += shuffled_condition_rows(triplicates, duplicates)
    no_edge += catalogue.NO_EDGE.items()
    counts = ["Runs with an edge", f"With over {MANY_EDGES}", "Most edges"]
    return [
        Table("No true edge", counts, no_edge),
        Table("Truth", ["Edges", "False", "Unrelated", "Power"], catalogue.PLANTED.items()),
        Table("Drift", ["Edges", "False", "Power", "Warned"], catalogue.DRIFT.items()),
        Table("Pairs of genes", ["Edges", "False", "Power"], catalogue.GENES.items()),
        Table("Without", ["Edges", "Unrelated", "Power"], ablation_rows(), find_without),
        Table("Shuffled data", counts, shuffled_rows(series)),
        Table("Partly shuffled data", ["Edges", "Unrelated"], partly_shuffled_rows(series)),
        Table(
            "diff",
            [*counts, "Edges", "False", "Power"],
            catalogue.DIFFERENCES.items(),
            find_differences,
        ),
    ]


def duplicate_columns(sheet: Path) -> list[int]:
    """The columns of PRECISE's conditions that have two replicates, one pair after another."""
    conditions = pd.read_csv(sheet, sep="\t").groupby(["project", "condition"]).indices.values()
    return [int(j) for columns in conditions if len(columns) == 2 for j in columns]


def shuffled_condition_rows(triplicates: Floats, duplicates: Floats) -> Iterator[Row]:
    for name, values, sizes in [
        ("GSE164073, triplicates shuffled", triplicates, [3] * 6),
        ("GSE164073, triplicates shuffled, unequal groups", triplicates, [3, 3, 3, 2, 2, 1]),
        ("PRECISE, duplicates shuffled", duplicates, [2] * (duplicates.shape[1] // 2)),
    ]:
        yield name, partial(designs.shuffled_conditions, values, sizes)


def shuffled_rows(series: dict[str, Floats]) -> Iterator[Row]:
    for name, values in series.items():
        n, t = values.shape
        for shape in dict.fromkeys([(n, t), (min(n, 3000), 15), (300, t), (t // 2, t)]):
            yield name, partial(designs.shuffled, values, *shape)


def partly_shuffled_rows(series: dict[str, Floats]) -> Iterator[Row]:
    for name, values in series.items():
        for n, share in product(dict.fromkeys([len(values), min(len(values), 3000)]), (0.5, 0.9)):
            yield f"{name}, {share:.0%}", partial(designs.partly_shuffled, values, n, share)


def table_lines(table: Table, only: re.Pattern[str], runs: int, mapper: Mapper) -> Iterator[str]:
    """Run the rows that `only` matches, and yield each as it finishes, the heading first."""
    heading = [table.title, "N × T", *table.columns]
    pending = f"\n| {' | '.join(heading)} |\n{'|---' * len(heading)}|\n"
    for name, simulate in table.rows:
        shape = "{:,} × {:,}".format(*simulate(np.random.default_rng(0)).values.shape)
        if only.search(f"{table.title}: {name}, {shape}"):
            results = pd.DataFrame(mapper(partial(measure, table.find, simulate), range(runs)))
            cells = [name, shape, *(COLUMNS[column](results) for column in table.columns)]
            yield f"{pending}| {' | '.join(cells)} |"
            pending = ""


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data_folder", nargs="?", type=Path, help="holds geo/ and networks/")
    parser.add_argument("--runs", type=int, default=20, help="seeds for each row")
    parser.add_argument("--only", default="", metavar="REGEX", help='matches "table: row, N × T"')
    parser.add_argument("--jobs", type=int, help="run the seeds in single-threaded processes")
    arguments = parser.parse_args()
    if arguments.runs < 1 or (arguments.jobs is not None and arguments.jobs < 1):
        parser.error("--runs and --jobs must be 1 or more.")

    print(f"Measuring {Path(riccati_cli.__file__).parent}.", file=sys.stderr)
    if arguments.data_folder is None:
        print("No data folder: skipping GSE164073, GSE14520 and PRECISE.", file=sys.stderr)
    with processes(arguments.jobs) as mapper:
        for table in tables(arguments.data_folder):
            for line in table_lines(table, re.compile(arguments.only), arguments.runs, mapper):
                print(line, flush=True)


if __name__ == "__main__":
    main()
