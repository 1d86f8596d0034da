"""The figures of docs/benchmarks/likelihood.md: scaling, sparsity, imputing, classifying."""

import argparse
import math
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from riccati_cli import fit, open_dataset
from riccati_cli.analysis.classify import Classifier
from riccati_cli.analysis.fit_options import FitOptions
from riccati_cli.core.arrays import Floats
from riccati_cli.core.decompose import decompose
from riccati_cli.core.likelihood import likelihoods
from riccati_cli.core.lowrank import LowRankPrecision
from riccati_cli.core.observations import Observations
from riccati_cli.core.progress import Reporter
from riccati_cli.core.standardise import Standardiser
from riccati_cli.evaluation.protocol import confidence_half_width
from riccati_cli.store.dataset import Dataset
from riccati_cli.store.text import write_table

SAMPLE = Path(__file__).parents[1] / "sample_data" / "bladder_series_matrix.txt.gz"
HIDDEN_SHARE = 0.1
DENSITIES = (0.5, 0.1)

# The quantity, the method, and its value.
Figure = tuple[str, str, float]


def ledoit_wolf(train: Floats, test: Floats, standardise: bool) -> Floats:
    """The test samples' log densities under (1 − s) S + s μ I, which is low rank plus identity."""
    decomposition = decompose(Standardiser(train, unit_variance=standardise), Reporter())
    factor, mean, scale = decomposition.in_memory()
    d, (n_variables, n_samples) = decomposition.spectrum, (len(factor), train.shape[1])
    norms = decomposition.pc_scores**2 @ d * n_samples
    level = d.sum() / n_variables
    distance = d @ d - n_variables * level**2
    noise = (norms @ norms / n_samples - d @ d) / n_samples
    share = min(noise / distance, 1)
    c, eigenvalues = 1 / (share * level), 1 / ((1 - share) * d + share * level)
    precision = LowRankPrecision(factor, eigenvalues - c, c, eigenvalues)
    observations = Observations(test[decomposition.row_filter.kept], mean, scale)
    densities: Floats = likelihoods([precision], observations).log_density[0]
    return densities


def split_figures(train: Floats, test: Floats, rng: np.random.Generator) -> Iterator[Figure]:
    """The test samples touch nothing: not the means, the scales or ρ."""
    loss, hidden = "negative log density per variable", rng.random(test.shape) < HIDDEN_SHARE
    mean, deviation = train.mean(axis=1, keepdims=True), train.std(axis=1, keepdims=True)
    independent = np.log(deviation) + (((test - mean) / deviation) ** 2 + math.log(2 * math.pi)) / 2
    yield loss, "independent", independent.mean()
    yield loss, "Ledoit-Wolf, unscaled", -ledoit_wolf(train, test, False).mean() / len(test)
    yield loss, "Ledoit-Wolf, sd", -ledoit_wolf(train, test, True).mean() / len(test)
    yield "imputation error (RMS)", "mean", _root_mean_square((test - mean)[hidden])
    losses = {}
    for scale in ("none", "sd", "noise"):
        with fit(train, scale=scale) as model:
            losses[scale] = -model.score(test).log_density.mean() / len(test)
            filled, spread = (t.to_numpy() for t in model.condition(np.where(hidden, np.nan, test)))
        errors, name = (filled - test)[hidden], f"riccati, {scale}"
        yield loss, name, losses[scale]
        yield "imputation error (RMS)", name, _root_mean_square(errors)
        yield "within 1.96 deviations", name, np.mean(np.abs(errors) < 1.96 * spread[hidden])
    yield loss, "noise less sd", losses["noise"] - losses["sd"]
    yield from ((loss, name, value) for name, value in _sparse_losses(train, test))


def _sparse_losses(train: Floats, test: Floats) -> Iterator[tuple[str, float]]:
    with fit(train) as model:
        for density in DENSITIES:
            for mode in ("soft", "hard"):
                with model.sparsify(density=density, mode=mode) as sparse:
                    loss = -sparse.score(test).log_density.mean() / len(test)
                yield f"riccati, sd, {mode}, density {density}", loss


def _root_mean_square(errors: Floats) -> float:
    return math.sqrt(np.mean(errors**2))


def repeated(values: Floats, repeats: int) -> Iterator[tuple[str, str, float, float | None]]:
    """Means over random splits that hold out a third of the samples, with half a 90% interval."""
    figures, n_samples = defaultdict(list), values.shape[1]
    for seed in range(repeats):
        rng = np.random.default_rng(seed)
        test, train = np.split(rng.permutation(n_samples), [n_samples // 3])
        for quantity, method, value in split_figures(values[:, train], values[:, test], rng):
            figures[quantity, method].append(value)
    for (quantity, method), found in sorted(figures.items()):
        yield quantity, method, float(np.mean(found)), confidence_half_width(np.array(found))


def accuracy(path: Path, key: str) -> tuple[str, str, float, None]:
    with Dataset(path) as dataset:
        table = Classifier(dataset, key, FitOptions(), Reporter()).cross_validate().confusion()
    return "accuracy", f"classify --by {key}, of {table.sum()}", table.trace() / table.sum(), None


def study_rows(name: str, source: Path, keys: list[str], repeats: int) -> Iterator[list[object]]:
    with TemporaryDirectory() as folder:
        path = Path(folder, "study.h5")
        command = ["fetch", str(source.resolve()), "-o", str(path)]
        subprocess.run([sys.executable, "-m", "riccati_cli", *command], check=True)
        with open_dataset(path) as dataset:
            values = dataset.to_frame().to_numpy(np.float64)
        for row in (*repeated(values, repeats), *(accuracy(path, key) for key in keys)):
            yield [name, *row]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--liver", type=Path, help="GEO's GSE14520-GPL571_series_matrix.txt.gz")
    parser.add_argument("--repeats", type=int, default=10, help="random splits (default: 10)")
    arguments = parser.parse_args()
    studies = [("bladder", SAMPLE, ["cancer", "outcome"])]
    if arguments.liver:
        studies.append(("liver", arguments.liver, ["tissue"]))
    rows = (row for study in studies for row in study_rows(*study, arguments.repeats))
    write_table(sys.stdout, ["data", "quantity", "method", "value", "ci90"], rows)


if __name__ == "__main__":
    main()
