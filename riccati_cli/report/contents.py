"""Everything that a report says, gathered once for the page and the figures."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from riccati_cli.analysis.explain import best_explanation
from riccati_cli.analysis.replicates import describe_dependence
from riccati_cli.core.arrays import Indices
from riccati_cli.core.progress import Reporter
from riccati_cli.network.edges import ModelNetwork, model_network
from riccati_cli.network.options import NetworkOptions
from riccati_cli.network.vectors import ModelVectors
from riccati_cli.report.drawing import Panel, draw_modules
from riccati_cli.report.samples import SampleMap
from riccati_cli.report.style import shortened
from riccati_cli.report.graph import Graph as Wiring
from riccati_cli.search.runner import Runner
from riccati_cli.store.model import Model

# Strict, since every module is tried against every characteristic.
_CHANCE = 0.001


@dataclass(frozen=True, eq=False)
class Contents:
    """`notices` are what the search for edges said. The model must stay open."""

    model: Model
    network: ModelNetwork
    wiring: Wiring
    panels: list[Panel]
    samples: SampleMap
    notices: list[str]

    @classmethod
    def gather(
        cls,
        model: Model,
        options: NetworkOptions,
        color_by: str | None,
        runner: Runner,
        reporter: Reporter,
    ) -> "Contents":
        samples = SampleMap.of(model.solution, color_by)
        if color_by is None and (key := samples.colourings[0].key):
            reporter.note(
                f"Colouring the samples by '{key}', which best explains the leading components. "
                "--color-by overrides this."
            )
        first_notice = len(reporter.notices)
        network = model_network(model, options, runner, reporter)
        wiring = Wiring.of(network)
        panels = draw_modules(wiring, partial(_what_drives, network.vectors, samples))
        return cls(model, network, wiring, panels, samples, reporter.notices[first_notice:])

    @property
    def dependence(self) -> str:
        """A sentence on how few independent samples these behave like, or else ''."""
        solution = self.model.solution
        return describe_dependence(solution.spectrum, self.model.n_variables, len(solution.samples))

    @property
    def noun(self) -> str:
        """What a node is called."""
        return str(self.network.options.level)


def _what_drives(vectors: ModelVectors, samples: SampleMap, rows: Indices) -> str:
    """Names the characteristic, such as a batch, that these variables mostly follow."""
    # A thresholded factor no longer gives back the data.
    if vectors.genes.dense_leverage is not None:
        return ""
    leading = np.linalg.svd(vectors.data(rows), full_matrices=False)[2][0]
    found = best_explanation(samples.regressors, leading, _CHANCE)
    return f"{found[1]:.0%} explained by {shortened(found[0], 24)}" if found else ""
