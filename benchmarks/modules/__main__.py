"""riccati's modules beside WGCNA's; see docs/benchmarks/modules.md."""

import argparse
import os
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from scipy.stats import gmean

import riccati_cli
from benchmarks.accuracy.product import run
from benchmarks.calibration import designs
from benchmarks.calibration.product import fetch_values
from benchmarks.modules.error_rates import survival, traits
from benchmarks.modules.planted import GRID, recovery
from benchmarks.modules.scoring import GeneSets, Truth, agreement, read_gmt
from benchmarks.speed import data
from benchmarks.speed.process import measure, ratio, riccati
from riccati_cli.core.arrays import Floats
from riccati_cli.core.progress import Reporter
from riccati_cli.modules.detect import find_modules
from riccati_cli.network.options import NetworkOptions
from riccati_cli.network.pooling import consensus_of
from riccati_cli.search.runner import Runner
from riccati_cli.store.model import Model

SERIES = ("ecoli", "saur", "bsub", "liver_female", "liver_male", "hcc", "all", "bladder")
WGCNA = ["Rscript", str(Path(__file__).resolve().with_name("run_wgcna.R"))]
NULL_RUNS = 20
TRIPLICATES = "GSE164073_raw_counts_GRCh38.p13_NCBI.tsv.gz"


def our_modules(table: pd.DataFrame, seed: int = 0) -> GeneSets:
    """Return the default modules of a table of genes × samples."""
    riccati_cli.fit(table).save("table.model.h5")
    with Model(Path("table.model.h5")) as model:
        options = NetworkOptions(seed=seed)
        found = find_modules(
            consensus_of([model], options, Reporter()), options, Runner(), Reporter()
        )
    return [set(found.nodes.names[each.members.gene].tolist()) for each in found.modules]


def simulated_modules(values: Floats) -> GeneSets:
    """Return the default modules of unnamed values, in which row i is named vi."""
    return our_modules(pd.DataFrame(values).add_prefix("s").add_prefix("v", axis=0))


def wgcna_modules(table: Path, settings: str, cache: Path) -> GeneSets:
    """Return WGCNA's modules, with its `defaults` or `tuned`. The result is kept in `cache`."""
    path = cache / table.name.replace(".tsv.gz", f".wgcna_{settings}.tsv")
    if not path.exists():
        run(*WGCNA, table, settings, path)
    labels = pd.read_csv(path, sep="\t", keep_default_na=False)
    return [set(rows.gene) for number, rows in labels.groupby("module") if number]


def read_table(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, sep="\t", index_col=0, keep_default_na=False, na_values=[""])


def scores(folder: Path, cache: Path) -> Iterator[str]:
    """Yield each series' main score and gene sets found, for riccati and for both WGCNAs."""
    yield "| Series | Modules | Score | ÷ defaults | ÷ tuned | Sets found: ours, defaults, tuned |"
    yield "|---" * 6 + "|"
    ratios = []
    for name in SERIES:
        path, regulons = folder / f"{name}.tsv.gz", folder / f"{name}_regulons.gmt.gz"
        table = read_table(path)
        ours = our_modules(table)
        methods = [ours, *(wgcna_modules(path, each, cache) for each in ("defaults", "tuned"))]
        if regulons.exists():
            truth = Truth(read_gmt(regulons), table.index)
            main, found = [truth.f1rprr(each) for each in methods], ""
        else:
            truth = Truth(read_gmt(folder / "human_go.gmt.gz"), table.index)
            results = [truth.enrichment(each) for each in methods]
            main, found = [score for score, _ in results], ", ".join(str(n) for _, n in results)
        ratios.append([main[0] / main[1], main[0] / main[2]])
        shown = " | ".join(f"{each:.2f}" for each in ratios[-1])
        yield f"| {name} | {len(ours)} | {main[0]:.3f} | {shown} | {found} |"
    yield "| Geometric mean | | | {:.2f} | {:.2f} | |".format(*gmean(ratios))


def stability(folder: Path, cache: Path) -> Iterator[str]:
    """Yield each series' agreement with a run that has another seed and another order of genes."""
    for name in SERIES:
        table = read_table(folder / f"{name}.tsv.gz")
        other = our_modules(table.sample(frac=1, random_state=0), seed=1)
        yield f"{name}: Jaccard index {agreement(our_modules(table), other):.2f}"


def planted(folder: Path, cache: Path) -> Iterator[str]:
    """Yield how many planted modules are found in each simulation, and how many others."""
    for design in GRID:
        values, truth = design.simulate(np.random.default_rng(1))
        n_found, n_others = recovery(simulated_modules(values), truth)
        yield f"{design}: {n_found} of {len(truth)} found, and {n_others} more"


def null(folder: Path, cache: Path) -> Iterator[str]:
    """Yield how often data that has no module gives one."""
    real = read_table(folder / "hcc.tsv.gz").to_numpy()
    simulations: dict[str, designs.Simulation] = {
        "Shuffled hcc": lambda rng: designs.shuffled(real, 2000, real.shape[1], rng),
        "Independent genes in triplicate": lambda rng: designs.replicates(2000, (3,) * 8, rng),
        "Uneven variance": lambda rng: designs.uneven_variance(2000, 60, rng),
        "Rare counts": lambda rng: designs.rare_counts(2000, 60, rng),
        "Pairs only": lambda rng: designs.planted_pairs("Gaussian", 2000, 40, 0.9, rng),
    }
    if (path := folder.parent / "geo" / "files" / TRIPLICATES).exists():
        counts = fetch_values(path)
        simulations["GSE164073, triplicates shuffled"] = lambda rng: designs.shuffled_conditions(
            rng.permutation(counts)[:2000], [3] * 6, rng
        )
    for name, simulate in simulations.items():
        tables = (simulate(np.random.default_rng(run)).values for run in range(NULL_RUNS))
        n_runs = sum(bool(simulated_modules(each)) for each in tables)
        yield f"{name}: a module in {n_runs} of {NULL_RUNS} runs"


def speed(folder: Path, cache: Path) -> Iterator[str]:
    """Yield the cost of `riccati modules` beside WGCNA's, and on a large generated series."""
    table = folder / "bladder.tsv.gz"
    run(*riccati("fetch", table, "--transform", "none", "-o", "bladder.h5"))
    # A repeat would otherwise take the modules from the run before.
    stored = "*.modules/modules.json"
    ours, theirs = measure(
        riccati("modules", data.model(Path("bladder.h5"))),
        [*WGCNA, str(table), "defaults", "wgcna.tsv"],
        remove=stored,
    )
    yield f"bladder: riccati {ours}; WGCNA {theirs}; {ratio(theirs, ours)} times as fast"
    (large,) = measure(riccati("modules", data.model(data.dataset(485_577, 100))), remove=stored)
    yield f"485,577 × 100: riccati {large}"


def main() -> None:
    every = scores, stability, planted, null, traits, survival, speed
    sections = {section.__name__: section for section in every}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.modules", description=__doc__)
    parser.add_argument("folder", type=Path, metavar="DATA_FOLDER")
    parser.add_argument("--section", action="append", choices=sections, help="only this")
    parser.add_argument("--cache", type=Path, metavar="FOLDER", help="keep WGCNA's modules here")
    options = parser.parse_args()
    with TemporaryDirectory() as scratch:
        folder, cache = options.folder.resolve(), (options.cache or Path(scratch)).resolve()
        cache.mkdir(parents=True, exist_ok=True)
        os.chdir(scratch)
        for name in options.section or sections:
            for line in sections[name](folder, cache):
                print(line, flush=True)


if __name__ == "__main__":
    main()
