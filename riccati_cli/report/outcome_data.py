"""The page's JSON about survival, and about the validation in other data."""

from typing import Any

import numpy as np

from riccati_cli.modules.survival import Survival
from riccati_cli.modules.validation import Validation
from riccati_cli.report.contents import Contents
from riccati_cli.report.curves import Curve, survival_plots
from riccati_cli.report.rounding import significant
from riccati_cli.store.text import printable


def outcome_data(contents: Contents) -> dict[str, Any]:
    """Return the `curves`, and the rows of the tables of `hazards` and `replications`."""
    study = contents.study
    return {
        "curves": [
            {"module": plot.module, "time": printable(plot.time), "test": plot.test}
            | {"halves": [_curve(plot.low), _curve(plot.high)]}
            for plot in survival_plots(contents)
        ],
        "hazards": _hazards(study.survival) if study.survival else [],
        "replications": _replications(study.validation) if study.validation else [],
    }


def _curve(curve: Curve) -> dict[str, Any]:
    return vars(curve) | {"times": curve.times.tolist(), "share": significant(curve.share, 4)}


def _hazards(survival: Survival) -> list[dict[str, Any]]:
    rows = []
    for test, q_values in zip(survival.tests, survival.q_values, strict=True):
        ratios, p_values = np.array(test.hazards.ratios), test.hazards.p_values
        for k in np.flatnonzero(np.isfinite(ratios).all(axis=0)).tolist():
            row = {"module": k + 1, "time": printable(test.endpoint.time)}
            row |= {"ratio": significant(ratios[:, k], 3), "q": float(f"{q_values[k]:.2g}")}
            rows.append((p_values[k], row))
    return [row for _, row in sorted(rows, key=lambda each: each[0])]


def _replications(validation: Validation) -> list[dict[str, Any]]:
    rows = []
    for each in validation.replications:
        ours, theirs = each.discovery, each.validation
        for k in np.flatnonzero(each.tested).tolist():
            row = {
                "module": k + 1,
                "trait": printable(ours.outcome.label),
                "effects": [side.describe(side.effects[k]) for side in (ours, theirs)],
                "q": float(f"{theirs.q_values[k]:.2g}"),
                "replicated": bool(each.replicated[k]),
            }
            rows.append((ours.p_values[k], row))
    return [row for _, row in sorted(rows, key=lambda each: each[0])]
