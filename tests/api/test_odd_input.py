"""Names and numbers that files cannot hold, but Python can."""

import anndata
import pandas as pd
import pytest

import riccati_cli
from riccati_cli import RiccatiError
from tests.support import factor_data

TABLE = pd.DataFrame(factor_data(150, 10)).rename(index="g{}".format, columns="s{}".format)
BAD = "a\udc80"


def sheet(key, value="x"):
    return pd.DataFrame({key: [value, "y"] * 5}, TABLE.columns)


@pytest.mark.parametrize(
    ("data", "options", "said"),
    [
        (TABLE, {"samples": sheet("")}, "has no name"),
        (TABLE, {"samples": sheet(BAD)}, "not valid text"),
        (TABLE, {"samples": sheet("k", BAD)}, "not valid text"),
        (TABLE, {"symbols": [BAD] * 150}, "not valid text"),
        (TABLE.rename(index={"g0": BAD}), {}, "not valid text"),
        (TABLE.rename(columns={"s0": BAD}), {}, "not valid text"),
        (anndata.AnnData(TABLE.rename(columns={"s0": BAD}).T), {}, "not valid text"),
        (TABLE * 1e200, {}, "too large"),
        (TABLE * 1e200, {"scale": "noise"}, "too large"),
        (TABLE * 1e200, {"scale": "none"}, "too large"),
        (TABLE * 1e100, {"scale": "none"}, "out of range"),
        (TABLE * 1e-100, {"scale": "none"}, "out of range"),
    ],
)
def test_fit_names_the_cause(data, options, said):
    with pytest.raises(RiccatiError, match=said):
        riccati_cli.fit(data, **options)


def test_fetch_and_the_estimator_name_it_too():
    with pytest.raises(RiccatiError, match="not valid text"):
        riccati_cli.fetch(TABLE.rename(index={"g0": BAD}))
    with pytest.raises(RiccatiError, match="too large"):
        riccati_cli.RiccatiCovariance().fit(TABLE.T * 1e200)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_series_keep_the_names_that_they_are_given(one_draw):
    names = ["WT/KO", "unsaved", "a.model"]
    tables = [pd.DataFrame(factor_data(150, 10, seed), TABLE.index) for seed in range(3)]
    models = [riccati_cli.fit(table.add_prefix(f"{k}_")) for k, table in enumerate(tables)]
    pooled = riccati_cli.consensus(dict(zip(names, models, strict=True)))
    assert "WT/KO, unsaved, a.model" in repr(pooled)
    columns = pooled.edges(fdr=1, top=3, by_series=True, min_agreeing=0).columns
    assert all(any(column.endswith(name) for column in columns) for name in names)
    for keys in (["", "b"], [1, "1"], [BAD, "b"]):
        with pytest.raises(RiccatiError):
            riccati_cli.consensus(dict(zip(keys, models, strict=False)))
