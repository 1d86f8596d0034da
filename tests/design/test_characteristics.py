"""The one reading of a sample's column, and what uses it."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import riccati_cli
from riccati_cli.core.progress import Reporter
from riccati_cli.design.characteristics import Kind, read_characteristic, read_characteristics
from riccati_cli.design.covariates import choose_covariates, design_matrix
from riccati_cli.design.endpoints import find_endpoints
from riccati_cli.design.factors import Design
from riccati_cli.design.titles import GROUP, SUBJECT, implied_columns
from riccati_cli.store.model import Covariate
from riccati_cli.store.samples import Samples
from tests.support import write_dataset

AGES = list(range(30, 70, 2))
CODES = ["-999", "999", "-666", "-9999.0", ".", "'--", "[Not Available]", "not reported", "Unknown"]


def sheet(**columns):
    n = len(next(iter(columns.values())))
    return Samples([f"s{t}" for t in range(n)], {k: list(map(str, v)) for k, v in columns.items()})


@given(
    st.lists(
        st.sampled_from(["", " yrs", " years", "Y", " years old", " y"]), min_size=20, max_size=20
    ),
    st.dictionaries(st.integers(0, 19), st.sampled_from(CODES), max_size=6),
    st.sampled_from(["age", "age of donor", "Age at diagnosis", "patientAge", "AGE (mouse)"]),
)
def test_ages_are_the_same_numbers_however_they_are_spelt(units, codes, key):
    values = [
        codes.get(t, f"{age}{unit}") for t, (age, unit) in enumerate(zip(AGES, units, strict=True))
    ]
    found = read_characteristic(key, values)
    assert found.kind == Kind.NUMBER
    np.testing.assert_array_equal(
        found.numbers, [np.nan if t in codes else a for t, a in enumerate(AGES)]
    )
    assert found.gaps == sorted(set(codes.values()))


@pytest.mark.parametrize(
    ("values", "numbers"),
    [
        (["120", "999", "2500", "40"], [120, 999, 2500, 40]),
        (["-1", "0", "1", "1"], [-1, 0, 1, 1]),
        (["-1200", "-999", "-300", "15"], [-1200, -999, -300, 15]),
        (["6 months", "2 years", "3 years", ">90 years"], [0.5, 2, 3, 90]),
        (["500 nM", "1 uM", "2.5 uM", "10 uM"], [0.5, 1, 2.5, 10]),
    ],
)
def test_numbers_that_look_like_codes_or_have_other_units_are_kept(values, numbers):
    assert read_characteristic("x", values).numbers == pytest.approx(numbers)


@pytest.mark.parametrize(
    ("key", "levels", "ranks"),
    [
        ("figo", ["I", "II", "III", "IV"], [0, 1, 2, 3]),
        ("ajcc", ["Stage IA", "Stage IB", "Stage IIIC"], [0, 0, 1]),
        ("histology", ["G1", "G2", "G3"], [0, 1, 2]),
        ("t stage", ["T1", "T2b", "T4"], [0, 1, 2]),
        ("when", ["day 0", "Day 3", "day14", "week 5"], [0, 1, 2, 3]),
        ("when", ["0", "30 min", "2 h", "1 day"], [0, 1, 2, 3]),
        ("dose", ["0", "100 nM", "1 uM"], [0, 1, 2]),
        ("disease", ["mild", "Moderate", "severe"], [0, 1, 2]),
        ("group", ["G1", "G2", "G3"], None),
        ("line", ["1A", "2B", "3A"], None),
        ("clone", ["C1", "C2", "C3"], None),
        ("treatment", ["10 mg", "2 h", "day 3"], None),
        ("sex", ["M", "F"], None),
    ],
)
def test_which_columns_are_ordered(key, levels, ranks):
    found = read_characteristic(key, levels * 3)
    assert found.kind == (Kind.ORDERED if ranks else Kind.CATEGORY)
    assert not ranks or found.numbers.tolist() == ranks * 3


@pytest.mark.parametrize(
    ("time", "event", "levels", "paired"),
    [
        ("OS_MONTHS", "OS_STATUS", ["0:LIVING", "1:DECEASED"], True),
        ("dfs_days", "dfs_event", ["0", "1"], True),
        ("OS.time", "OS", ["0", "1"], True),
        ("survival in months", "event indicator", ["censored", "event"], True),
        ("overall survival (days)", "vital status", ["alive", "dead"], True),
        ("os_days", "dfs_event", ["0", "1"], False),
        ("os_days", "censored", ["0", "1"], False),
        ("age", "vital status", ["alive", "dead"], False),
        ("time", "treated", ["no", "yes"], False),
    ],
)
def test_a_time_is_paired_with_its_own_event(time, event, levels, paired):
    samples = sheet(**{time: AGES, event: levels * 10})
    found = find_endpoints(samples, read_characteristics(samples))
    assert [(each.time, each.events.tolist()) for each in found] == [(time, [0, 1] * 10)] * paired


@pytest.mark.parametrize(
    ("titles", "groups", "subjects"),
    [
        ("WT_rep1 WT_rep2 KO_rep1 KO_rep2", "WT WT KO KO", ""),
        ("WT1 WT2 WT3 KO1 KO2 KO3", "WT WT WT KO KO KO", ""),
        ("liver_WT_1 liver_WT_2 liver_KO_1 liver_KO_2", "WT WT KO KO", ""),
        ("D0_rep1 D0_rep2 D0_rep3 D7_rep1 D7_rep2 D7_rep3", "D0 D0 D0 D7 D7 D7", ""),
        ("D0_1 D0_2 D3_1 D3_2 D7_1 D7_2", "D0 D0 D3 D3 D7 D7", ""),
        ("P1_norm P1_tum P2_norm P2_tum", "norm tum norm tum", "P1 P1 P2 P2"),
        ("LCS-039A LCS-039B LCS-104A LCS-104B", "A B A B", "LCS-039 LCS-039 LCS-104 LCS-104"),
        (
            "donor1_day0 donor1_day7 donor2_day0 donor2_day7",
            "day0 day7 day0 day7",
            "donor1 donor1 donor2 donor2",
        ),
        ("GSM101 GSM102 GSM103 GSM104", "", ""),
        ("s1 s2 s3 s4 s5 s6", "", ""),
    ],
)
def test_the_group_and_the_subject_that_names_imply(titles, groups, subjects):
    found = implied_columns(Samples(titles.split()))
    assert (found.get(GROUP, []), found.get(SUBJECT, [])) == (groups.split(), subjects.split())


def test_a_covariate_is_read_for_a_new_sample_as_it_was_for_the_fit():
    samples = sheet(age=[*(f"{age} yrs" for age in AGES), "999"])
    covariates = choose_covariates(samples, ["age"], Reporter())
    assert design_matrix(covariates, samples).ravel() == pytest.approx([*(np.array(AGES) - 49), 0])
    new = sheet(age=["999", "600 months", "unknown"])
    assert design_matrix(covariates, new).ravel() == pytest.approx([0, 1, 0])
    # A model of an earlier release took -999 for a number, and must be rebuilt as it was fitted.
    assert design_matrix([Covariate("age", None, [1.0])], sheet(age=["-999"])).tolist() == [[-1000]]


@pytest.fixture
def study(riccati):
    rng = np.random.default_rng(0)
    values, dose = rng.normal(size=(200, 16)), np.arange(16) % 4
    values[:20] += 2 * dose
    names = [f"P{t // 2}_{'tum' if t % 2 else 'norm'}" for t in range(16)]
    write_dataset("d.h5", values, sample_ids=names, batch="xy" * 4 + "yx" * 4)
    stage = np.array(["I", "II", "III", "IV"])[dose]
    pd.DataFrame({"stage": ["not reported", *stage[1:]]}, names).to_csv(
        "more.csv", index_label="id"
    )


@pytest.mark.usefixtures("study")
def test_samples_prints_a_sheet_that_can_be_given_back(riccati):
    result = riccati("samples")
    assert result.table.columns.tolist() == ["sample", "batch", GROUP, SUBJECT]
    assert "a batch: x (8), y (8)" in result.err
    assert "a subject: 8 of them" in result.err
    Path("sheet.tsv").write_text(result.out, "utf-8")
    riccati("fit", "--samples", "sheet.tsv")
    assert riccati("samples", "d.model.h5").out == result.out
    riccati("fit", "--group-by", SUBJECT, "--adjust", GROUP)
    assert set(riccati("samples", "d.model.h5").table) == set(result.table)


@pytest.mark.usefixtures("study")
def test_a_sheet_adds_traits_with_no_new_fit(riccati):
    riccati("fit", "--adjust", "batch")
    riccati("modules", "--samples", "more.csv")
    traits = pd.read_csv("d.modules/traits.tsv", sep="\t")
    assert (traits.trait[0], traits.effect[0] > 0.95) == ("stage", True)
    # The trend lies mostly between the eight subjects, and one sample has no stage.
    assert list(traits.samples) == [8, 15, 15, 15, 15]
    assert set(traits.trait) == {"stage", "stage=I", "stage=II", "stage=III", "stage=IV"}
    with riccati_cli.open_model("d.model.h5") as model:
        with pytest.warns(UserWarning, match="no functions"):
            found = model.modules(samples=pd.read_csv("more.csv")).traits
        assert "stage" not in model.samples
    assert found.effect.tolist() == pytest.approx(traits.effect.tolist())
    riccati("report", "--samples", "more.csv", "--color-by", "stage")
    assert "--samples more.csv" in Path("d.report.html").read_text("utf-8")

    pd.read_csv("more.csv").rename(columns={"stage": "Batch"}).to_csv("other.csv", index=False)
    assert "fitted with the earlier Batch" in riccati("modules", "--samples", "other.csv").err


@pytest.mark.parametrize(
    ("name", "effects"),
    [
        ("missing_codes", dict.fromkeys(["age", "age_999", "age_dot"], 0.99)),
        ("missing_words", {"vital_status=Dead": 0.89, "days_to_death": -0.99, "score": 0.97}),
        ("age_units", dict.fromkeys(["age_two_spellings", "age_capped", "age of donor"], 0.99)),
        ("ordered", {"stage": 0.95, "grade": 0.95, "day": 0.95, "time": 0.95}),
    ],
)
def test_sheets_as_users_bring_them(riccati, shared, name, effects):
    for each in ("expr", name):
        shutil.copy(shared / "inputs/sheets" / f"{each}.csv", ".")
    riccati("fetch", "expr.csv", "--samples", f"{name}.csv")
    riccati("fit")
    riccati("modules")
    traits = pd.read_csv("expr.modules/traits.tsv", sep="\t").sort_values("p_value")
    best = traits.groupby("trait").effect.first()
    assert best[list(effects)].to_dict() == pytest.approx(effects, abs=0.015)


def test_an_event_with_no_time_is_not_adjusted_for():
    design = Design.of(sheet(group=list("aaaabbbb"), dfs_event=list("01010101")))
    assert [each.adjust for each in design.questions("group")] == [()]
