"""The data sets and their known networks."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy.scoring import GeneSets, KnownPairs, Truth, read_gmt

MAMMALS, MICROBES = "Mammals", "E. coli and DREAM4"
MAMMALIAN_SERIES = "lcl_focus", "pdc", "all_leukemia", "sarcoma", "tcga_colon", "mouse_cerebellum"


@dataclass(frozen=True)
class Task:
    """A known network: a table of pairs or, given `families`, a GMT file of gene sets.

    Tasks of one name in one series are averaged, and count as one.
    """

    name: str
    path: Path
    needs_regulator: bool = False
    families: Path | None = None

    def truth(self, table: pd.DataFrame) -> Truth:
        """The network among the genes of `table`. In upper case, mouse symbols meet human ones."""
        genes = table.index.str.upper()
        if self.families is None:
            return KnownPairs(pd.read_csv(self.path, sep="\t"), genes, self.needs_regulator)
        means = table.mean(axis=1).to_numpy()
        return GeneSets(read_gmt(self.path), read_gmt(self.families), genes, means)


@dataclass(frozen=True)
class Study:
    """One expression file, fitted once. Each `group` has its own table of results."""

    series: str
    source: Path
    tasks: tuple[Task, ...]
    group: str
    subsample: int | None = None

    @property
    def files(self) -> list[Path]:
        """Every file that the results depend on."""
        return [self.source, *(p for task in self.tasks for p in (task.path, task.families) if p)]

    def read(self) -> pd.DataFrame:
        """The genes that vary × the samples, of which `subsample` are drawn if it is given."""
        table = pd.read_csv(self.source, sep="\t", index_col=0, keep_default_na=False)
        if self.subsample is not None:
            rng = np.random.default_rng(1)
            table = table.iloc[:, rng.choice(table.shape[1], self.subsample, replace=False)]
        return table[np.ptp(table.to_numpy(), axis=1) > 0]


def studies(folder: Path) -> list[Study]:
    """Every study whose files belong under `folder`, be they there or not."""
    return [*_mammals(folder / "mammals"), *_e_coli(folder), *_simulations(folder / "dream4")]


def compendium(
    series: str, source: Path, operons: Path, regulators: Path, group: str
) -> list[Study]:
    """A bacterium's operons and regulators, from all its samples and from 40."""

    def study(suffix: str, subsample: int | None) -> Study:
        tasks = Task(f"operons{suffix}", operons), Task(f"regulators{suffix}", regulators, True)
        return Study(series, source, tasks, group, subsample)

    return [study("", None), study(", 40 samples", 40)]


def _e_coli(folder: Path) -> list[Study]:
    precise, m3d = folder / "ecoli_precise", folder / "ecoli_m3d"
    source, operons, regulators = (
        precise / f"{name}.tsv.gz" for name in ("expr", "gold_operon_pairs", "gold_dream5")
    )
    task = Task("regulators", m3d / "gold_dream5.tsv.gz", True)
    return [
        *compendium("precise", source, operons, regulators, MICROBES),
        Study("m3d", m3d / "expr.tsv.gz", (task,), MICROBES),
    ]


def _simulations(folder: Path) -> list[Study]:
    return [
        Study(
            "dream4",
            folder / f"net{number}_expr.tsv.gz",
            (Task("five networks", folder / f"net{number}_gold.tsv.gz"),),
            MICROBES,
        )
        for number in range(1, 6)
    ]


def _mammals(folder: Path) -> list[Study]:
    truth = folder / "truth"
    tasks = tuple(
        Task(name, truth / f"{name}.gmt.gz", families=truth / "families.gmt.gz")
        for name in ("go_bp", "reactome", "corum")
    )
    return [Study(name, folder / f"{name}.tsv.gz", tasks, MAMMALS) for name in MAMMALIAN_SERIES]
