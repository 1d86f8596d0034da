"""What every call shares: options given as plain values, and notices that are not printed."""

import logging
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from enum import StrEnum
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np

from riccati_cli.analysis.fit_options import FitOptions
from riccati_cli.core.choices import Level, Measure, PenaltyKind, Scaling, Search, Sign
from riccati_cli.core.errors import UsageError
from riccati_cli.core.penalty import Penalty
from riccati_cli.core.progress import Reporter
from riccati_cli.network.options import Cutoffs, NetworkOptions
from riccati_cli.search.scores import LARGEST_DIFFERENCE

File: TypeAlias = str | PathLike[str]
Choice = TypeVar("Choice", bound=StrEnum)

_log = logging.getLogger("riccati")


def choice(kind: type[Choice], option: str, value: str) -> Choice:
    """Return the member of `kind` that `value` names, or raise UsageError."""
    try:
        return kind(value)
    except ValueError:
        known = ", ".join(repr(each.value) for each in kind)
        raise UsageError(f"{option} must be one of {known}, not {value!r}.") from None


def several(value: str | Iterable[str]) -> tuple[str, ...]:
    """Return one string or several as a tuple. Numbers, such as an array's IDs, count as text."""
    single = isinstance(value, str) or not isinstance(value, Iterable)
    return (str(value),) if single else tuple(map(str, value))


def files(value: File | Iterable[File]) -> list[Path]:
    """Return one path or several as a list, without repeats."""
    return list(dict.fromkeys(map(Path, [value] if isinstance(value, str | PathLike) else value)))


def checked_seed(seed: int) -> int:
    """Return the seed as an int, or raise UsageError."""
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise UsageError(f"seed must be a whole number, 0 or more, not {seed!r}.")
    return int(seed)


def network_options(arguments: Mapping[str, Any]) -> NetworkOptions:
    """Return the options of a network, from a call's arguments by name. Any may be absent."""
    given, usual = arguments.get, NetworkOptions(Cutoffs())
    cutoffs = {name: given(name, value) for name, value in vars(usual.cutoffs).items()}
    return NetworkOptions(
        cutoffs=Cutoffs(**cutoffs),
        measure=choice(Measure, "measure", given("measure", usual.measure)),
        level=choice(Level, "level", given("level", usual.level)),
        rho=given("rho"),
        genes=several(given("genes", usual.genes)),
        search=choice(Search, "search", given("search", usual.search)),
        seed=checked_seed(given("seed", usual.seed)),
        sign=choice(Sign, "sign", given("sign", usual.sign)),
        controls=given("controls", usual.controls),
        cis=given("cis", usual.cis),
        min_agreeing=given("min_agreeing", usual.min_agreeing),
        by_series=given("by_series", usual.by_series),
    )


def diff_options(arguments: Mapping[str, Any]) -> NetworkOptions:
    """Return the options of a differential network, from the arguments of `diff` by name.

    Its threshold becomes a share of the largest difference. Its ρ belongs to the two fits.
    """
    threshold, level = arguments["threshold"], arguments["level"]
    if not 0 <= threshold <= LARGEST_DIFFERENCE:
        raise UsageError(f"--threshold applies to differences from 0 to 2, not {threshold:g}.")
    if level == Level.REGION:
        raise UsageError("diff compares genes or probes, not regions. Use --level probe.")
    return network_options({**arguments, "threshold": threshold / LARGEST_DIFFERENCE, "rho": None})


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
