"""The differential expression in a report: each main contrast of the design, as `de` tests it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, unit_rows
from riccati_cli.core.choices import Level
from riccati_cli.core.progress import Reporter
from riccati_cli.core.standardise import covariate_rank
from riccati_cli.design.covariates import design_matrix
from riccati_cli.design.factors import Question
from riccati_cli.design.titles import with_implied
from riccati_cli.differential.contrast import contrast_of
from riccati_cli.differential.options import DeOptions
from riccati_cli.differential.questions import questions
from riccati_cli.differential.response import Response, SetResponse, gene_response, set_responses
from riccati_cli.differential.study import has_no_logs
from riccati_cli.differential.tables import leading_genes
from riccati_cli.genes.annotation import annotate
from riccati_cli.genes.matrix import ComputedRows, GeneMatrix, fitted_rows, take_rows
from riccati_cli.genes.sets import GeneSets
from riccati_cli.network.consensus import Consensus
from riccati_cli.network.series import Series
from riccati_cli.store.model import Model

MOST_CONTRASTS = 6
_HEAT_MAP_GENES = 12


@dataclass(frozen=True, eq=False)
class Answer:
    """The `response` of the rows of a gene `matrix` to a `question`, and that of the `sets`."""

    question: Question
    matrix: GeneMatrix
    response: Response
    sets: list[SetResponse]

    @property
    def change_name(self) -> str:
        """What its changes are."""
        name = "Difference" if has_no_logs(self.response) else "log2 fold change"
        contrast = self.response.contrast
        return name if contrast.levels else f"{name} per {contrast.step}"

    @cached_property
    def leading(self) -> Indices:
        """The nodes that go up most surely, and then those that go down."""
        return np.concatenate([leading_genes(self.response, s, _HEAT_MAP_GENES) for s in (1, -1)])

    def heat_map(self) -> tuple[Floats, list[str], list[str]]:
        """Return the `leading` nodes' z-scores less the covariates, and each column's two names.

        Those are its samples and its level. The columns rise with the contrast's values.
        """
        contrast = self.response.contrast
        model, ids = contrast.model, np.array(contrast.samples.ids)
        fit, residuals = model.fit(contrast.of_units(take_rows(self.matrix.values, self.leading)))
        values = residuals + np.outer(fit.coefficient, model.predictor - model.predictor.mean())
        order = np.argsort(model.predictor, kind="stable")
        levels = [
            contrast.levels[round(x)] if contrast.levels else f"{x:g}"
            for x in model.predictor[order].tolist()
        ]
        samples = [" + ".join(ids[contrast.units == unit]) for unit in order]
        return unit_rows(values)[:, order] * np.sqrt(len(order)), samples, levels


def model_questions(model: Model) -> list[Question]:
    """Return the main contrasts of a model's samples, with each factor's first before any second.

    They are given whatever the fit was.
    """
    adjust = [
        f"{each.key}:{'numeric' if each.levels is None else 'categorical'}"
        for each in model.solution.covariates
    ]
    found = list(questions(model.solution.samples, (), adjust, model.group_by, only_main=True))
    keys = [each.by for each in found]
    turns = sorted(range(len(found)), key=lambda k: keys[:k].count(keys[k]))
    return [found[k] for k in turns]


def why_untestable(series: Series) -> str:
    """Return why a series' model cannot give its genes' response, or ''."""
    if series.model.sparsity is not None:
        return "a sparsified model no longer holds the values"
    if series.model.solution.rank_normal:
        return "the model holds only the ranks of the values"
    return "regions are not tested" if series.matrix.nodes.level == Level.REGION else ""


def answer(
    consensus: Consensus,
    asked: Sequence[Question],
    gene_sets: Sequence[GeneSets],
    reporter: Reporter,
) -> list[Answer]:
    """Test these questions on the values that the model of a consensus of one holds."""
    series = consensus.series[0]
    if not asked or why_untestable(series):
        return []
    model, quiet, responses = series.model, Reporter(), []
    matrix = series.matrix.of_values(_values(model))
    for question in asked:
        named = [question.by, question.group_by, *question.adjust]
        samples = with_implied(model.solution.samples, named)
        contrast = contrast_of(samples, DeOptions(**asdict(question)), quiet)
        responses.append(gene_response(matrix, contrast, reporter))
    nodes, found = matrix.nodes, []
    tested = np.flatnonzero(np.isfinite([each.t for each in responses]).all(axis=0))
    if len(tested) and (gene_sets or nodes.catalogue):
        found = annotate(nodes.variables, nodes.names, tested, gene_sets, quiet, consensus.organism)
    return [
        Answer(question, matrix, each, set_responses(matrix, each, found, not gene_sets))
        for question, each in zip(asked, responses, strict=True)
        if len(each.tested)
    ]


def _values(model: Model) -> ComputedRows:
    """Return the values (N, T) that a model was fitted to, with their means and covariates."""
    centred = fitted_rows(model)
    design = design_matrix(model.solution.covariates, model.solution.samples)

    # The fit's covariance was divided by T less the covariates' degrees of freedom, and not by T.
    shrinkage = 1 if design is None else np.sqrt(1 - covariate_rank(design) / len(design))

    def restored(rows: slice) -> Floats:
        removed = 0 if design is None else model.coefficients[rows] @ design.T
        values: Floats = shrinkage * centred[rows] + model.mean[rows, None] + removed
        return values

    return replace(centred, read=restored)
