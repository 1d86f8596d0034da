"""Differential expression in a dataset, from its design to the findings in words."""

from dataclasses import replace

import numpy as np

from riccati_cli.core.progress import Reporter
from riccati_cli.design.factors import Design
from riccati_cli.differential.contrast import Contrast, contrast_of
from riccati_cli.differential.options import DeOptions
from riccati_cli.differential.response import Response, SetResponse, gene_response, set_responses
from riccati_cli.differential.tables import summarise
from riccati_cli.genes.matrix import GeneMatrix
from riccati_cli.store.dataset import Dataset
from riccati_cli.store.samples import Samples

# No logarithm of an intensity or a count comes near this, and Ct values stay below it.
_LARGEST_LOG = 50


def study_response(
    dataset: Dataset, samples: Samples, options: DeOptions, with_sets: bool, reporter: Reporter
) -> tuple[Response, list[SetResponse]]:
    """Test a contrast among the dataset's `samples`, and say what was found.

    Gene sets are tested if some were given or are bundled for these genes, or `with_sets`.
    """
    with reporter.afterwards() as details:
        gene_sets = []
        if options.gene_sets:
            from riccati_cli.ingest.readers.gene_sets import read_gmt

            gene_sets = [read_gmt(path, details) for path in options.gene_sets]
        contrast = contrast_of(samples, options, details)
        _check_design(contrast, options, details)
        # Without its positions, a platform that has no genes keeps its probes.
        variables, organism = replace(dataset.variables, positions=None), dataset.organism
        matrix = GeneMatrix.of(variables, dataset.values, options.level, organism)
        response = gene_response(matrix, contrast, reporter)
        if has_no_logs(response):
            reporter.warn(
                "These values are no logarithms, so log2_fold_change is a plain difference. Fetch "
                "them again with --transform."
            )
        nodes, sets = matrix.nodes, []
        if with_sets or gene_sets or nodes.catalogue:
            from riccati_cli.genes.annotation import annotate

            genes = nodes.variables, nodes.names, response.tested
            found = annotate(*genes, gene_sets, details, organism)
            sets = set_responses(matrix, response, found, are_bundled=not gene_sets)
        reporter.note(summarise(response, sets))
    return response, sets


def has_no_logs(response: Response) -> bool:
    """Whether the values are too large to be logarithms."""
    return bool((np.abs(response.means) > _LARGEST_LOG).any())


def _check_design(contrast: Contrast, options: DeOptions, reporter: Reporter) -> None:
    """Warn of subjects that are not allowed for, and of what is confounded with the contrast."""
    design, given = Design.of(contrast.samples), {key.casefold() for key in contrast.given}
    subject = design.subject
    if subject and not options.group_by and subject.casefold() not in given:
        reporter.warn(design.on_subjects())
    design.report_confounding(reporter, only=contrast.key)
