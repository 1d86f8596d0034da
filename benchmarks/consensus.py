"""The consensus of several series: its accuracy beside peers, its false edges, and its speed.

    python -m benchmarks.consensus accuracy NETWORKS_FOLDER
    python -m benchmarks.consensus cohorts DATA_FOLDER
    python -m benchmarks.consensus calibration [--runs N]
    python -m benchmarks.consensus speed

Each prints a Markdown table.
"""

import argparse
import io
from collections.abc import Callable, Iterator
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from scipy.stats import gmean, rankdata

import riccati_cli
from benchmarks.accuracy.scoring import rank_pairs
from benchmarks.accuracy.tasks import MAMMALS, Study, Task, studies
from benchmarks.calibration.product import FALSE_EDGES, output_and_messages, run_command
from benchmarks.speed.process import measure, riccati
from riccati_cli.core.arrays import Floats, Indices

Rng = np.random.Generator
Simulation = Callable[[Rng], list[pd.DataFrame]]
Row = list[object]
# Several times what the measure reads, also when most pairs have a gene that is not judged.
_LISTED = 400_000
# With fewer genes, the measure reads too few pairs to tell two lists apart.
_FEWEST_JUDGED = 2000


def fit(tables: list[pd.DataFrame]) -> list[str]:
    """Fit each table of genes × samples, and return the names of the model files."""
    for number, table in enumerate(tables):
        with riccati_cli.fit(table) as model:
            model.save(f"{number}.model.h5")
    return [f"{number}.model.h5" for number in range(len(tables))]


def edges(models: list[str], *options: object) -> pd.DataFrame:
    """The edges' two ends. `attrs["warned"]` is whether riccati said that many may be false."""
    listing, messages = output_and_messages("edges", *models, *options)
    ends = ["source", "target"]
    table = pd.read_csv(io.StringIO(listing), sep="\t", usecols=ends, keep_default_na=False)
    table.attrs["warned"] = FALSE_EDGES in " ".join(messages.split())
    return table


def ranked_pairs(models: list[str], genes: pd.Index, *options: object) -> Indices:
    """The strongest edges, best first, as (n_pairs, 2) positions in `genes`, or −1."""
    table = edges(models, "--fdr", 1, "--top", _LISTED, *options)
    return np.column_stack([genes.get_indexer(table[end]) for end in table])


def accuracy(folder: Path) -> Iterator[Row]:
    """Average precision (%) on the common genes, as the geometric mean over the three truths."""
    mammals = [study for study in studies(folder) if study.group == MAMMALS]
    tables = [study.read().rename(index=str.upper) for study in mammals]
    rng = np.random.default_rng(0)
    collections = {
        "Five human series": tables[:5],
        "Twelve samples of each": [t.sample(12, axis=1, random_state=rng) for t in tables[:5]],
        "The two smallest, and the mouse": [tables[0], tables[1], tables[5]],
    }
    columns = [_scores(each, mammals[0].tasks) for each in collections.values()]
    yield ["Method", *collections]
    for method in columns[0]:
        yield [method, *(f"{column[method]:.3f}" for column in columns)]


def _scores(tables: list[pd.DataFrame], tasks: tuple[Task, ...]) -> dict[str, float]:
    tables = [table[table.std(axis=1) > 0] for table in tables]
    genes = pd.Index(sorted(set.intersection(*(set(table.index) for table in tables))))
    common = [table.loc[genes] for table in tables]
    abundance = pd.concat([table.mean(axis=1).rank() for table in common], axis=1)
    truths = [task.truth(abundance) for task in tasks]
    Path("common.txt").write_text("\n".join(genes), "utf-8")

    def of_edges(models: list[str], *options: object) -> float:
        ranked = ranked_pairs(models, genes, *options)
        return float(gmean([truth.score(ranked)["ap"] for truth in truths]))

    def of_matrix(strengths: Floats) -> float:
        return float(gmean([t.score(rank_pairs(strengths, t, _LISTED))["ap"] for t in truths]))

    upper, ranks = np.triu_indices(len(genes), 1), np.zeros((len(genes), len(genes)), np.float32)
    pearson = np.zeros_like(ranks)
    for table in common:
        correlations = np.corrcoef(table, dtype=np.float32)
        pearson += correlations
        ranks[upper] += rankdata(correlations[upper])
    standardised = [((table.T - table.T.mean()) / table.T.std()).T for table in common]
    return {
        "Consensus, of the common genes": of_edges(models := fit(common)),
        "The best single series": max(of_edges([model]) for model in models),
        "Consensus, with all genes kept": of_edges(fit(tables), "--gene-list", "common.txt"),
        "One fit of the merged table": of_edges(
            fit([pd.concat(standardised, axis=1, ignore_index=True)])
        ),
        "Mean Pearson correlation": of_matrix(np.abs(pearson)),
        "Mean rank of correlations": of_matrix(ranks + ranks.T),
    }


