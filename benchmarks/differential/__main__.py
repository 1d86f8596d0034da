"""riccati de beside limma, voom and edgeR; see docs/benchmarks/de.md."""

import argparse
import os
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import riccati_cli
from benchmarks.speed import data
from benchmarks.speed.process import Cost, measure, riccati, seconds_text
from riccati_cli.core.progress import Reporter
from riccati_cli.differential.contrast import contrast_of
from riccati_cli.differential.options import FDR, DeOptions
from riccati_cli.differential.response import gene_response, set_responses
from riccati_cli.genes.annotation import annotate
from riccati_cli.genes.matrix import GeneMatrix
from riccati_cli.store.dataset import Dataset, create_dataset
from riccati_cli.store.labels import Labels, Variables
from riccati_cli.store.samples import Samples

PEERS = ["Rscript", str(Path(__file__).resolve().with_name("peers.R"))]
EYE = "geo/files/GSE164073_raw_counts_GRCh38.p13_NCBI.tsv.gz"
MAMMARY = "geo/files/GSE60450_Lactation-GenewiseCounts.txt"
COHORTS = (
    *("GSE11237", "GSE1145", "GSE12470", "GSE22780", "GSE3585"),
    *("GSE38666_epithelia", "GSE4045", "GSE4183", "GSE45270", "GSE6822"),
)
NULL_RUNS = 20


@dataclass(frozen=True)
class Case:
    """A test of the `sheet`'s column x in the samples that it lists, given any column z."""

    name: str
    source: str
    sheet: pd.DataFrame
    is_paired: bool = False


def cohort_sheet(folder: Path, name: str) -> pd.DataFrame:
    return pd.read_csv(folder / f"cohorts/{name}.samples.tsv", sep="\t", index_col=0)


def cases(folder: Path) -> Iterator[Case]:
    """Yield each design, on arrays and on counts. A sheet's index has the samples' places."""
    for design, name, x, z in (
        ("two groups", "GSE4183", "group", None),
        ("pairs", "GSE22780", "group", "subject"),
        ("a factorial", "GSE4045", "group", "sex"),
        ("a number", "GSE51088", "age", None),
    ):
        own = cohort_sheet(folder, name).reset_index()
        sheet = pd.DataFrame({"x": own[x].eq("case").astype(int) if x == "group" else own[x]})
        sheet = (sheet.assign(z="z" + own[z].astype(str)) if z else sheet).dropna()
        yield Case(f"{name}, {design}", f"cohorts/{name}.tsv.gz", sheet, design == "pairs")
    eye = pd.DataFrame({"x": np.tile(np.repeat([0, 1], 3), 3), "z": np.repeat([*"abc"], 6)})
    yield Case("GSE164073, two groups", EYE, eye[eye.z == "c"][["x"]])
    # Its replicates are not known to be paired, but the arithmetic is the same.
    yield Case("GSE164073, pairs", EYE, eye.assign(z=eye.z + [*"123"] * 6), True)
    yield Case("GSE164073, a factorial", EYE, eye)
    stages = pd.DataFrame({"x": np.repeat([0, 1, 2], 2)}, range(6, 12))
    yield Case("GSE60450, a number", MAMMARY, stages)


def peer(method: str, values: pd.DataFrame, sheet: pd.DataFrame) -> pd.DataFrame:
    values.to_csv("values.tsv", sep="\t", float_format="%.9g")
    sheet.to_csv("sheet.tsv", sep="\t", index=False)
    formula = "~z+x" if "z" in sheet else "~x"
    subprocess.run([*PEERS, method, "values.tsv", "sheet.tsv", formula, "peer.tsv"], check=True)
    return pd.read_csv("peer.tsv", sep="\t", index_col=0, keep_default_na=False).rename(index=str)


def agreement(folder: Path) -> Iterator[str]:
    """Compare with limma on the same stored values, and with voom and edgeR on the raw counts."""
    for case in cases(folder):
        with riccati_cli.fetch(folder / case.source) as dataset:
            values = dataset.to_frame().iloc[:, case.sheet.index]
        sheet, z = case.sheet.set_axis(values.columns), "z" if "z" in case.sheet else None
        ours = riccati_cli.de(
            values,
            "x",
            samples=sheet,
            level="probe",
            group_by=z if case.is_paired else None,
            adjust=z if z and not case.is_paired else (),
        ).set_index("id")
        limma, found = peer("trend", values, sheet).loc[ours.index], ours.q_value <= FDR
        yield (
            f"{case.name}: {len(ours):,} × {len(sheet)}; fold changes within "
            f"{(ours.log2_fold_change - limma.logFC).abs().max():.0e}, t within "
            f"{((ours.t - limma.t).abs() / limma.t.abs().clip(lower=0.01)).max():.0e} of itself; "
            f"{found.sum():,} pass, and {(limma['adj.P.Val'] <= FDR).sum():,} in limma"
        )
        if case.source in (EYE, MAMMARY):
            table = pd.read_csv(folder / case.source, sep="\t", index_col=0)
            counts = table.rename(index=str).loc[values.index, values.columns]
            for method in ("voom", "edgeR"):
                theirs = peer(method, counts, sheet).loc[ours.index, "adj.P.Val"] <= FDR
                yield f"  {method}: {theirs.sum():,} pass, {(theirs & found).sum():,} of them ours"


