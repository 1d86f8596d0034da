"""`riccati query` on the cohorts: its score beside mean Pearson, its false partners, and its speed.

    python -m benchmarks.query COHORTS_FOLDER

The folder has the series and `score_query.py`. Prints a Markdown table.
"""

import argparse
import runpy
import time
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import riccati_cli
from benchmarks.consensus import fit
from benchmarks.speed.process import measure, riccati

_NULL_QUERIES = 100


def rows(folder: Path) -> Iterator[tuple[str, object]]:
    judge = runpy.run_path(str(folder / "score_query.py"))
    names = pd.read_csv(folder / "index.tsv", sep="\t")["name"]
    tables = [
        pd.read_csv(folder / f"{name}.tsv.gz", sep="\t", index_col=0, keep_default_na=False)
        for name in names
    ]
    genes, models, seconds = judge["common_genes"](tables), fit(tables), []
    consensus = riccati_cli.consensus(models)

    def search(query: list[str]) -> list[str]:
        start = time.perf_counter()
        partners = consensus.query(query, top=1000)
        seconds.append(time.perf_counter() - start)
        return list(partners["gene"])

    ours = judge["score"](search, genes)
    peer = judge["score"](judge["mean_pearson"](tables, genes), genes)
    yield "Score, and that of mean Pearson", f"{ours:.2f}, {peer:.2f} ({ours / peer:.2f} times)"
    yield "A query on an open consensus, median", f"{np.median(seconds):.3f} s"
    yield "A query from the shell", measure(riccati("query", *models, "--gene", "TOP2A"))[0]

    rng = np.random.default_rng(0)
    shuffled = fit([pd.DataFrame(rng.permuted(t, axis=1), t.index, t.columns) for t in tables])
    for count in (1, 3, len(tables)):
        null = riccati_cli.consensus(shuffled[:count]) if count > 1 else None
        network = null or riccati_cli.open_model(shuffled[0])
        own = tables[0].index[tables[0].std(axis=1) > 0]
        queries = (rng.choice(own, rng.choice([1, 5])).tolist() for _ in range(_NULL_QUERIES))
        passing = sum(len(network.query(query, fdr=0.05)) > 0 for query in queries)
        yield f"Queries with a partner, {count} shuffled series", f"{passing} of {_NULL_QUERIES}"


def main() -> None:
    formatter = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=formatter)
    parser.add_argument("folder", type=lambda text: Path(text).resolve())
    folder = parser.parse_args().folder
    print("| Measure | Result |\n|---|---|")
    with TemporaryDirectory() as scratch, chdir(scratch):
        for name, result in rows(folder):
            print(f"| {name} | {result} |", flush=True)


if __name__ == "__main__":
    main()
