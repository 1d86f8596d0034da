"""Traits against SciPy's tests, and the reading of characteristics."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from riccati_cli.core.progress import Reporter
from riccati_cli.design.units import Units
from riccati_cli.modules.traits import associate_traits
from riccati_cli.store.samples import Samples


def associate(eigengenes, group_by=None, covariates=None, **columns):
    texts = {key.replace("__", " "): list(map(str, column)) for key, column in columns.items()}
    samples, reporter = Samples([f"s{t}" for t in range(eigengenes.shape[1])], texts), Reporter()
    units = Units.of(samples, group_by, covariates)
    found = associate_traits(eigengenes, samples, units, [], reporter)
    return found, [trait.name for trait in found.traits], " ".join(reporter.notices)


def counts(found):
    return [(test.count, test.compares) for test in found.tests]


def normal_scores(row):
    return stats.norm.ppf((stats.rankdata(row) - 0.5) / len(row))


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


@given(st.integers(0, 1000))
def test_effects_and_q_values_are_scipys_with_missing_values(seed):
    eigengenes, weight = noise(4, 18, seed=seed), noise(18, seed=seed + 1)
    weight[[2, 7]] = np.nan
    tissue = np.array(["gut", "liver", "skin"] * 5 + ["NA", "", "gut"])
    found, names, _ = associate(eigengenes, weight=weight, tissue=tissue)
    assert names == ["weight", "tissue=gut", "tissue=liver", "tissue=skin"]
    known = ~np.isin(tissue, ["NA", ""])
    traits = [weight, *(np.where(known, tissue == name[7:], np.nan) for name in names[1:])]
    expected = np.array(
        [[stats.pearsonr(e[~np.isnan(x)], x[~np.isnan(x)]) for x in traits] for e in eigengenes]
    )
    assert found.effects == pytest.approx(expected[..., 0])
    for (row, column), p_value in np.ndenumerate(found.p_values):
        has, plain = ~np.isnan(traits[column]), expected[row, column, 1]
        scored = stats.pearsonr(normal_scores(eigengenes[row, has]), traits[column][has]).pvalue
        assert p_value in (pytest.approx(plain), pytest.approx(max(plain, scored)))
    assert found.q_values.ravel() == pytest.approx(
        stats.false_discovery_control(found.p_values.ravel())
    )
    assert counts(found) == [(16, "samples")] * 4


@pytest.mark.parametrize(
    ("key", "values", "expected"),
    [
        ("state", ["Tumor", "normal"] * 6, ["state=Tumor"]),
        ("state", ["wild type", "KO"] * 6, ["state=KO"]),
        ("batch", [1, 2, 3] * 4, ["batch=1", "batch=2", "batch=3"]),
        ("dose", [0, 1, 10] * 4, ["dose"]),
        ("dose", ["none", 1, 10] * 4, ["dose=1", "dose=10", "dose=none"]),
        ("time", ["0", "6 h", "24h"] * 4, ["time"]),
        ("time", ["30 min", "6 h"] * 6, ["time=6 h"]),
        ("stage", ["1", "2", "3a"] * 4, ["stage", "stage=1", "stage=2", "stage=3a"]),
        ("line", ["1A", "2B", "3A"] * 4, ["line=1A", "line=2B", "line=3A"]),
        ("donor age", range(40, 52), ["donor age"]),
        ("cell number", range(40, 52), ["cell number"]),
        ("体重", range(40, 52), ["体重"]),
        ("kind", ["a"] * 6 + ["b"] * 5 + ["c"], ["kind=b"]),
        ("Mouse_ID", range(12), "identifiers"),
        ("patientNumber", range(12), "identifiers"),
        ("title", [f"liver of mouse {t}" for t in range(12)], "identifiers or free text"),
        ("born", ["2002-03-22", "2002-04-01"] * 6, "dates"),
        ("seen", ["8/6/1997", "Mar 3 2001", "12-Jan-04"] * 4, "dates"),
        ("scan date", [20020322, 20020401] * 6, "dates"),
        ("strain", ["B6"] * 11 + [""], "constant"),
        ("dose", ["1", "1.0"] * 6, "constant"),
        ("kind", ["a"] * 11 + ["b"], "constant but for one sample"),
        ("note", ["x", "y"] + [""] * 10, "too few values"),
    ],
)
def test_how_a_characteristic_is_read(key, values, expected):
    _, names, said = associate(noise(2, 12), **{key: values})
    if isinstance(expected, list):
        assert (names, said) == (expected, "")
    else:
        assert not names
        assert said.count(key) == 1
        assert f"{key} ({expected}" in said


def test_a_few_words_among_measurements_are_gaps_and_are_named():
    found, names, said = associate(noise(2, 20), age=[*range(30, 48), "unknown", "refused"])
    assert (names, counts(found)) == (["age"], [(18, "samples")])
    assert "refused, unknown" in said


def test_a_trait_of_subjects_is_tested_on_their_means():
    eigengenes, age = noise(3, 24), noise(8, seed=1)
    found, names, said = associate(
        eigengenes, "Donor", donor=np.repeat(list("abcdefgh"), 3), age=np.repeat(age, 3)
    )
    means = eigengenes.reshape(3, 8, 3).mean(axis=2)
    expected = np.array([stats.pearsonr(row, age) for row in means])
    assert (names, counts(found)) == (["age"], [(8, "between subjects")])
    assert found.effects[:, 0] == pytest.approx(expected[:, 0])
    alone = associate(means, age=age)[0]
    assert found.p_values == pytest.approx(alone.p_values)
    assert "donor (the subjects)" in said


def test_a_trait_within_subjects_gets_the_paired_test_however_many_replicates():
    eigengenes = noise(3, 7, 2, 3) + 5 * noise(3, 7, 1, 1, seed=1)
    drug = np.tile(np.repeat(["no", "yes"], 3), 7)
    found, names, _ = associate(
        eigengenes.reshape(3, -1), "donor", donor=np.repeat(range(7), 6), drug=drug
    )
    cells = eigengenes.mean(axis=3)
    expected = stats.ttest_rel(cells[..., 1], cells[..., 0], axis=1)
    assert (names, counts(found)) == (["drug=yes"], [(7, "within subjects")])
    assert found.p_values[:, 0] == pytest.approx(expected.pvalue)
    assert (np.sign(found.effects[:, 0]) == np.sign(expected.statistic)).all()


def test_replicates_make_false_traits_unless_subjects_are_the_unit():
    eigengenes = np.repeat(noise(2000, 10), 4, axis=1) + 0.2 * noise(2000, 40, seed=1)
    columns = {"donor": np.repeat(range(10), 4), "age": np.repeat(noise(10, seed=2), 4)}
    naive, grouped = (
        associate(eigengenes, age=columns["age"])[0],
        associate(eigengenes, "donor", **columns)[0],
    )
    unnamed, _, said = associate(eigengenes, **columns)
    assert unnamed.p_values[:, -1] == pytest.approx(grouped.p_values[:, -1])
    assert "--group-by donor" in said
    assert np.mean(naive.p_values[:, -1] < 0.05) > 0.25
    assert np.mean(grouped.p_values[:, -1] < 0.05) == pytest.approx(0.05, abs=0.015)


def test_covariates_take_their_degrees_of_freedom_and_are_no_traits():
    pairs = np.repeat(np.eye(6), 2, axis=0)[:, 1:] - 1 / 6
    raw = noise(3, 6, 2)
    adjusted = (raw - raw.mean(axis=2, keepdims=True)).reshape(3, 12)
    found, names, said = associate(
        adjusted, None, pairs, litter=np.repeat(range(6), 2), drug=["no", "yes"] * 6
    )
    assert names == ["drug=yes"]
    assert "litter (adjusted for)" in said
    expected = stats.ttest_rel(raw[..., 0], raw[..., 1], axis=1).pvalue
    assert found.p_values[:, 0] == pytest.approx(expected)


def test_a_module_s_best_trait_must_pass_over_the_whole_table():
    eigengenes, dose = noise(40, 20), noise(20, seed=1)
    eigengenes[0] += 3 * dose
    found, _, _ = associate(eigengenes, age=noise(20, seed=2), dose=dose)
    assert found.p_values[1:].min() < 0.05
    assert [found.best(number) for number in range(1, 41)] == [1] + [None] * 39


def test_extreme_cases_give_numbers():
    eigengenes = np.array([[-1.0, -1, -1, 1, 1, 1], [0, 0, 0, 0, 1, -1]])
    columns = {"huge": [1e300] * 3 + [-1e300] * 3, "part": [1, 2, 3, 4, "", ""]}
    found, _, _ = associate(eigengenes, **columns)
    assert found.effects[0, 0] == pytest.approx(-1)
    assert (found.effects[1, 1], found.p_values[1, 1]) == (0, 1)
    assert (found.best(1), found.best(2)) == (0, None)
    assert associate(eigengenes[:0], **columns)[0].q_values.shape == (0, 2)
    assert "too few subjects" in associate(eigengenes, "part", part="aaabbb", x="cccddd")[2]


def test_a_skewed_row_gets_the_p_value_of_its_normal_scores_in_a_small_group():
    eigengene, kind = noise(1, 40), np.arange(40) < 2
    eigengene = eigengene.round(1)
    eigengene[0, 0] = 20
    found, _, _ = associate(eigengene, kind=np.where(kind, "yes", "no"))
    plain, scores = stats.pearsonr(eigengene[0], kind), normal_scores(eigengene[0])
    assert plain.pvalue < 1e-4
    assert found.effects[0, 0] == pytest.approx(plain.statistic)
    assert found.p_values[0, 0] == pytest.approx(stats.pearsonr(scores, kind).pvalue)


@pytest.mark.parametrize("size", [2, 4])
@pytest.mark.parametrize("is_adjusted", [False, True])
def test_small_levels_of_heavy_tailed_eigengenes_give_few_findings(size, is_adjusted):
    rng = np.random.default_rng(0)
    eigengenes, design = rng.standard_t(2, size=(30, 60)), noise(60, 2) if is_adjusted else None
    kinds = ([f"k{t // size}x" for t in rng.permutation(60)] for _ in range(20))
    runs = [associate(eigengenes, None, design, kind=kind)[0] for kind in kinds]
    assert sum(found.q_values.min() <= 0.05 for found in runs) <= 2


@pytest.mark.parametrize("groups", ["aaabbb", "aabb", "aabbcc", "aabbccddeeff"])
def test_a_few_replicates_can_show_a_module_that_follows_them(groups):
    eigengenes = noise(20, len(groups))
    eigengenes[0] += 200 * (np.array([*groups]) == "b")
    found, names, _ = associate(eigengenes, kind=groups)
    assert names[found.best(1)] == "kind=b"


def test_a_factor_that_another_hides_is_also_tested_given_it():
    tissue, drug = np.repeat(range(3), 4), np.tile([0, 0, 1, 1], 3)
    eigengenes = noise(5, 12) + 100 * noise(5, 3, seed=1)[:, tissue]
    columns = {"tissue": np.array([*"abc"])[tissue], "drug": np.array(["mock", "x"])[drug]}
    said = associate(eigengenes, **columns)[2]
    assert "`riccati de --by drug --adjust tissue`" in said
    assert "`riccati fit --adjust tissue`" in said

    eigengenes[0] = noise(12) + 20 * drug + 20 * tissue
    found, _, said = associate(eigengenes, **columns)
    test = found.tests[found.best(1)]
    assert (test.trait.name, test.compares, said) == ("drug=x", "samples, given tissue", "")
    design = np.column_stack([drug, np.eye(3)[tissue]])
    coefficients, (squares,), *_ = np.linalg.lstsq(design, eigengenes[0], rcond=None)
    t = coefficients[0] / np.sqrt(squares / 8 * np.linalg.inv(design.T @ design)[0, 0])
    assert test.p_values[0] == pytest.approx(2 * stats.t.sf(t, 8))
    assert test.effects[0] == pytest.approx(t / np.sqrt(t**2 + 8))
    assert not any(test.given for test in associate(noise(30, 12), **columns)[0].tests)


def test_two_groups_have_one_reference_beside_single_samples():
    found, names, _ = associate(noise(2, 12), tissue=["Tumor", "Non-Tumor"] * 5 + ["a", "b"])
    assert (names, found.tests[0].count) == (["tissue=Tumor"], 10)


def test_a_few_subjects_with_many_samples_point_to_adjust():
    columns = {"donor": np.repeat(list("abcd"), 10), "dose": noise(40)}
    assert "--adjust donor in place of" in associate(noise(2, 40), "donor", **columns)[2]
