"""Every method on every task of a study, and the tables of results."""

import hashlib
import json
import sys
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy.peers import PEERS
from benchmarks.accuracy.product import Riccati
from benchmarks.accuracy.scoring import Truth, rank_pairs
from benchmarks.accuracy.tasks import MAMMALS, Study

OURS, PAPER = "riccati", "paper's scores"

# For each task of a study, the value of each measure.
Scores = list[dict[str, float]]


class Comparison:
    """The methods on one study.

    The results of the peers are kept in `cache`, under a digest of their input.
    """

    def __init__(self, study: Study, scratch: Path, cache: Path) -> None:
        self._study, self._cache = study, cache
        self._table = study.read()
        self._ours = Riccati(self._table, scratch / "ours")

    def results(self, methods: list[str]) -> pd.DataFrame:
        """A row for each method, task and measure, with its `value`."""
        study, rows = self._study, []
        for method in methods:
            # corpcor holds several matrices of genes × genes in double precision.
            if method == "corpcor" and study.group == MAMMALS:
                continue
            print(f"{study.series}, {self._table.shape[1]} samples: {method}", file=sys.stderr)
            scores = self._score(method) if method in (OURS, PAPER) else self._cached(method)
            for task, measures in zip(study.tasks, scores, strict=True):
                rows += [
                    (study.group, study.series, task.name, method, *m) for m in measures.items()
                ]
        return pd.DataFrame(rows, columns=["group", "series", "task", "method", "measure", "value"])

    @cached_property
    def _truths(self) -> list[Truth]:
        return [task.truth(self._table) for task in self._study.tasks]

    def _cached(self, method: str) -> Scores:
        settings = method, self._study.subsample
        digest = hashlib.sha256(json.dumps(settings).encode())
        for file in self._study.files:
            digest.update(file.read_bytes())
        path = self._cache / f"{self._study.series}-{method}-{digest.hexdigest()[:16]}.json"
        if not path.exists():
            path.write_text(json.dumps(self._score(method)), "utf-8")
        scores: Scores = json.loads(path.read_text("utf-8"))
        return scores

    def _score(self, method: str) -> Scores:
        if method in PEERS:
            variants = [
                [truth.score(rank_pairs(strengths, truth)) for truth in self._truths]
                for strengths in PEERS[method](self._table.to_numpy(np.float64))
            ]
            return [pd.DataFrame(task).max().to_dict() for task in zip(*variants, strict=True)]
        scores, strongest = [], self._ours.edges(paper_scores=method == PAPER)
        for truth in self._truths:
            if truth.regulators is None:
                scores.append(truth.score(strongest))
            else:
                # So few pairs have a regulator that the measure reaches the weakest of them.
                scores.append(truth.score(self._ours.edges(truth.regulators, method == PAPER)))
        return scores


def tables(results: pd.DataFrame) -> Iterator[str]:
    """Markdown for each group and measure: every task, and then each series against riccati."""
    for (group, measure), rows in results.groupby(["group", "measure"], sort=False):
        table = rows.pivot_table("value", ["series", "task"], "method", "mean", sort=False)
        shown = table.set_axis([" ".join(names) for names in table.index])
        shown.loc["Geometric mean"] = geometric_mean(table)
        yield markdown(f"{group}: {measure}", shown, digits=4)
        if OURS in table and table.shape[1] > 1:
            yield markdown(f"{group}: {measure} / riccati's", ratios_to_ours(table), digits=3)


def ratios_to_ours(table: pd.DataFrame) -> pd.DataFrame:
    """Geometric means of each method's ratio to riccati, for each series and over all tasks.

    `table` has a row for each (series, task), and a column for each method.
    """
    ratios = table.drop(columns=OURS).div(table[OURS], axis=0)
    by_series = ratios.groupby(level=0, sort=False).apply(geometric_mean)
    by_series.loc["Geometric mean"] = geometric_mean(ratios)
    return by_series


def geometric_mean(table: pd.DataFrame) -> pd.Series:
    """Of each column. It is NaN if any value is negative, as `p10` is for a method below chance."""
    return table.where(table >= 0).prod(skipna=False) ** (1 / len(table))


def markdown(title: str, table: pd.DataFrame, digits: int) -> str:
    lines = [[title, *table.columns], ["---", *["---:"] * table.shape[1]]]
    for name, *values in table.itertuples():
        lines.append([name, *(f"{value:.{digits}f}" for value in values)])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)
