"""Writing a dataset from the spiked covariance model, with its truth."""

from collections import Counter
from dataclasses import asdict
from pathlib import Path

import numpy as np

from riccati_cli.core.arrays import block_rows, runs
from riccati_cli.core.errors import UsageError
from riccati_cli.core.progress import Reporter, counted
from riccati_cli.core.spiked import SpikedModel
from riccati_cli.store.dataset_writer import DatasetWriter, create_dataset
from riccati_cli.store.labels import Labels, Variables
from riccati_cli.store.resources import require_disk, require_memory
from riccati_cli.store.samples import Samples


def simulate(model: SpikedModel, n_samples: int, output: Path, reporter: Reporter) -> float:
    """Returns the density of the true precision matrix, as measured on the U that was written."""
    if n_samples < 1:
        raise UsageError(f"--samples must be 1 or more, not {n_samples}.")
    _require_room(model, n_samples, output)
    first_notice = len(reporter.notices)
    with create_dataset(output, n_samples) as writer:
        density = _write_values_and_truth(writer, model, n_samples, reporter)
        sizes = model.module_sizes
        reporter.note(
            f"The true precision links {100 * density:.4g}% of the pairs: "
            f"{counted(model.n_components, 'component')} on {counted(len(sizes), 'module')}, "
            f"which hold {sum(sizes):,} of the variables."
        )
        provenance = {
            "source": "riccati simulate",
            "title": "Spiked covariance model",
            "options": asdict(model) | {"n_samples": n_samples},
            "notices": reporter.notices[first_notice:],
        }
        variables = Variables(_numbered("v", model.n_variables), Labels.blank(model.n_variables))
        writer.describe(variables, Samples(_numbered("s", n_samples).tolist()), provenance)
    return density


def _require_room(model: SpikedModel, n_samples: int, output: Path) -> None:
    n_variables, rank = model.n_variables, model.n_components
    require_disk(output, n_variables * (4 * n_samples + 8 * rank + 16))
    rows = min(max(block_rows(n_samples), 2 * rank), n_variables)
    require_memory(
        12 * n_variables + 32 * rows * (n_samples + rank) + 100 * n_samples,
        f"Simulating {n_variables:,} variables × {n_samples:,} samples",
        "Ask for fewer.",
    )


def _write_values_and_truth(
    writer: DatasetWriter, model: SpikedModel, n_samples: int, reporter: Reporter
) -> float:
    n, sampler = model.n_variables, model.sampler(n_samples)
    truth = writer.file.create_group("truth")
    factor = truth.create_dataset("U", (n, model.n_components), np.float64)
    modules = truth.create_dataset("module", (n,), np.int32)
    loaded: Counter[int] = Counter()
    with reporter.task("Simulating", n) as advance:
        for block in model.factor_blocks():
            factor[block.rows] = block.factor
            modules[block.rows] = np.full(len(block.factor), block.module, np.int32)
            loaded[block.module] += int(np.count_nonzero(block.factor.any(axis=1)))
            for values in sampler.values(block.factor):
                writer.append(values)
                advance(len(values))
    precision = model.precision(factor)
    density = sum(size * (size - 1) for size in loaded.values()) / (n * (n - 1))
    truth.update(
        spikes=model.spikes, beta=model.beta, D=precision.weights, c=precision.c, density=density
    )
    return density


def _numbered(prefix: str, count: int) -> Labels:
    """v1, v2, ..., without a Python string for each."""
    digits = f"S{len(str(count))}"
    labels = np.empty(count, f"S{len(prefix) + len(str(count))}")
    for run in runs(count, 2**16):
        numbers = np.arange(run.start + 1, run.stop + 1).astype(digits)
        labels[run] = np.strings.add(prefix.encode(), numbers)
    return Labels(labels)
