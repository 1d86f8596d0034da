"""Running each method on every repetition, in batches that bound the memory, and timing it."""

import time
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from riccati_cli.core.arrays import Floats
from riccati_cli.core.choices import Method, PenaltyKind
from riccati_cli.core.crossval import SampleSpace
from riccati_cli.core.parallel import parallel_map, single_threaded_blas, thread_count
from riccati_cli.core.penalty import Penalty
from riccati_cli.core.progress import Reporter
from riccati_cli.evaluation.components import covariance_components
from riccati_cli.evaluation.glasso import LassoOnSplit
from riccati_cli.evaluation.protocol import HeldOutScore, Repetitions, Split
from riccati_cli.evaluation.ridge import RidgeOnSplit, sample_spaces, sparse_scores

# The paper's limit. A step of the graphical lasso costs the cube of a component's size.
LARGEST_COMPONENT = 500
# Array cells held by all the repetitions under way, in all threads: 64 MB.
BATCH_CELLS = 2**23

_LOW_RANK = [method for method in Method if method != Method.GLASSO]


@dataclass(eq=False)
class MethodComparison:
    """Each method's scores and running time so far. The independent model is always scored."""

    scores: dict[Method, list[HeldOutScore]] = field(default_factory=lambda: defaultdict(list))
    seconds: dict[Method, float] = field(default_factory=lambda: defaultdict(float))
    # For each repetition: its variables, and what takes its scores to the common units.
    n_variables: list[int] = field(default_factory=list)
    log_jacobians: list[float] = field(default_factory=list)
    # For each repetition that was split into components: the variables that are a component each.
    n_singletons: list[int] = field(default_factory=list)

    def neg_logliks(self, method: Method) -> Floats:
        """The method's test score in each repetition, in the units of the whole dataset."""
        values: Floats = np.add(
            [score.neg_loglik for score in self.scores[method]], self.log_jacobians
        )
        return values

    @contextmanager
    def timing(self, *methods: Method) -> Iterator[None]:
        """Add the time of a block to each of the `methods` that share its work, as if run alone."""
        start = time.perf_counter()
        yield
        for method in methods:
            self.seconds[method] += time.perf_counter() - start

    def run_low_rank(
        self,
        methods: Collection[Method],
        repetitions: Repetitions,
        whole: SampleSpace,
        reporter: Reporter,
    ) -> None:
        """Score those of `methods` that are not the graphical lasso, in every repetition.

        `whole` is the sample space of the whole dataset, which serves if the repetitions share it.
        """
        n_samples = repetitions.n_samples
        cells_each = n_samples * min(n_samples, repetitions.n_variables)
        with reporter.task("Repeating the low-rank fits", len(repetitions.splits)) as advance:
            for batch in repetitions.batches(cells_each, BATCH_CELLS // thread_count()):
                with self.timing(*_LOW_RANK):
                    fits = self._fit_splits(batch, whole)
                self._score(methods, batch, fits)
                advance(len(fits))

    def _fit_splits(self, batch: Repetitions, whole: SampleSpace) -> list[RidgeOnSplit]:
        spaces = [(whole, 0.0)] * len(batch.splits) if batch.share_data else sample_spaces(batch)
        self.n_variables += [space.n_variables for space, _ in spaces]
        self.log_jacobians += [log_variance / space.n_variables for space, log_variance in spaces]
        problems = zip((space for space, _ in spaces), batch.splits, strict=True)
        return list(parallel_map(lambda problem: RidgeOnSplit.of(*problem), problems))

    def _score(
        self, methods: Collection[Method], batch: Repetitions, fits: list[RidgeOnSplit]
    ) -> None:
        with self.timing(Method.INDEPENDENT):
            self.scores[Method.INDEPENDENT] += [fit.independent() for fit in fits]
        if Method.TIKHONOV in methods:
            with self.timing(Method.TIKHONOV):
                penalty = Penalty(PenaltyKind.TIKHONOV)
                self.scores[Method.TIKHONOV] += [fit.ridge(penalty) for fit in fits]
        if Method.RICCATI in methods or Method.RICCATI_SPARSE in methods:
            with self.timing(Method.RICCATI, Method.RICCATI_SPARSE):
                dense = [fit.ridge(Penalty()) for fit in fits]
            self.scores[Method.RICCATI] += dense
            if Method.RICCATI_SPARSE in methods:
                with self.timing(Method.RICCATI_SPARSE), single_threaded_blas():
                    self.scores[Method.RICCATI_SPARSE] += sparse_scores(batch, fits, dense)

    def run_glasso(self, repetitions: Repetitions, reporter: Reporter) -> None:
        """Score the graphical lasso in every repetition, by components if it has many variables."""

        def whole(z: Floats, split: Split) -> HeldOutScore:
            return LassoOnSplit(z, split, np.zeros(len(z), np.int64)).score()

        def by_components(z: Floats, split: Split) -> HeldOutScore:
            components = covariance_components(z[:, split.train], LARGEST_COMPONENT)
            self.n_singletons.append(int(np.count_nonzero(np.bincount(components) == 1)))
            return LassoOnSplit(z, split, components, parallel_map).score()

        # The cores share out either the repetitions or the work within each.
        small = repetitions.n_variables <= LARGEST_COMPONENT
        mapper, score = (parallel_map, whole) if small else (map, by_components)
        cells_each = repetitions.n_variables * repetitions.n_samples
        task = reporter.task("Repeating the graphical lasso", len(repetitions.splits))
        with self.timing(Method.GLASSO), task as advance:
            for batch in repetitions.batches(cells_each, BATCH_CELLS):
                problems = zip(batch.in_memory(), batch.splits, strict=True)
                for result in mapper(lambda problem: score(problem[0].z, problem[1]), problems):
                    self.scores[Method.GLASSO].append(result)
                    advance(1)
