"""The network of a model."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, runs
from riccati_cli.core.choices import Level, Measure, Search
from riccati_cli.core.progress import Reporter, counted
from riccati_cli.network.nodes import Nodes, find_variables
from riccati_cli.network.options import NetworkOptions
from riccati_cli.network.ranking import Outcome, Ranking
from riccati_cli.network.recall import Recall, estimate_recall
from riccati_cli.network.scoring import Scoring
from riccati_cli.network.survey import Surveyor
from riccati_cli.network.tails import Significance
from riccati_cli.network.verdict import Wording, report_outcome, report_recall
from riccati_cli.search.pair_set import PairSet
from riccati_cli.search.pairs import ScoreRange
from riccati_cli.search.runner import Runner
from riccati_cli.search.scan import LOCAL_EXACT, Exhaustive, Scanner
from riccati_cli.store.model import Model

BATCH_EDGES = 100_000
# Up to this many multiplications, part of a network gets the q-values of the whole.
QUICK_SURVEY = 5e10

_WORDING = {
    Measure.SCALED: Wording("scaled_pcor"),
    Measure.PCOR: Wording(
        "pcor", hint=" Among many variables every pcor is tiny; --measure scaled does not fade."
    ),
}


@dataclass(frozen=True, eq=False)
class Edges:
    """`source` and `target` are rows of the model. `scores` has a column for each score name."""

    source: Indices
    target: Indices
    weight: Floats
    scores: Floats
    q_value: Floats

    @classmethod
    def joined(cls, batches: list["Edges"], n_scores: int) -> "Edges":
        none, no_rows = np.empty(0), np.empty(0, np.int64)
        parts = [cls(no_rows, no_rows, none, np.empty((0, n_scores)), none), *batches]
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def __len__(self) -> int:
        return len(self.weight)


class Network:
    """The edges of a model. `batches` searches for them, and then sets the attributes below it."""

    score_names = ("scaled_pcor", "pcor")

    def __init__(
        self, model: Model, options: NetworkOptions, runner: Runner, reporter: Reporter
    ) -> None:
        self.options, self.runner, self._reporter = options, runner, reporter
        self.nodes = Nodes.of(model.variables, options.level)
        focus = find_variables(model.variables, options.genes, reporter) if options.genes else None
        self.scoring = Scoring.of(model, options.rho, reporter)
        self.rho, self._geometry = self.scoring.rho, self.scoring.geometry
        self._null = self.scoring.null(options.measure, options.seed)
        self._whole = PairSet.all_pairs(self._geometry.scores(options.measure), self.nodes.groups)
        self._tested = self._whole if focus is None else self._whole.touching(focus)
        self._describe(model)
        self.candidates = self._screen(self._tested)

        self.outcome = Outcome()
        self.scanner = Scanner(Exhaustive(), runner)
        self.significance: Significance | None = None
        self.recall: Recall | None = None

    def collect(self) -> Edges:
        return Edges.joined(list(self.batches()), len(self.score_names))

    def batches(self) -> Iterator[Edges]:
        """Strongest first, in bounded memory."""
        options, reporter = self.options, self._reporter
        if self.candidates.n_pairs:
            ranking = self._rank()
            self.significance, self.scanner = ranking.significance, ranking.scanner
            measures = [self._geometry.scores(each) for each in (Measure.SCALED, Measure.PCOR)]
            for pairs, q in ranking:
                for run in runs(len(pairs), BATCH_EDGES):
                    ends = pairs[run].first, pairs[run].second
                    scores = np.column_stack([m.exact(ends[0], m, ends[1]) for m in measures])
                    yield Edges(*ends, pairs.weights[run], scores, q[run])
            self.outcome = ranking.outcome
            self.recall = estimate_recall(ranking, options.seed, reporter)
        if self.candidates is not self._tested and self.outcome.strongest < options.limits.floor:
            self.outcome = Outcome(strongest=self._strongest_pcor())
        if self.recall is not None:
            report_recall(self.recall, reporter)
        report_outcome(self.outcome, options.limits, _WORDING[options.measure], reporter)

    def _rank(self) -> Ranking:
        options, reporter, listed = self.options, self._reporter, self.candidates
        if listed is not self._whole and self._whole.work <= QUICK_SURVEY:
            exact = replace(options, search=Search.EXACT)
            survey = Surveyor(self._whole, self._null, exact).run(self.runner, reporter)
            return Ranking(listed, survey.significance, survey.scanner, options.limits, reporter)
        if self._tested.has_queries:
            reporter.note("q-values are for these genes' pairs alone, not for the whole network.")
        surveyor = Surveyor(
            self._tested, self._null, options, None if listed is self._tested else listed
        )
        survey = surveyor.run(self.runner, reporter)
        return Ranking(
            listed, survey.significance, survey.scanner, options.limits, reporter, survey.strongest
        )

    def _describe(self, model: Model) -> None:
        options, note = self.options, self._reporter.note
        origin = ""
        if options.rho is None and self.rho != model.solution.rho:
            origin = f", the model's rho for edges (for likelihoods it is {model.solution.rho:g})"
        note(f"Scoring {counted(self._tested.n_pairs, 'pair')} at rho = {self.rho:g}{origin}.")
        if reweighting := self.scoring.reweighting:
            note(
                f"Directions are weighted by how well {counted(reweighting.n_pairs, 'pair')} of "
                f"mutual neighbours agree on them. --rho {self.rho:g} scores without that."
            )
        if options.level == Level.GENE and not model.variables.symbols.filled().any():
            examples = ", ".join(model.variables.ids[:2].tolist())
            note(f"The nodes are named by their IDs ({examples}, ...), as no symbols were given.")
        if model.sparsity is not None:
            self._reporter.warn(
                "This model is sparsified, which costs most edges. For the full network, name the "
                f"dense model ({model.sparsity.dense_name})."
            )
        if options.search == Search.FAST and self._tested.has_queries:
            note("The pairs of chosen genes are scanned exactly, which takes linear time.")

    def _screen(self, candidates: PairSet) -> PairSet:
        """Leave out the variables that provably have no partial correlation at the threshold."""
        threshold = self.options.limits.threshold
        if self.options.measure != Measure.PCOR or not threshold:
            return candidates
        kept = np.flatnonzero(self._geometry.pcor_bounds()[candidates.rows] >= threshold)
        self._reporter.note(
            f"The linear-time bound removed {len(candidates) - len(kept):,} of "
            f"{counted(len(candidates), 'variable')}: they have no |pcor| of {threshold:g}."
        )
        return candidates.among(kept)

    def _strongest_pcor(self) -> float:
        """The rows with the highest bounds give a weight at which most others are screened out."""
        tested, strongest = self._tested, 0.0
        bounds = self._geometry.pcor_bounds()[tested.rows]
        for level in (np.sort(bounds)[-min(2000, len(bounds))], None):
            kept = np.flatnonzero(bounds >= (strongest if level is None else level))
            with self._reporter.task("Finding the strongest pair", 1) as advance:
                found = LOCAL_EXACT.collect(tested.among(kept), ScoreRange(1), advance).pairs()
            strongest = float(found.weights.max(initial=0))
        return strongest
