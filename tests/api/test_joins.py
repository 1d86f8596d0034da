import anndata
import numpy as np
import pandas as pd
import pytest

from riccati_cli import RiccatiError, fetch, fit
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
    sheet = pd.DataFrame({"group": GROUPS, "batch": [2, 3, 1, 3, 2, 3]})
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


@pytest.mark.parametrize("way", ["list", "Series", "categories", "AnnData", "file", "annotation"])
def test_symbols_are_tidied_alike_however_they_are_given(way):
    given = ["TP53 ", "---", "NA", np.nan, None, "", "N/A", "HBA1 /// HBA2", "A;B", "--- /// ALB"]
    data = pd.DataFrame(factor_data(10, 6), [f"p{k}_at" for k in range(10)], NAMES)
    symbols = pd.Series(given, data.index, object, "symbol")
    if way == "AnnData":
        model = fit(anndata.AnnData(data.T, var=symbols.to_frame()), rho=1)
    elif way == "file":
        pd.concat([symbols, data], axis=1).to_csv("table.csv", index_label="ID")
        model = fit(fetch("table.csv"), rho=1)
    elif way == "annotation":
        data.to_csv("table.csv", index_label="ID")
        model = fit(fetch("table.csv", annotation=symbols.rename_axis("ID")), rho=1)
    else:
        ways = {"list": given, "Series": symbols, "categories": symbols.astype("category")}
        model = fit(data, symbols=ways[way], rho=1)
    assert model.variables["symbol"].tolist() == ["TP53", *[""] * 6, "HBA1///HBA2", "A///B", "ALB"]


@pytest.mark.parametrize("symbols", [list(range(7150, 7158)), [f"gene {k}" for k in range(8)]])
def test_unusual_symbols_are_kept(symbols):
    found = fit(table(), symbols=symbols, rho=1).variables["symbol"]
    assert found.tolist() == list(map(str, symbols))


def test_a_patients_rows_serve_each_of_their_samples():
    barcodes = [f"TCGA-ZZ-A00{k}-0{t}A" for k in (1, 2) for t in (1, 2, 6)]
    patients = ["TCGA-ZZ-A002", "TCGA-ZZ-A001", "TCGA-ZZ-A001"]
    sheet = pd.DataFrame({"case": patients, "group": list("baa"), "therapy": list("xxy")})
    with pytest.warns(UserWarning, match="differ: therapy"):
        assert groups(table(barcodes), sheet) == GROUPS


def test_a_sheet_with_other_names_is_never_joined_in_silence():
    sheet = pd.DataFrame({"group": GROUPS, "sample": [f"t{t}" for t in range(6)]})
    with pytest.warns(UserWarning, match="'s0'.*'t0'.*in the order"):
        groups(table(), sheet)
    with pytest.raises(RiccatiError, match=r"'s0'.*'t0'"):
        groups(table(), sheet.set_index("sample"))
