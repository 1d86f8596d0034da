"""Datasets drawn from the spiked covariance model (the paper's Definition 8), with their truth.

Σ = U diag(spikes) Uᵀ + (β/N) I. Each column of U lives on one module, a run of variables, so two
variables are linked in Ω = Σ⁻¹ just when they share a module. The modules' number and size set Ω's
density, and U stays exactly orthonormal, which scattering zeros through it would not allow. U and
the values are drawn a block of rows at a time.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Rows, block_rows, row_blocks, runs
from riccati_cli.core.errors import UsageError
from riccati_cli.core.lowrank import LowRankPrecision
from riccati_cli.core.progress import Reporter, counted
from riccati_cli.store.dataset import DatasetWriter, create_dataset
from riccati_cli.store.labels import Labels, Variables
from riccati_cli.store.resources import require_disk, require_memory
from riccati_cli.store.samples import Samples

# Squares of the values stay well inside the range of float32.
_VARIANCE_RANGE = (1e-12, 1e12)


@dataclass(frozen=True, eq=False)
class FactorBlock:
    """Some rows of U, all in one module. Modules count from 1, and 0 is none."""

    rows: slice
    module: int
    factor: Floats


@dataclass(frozen=True)
class SpikedModel:
    """The parameters of the model: N variables, and K components that stand above the noise.

    `density` is the share of pairs that Ω should link, `spike` the largest component's variance,
    and `beta` the noise variance summed over the variables.
    """

    n_variables: int
    n_components: int = 3
    density: float = 1.0
    beta: float = 1.0
    spike: float = 1.0
    seed: int = 0

    def __post_init__(self) -> None:
        if self.n_variables < 2:
            raise UsageError(f"--variables must be 2 or more, not {self.n_variables}.")
        if not 1 <= self.n_components <= self.n_variables:
            raise UsageError(
                f"--components must be from 1 to the {self.n_variables:,} variables, "
                f"not {self.n_components}."
            )
        if not 0 < self.density <= 1:
            raise UsageError(f"--density is a fraction above 0 and up to 1, not {self.density:g}.")
        low, high = _VARIANCE_RANGE
        for name, value in (("beta", self.beta), ("spike", self.spike)):
            if not low <= value <= high:
                raise UsageError(f"--{name} must lie between {low:g} and {high:g}, not {value:g}.")
        widths = map(len, self._module_components())
        if any(size < max(width, 2) for size, width in zip(self.module_sizes, widths, strict=True)):
            raise UsageError(
                f"--density {self.density:g} links too few of the {self.n_variables:,} variables "
                f"to carry {self.n_components} components. Raise it, or lower --components."
            )

    @cached_property
    def module_sizes(self) -> list[int]:
        """The sizes, nearly equal, of as many modules as the components and the density allow."""
        n = self.n_variables
        for count in range(min(self.n_components, n // 2), 0, -1):
            # The root of count · size · (size − 1) = density · n(n − 1).
            size = 0.5 + math.sqrt(0.25 + self.density * n * (n - 1) / count)
            if (total := round(count * size)) <= n:
                break
        return [total // count + (k < total % count) for k in range(count)]

    @property
    def spikes(self) -> Floats:
        """The K components' variances: evenly spaced, from `spike` down to half of it."""
        return self.spike * np.linspace(1, 0.5, self.n_components)

    @property
    def noise_variance(self) -> float:
        """The variance of each variable's own noise, β/N."""
        return self.beta / self.n_variables

    def precision(self, factor: Rows) -> LowRankPrecision:
        """The true Ω, given the (N, K) `factor` U that `factor_blocks` drew."""
        c, eigenvalues = 1 / self.noise_variance, 1 / (self.spikes + self.noise_variance)
        return LowRankPrecision(factor, -self.spikes * eigenvalues * c, c, eigenvalues)

    def factor_blocks(self) -> Iterator[FactorBlock]:
        """Draw U in blocks of rows, from top to bottom.

        Each block has orthogonal columns, whose squared norms are its share of its module.
        """
        rng, start = np.random.default_rng([self.seed, 0]), 0
        modules = zip(self.module_sizes, self._module_components(), strict=True)
        for module, (size, columns) in enumerate(modules, 1):
            for rows in self._cut(start, size):
                height = rows.stop - rows.start
                basis, triangle = np.linalg.qr(rng.standard_normal((height, len(columns))))
                factor = np.zeros((height, self.n_components))
                factor[:, columns] = basis * np.sign(triangle.diagonal()) * math.sqrt(height / size)
                yield FactorBlock(rows, module, factor)
            start += size
        for rows in self._cut(start, self.n_variables - start):
            yield FactorBlock(rows, 0, np.zeros((rows.stop - rows.start, self.n_components)))

    def sampler(self, n_samples: int) -> "Sampler":
        """Draw the latent factors of `n_samples` samples, from which their values follow."""
        rng = np.random.default_rng([self.seed, 1])
        latent = np.sqrt(self.spikes)[:, None] * rng.standard_normal((self.n_components, n_samples))
        return Sampler(latent, math.sqrt(self.noise_variance), rng)

    def _module_components(self) -> list[Indices]:
        """For each module, the columns of U that live on it."""
        count = len(self.module_sizes)
        return [np.arange(module, self.n_components, count) for module in range(count)]

    def _cut(self, start: int, size: int) -> list[slice]:
        """Cut a run of rows into even blocks: a short one could not hold K orthogonal columns."""
        count = max(size // max(block_rows(self.n_components), self.n_components), 1)
        ends = [start + size * k // count for k in range(count + 1)]
        return list(map(slice, ends, ends[1:])) if size else []


@dataclass(frozen=True, eq=False)
class Sampler:
    """Draws samples by Eq. 11, with Gaussian y and ξ. `latent` is diag(spikes)^½ y, (K, T)."""

    latent: Floats
    noise_sd: float
    rng: np.random.Generator

    def values(self, factor: Floats) -> Iterator[Floats]:
        """Draw the values for `factor`, the next rows of U, in blocks of shape (n_rows, T)."""
        for rows in row_blocks((len(factor), self.latent.shape[1])):
            signal = factor[rows] @ self.latent
            yield signal + self.noise_sd * self.rng.standard_normal(signal.shape)


def simulate(model: SpikedModel, n_samples: int, output: Path, reporter: Reporter) -> float:
    """Write `n_samples` draws from `model` to the dataset `output`, with the model in /truth.

    Returns the density of the true precision matrix, as measured on the U that was written.
    """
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
    """Draw and store U and the values. Returns the density of the true precision matrix."""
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
    """The labels v1, v2, ... for the prefix v, without a Python string for each."""
    digits = f"S{len(str(count))}"
    labels = np.empty(count, f"S{len(prefix) + len(str(count))}")
    for run in runs(count, 2**16):
        numbers = np.arange(run.start + 1, run.stop + 1).astype(digits)
        labels[run] = np.strings.add(prefix.encode(), numbers)
    return Labels(labels)
