"""False discoveries and power of `edges` at its defaults, where the truth is known.

python -m benchmarks.calibration [--runs N] [DATASET.h5 ...]

Prints Markdown tables. The bundled sample, and any datasets named, are shuffled row by row:
all their rows, and then some of them.
"""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from scipy import linalg, sparse

from riccati_cli.analysis.fit import fit_dataset
from riccati_cli.analysis.fit_options import FitOptions
from riccati_cli.core.arrays import Floats
from riccati_cli.core.progress import Reporter
from riccati_cli.ingest.fetch import fetch
from riccati_cli.ingest.options import FetchOptions
from riccati_cli.network.edges import Network
from riccati_cli.network.options import Limits, NetworkOptions
from riccati_cli.search.runner import Runner
from riccati_cli.store.dataset import Dataset
from riccati_cli.store.dataset_writer import create_dataset
from riccati_cli.store.labels import Labels, Variables
from riccati_cli.store.model import Model
from riccati_cli.store.samples import Samples

Pair = tuple[int, int]
Rng = np.random.Generator
# Values, the true edges, and each variable's connected component.
Simulation = tuple[Floats, set[Pair], list[int]]

SAMPLE = Path(__file__).parent.parent / "sample_data" / "bladder_series_matrix.txt.gz"
NOISES: dict[str, Callable[[Rng, tuple[int, int]], Floats]] = {
    "Gaussian": lambda rng, shape: rng.normal(size=shape),
    "Student's t, 3 degrees": lambda rng, shape: rng.standard_t(3, size=shape),
    "log-normal": lambda rng, shape: rng.lognormal(size=shape),
}
PLANTED_SHAPES = [(3000, 15, 0.95), (3000, 40, 0.8), (3000, 150, 0.5), (100, 400, 0.3)]
UNEVEN_PAIRS = [(28, 1), (20, 2), (10, 3)]
GRAPH_SHAPES = [(3000, 15), (3000, 50), (3000, 200), (300, 15), (300, 50), (300, 150)]
GRAPH_SHAPES += [(300, 300), (300, 600), (300, 3000), (30, 300)]
PATHWAY = 10


def discovered(values: Floats, seed: int) -> set[Pair]:
    """The edges that `fit` and `edges` give with no options."""
    n, t = values.shape
    variables = Variables(Labels.of(map(str, range(n))), Labels.blank(n))
    with tempfile.TemporaryDirectory() as folder:
        data, fitted = Path(folder, "data.h5"), Path(folder, "model.h5")
        with create_dataset(data, t) as writer:
            writer.append(values)
            writer.describe(variables, Samples([str(j) for j in range(t)]), {})
        with Dataset(data) as dataset:
            fit_dataset(dataset, fitted, FitOptions(), Reporter())
        with Model(fitted) as model:
            options = NetworkOptions(Limits(), seed=seed)
            edges = Network(model, options, Runner(), Reporter()).collect()
            rows = np.array(model.variables.ids.tolist(), int)
    return set(zip(rows[edges.source].tolist(), rows[edges.target].tolist(), strict=True))


