"""The data sets and their known networks."""

from dataclasses import dataclass
from pathlib import Path

SAMPLE_DATA = Path(__file__).parents[2] / "sample_data"


@dataclass(frozen=True)
class Task:
    """Tasks of one name are averaged, and count as one."""

    name: str
    pairs: Path
    needs_regulator: bool = False


@dataclass(frozen=True)
class Study:
    """One expression file, fitted once. Only `core` studies enter the geometric mean."""

    name: str
    source: Path
    tasks: tuple[Task, ...]
    annotation: Path | None = None
    subsample: int | None = None
    core: bool = True


def studies(folder: Path) -> list[Study]:
    return [*_bacteria(folder), *_simulations(folder / "dream4"), *_mammals(folder)]


def _bacteria(folder: Path) -> list[Study]:
    precise, m3d = folder / "ecoli_precise", folder / "ecoli_m3d"

    def precise_study(suffix: str, subsample: int | None) -> Study:
        tasks = (
            Task(f"PRECISE operons{suffix}", precise / "gold_operon_pairs.tsv.gz"),
            Task(f"PRECISE regulators{suffix}", precise / "gold_dream5.tsv.gz", True),
        )
        return Study("precise", precise / "expr.tsv.gz", tasks, subsample=subsample)

    regulators = Task("M3D regulators", m3d / "gold_dream5.tsv.gz", True)
    return [
        precise_study("", None),
        precise_study(", 40 samples", 40),
        Study("m3d", m3d / "expr.tsv.gz", (regulators,)),
    ]


def _simulations(folder: Path) -> list[Study]:
    return [
        Study(
            "dream4",
            folder / f"net{number}_expr.tsv.gz",
            (Task("DREAM4", folder / f"net{number}_gold.tsv.gz"),),
        )
        for number in range(1, 6)
    ]


def _mammals(folder: Path) -> list[Study]:
    geo, gpl96 = folder.parent / "geo" / "files", SAMPLE_DATA / "GPL96_symbols.tsv.gz"

    def study(name: str, source: Path, annotation: Path | None, core: bool) -> Study:
        task = Task(f"{name.capitalize()} complexes", folder / "human" / "corum_pairs.tsv.gz")
        return Study(name, source, (task,), annotation, core=core)

    return [
        study("liver", geo / "GSE14520-GPL571_series_matrix.txt.gz", gpl96, True),
        study("bladder", SAMPLE_DATA / "bladder_series_matrix.txt.gz", gpl96, True),
        study("colon", geo / "GSE4107_series_matrix.txt.gz", gpl96, False),
        study("lung", geo / "GDS858.soft.gz", gpl96, False),
        study("kidney", geo / "GDS507.soft.gz", geo / "GPL97.annot.gz", False),
        study("embryo", geo / "GSE162903_RNA_counts_filtered_matrix.csv.gz", None, False),
    ]
