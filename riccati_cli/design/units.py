"""What the tests of one series must allow for: its subjects, and the covariates of its fit."""

from dataclasses import dataclass

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Mask
from riccati_cli.design.factors import Design
from riccati_cli.design.selection import group_codes
from riccati_cli.store.samples import Samples


@dataclass(frozen=True, eq=False)
class Units:
    """The `subjects` (T,) of the samples, and their `covariates` (T, P).

    `key` is the column of subjects, or None if each sample is its own. It `was_named` by
    --group-by, or else found in the `design`.
    """

    design: Design
    key: str | None
    was_named: bool
    subjects: Indices
    covariates: Floats

    @classmethod
    def of(cls, samples: Samples, group_by: str | None, covariates: Floats | None) -> "Units":
        """Read the samples' design. Without `group_by`, any subjects that it shows are used."""
        design = Design.of(samples)
        covariates = np.empty((len(samples), 0)) if covariates is None else covariates
        key = group_by or design.subject
        subjects = group_codes(samples, key)
        if key and not group_by and _are_adjusted_for(subjects, covariates):
            key, subjects = None, group_codes(samples, None)
        return cls(design, key, bool(group_by), subjects, covariates)

    def among(self, chosen: Mask) -> Indices:
        """Return the subjects of the `chosen` samples, counted from 0."""
        return np.unique(self.subjects[chosen], return_inverse=True)[1]


def _are_adjusted_for(subjects: Indices, covariates: Floats) -> bool:
    """Whether the covariates span the subjects that have several samples."""
    members = subjects[:, None] == np.flatnonzero(np.bincount(subjects) > 1)
    design = np.column_stack([np.ones(len(subjects)), covariates])
    return np.allclose(design @ np.linalg.lstsq(design, members, rcond=None)[0], members, atol=1e-6)
