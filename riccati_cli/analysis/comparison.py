"""Running each method on every repetition, in batches that bound the memory, and timing it."""

import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from riccati_cli.core.arrays import Floats, Indices
from riccati_cli.core.choices import Method, PenaltyKind
from riccati_cli.core.crossval import SampleSpace
from riccati_cli.core.lasso_trial import LassoTrial
from riccati_cli.core.parallel import parallel_map, single_threaded_blas, thread_count
from riccati_cli.core.penalty import Penalty
from riccati_cli.core.progress import Reporter
from riccati_cli.core.protocol import Score, Split
from riccati_cli.core.repetitions import Repetitions
from riccati_cli.core.ridge_trial import RidgeTrial, sample_spaces, sparse_scores

# Labels the rows of a matrix of training samples, with at most so many to a label.
ComponentFinder = Callable[[Floats, int], Indices]

LARGEST_COMPONENT = 500
# For all the repetitions under way, in all threads.
BATCH_CELLS = 2**23

_LOW_RANK = [method for method in Method if method != Method.GLASSO]


@dataclass(eq=False)
class Comparison:
    """What the repetitions have shown so far. The independent model is always scored."""

    scores: dict[Method, list[Score]] = field(default_factory=lambda: defaultdict(list))
    seconds: dict[Method, float] = field(default_factory=lambda: defaultdict(float))
    # For each repetition: its variables, and what takes its scores to the common units.
    n_variables: list[int] = field(default_factory=list)
    offsets: list[float] = field(default_factory=list)
    # For each repetition that was split into components: the variables left alone.
    n_lone: list[int] = field(default_factory=list)

    def neg_logliks(self, method: Method) -> Floats:
        values: Floats = np.add([score.neg_loglik for score in self.scores[method]], self.offsets)
        return values

    @contextmanager
    def timing(self, *methods: Method) -> Iterator[None]:
        """Work that several methods share counts for each, as if it had run alone."""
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
        """`whole` is the space of the whole dataset, which serves if the repetitions share it."""
        n_samples = repetitions.n_samples
        cells_each = n_samples * min(n_samples, repetitions.n_variables)
        with reporter.task("Repeating the low-rank fits", len(repetitions.splits)) as advance:
            for batch in repetitions.batches(cells_each, BATCH_CELLS // thread_count()):
                with self.timing(*_LOW_RANK):
                    trials = self._trials(batch, whole)
                self._score(methods, batch, trials)
                advance(len(trials))

    def _trials(self, batch: Repetitions, whole: SampleSpace) -> list[RidgeTrial]:
        spaces = [(whole, 0.0)] * len(batch.splits) if batch.share_data else sample_spaces(batch)
        self.n_variables += [space.n_variables for space, _ in spaces]
        self.offsets += [log_variance / space.n_variables for space, log_variance in spaces]
        problems = zip((space for space, _ in spaces), batch.splits, strict=True)
        return list(parallel_map(lambda problem: RidgeTrial.of(*problem), problems))

    def _score(
        self, methods: Collection[Method], batch: Repetitions, trials: list[RidgeTrial]
    ) -> None:
        with self.timing(Method.INDEPENDENT):
            self.scores[Method.INDEPENDENT] += [trial.independent() for trial in trials]
        if Method.TIKHONOV in methods:
            with self.timing(Method.TIKHONOV):
                penalty = Penalty(PenaltyKind.TIKHONOV)
                self.scores[Method.TIKHONOV] += [trial.ridge(penalty) for trial in trials]
        if Method.RICCATI in methods or Method.RICCATI_SPARSE in methods:
            with self.timing(Method.RICCATI, Method.RICCATI_SPARSE):
                dense = [trial.ridge(Penalty()) for trial in trials]
            self.scores[Method.RICCATI] += dense
            if Method.RICCATI_SPARSE in methods:
                with self.timing(Method.RICCATI_SPARSE), single_threaded_blas():
                    self.scores[Method.RICCATI_SPARSE] += sparse_scores(batch, trials, dense)

    def run_glasso(
        self, repetitions: Repetitions, find_components: ComponentFinder, reporter: Reporter
    ) -> None:
        def whole(z: Floats, split: Split) -> Score:
            return LassoTrial(z, split, np.zeros(len(z), np.int64)).score()

        def by_components(z: Floats, split: Split) -> Score:
            components = find_components(z[:, split.train], LARGEST_COMPONENT)
            self.n_lone.append(int(np.count_nonzero(np.bincount(components) == 1)))
            return LassoTrial(z, split, components, parallel_map).score()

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
