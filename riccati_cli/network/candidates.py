"""The set of pairs that a search considers, and the panels into which it is cut."""

from dataclasses import dataclass, replace

import numpy as np

from riccati_cli.core.arrays import Indices
from riccati_cli.network.nodes import Nodes
from riccati_cli.network.scores import Scores

# Gathering, rounding and testing a pair cost about as much as this many multiplications.
_OVERHEAD_RANK = 20


@dataclass(frozen=True, eq=False)
class Panel:
    """Some variables, with all that a worker needs to score them."""

    scores: Scores
    variables: Indices
    nodes: Indices
    overlaps: Indices
    loaded: bool = False

    def __len__(self) -> int:
        return len(self.variables)

    def load(self) -> "Panel":
        """With a copy of its own rows, in place of a reference to everyone's."""
        if self.loaded:
            return self
        return replace(self, scores=self.scores.take(self.variables), loaded=True)


@dataclass(frozen=True, eq=False)
class Candidates:
    """The pairs among `variables` that touch one of the first `n_focus`, and share no gene."""

    scores: Scores
    nodes: Nodes
    variables: Indices
    n_focus: int

    @classmethod
    def all_pairs(cls, scores: Scores, nodes: Nodes) -> "Candidates":
        return cls(scores, nodes, np.arange(len(scores)), len(scores))

    def __len__(self) -> int:
        return len(self.variables)

    @property
    def is_focused(self) -> bool:
        return self.n_focus < len(self)

    @property
    def n_pairs(self) -> int:
        return self.n_focus * (2 * len(self) - self.n_focus - 1) // 2

    @property
    def work(self) -> float:
        """The cost of an exact scan, in multiplications. A core does some 4e10 a second."""
        return float(self.n_pairs) * (self.scores.rank + _OVERHEAD_RANK)

    def touching(self, focus: Indices) -> "Candidates":
        chosen = np.isin(self.variables, focus)
        order = np.argsort(~chosen, kind="stable")
        return replace(self, variables=self.variables[order], n_focus=int(chosen.sum()))

    def among(self, positions: Indices) -> "Candidates":
        """Only the variables at these ascending positions."""
        n_focus = int(np.searchsorted(positions, self.n_focus))
        return replace(self, variables=self.variables[positions], n_focus=n_focus)

    def sample(self, n_pairs: float, seed: int) -> "Candidates":
        """Random variables that make about this many pairs."""
        if n_pairs >= self.n_pairs:
            return self
        rng, n_rest = np.random.default_rng(seed), len(self) - self.n_focus
        n_focus = max(round(self.n_focus * (n_pairs / self.n_pairs) ** 0.5), 1)
        rest = min(max(round(n_pairs / n_focus - n_focus / 2), 1), n_rest)
        focus = rng.choice(self.n_focus, n_focus, replace=False)
        others = self.n_focus + rng.choice(n_rest, rest, replace=False)
        return self.among(np.sort(np.concatenate([focus, others])))

    def panel(self, positions: slice | Indices) -> Panel:
        variables = self.variables[positions]
        return Panel(self.scores, variables, self.nodes.codes[variables], self.nodes.overlaps)
