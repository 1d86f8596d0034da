"""One series: a model's gene matrix, and the vectors from which its scores are read."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riccati_cli.analysis.replicates import effective_samples
from riccati_cli.core.arrays import Floats, Indices, safe_ratio
from riccati_cli.core.choices import Level, Measure
from riccati_cli.core.gram import accumulate_gram, map_blocks
from riccati_cli.core.progress import Reporter
from riccati_cli.genes.matrix import GeneMatrix
from riccati_cli.network.options import NetworkOptions, QueryOptions
from riccati_cli.network.vectors import (
    ModelVectors,
    averaged_vectors,
    model_vectors,
    projected_vectors,
)
from riccati_cli.search.scores import CosineScores
from riccati_cli.store.model import Model


@dataclass(frozen=True, eq=False)
class Series:
    """A `model` under this `name`, with a row of `vectors` for each node of its `matrix`.

    `n_fitted` counts the distinct rows that the vectors were fitted to.
    """

    name: str
    model: Model
    matrix: GeneMatrix
    vectors: ModelVectors
    n_fitted: int

    @classmethod
    def of(
        cls,
        name: str,
        model: Model,
        matrix: GeneMatrix,
        options: NetworkOptions,
        reporter: Reporter,
    ) -> "Series":
        """Fit the gene matrix, or else give each gene the model's own vector of one probe.

        That probe is chosen before any pair is seen, so that a pair of genes is tested once. A
        query must take linear time, and so has no new fit.
        """
        by_probe = matrix.nodes.level == Level.GENE and has_probe_scores(model, options)
        if isinstance(options, QueryOptions):
            vectors = projected_vectors(model, matrix)
            sets = fitted = vectors.first_copy
        elif matrix.is_averaged and not by_probe:
            vectors = averaged_vectors(model, matrix, options.rho, reporter)
            sets = fitted = vectors.first_copy
        else:
            vectors = model_vectors(model, options.rho, reporter)
            sets = fitted = vectors.first_copy
            if matrix.is_averaged:
                vectors = replace(vectors, genes=vectors.genes.take(matrix.probes), z=None)
                sets = fitted[matrix.probes]
        n_fitted = int(np.count_nonzero(fitted == np.arange(len(fitted))))
        first_copy = matrix.nodes.first_of_each(sets)
        return cls(name, model, matrix, replace(vectors, first_copy=first_copy), n_fitted)

    @property
    def distinct(self) -> Indices:
        """The rows that are no copy of another."""
        return np.flatnonzero(self.vectors.first_copy == np.arange(len(self.matrix.nodes)))

    @property
    def n_effective(self) -> float:
        """The number of independent samples that it amounts to."""
        return effective_samples(self.vectors.eigenvalues)

    @property
    def reliability(self) -> Floats:
        """Each row's share of signal, if the median row's variance is taken for noise."""
        values = self.matrix.values
        parts = map_blocks(lambda rows: np.var(values[rows], axis=1), values.shape)
        variances = np.concatenate(list(parts))
        return safe_ratio(variances, variances + np.median(variances))

    @cached_property
    def null_sd(self) -> float:
        """The standard deviation of its scores between random genes."""
        directions = self.vectors.genes.directions
        moments = accumulate_gram(directions.__getitem__, directions.shape) / len(directions)
        return float(np.linalg.norm(moments))

    @cached_property
    def cosines(self) -> CosineScores:
        """The cosines between its rows, which are the scores that a consensus pools."""
        return CosineScores(self.vectors.genes.directions, np.ones((len(self.matrix.nodes), 1)))


def has_probe_scores(model: Model, options: NetworkOptions) -> bool:
    """Whether genes take the scores of single probes, as the fitted model's own were asked for."""
    as_fitted = options.rho is not None or model.rho_was_given or model.sparsity is not None
    return as_fitted or options.measure == Measure.PCOR
