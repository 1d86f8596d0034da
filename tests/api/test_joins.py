import pandas as pd
import pytest

from riccati_cli import RiccatiError, fit
from tests.support import factor_data

NAMES = [f"s{t}" for t in range(6)]
GROUPS = list("aaabbb")


def table(columns=NAMES):
    return pd.DataFrame(factor_data(8, 6), columns=columns)


def groups(data, sheet):
    return fit(data, samples=sheet, rho=1).samples["group"].tolist()


@pytest.mark.parametrize(
    ("columns", "names"),
    [(NAMES, NAMES), ([f"{n}.bam" for n in NAMES], NAMES), ([1, 2, 3, 4, 5, 6], range(1, 7))],
)
def test_a_sheet_with_a_column_of_names_is_joined_by_name(columns, names):
    sheet = pd.DataFrame({"group": GROUPS, "sample": names}).iloc[[4, 0, 5, 1, 3, 2]]
    for given in (sheet, sheet.reset_index(drop=True), sheet.set_index("sample")):
        assert groups(table(columns), given) == GROUPS


@pytest.mark.parametrize("columns", [NAMES, None, [f"X{t}" for t in range(1, 7)]])
def test_a_sheet_without_names_is_joined_by_position(columns):
    sheet = pd.DataFrame({"group": GROUPS, "batch": [2, 2, 1, 3, 3, 3]})
    assert groups(table(columns), sheet) == GROUPS


def test_a_sheet_that_misnames_a_sample_is_not_joined_by_position():
    sheet = pd.DataFrame({"group": GROUPS, "sample": ["s5", "s4", "s3", "s2", "s1", "typo"]})
    with pytest.raises(RiccatiError, match="none or several for s0"):
        groups(table(), sheet)


def test_symbols_follow_their_genes_after_sorting():
    symbols = pd.Series([f"G{i}" for i in range(8)])
    data = table().sort_values("s0")
    expected = symbols[data.index].tolist()
    assert expected != symbols.tolist()
    for given in (expected, symbols, symbols[data.index], symbols[data.index].to_numpy()):
        assert fit(data, symbols=given, rho=1).variables["symbol"].tolist() == expected
    with pytest.warns(UserWarning, match="order of its index"):
        fit(data.to_numpy(), symbols=symbols[data.index], rho=1)
