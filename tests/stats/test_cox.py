"""Cox models against R's, in the files that coxph.R makes."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from riccati_cli.stats.cox import cox_models

HERE = Path(__file__).parent


@pytest.mark.parametrize("model", ["plain", "adjusted", "spared"])
def test_ratios_intervals_and_p_values_are_coxphs(model):
    d, expected = (pd.read_csv(HERE / f"{n}.tsv", sep="\t") for n in ("coxph_input", "coxph"))
    # The last batch's column is redundant.
    columns = {"adjusted": [d.age, *(d.batch == k for k in range(3))], "spared": [d.spared]}
    design = np.reshape(columns.get(model, []), (-1, len(d))).T.astype(float)
    found = cox_models(d[["a", "b", "c"]].to_numpy().T, d.time.values, d.event.values, design)
    expected = expected[expected.model == model].iloc[:, 2:].to_numpy().T
    # Where a covariate's coefficient is infinite, the information is nearly singular.
    rtol = 1e-3 if model == "spared" else 1e-5
    np.testing.assert_allclose([*found.ratios, found.p_values], expected, rtol)


def test_a_row_with_no_finite_estimate_is_nan_and_spoils_no_other():
    times, noise = np.arange(12.0), np.random.default_rng(0).normal(size=12)
    rows, rest = np.array([times, np.ones(12), times < 4, noise]), (np.ones(12), np.empty((12, 0)))
    found = cox_models(rows, times, *rest).log_ratios
    assert np.isnan(found[:3]).all()
    assert found[3] == pytest.approx(cox_models(rows[3:], times, *rest).log_ratios[0])
