"""The spiked covariance model (the paper's Definition 8), drawn a block of rows at a time.

Σ = U diag(spikes) Uᵀ + (β/N) I. Each column of U lives on one module, a run of variables, so two
variables are linked in Ω = Σ⁻¹ just when they share a module. The modules' number and size set
Ω's density, and U stays exactly orthonormal, which scattering zeros through it would not allow.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Rows, block_rows, row_blocks
from riccati_cli.core.errors import UsageError
from riccati_cli.core.lowrank import LowRankPrecision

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
    """`density` is the share of pairs that Ω should link, and `spike` the largest of the K."""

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
        """As many modules as the components and the density allow, of nearly one size."""
        n = self.n_variables
        for count in range(min(self.n_components, n // 2), 0, -1):
            # The root of count · size · (size − 1) = density · n(n − 1).
            size = 0.5 + math.sqrt(0.25 + self.density * n * (n - 1) / count)
            if (total := round(count * size)) <= n:
                break
        return [total // count + (k < total % count) for k in range(count)]

    @property
    def spikes(self) -> Floats:
        """Evenly spaced, from `spike` down to half of it."""
        return self.spike * np.linspace(1, 0.5, self.n_components)

    @property
    def noise_variance(self) -> float:
        return self.beta / self.n_variables

    def precision(self, factor: Rows) -> LowRankPrecision:
        """Ω, given the U that `factor_blocks` drew."""
        c, eigenvalues = 1 / self.noise_variance, 1 / (self.spikes + self.noise_variance)
        return LowRankPrecision(factor, -self.spikes * eigenvalues * c, c, eigenvalues)

    def factor_blocks(self) -> Iterator[FactorBlock]:
        """U, from top to bottom.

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
        rng = np.random.default_rng([self.seed, 1])
        latent = np.sqrt(self.spikes)[:, None] * rng.standard_normal((self.n_components, n_samples))
        return Sampler(latent, math.sqrt(self.noise_variance), rng)

    def _module_components(self) -> list[Indices]:
        count = len(self.module_sizes)
        return [np.arange(module, self.n_components, count) for module in range(count)]

    def _cut(self, start: int, size: int) -> list[slice]:
        """Even blocks, since a short last one could not hold K orthogonal columns."""
        count = max(size // max(block_rows(self.n_components), self.n_components), 1)
        ends = [start + size * k // count for k in range(count + 1)]
        return list(map(slice, ends, ends[1:])) if size else []


@dataclass(frozen=True, eq=False)
class Sampler:
    """Eq. 11 with Gaussian y and ξ. `latent` is diag(spikes)^½ y, K × T."""

    latent: Floats
    noise_deviation: float
    rng: np.random.Generator

    def values(self, factor: Floats) -> Iterator[Floats]:
        """The samples' values for the next rows of U, in blocks."""
        for rows in row_blocks((len(factor), self.latent.shape[1])):
            signal = factor[rows] @ self.latent
            yield signal + self.noise_deviation * self.rng.standard_normal(signal.shape)