def planted_pairs(noise: str, n: int, t: int, correlation: float, rng: Rng) -> Simulation:
    """A fifth of the variables are in pairs; the rest are independent."""
    values = NOISES[noise](rng, (n, t))
    pairs = {(i, i + 1) for i in range(0, n // 5, 2)}
    for i, j in sorted(pairs):
        sign = rng.choice([-1, 1])
        values[j] = sign * correlation * values[i] + np.sqrt(1 - correlation**2) * values[j]
    return values, pairs, [i // 2 if i < n // 5 else i for i in range(n)]


def uneven_pairs(n_agreeing: int, spread: float, rng: Rng) -> Simulation:
    """Half of 3,000 variables are in pairs that agree in only some of the 40 samples.

    They vary `spread` times more there, as the genes of one tissue would.
    """
    values = rng.normal(size=(3000, 40))
    paired = values[:1500, :n_agreeing]
    paired[1::2] = paired[::2] + 0.05 * paired[1::2]
    paired *= spread
    pairs = {(i, i + 1) for i in range(0, 1500, 2)}
    return values, pairs, [i // 2 if i < 1500 else i for i in range(3000)]


def sparse_precision(n: int, t: int, rng: Rng) -> Simulation:
    """Pathways of ten variables, each a random tree with two more links, of either sign."""
    blocks, edges = [], set()
    for start in range(0, n, PATHWAY):
        links = {(int(rng.integers(j)), j) for j in range(1, PATHWAY)}
        links |= {tuple(sorted(rng.choice(PATHWAY, 2, replace=False).tolist())) for _ in range(2)}
        block = np.zeros((PATHWAY, PATHWAY))
        for i, j in sorted(links):
            block[i, j] = block[j, i] = rng.choice([-1, 1]) * rng.uniform(0.5, 1)
        precision = block - 1.1 * np.linalg.eigvalsh(block)[0] * np.eye(PATHWAY)
        blocks.append(linalg.cholesky(np.linalg.inv(precision), lower=True))
        edges |= {(start + i, start + j) for i, j in links}
    values = sparse.block_diag(blocks) @ rng.normal(size=(n, t))
    return values, edges, [i // PATHWAY for i in range(n)]


def score(simulate: Callable[[Rng], Simulation], runs: int) -> str:
    """Means over the runs. A run with no edge has no false share."""
    results = []
    for run in range(runs):
        values, truth, component = simulate(np.random.default_rng(run))
        found = discovered(values, run)
        unrelated = sum(component[i] != component[j] for i, j in found)
        shares = np.array([len(found - truth), unrelated]) / max(len(found), 1)
        results.append([len(found), *shares, len(found & truth) / len(truth)])
    count, false, unrelated_share, power = np.mean(results, axis=0)
    return f"{count:.0f} | {false:.1%} | {unrelated_share:.1%} | {power:.0%}"


def shuffled_rows(name: str, values: Floats, runs: int) -> Iterator[str]:
    n, t = values.shape
    for rows, columns in dict.fromkeys([(n, t), (min(n, 3000), 15), (300, t), (t // 2, t)]):
        counts = []
        for run in range(runs):
            rng = np.random.default_rng(run)
            part = values[rng.permutation(n)[:rows]][:, rng.permutation(t)[:columns]]
            counts.append(len(discovered(rng.permuted(part, axis=1), run)))
        hits = f"{np.count_nonzero(counts)} of {runs}"
        yield f"| {name} | {rows:,} × {columns} | {hits} | {max(counts)} |"


def partly_shuffled(name: str, values: Floats, runs: int) -> Iterator[str]:
    """Real structure beside known noise: an edge that touches a shuffled variable is false."""
    for n, share in product(dict.fromkeys([len(values), min(len(values), 3000)]), (0.5, 0.9)):
        results = []
        for run in range(runs):
            rng = np.random.default_rng(run)
            part, n_shuffled = values[rng.permutation(len(values))[:n]], int(share * n)
            part[:n_shuffled] = rng.permuted(part[:n_shuffled], axis=1)
            found = discovered(part, run)
            false = sum(min(pair) < n_shuffled for pair in found)
            results.append([len(found), false / max(len(found), 1)])
        count, false_share = np.mean(results, axis=0)
        shape = f"{n:,} × {values.shape[1]}"
        yield f"| {name} | {shape} | {share:.0%} | {count:,.0f} | {false_share:.1%} |"


def real_data(paths: list[Path]) -> Iterator[tuple[str, Floats]]:
    with tempfile.TemporaryDirectory() as folder:
        sample = fetch(SAMPLE, FetchOptions(output=Path(folder, "bladder.h5")), Reporter()).path
        for path in [sample, *paths]:
            with Dataset(path) as dataset:
                yield path.stem, dataset.values[:]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("datasets", nargs="*", type=Path)
    parser.add_argument("--runs", type=int, default=20)
    arguments = parser.parse_args()
    show, runs = partial(print, flush=True), arguments.runs

    columns = "N × T | Edges | False | Unrelated | Power |\n|---|---|---|---|---|---|"
    show(f"| Truth | {columns}")
    for noise in NOISES:
        for n, t, r in PLANTED_SHAPES:
            result = score(partial(planted_pairs, noise, n, t, r), runs)
            show(f"| Pairs at ±{r}, {noise} | {n:,} × {t:,} | {result} |")
    for n_agreeing, spread in UNEVEN_PAIRS:
        result = score(partial(uneven_pairs, n_agreeing, spread), runs)
        show(f"| Pairs in {n_agreeing} samples, {spread} × the deviation | 3,000 × 40 | {result} |")
    for n, t in GRAPH_SHAPES:
        result = score(partial(sparse_precision, n, t), runs)
        show(f"| Sparse precision | {n:,} × {t:,} | {result} |")
    show("\n| Shuffled data | N × T | Runs with an edge | Most edges |\n|---|---|---|---|")
    datasets = list(real_data(arguments.datasets))
    for name, values in datasets:
        show("\n".join(shuffled_rows(name, values, runs)))
    show("\n| Data | N × T | Shuffled | Edges | False |\n|---|---|---|---|---|")
    for name, values in datasets:
        show("\n".join(partly_shuffled(name, values, runs)))


if __name__ == "__main__":
    main()
