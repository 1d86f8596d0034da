"""How often the tests of traits and of survival find something in real eigengenes, made null.

Each series' modules are found once, and only its sheet is shuffled or invented.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import betainc

import riccati_cli
from riccati_cli.core.arrays import Floats, Mask, unit_rows
from riccati_cli.core.progress import Reporter
from riccati_cli.design.endpoints import find_endpoints
from riccati_cli.design.units import Units
from riccati_cli.modules.survival import relate_to_endpoint
from riccati_cli.modules.traits import FDR, TraitAssociations, associate_traits
from riccati_cli.stats.correlation import residuals, varying
from riccati_cli.stats.multiple import benjamini_hochberg
from riccati_cli.store.samples import Samples

RUNS = 100
SURVIVAL_RUNS = 1000
Columns = dict[str, list[str]]
Sheet = Callable[[Columns, int, np.random.Generator], Columns]


@cache
def series(path: Path, sheet: Path | None, *where: str) -> tuple[Floats, Columns]:
    """Return a series' eigengenes, and its samples' columns."""
    name = path.name.split(".")[0]
    with (
        riccati_cli.fetch(path, samples=sheet, output=f"{name}.h5") as data,
        riccati_cli.fit(data, where=where) as model,
    ):
        table = model.modules().eigengenes.set_index("sample")
        columns = data.samples.loc[table.index].astype("string").fillna("")
    return table.to_numpy().T, {str(key): list(each) for key, each in columns.items()}


def as_samples(columns: Columns) -> Samples:
    return Samples([f"s{t}" for t in range(len(next(iter(columns.values()))))], columns)


def associations(
    eigengenes: Floats, columns: Columns, group_by: str | None = None, design: Floats | None = None
) -> TraitAssociations:
    samples = as_samples(columns)
    return associate_traits(
        eigengenes, samples, Units.of(samples, group_by, design), [], Reporter()
    )


def plain_findings(eigengenes: Floats, found: TraitAssociations, level: float = FDR) -> Mask:
    """Return which of the table's rows pass by Student's test alone, among samples."""
    p_values = []
    for trait in found.traits:
        known = ~np.isnan(trait.values)
        x, y = trait.values[None, known], eigengenes[:, known]
        r = unit_rows(y - y.mean(axis=1, keepdims=True)) @ unit_rows(x - x.mean())[0]
        p_values.append(betainc(known.sum() / 2 - 1, 0.5, 1 - r**2))
    return benjamini_hochberg(np.transpose(p_values)) <= level


def _texts(values: object) -> list[str]:
    return list(map(str, np.asarray(values).tolist()))


def _shuffled(columns: Columns, n: int, rng: np.random.Generator) -> Columns:
    order = rng.permutation(n)
    return {key: [values[t] for t in order] for key, values in columns.items()}


def _levels(size: int, most: int) -> Sheet:
    return lambda _, n, rng: {"kind": [f"k{min(t // size, most)}x" for t in rng.permutation(n)]}


def _outlier(_: Columns, n: int, rng: np.random.Generator) -> Columns:
    return {"weight": _texts(rng.normal(size=n) + 30 * (rng.permutation(n) == 0))}


def _skewed(_: Columns, n: int, rng: np.random.Generator) -> Columns:
    return {"weight": _texts(rng.lognormal(0, 1.5, n))}


SHEETS = {
    "The real sheet, shuffled": _shuffled,
    "One level of two samples": _levels(2, 1),
    "All in levels of two": _levels(2, 1000),
    "All in levels of four": _levels(4, 1000),
    "A number with one outlier": _outlier,
}


def _null_tables(
    eigengenes: Floats, columns: Columns, rng: np.random.Generator
) -> Iterator[tuple[str, Floats, TraitAssociations]]:
    """Yield each design's name, with its eigengenes and its table in one run."""
    n = eigengenes.shape[1]
    for name, sheet in SHEETS.items():
        yield name, eigengenes, associations(eigengenes, sheet(columns, n, rng))
    mixed = SHEETS["All in levels of four"](columns, n, rng) | _outlier(columns, n, rng)
    design = varying(np.column_stack([np.eye(4)[rng.permutation(n) % 4], rng.normal(size=n)]))
    adjusted = residuals(eigengenes, design)
    yield (
        "Levels of four and an outlier, adjusted",
        adjusted,
        associations(adjusted, mixed, None, design),
    )
    # Each real sample stands for a subject, and others for the variation among its three samples.
    repeated = np.repeat(eigengenes, 3, axis=1) + eigengenes[:, rng.integers(n, size=3 * n)] / 2
    donors = {"donor": [f"d{t // 3}" for t in range(3 * n)]}
    theirs = {key: _texts(np.repeat(values, 3)) for key, values in mixed.items()}
    yield "Traits of subjects, no `--group-by`", repeated, associations(repeated, donors | theirs)
    within = _skewed(columns, 3 * n, rng) | {"visit": ["a", "b", "c"] * n}
    yield "Traits within subjects", repeated, associations(repeated, donors | within, "donor")


def traits(folder: Path, cache: Path) -> Iterator[str]:
    """Yield the runs with a false finding, beside those of Student's test alone, and those kept."""
    inputs = {
        "Leukaemia": (folder / "all.tsv.gz", folder / "all_traits.tsv.gz"),
        "Mouse liver": (folder / "liver_female.tsv.gz", folder / "liver_traits.tsv.gz"),
        "GSE14520": (folder.parent / "geo/files/GSE14520-GPL571_series_matrix.txt.gz", None),
    }
    cells: dict[str, list[str]] = {}
    for paths in inputs.values():
        eigengenes, columns = series(*paths)
        runs = pd.DataFrame(
            (name, (found.q_values <= FDR).any(), plain_findings(rows, found).any())
            for run in range(RUNS)
            for name, rows, found in _null_tables(eigengenes, columns, np.random.default_rng(run))
        )
        for name, ours, plain in runs.groupby(0, sort=False).mean().itertuples():
            cells.setdefault(name, []).append(f"{ours:.0%} ({plain:.0%})")
        real = associations(eigengenes, columns)
        real = replace(real, tests=[test for test in real.tests if not test.given])
        for level in (FDR, 0.01):
            before = plain_findings(eigengenes, real, level)
            kept = f"{(before & (real.q_values <= FDR)).sum()} of {before.sum()}"
            cells.setdefault(f"True sheet: kept, of Student's at q ≤ {level}", []).append(kept)
    yield f"| Design | {' | '.join(inputs)} |"
    yield "|---" * (len(inputs) + 1) + "|"
    yield from (f"| {name} | {' | '.join(row)} |" for name, row in cells.items())


def survival(folder: Path, cache: Path) -> Iterator[str]:
    """Yield the share of runs with a finding, when the follow-up is shuffled among the samples."""
    cohorts = folder.parent / "cohorts"
    for name, where in {"GSE51088": ["group=tumour"], "GSE24549": []}.items():
        paths = cohorts / f"{name}.tsv.gz", cohorts / f"{name}.samples.tsv"
        eigengenes, columns = series(*paths, *where)
        samples, n_runs = as_samples(columns), 0
        units = Units.of(samples, None, None)
        endpoint = find_endpoints(samples, units.design.columns)[0]
        for run in range(SURVIVAL_RUNS):
            shuffled = np.random.default_rng(run).permutation(eigengenes, axis=1)
            test = relate_to_endpoint(shuffled, endpoint, units, Reporter())
            n_runs += bool((benjamini_hochberg(test.hazards.p_values) <= FDR).any())
        yield f"{name}, {len(eigengenes)} modules: a finding in {n_runs} of {SURVIVAL_RUNS}"
