"""How much of a profile, one value a sample, a characteristic of the samples explains."""

from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats, Indices

_SHUFFLES = 1000


@dataclass(frozen=True, eq=False)
class Regressor:
    """`groups` numbers the categories from 0. A quantity has `numbers`, NaN where not given."""

    groups: Indices
    numbers: Floats | None = None

    def explained(self, profile: Floats) -> float:
        """The adjusted R², and never less than 0."""
        centred = profile - profile.mean()
        used = int(self.groups.max()) if self.numbers is None else 1
        left = len(profile) - 1 - used
        if not used or left < 1 or not centred.any():
            return 0.0
        unexplained = max(1 - float(self._fitted(centred[None])[0] / (centred @ centred)), 0)
        return max(1 - unexplained * (len(profile) - 1) / left, 0)

    def chance(self, profile: Floats) -> float:
        """The share of the profile's shuffles that are explained as well as it is."""
        profiles = np.tile(profile - profile.mean(), (1 + _SHUFFLES, 1))
        profiles[1:] = np.random.default_rng(0).permuted(profiles[1:], axis=1)
        fitted = self._fitted(profiles)
        # A shuffle within the categories is a tie, whatever the rounding.
        return float(np.mean(fitted[1:] >= fitted[0] * (1 - 1e-12)))

    def _fitted(self, profiles: Floats) -> Floats:
        """The sum of squares that regression finds in each centred row."""
        if self.numbers is not None:
            centred = np.nan_to_num(self.numbers - np.nanmean(self.numbers))
            return np.asarray((profiles @ centred) ** 2 / (centred @ centred))
        sizes = np.bincount(self.groups)
        sums = np.add.reduceat(profiles[:, np.argsort(self.groups)], sizes.cumsum() - sizes, axis=1)
        return np.asarray(sums**2 @ (1 / sizes))


def best_explanation(
    regressors: dict[str, Regressor], profile: Floats, chance: float
) -> tuple[str, float] | None:
    """The characteristic that explains most, if that is over half and beyond this `chance`."""
    shares = {key: regressor.explained(profile) for key, regressor in regressors.items()}
    for key in sorted(shares, key=lambda key: -shares[key]):
        if shares[key] > 0.5 and regressors[key].chance(profile) < chance:
            return key, shares[key]
    return None
