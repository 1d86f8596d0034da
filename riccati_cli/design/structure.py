"""How the samples' characteristics relate to the data's components, and to one another."""

from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats, Indices
from riccati_cli.design.characteristics import Characteristic, read_characteristics
from riccati_cli.store.samples import Samples

_LEADING_COMPONENTS = 3
_CHANCE = 0.01
_SHUFFLES = 1000


@dataclass(frozen=True, eq=False)
class Regressor:
    """A characteristic of T samples, as the one predictor of a linear regression.

    `groups` (T,) numbers its categories from 0. A quantity also has `numbers` (T,), with NaN where
    it is not given.
    """

    groups: Indices
    numbers: Floats | None = None

    @classmethod
    def of(cls, column: Characteristic) -> "Regressor":
        """Return a quantity or categories. Among those, the samples with no value form one."""
        groups = np.unique(column.codes, return_inverse=True)[1]
        return cls(groups, column.numbers if column.is_continuous else None)

    @property
    def has_few_values(self) -> bool:
        """Whether it has two values, or more that are shared by two samples each on average."""
        return bool(0 < self.groups.max() < max(len(self.groups) // 2, 2))

    def explained(self, profile: Floats) -> float:
        """Return the adjusted R² of `profile` (T,) on this characteristic, or 0 if negative."""
        centred = profile - profile.mean()
        used = int(self.groups.max()) if self.numbers is None else 1
        left = len(profile) - 1 - used
        if not used or left < 1 or not centred.any():
            return 0.0
        unexplained = max(1 - float(self.fitted(centred[None])[0] / (centred @ centred)), 0)
        return max(1 - unexplained * (len(profile) - 1) / left, 0)

    def chance(self, profile: Floats) -> float:
        """Return a permutation p-value: the share of shuffles of `profile` (T,) fitted as well."""
        profiles = np.tile(profile - profile.mean(), (1 + _SHUFFLES, 1))
        profiles[1:] = np.random.default_rng(0).permuted(profiles[1:], axis=1)
        fitted = self.fitted(profiles)
        # A shuffle within the categories is a tie, whatever the rounding.
        return float(np.mean(fitted[1:] >= fitted[0] * (1 - 1e-12)))

    def fitted(self, profiles: Floats) -> Floats:
        """Return the sum of squares that regression finds in each centred row of (n, T)."""
        if self.numbers is not None:
            centred = np.nan_to_num(self.numbers - np.nanmean(self.numbers))
            return np.asarray((profiles @ centred) ** 2 / (centred @ centred))
        sizes = np.bincount(self.groups)
        sums = np.add.reduceat(profiles[:, np.argsort(self.groups)], sizes.cumsum() - sizes, axis=1)
        return np.asarray(sums**2 @ (1 / sizes))


def best_explanation(
    regressors: dict[str, Regressor], profile: Floats, chance: float
) -> tuple[str, float] | None:
    """Return the key and adjusted R² of the characteristic that best explains `profile` (T,).

    It must explain over half, with a permutation p-value below `chance`. None if there is none.
    """
    shares = {key: regressor.explained(profile) for key, regressor in regressors.items()}
    for key in sorted(shares, key=lambda key: -shares[key]):
        if shares[key] > 0.5 and regressors[key].chance(profile) < chance:
            return key, shares[key]
    return None


@dataclass(frozen=True)
class Association:
    """A characteristic that explains `share` of a principal component, counted from 0."""

    component: int
    key: str
    share: float


def leading_associations(samples: Samples, axes: Floats) -> list[Association]:
    """Return the characteristic that explains most of each leading component, if any does.

    `axes` (T, K) holds the samples' principal component scores.
    """
    regressors, found = informative_regressors(samples), []
    for k, component in enumerate(axes.T[:_LEADING_COMPONENTS]):
        if best := best_explanation(regressors, component, _CHANCE):
            found.append(Association(k, *best))
    return found


def equivalent_keys(samples: Samples, key: str) -> list[str]:
    """Return the characteristics that divide the samples just as `key` does, itself included."""
    divisions = _divisions(samples)
    if key not in divisions:
        return [key]
    own = divisions[key]
    return [
        other
        for other, groups in divisions.items()
        if len(set(zip(own, groups, strict=True))) == len(set(own)) == len(set(groups))
    ]


def _divisions(samples: Samples) -> dict[str, Indices]:
    """Return each sample's group, for the characteristics that make a few groups of them."""
    found = informative_regressors(samples)
    return {key: each.groups for key, each in found.items() if each.has_few_values}


def informative_regressors(samples: Samples) -> dict[str, Regressor]:
    """Return a regressor for each characteristic that could explain something, by its key.

    That leaves out those that all samples share, and those with nearly a category for each sample.
    """
    found = {key: Regressor.of(column) for key, column in read_characteristics(samples).items()}
    return {k: r for k, r in found.items() if r.numbers is not None or r.has_few_values}