def cohorts(folder: Path) -> Iterator[Row]:
    """Average precision (%) of the cohorts' consensus and of their best series: all, and by fives.

    Each is fitted on the genes that half of all the series have. It is judged on those, and again
    on the ones that every series of its row has, where no series loses by the genes that it lacks.
    """
    tasks = next(study.tasks for study in studies(folder / "networks") if study.group == MAMMALS)
    names = sorted(pd.read_csv(folder / "cohorts" / "index.tsv", sep="\t")["name"])
    sources = (Study(name, folder / "cohorts" / f"{name}.tsv.gz", tasks, MAMMALS) for name in names)
    tables = [study.read().rename(index=str.upper) for study in sources]
    abundance = pd.concat([table.mean(axis=1).rank(pct=True) for table in tables], axis=1)
    abundance = abundance.dropna(thresh=len(tables) // 2).sort_index()
    genes = abundance.index
    models = fit([table[table.index.isin(genes)] for table in tables])
    everyone = list(range(len(names)))
    fives = np.sort(np.random.default_rng(0).permutation(everyone).reshape(-1, 5)).tolist()
    groups = [everyone, *fives]
    alone = [ranked_pairs([model], genes) for model in models]
    pooled = [ranked_pairs([models[k] for k in group], genes) for group in groups]

    def scores(lists: list[Indices], judged: pd.DataFrame) -> list[float]:
        places = np.append(judged.index.get_indexer(genes), -1)
        # One truth at a time, as each takes hundreds of megabytes.
        truths = (task.truth(judged) for task in tasks)
        by_truth = [[truth.score(places[each])["ap"] for each in lists] for truth in truths]
        return list(gmean(by_truth))

    def cells(n_genes: int, consensus: float, best: float) -> Row:
        return [f"{n_genes:,}", f"{consensus:.4f}", f"{best:.4f}", f"{consensus / best:.2f}"]

    columns = ["Consensus", "Best series", "Ratio"]
    yield ["Series", "Genes of half", *columns, "Genes of every series", *columns]
    wide = scores([*alone, *pooled], abundance)
    for group, ranked, score in zip(groups, pooled, wide[len(alone) :], strict=True):
        common = abundance[abundance.iloc[:, group].notna().all(axis=1)]
        narrow: Row = [f"{len(common):,}", "–", "–", "–"]
        if len(common) >= _FEWEST_JUDGED:
            consensus, *singles = scores([ranked, *(alone[k] for k in group)], common)
            narrow = cells(len(common), consensus, max(singles))
        name = f"All {len(group)}" if group is everyone else ", ".join(names[k] for k in group)
        yield [name, *cells(len(genes), score, max(wide[k] for k in group)), *narrow]


def simulated(rng: Rng, n: int, t: int, n_pairs: int = 0, correlation: float = 0.6) -> pd.DataFrame:
    """A series with three factors of its own, in which genes 2k and 2k + 1 are the true pairs."""
    values = rng.normal(size=(n, t))
    first, second = values[: 2 * n_pairs : 2], values[1 : 2 * n_pairs : 2]
    second[:] = correlation * first + np.sqrt(1 - correlation**2) * second
    values += 0.2 * rng.normal(size=(n, 3)) @ rng.normal(size=(3, t))
    return pd.DataFrame(values * rng.lognormal(0, 0.3, (n, 1))).rename(index="G{}".format)


def shared_factor(rng: Rng, n: int, share: float) -> list[pd.DataFrame]:
    """Five series of 20 samples with n/10 true pairs, and one technical factor.

    A `share` of the genes load on it, each by the same amount in every series.
    """
    loadings = rng.normal(size=(n, 1)) * (rng.random((n, 1)) < share)
    return [simulated(rng, n, 20, n // 10) + loadings * rng.normal(size=20) for _ in range(5)]


def calibration(runs: int) -> Iterator[Row]:
    """Edges at the default 5% FDR, on shuffled parts of the bundled sample and on simulations."""
    sample = Path(__file__).resolve().parents[1] / "sample_data" / "bladder_series_matrix.txt.gz"
    run_command("fetch", sample, "-o", "sample.h5")
    with riccati_cli.open_dataset("sample.h5") as dataset:
        bladder = dataset.to_frame().to_numpy()

    def shuffled(rng: Rng) -> list[pd.DataFrame]:
        values = bladder[rng.choice(len(bladder), 3000, replace=False)]
        parts = (rng.permuted(part, axis=1) for part in np.split(values, [9, 21, 37], axis=1))
        return [pd.DataFrame(part).rename(index="G{}".format) for part in parts]

    def triplicates(rng: Rng) -> list[pd.DataFrame]:
        means = (np.repeat(rng.normal(size=(3000, 6)), 3, axis=1) for _ in range(4))
        return [simulated(rng, 3000, 18) * 0.3 + each for each in means]

    def planted(rng: Rng) -> list[pd.DataFrame]:
        return [simulated(rng, 3000, 12, n_pairs=300) for _ in range(10)]

    def partial(simulate: Simulation, share: float) -> Simulation:
        return lambda rng: [table.sample(frac=share, random_state=rng) for table in simulate(rng)]

    designs = {
        "Four shuffled series": (shuffled, 0),
        "The same, each with half of the genes": (partial(shuffled, 0.5), 0),
        "Four series of independent genes in triplicate": (triplicates, 0),
        "Ten series of 12 samples, 300 pairs at 0.6": (planted, 300),
        "The same, each with 80% of the genes": (partial(planted, 0.8), 300),
        "One of those series alone": (lambda rng: planted(rng)[:1], 300),
        "Five series of 20, one technical factor": (lambda rng: shared_factor(rng, 3000, 1), 300),
        "The same, on a fifth of the genes": (lambda rng: shared_factor(rng, 3000, 0.2), 300),
        "The same, without the factor": (lambda rng: shared_factor(rng, 3000, 0), 300),
    }
    yield ["3,000 genes", "Runs with an edge", "Edges", "False", "Power", "Warned"]
    for name, (simulate, n_pairs) in designs.items():
        counts = []
        for seed in range(runs):
            table = edges(fit(simulate(np.random.default_rng(seed))), "--seed", seed)
            i, j = (np.array([int(gene[1:]) for gene in table[end]]) // 2 for end in table)
            counts.append((len(table), np.sum((i == j) & (i < n_pairs)), table.attrs["warned"]))
        found, true, warned = np.transpose(counts)
        false = f"{np.mean((found - true) / np.maximum(found, 1)):.1%}"
        shares = [false, f"{true.mean() / n_pairs:.0%}"] if n_pairs else ["–", "–"]
        with_edges, with_warning = (f"{np.count_nonzero(n)} of {runs}" for n in (found, warned))
        yield [name, with_edges, f"{found.mean():,.0f}", *shares, with_warning]


def speed() -> Iterator[Row]:
    """Whole `edges` processes on series of 20,000 × 30."""
    rng = np.random.default_rng(0)
    models = fit([simulated(rng, 20_000, 30, 1000, 0.4) for _ in range(100)])
    yield ["Series", "`edges`", "Seconds a series"]
    for count in (10, 30, 100):
        (cost,) = measure(riccati("edges", *models[:count]))
        yield [count, cost, f"{cost.seconds / count:.2f}"]


def main() -> None:
    formatter = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=formatter)
    parser.add_argument("section", choices=["accuracy", "cohorts", "calibration", "speed"])
    parser.add_argument("folder", nargs="?", type=lambda text: Path(text).resolve())
    parser.add_argument("--runs", type=int, default=20, help="seeds for each row of calibration")
    arguments = parser.parse_args()
    needed = {"accuracy": "mammals/", "cohorts": "cohorts/ and networks/"}.get(arguments.section)
    if needed and arguments.folder is None:
        parser.error(f"{arguments.section} needs the folder that holds {needed}.")
    sections = {
        "accuracy": lambda: accuracy(arguments.folder),
        "cohorts": lambda: cohorts(arguments.folder),
        "calibration": lambda: calibration(arguments.runs),
        "speed": speed,
    }
    with TemporaryDirectory() as folder, chdir(folder):
        for number, row in enumerate(sections[arguments.section]()):
            rule = "\n" + "|---" * len(row) + "|" if number == 0 else ""
            print(f"| {' | '.join(map(str, row))} |{rule}", flush=True)


if __name__ == "__main__":
    main()
