"""The data sets and their known networks."""

from dataclasses import dataclass
from pathlib import Path

SAMPLE_DATA = Path(__file__).parents[2] / "sample_data"
MAIN, FURTHER = "Task", "Further series"


@dataclass(frozen=True)
class Task:
    """Tasks of one name are averaged, and count as one."""

    name: str
    pairs: Path
    needs_regulator: bool = False


@dataclass(frozen=True)
class Study:
    """One expression file, fitted once. Each `table` of results has its own geometric mean."""

    name: str
    source: Path
    tasks: tuple[Task, ...]
    annotation: Path | None = None
    subsample: int | None = None
    table: str = MAIN


def studies(folder: Path) -> list[Study]:
    return [*_e_coli(folder), *_simulations(folder / "dream4"), *_mammals(folder)]


def compendium(
    name: str, title: str, source: Path, operons: Path, regulators: Path, *, table: str = MAIN
) -> list[Study]:
    """A bacterium's operons and regulators, from all its samples and from 40."""

    def study(suffix: str, subsample: int | None) -> Study:
        tasks = (
            Task(f"{title} operons{suffix}", operons),
            Task(f"{title} regulators{suffix}", regulators, True),
        )
        return Study(name, source, tasks, subsample=subsample, table=table)

    return [study("", None), study(", 40 samples", 40)]


def _e_coli(folder: Path) -> list[Study]:
    precise, m3d = folder / "ecoli_precise", folder / "ecoli_m3d"
    names = "expr", "gold_operon_pairs", "gold_dream5"
    regulators = Task("M3D regulators", m3d / "gold_dream5.tsv.gz", True)
    return [
        *compendium("precise", "PRECISE", *(precise / f"{name}.tsv.gz" for name in names)),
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

    def study(name: str, source: Path, annotation: Path | None, table: str) -> Study:
        task = Task(f"{name.capitalize()} complexes", folder / "human" / "corum_pairs.tsv.gz")
        return Study(name, source, (task,), annotation, table=table)

    return [
        study("liver", geo / "GSE14520-GPL571_series_matrix.txt.gz", gpl96, MAIN),
        study("bladder", SAMPLE_DATA / "bladder_series_matrix.txt.gz", gpl96, MAIN),
        study("colon", geo / "GSE4107_series_matrix.txt.gz", gpl96, FURTHER),
        study("lung", geo / "GDS858.soft.gz", gpl96, FURTHER),
        study("kidney", geo / "GDS507.soft.gz", geo / "GPL97.annot.gz", FURTHER),
        study("embryo", geo / "GSE162903_RNA_counts_filtered_matrix.csv.gz", None, FURTHER),
    ]
