"""The response of every gene, and of gene sets, to one contrast."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Mask, row_blocks, unit_rows
from riccati_cli.core.parallel import parallel_each
from riccati_cli.core.progress import Reporter
from riccati_cli.differential.contrast import Contrast
from riccati_cli.differential.options import FDR
from riccati_cli.genes.matrix import GeneMatrix, take_rows
from riccati_cli.genes.nodes import Nodes
from riccati_cli.stats.camera import camera, z_scores
from riccati_cli.stats.linear_model import LinearFit
from riccati_cli.stats.moderated_t import ModeratedT
from riccati_cli.stats.multiple import benjamini_hochberg

if TYPE_CHECKING:
    from riccati_cli.genes.annotation import Annotation

# A set of one gene is that gene's own test. Of the thousands of bundled sets, those of which a
# platform has only a few genes would add tests and no findings.
_FEWEST_GENES, _FEWEST_IN_BUNDLED = 2, 5


@dataclass(frozen=True, eq=False)
class Response:
    """The moderated t-test of a `contrast` in each of the `nodes`.

    All arrays are (n_nodes,), and NaN where missing values leave no test. `changes` are in the
    data's units, which are usually log2. `df` are those of `t`.
    """

    contrast: Contrast
    nodes: Nodes
    changes: Floats
    means: Floats
    t: Floats
    df: Floats
    p_values: Floats
    q_values: Floats

    @property
    def tested(self) -> Indices:
        """The nodes that have a test."""
        return np.flatnonzero(np.isfinite(self.t))

    @property
    def order(self) -> Indices:
        """The nodes by rising p-value, and then those with none."""
        return np.lexsort((-np.abs(self.t), self.p_values))

    def responding(self, sign: int) -> Mask:
        """Return a mask of the nodes that pass `FDR` and go up (1) or down (−1)."""
        return np.asarray((self.q_values <= FDR) & (sign * self.changes > 0))


@dataclass(frozen=True, eq=False)
class SetResponse:
    """A gene set's test. Its `members` are the nodes that were tested, and `z` has all nodes'."""

    name: str
    title: str
    source: str
    members: Indices
    z: Floats
    is_up: bool
    p_value: float
    q_value: float

    @cached_property
    def genes(self) -> Indices:
        """The members that go the set's way with a p-value of at most 0.05, strongest first."""
        along = self.z[self.members] * (1 if self.is_up else -1)
        return self.members[np.argsort(-along)[: np.count_nonzero(along >= 1.96)]]


def gene_response(matrix: GeneMatrix, contrast: Contrast, reporter: Reporter) -> Response:
    """Test the contrast in every row of the gene matrix, in one pass over it."""
    fit, blocks = LinearFit.empty(len(matrix.nodes)), row_blocks(matrix.values.shape)
    with reporter.task("Testing each gene", len(blocks)) as advance:

        def fill(rows: slice) -> None:
            fit[rows] = contrast.model.fit(contrast.of_units(matrix.values[rows]))[0]
            advance(1)

        parallel_each(fill, blocks)
    moderated = ModeratedT.of(fit)
    p_values = moderated.p_values
    tests = moderated.t, moderated.df, p_values, benjamini_hochberg(p_values)
    return Response(contrast, matrix.nodes, fit.coefficient, fit.mean, *tests)


def set_responses(
    matrix: GeneMatrix, response: Response, annotations: Sequence["Annotation"], are_bundled: bool
) -> list[SetResponse]:
    """Test the sets that annotate the tested nodes, and return them by rising p-value.

    The q-values are over the sets of one source.
    """
    contrast, found = response.contrast, []
    tested, z = response.tested, z_scores(response.t, response.df)
    for annotation in annotations:
        in_a_set = np.flatnonzero(np.diff(annotation.matrix.indptr))
        rows, sets = annotation.rows[in_a_set], annotation.sets
        members = annotation.matrix[in_a_set].T.tocsr()
        sizes, least = np.diff(members.indptr), _FEWEST_IN_BUNDLED if are_bundled else _FEWEST_GENES
        kept = np.flatnonzero((sizes >= least) & (sizes < len(tested) - 1))
        members = members[kept]
        residuals = contrast.model.fit(contrast.of_units(take_rows(matrix.values, rows)))[1]
        t, p_values = camera(z[tested], members, z[rows], _unit(residuals), contrast.model.df)
        genes = np.split(rows[members.indices], members.indptr[1:-1])
        numbers = t.tolist(), p_values.tolist(), benjamini_hochberg(p_values).tolist()
        for place, own, own_t, p, q in zip(kept.tolist(), genes, *numbers, strict=False):
            names = sets.names[place], sets.titles[place], sets.source
            found.append(SetResponse(*names, own, z, own_t > 0, p, q))
    return sorted(found, key=lambda each: each.p_value)


def _unit(residuals: Floats) -> Floats:
    """Return the rows scaled to length 1, or 0 where only rounding is left."""
    return unit_rows(residuals * (np.abs(residuals).max(axis=1, initial=0) > 1e-9)[:, None])
