"""What every call shares: options given as plain values, and notices that are not printed."""

import logging
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from typing import Any, TypeAlias

import numpy as np

from riccati_cli.analysis.fit_options import FitOptions
from riccati_cli.core.choices import PenaltyKind, Scaling, choice
from riccati_cli.core.errors import UsageError
from riccati_cli.core.penalty import Penalty
from riccati_cli.core.progress import Reporter

File: TypeAlias = str | PathLike[str]

_log = logging.getLogger("riccati")


def several(value: str | Iterable[str]) -> tuple[str, ...]:
    """Return one string or several as a tuple. Numbers, such as an array's IDs, count as text."""
    single = isinstance(value, str) or not isinstance(value, Iterable)
    return (str(value),) if single else tuple(map(str, value))


def checked_seed(seed: int) -> int:
    """Return the seed as an int, or raise UsageError."""
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise UsageError(f"seed must be a whole number, 0 or more, not {seed!r}.")
    return int(seed)


def fit_options(arguments: Mapping[str, Any]) -> FitOptions:
    """Return the options of a fit, from a call's arguments by name. Any may be absent."""
    given, usual = arguments.get, FitOptions()
    penalty = choice(PenaltyKind, "penalty", given("penalty", usual.penalty.kind))
    return FitOptions(
        rho=None if given("rho") is None else float(arguments["rho"]),
        rho_path=given("rho_path", usual.rho_path),
        penalty=Penalty(penalty, float(given("target", usual.penalty.target))),
        scale=choice(Scaling, "scale", given("scale", usual.scale)),
        max_missing=given("max_missing", usual.max_missing),
        where=several(given("where", usual.where)),
        holdout=given("holdout", usual.holdout),
        group_by=given("group_by"),
        adjust=several(given("adjust", usual.adjust)),
        rank_normal=given("rank_normal", usual.rank_normal),
        seed=checked_seed(given("seed", usual.seed)),
    )


class _Logger(Reporter):
    def __init__(self) -> None:
        super().__init__()
        self.warnings: list[str] = []

    def note(self, text: str) -> None:
        super().note(text)
        _log.info(text)

    def warn(self, text: str) -> None:
        super().warn(text)
        self.warnings.append(text)


@contextmanager
def reporting() -> Iterator[Reporter]:
    """Notes go to the log. Warnings wait for the end, to point at the line that made the call."""
    reporter = _Logger()
    yield reporter
    for text in reporter.warnings:
        warnings.warn(text, UserWarning, stacklevel=4)
