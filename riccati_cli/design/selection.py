"""Choosing samples by their characteristics: --where, --group-by and --holdout."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from riccati_cli.core.arrays import Indices, Mask
from riccati_cli.core.errors import InputError, UsageError
from riccati_cli.core.progress import Reporter, listed
from riccati_cli.design.labels import given_labels
from riccati_cli.design.titles import values_of
from riccati_cli.store.samples import Samples


def has_characteristic(samples: Samples, key: str) -> bool:
    """In any letter case."""
    return key.casefold() in map(str.casefold, samples.characteristics)


def describe_levels(values: Sequence[str], most: int = 8) -> str:
    """'tumour (22), normal (19)'."""
    counts = Counter(values).most_common()
    return listed([f"{value or 'blank'} ({count})" for value, count in counts], most)


def where_values(samples: Samples, key: str) -> list[str]:
    """Return what --where KEY compares: a characteristic, or failing that for `sample`, IDs."""
    by_id = key.casefold() == "sample" and not has_characteristic(samples, key)
    return samples.ids if by_id else values_of(samples, key)


def select_samples(samples: Samples, conditions: Sequence[str]) -> Indices:
    """The samples that meet KEY=VALUE and KEY!=VALUE. Several values of one key mean any."""
    wanted: dict[str, Mask] = defaultdict(lambda: np.zeros(len(samples), bool))
    chosen = np.ones(len(samples), bool)
    for condition in conditions:
        key, equals, value = condition.partition("=")
        if not equals or not key.rstrip("! "):
            raise UsageError(f"--where takes KEY=VALUE or KEY!=VALUE, not '{condition}'.")
        name = key.removesuffix("!").strip()
        matches = _matching(where_values(samples, name), name, value.strip())
        if key.endswith("!"):
            chosen &= ~matches
        else:
            wanted[name.casefold()] |= matches
    for matches in wanted.values():
        chosen &= matches
    return np.flatnonzero(chosen)


def _matching(values: list[str], key: str, wanted: str) -> Mask:
    if wanted in values:
        return np.array([value == wanted for value in values])
    matches = np.array([value.casefold() == wanted.casefold() for value in values])
    if not matches.any():
        raise InputError(
            f"No sample has {key} = '{wanted}'. Its values are: {describe_levels(values)}."
        )
    return matches


def group_codes(samples: Samples, key: str | None) -> Indices:
    """0, 1, ... for each value of `key`. A sample with no value is a group by itself."""
    if key is None:
        return np.arange(len(samples))
    codes: dict[str | int, int] = {}
    names = [label or t for t, label in enumerate(given_labels(values_of(samples, key)))]
    return np.array([codes.setdefault(name, len(codes)) for name in names])


def check_grouping(samples: Samples, key: str | None, reporter: Reporter) -> None:
    """Warn if --group-by names a characteristic that puts no two of these samples together."""
    if key is not None and 1 < len(samples) == len(set(group_codes(samples, key))):
        reporter.warn(
            f"--group-by {key} groups nothing: no two samples share a value, so all count as "
            "independent. Name what related samples share, such as their subject, or leave it out."
        )


def hold_out(groups: Indices, fraction: float, seed: int) -> Mask:
    """Whole groups, drawn at random, as near to `fraction` of the samples as they come."""
    if not fraction:
        return np.zeros(len(groups), bool)
    order = np.random.default_rng(seed).permutation(int(groups.max()) + 1)
    totals = np.cumsum(np.bincount(groups)[order])
    count = int(np.argmin(np.abs(totals - fraction * len(groups)))) + 1
    return np.isin(groups, order[:count])