def null(folder: Path) -> Iterator[str]:
    """Shuffle each cohort's labels, and also draw three samples against three from one group."""
    rng, quiet, totals = np.random.default_rng(0), Reporter(), np.zeros((2, 2), int)
    for name in COHORTS:
        riccati_cli.fetch(folder / f"cohorts/{name}.tsv.gz", output=f"{name}.h5").close()
        with Dataset(Path(f"{name}.h5")) as dataset:
            matrix = GeneMatrix.of(
                dataset.variables, dataset.values, DeOptions.level, dataset.organism
            )
            ids, findings = dataset.samples.ids, np.zeros((2, 2), int)
            nodes = matrix.nodes
            annotations = annotate(nodes.variables, nodes.names, np.arange(len(nodes)), (), quiet)
            groups = cohort_sheet(folder, name).group[ids]
            largest = np.flatnonzero(groups == groups.mode()[0])
            for _ in range(NULL_RUNS):
                six = np.full(len(ids), "")
                six[rng.choice(largest, 6, replace=False)] = [*"aaabbb"]
                for row, labels in enumerate((rng.permutation(groups.to_numpy()), six)):
                    samples = Samples(ids, {"x": labels.tolist()})
                    contrast = contrast_of(samples, DeOptions(by="x"), quiet)
                    response = gene_response(matrix, contrast, quiet)
                    sets = set_responses(matrix, response, annotations, are_bundled=True)
                    passes = (response.q_values <= FDR).any(), min(s.q_value for s in sets) <= FDR
                    findings[row] += passes
        totals += findings
        yield f"{name}: runs of {NULL_RUNS} with [genes, sets], all then six: {findings.tolist()}"
    for design, (genes, sets) in zip(("shuffled", "3 against 3"), totals, strict=True):
        yield f"{design}: of {NULL_RUNS * len(COHORTS)} runs, {genes} have a gene, {sets} a set"


def _cost(cost: Cost) -> str:
    return f"{cost} ({seconds_text(cost.cpu_seconds)} of CPU)"


def _two_groups(n: int, t: int) -> Path:
    """Store generated values with two groups in a column x, which also goes to sheet.tsv."""
    path, sheet = Path(f"{n}.h5"), {"x": np.resize(["a", "b"], t).tolist()}
    pd.DataFrame(sheet).to_csv("sheet.tsv", sep="\t", index=False)
    with create_dataset(path, t) as writer:
        for block in data.blocks(n, t):
            writer.append(block)
        variables = Variables(Labels.of([f"{i}_at" for i in range(n)]), Labels.blank(n))
        writer.describe(variables, Samples([f"s{j}" for j in range(t)], sheet), {})
    return path


def speed(folder: Path) -> Iterator[str]:
    """Time whole processes, from each tool's stored matrix and from text to a written table."""
    dataset, flags = _two_groups(54_675, 155), ("--by", "x", "-o", "ours.tsv")
    with riccati_cli.open_dataset(dataset) as opened:
        opened.to_frame().to_csv("values.tsv", sep="\t", float_format="%.4f")
    subprocess.run([*PEERS, "store", "values.tsv", "values.rds"], check=True)
    commands = {
        "riccati de": riccati("de", dataset, *flags),
        "limma, from .rds": [*PEERS, "trend", "values.rds", "sheet.tsv", "~x", "peer.tsv"],
        "riccati fetch": riccati("fetch", "values.tsv", "-o", "fetched.h5"),
        "limma, from text": [*PEERS, "trend", "values.tsv", "sheet.tsv", "~x", "peer.tsv"],
    }
    costs = measure(*commands.values(), repeats=3, remove="fetched.h5")
    for name, cost in zip(commands, costs, strict=True):
        yield f"54,675 × 155, {name}: {_cost(cost)}"
    (large,) = measure(riccati("de", _two_groups(2_000_000, 30), *flags))
    yield f"2,000,000 × 30, riccati de: {_cost(large)}"


def main() -> None:
    sections = {section.__name__: section for section in (agreement, null, speed)}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.differential", description=__doc__)
    parser.add_argument("folder", type=Path, metavar="DATA_FOLDER")
    parser.add_argument("--section", action="append", choices=sections, help="only this")
    options = parser.parse_args()
    folder = options.folder.resolve()
    with TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for name in options.section or sections:
            for line in sections[name](folder):
                print(line, flush=True)


if __name__ == "__main__":
    main()
