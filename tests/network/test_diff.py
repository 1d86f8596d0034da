import numpy as np
import pytest
from scipy import stats

from tests import dense
from tests.support import factor_data, write_dataset


def rewired(n, t, n_pairs, seed=0):
    """Pairs that are linked in one group and oppositely in the other, beside unchanged ones."""
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=(2, n, t))
    changed = dense.plant(a, n_pairs, 0.92, rng)
    dense.plant(b, n_pairs, -0.92, rng)
    for group in (a, b):
        dense.plant(group, n_pairs, 0.9, rng, start=2 * n_pairs)
    b[n // 2 :] = 3 * b[n // 2 :] + 5
    return np.hstack([a, b]), changed


@pytest.mark.parametrize(("n", "t"), [(70, 8), (25, 20), (8, 40)])
def test_differences_equal_the_dense_ones(riccati, n, t):
    values, group = factor_data(n, 2 * t + 1), np.arange(2 * t + 1) % 2
    write_dataset("d.h5", values, group=np.array(["x", "y"])[group])
    table = riccati("diff", "--by", "group", "--rho", 0.5, "--fdr", 1, "--threshold", 0.2).table
    a, b = (dense.edge_scores(values[:, group == g], 0.5)["scaled"] for g in (0, 1))
    expected = dense.ranked_pairs(a - b, 0.2)
    assert dense.listed_pairs(table) == expected != []
    cells = tuple(np.transpose(expected))
    for column, scores in [("score_a", a), ("score_b", b), ("difference", a - b)]:
        np.testing.assert_allclose(table[column], scores[cells], atol=1e-5)
    np.testing.assert_allclose(table.weight, table.difference.abs())


def without_batch_means(values):
    batches = np.eye(3)[np.arange(values.shape[1]) % 3]
    return values - values @ batches @ np.linalg.pinv(batches)


def normal_scores(values):
    return stats.norm.ppf((stats.rankdata(values, axis=1) - 0.5) / values.shape[1])


@pytest.mark.usefixtures("one_draw")
@pytest.mark.parametrize(
    ("options", "prepared", "n_lost"),
    [
        ((), np.asarray, 0),
        (("--adjust", "batch"), without_batch_means, 2),
        (("--rank-normal",), normal_scores, 0),
    ],
    ids=["plain", "adjusted", "ranked"],
)
def test_each_group_is_prepared_by_itself_and_has_its_own_rho(riccati, options, prepared, n_lost):
    values = factor_data(60, 27)
    write_dataset("d.h5", values, group="a" * 12 + "b" * 15, batch="xyz" * 9)
    table = riccati("diff", "--by", "group", "--fdr", 1, "--top", 200, *options).table
    assert len(table) == 200
    cells = tuple(np.transpose(dense.listed_pairs(table)))
    for column, own in [("score_a", values[:, :12]), ("score_b", values[:, 12:])]:
        rho = float(f"{60 / (own.shape[1] - n_lost):.3g}")
        expected = dense.edge_scores(prepared(own), rho)["scaled"]
        np.testing.assert_allclose(table[column], expected[cells], atol=1e-5)


@pytest.mark.usefixtures("one_draw")
@pytest.mark.parametrize(
    ("options", "dropped"),
    [((), {"v1"}), (("--max-missing", 0), {"v0", "v1"}), (("--max-missing", 0.3), set())],
)
def test_max_missing_is_a_share_of_each_group(riccati, options, dropped):
    values = factor_data(8, 20)
    values[0, :1] = values[1, -3:] = np.nan
    write_dataset("d.h5", values, group="a" * 10 + "b" * 10)
    table = riccati("diff", "--by", "group", "--fdr", 1, *options).table
    assert {f"v{i}" for i in range(8)} - {*table.source, *table.target} == dropped


@pytest.mark.parametrize("search", ["exact", "fast"])
def test_finds_planted_rewiring(riccati, search):
    values, changed = rewired(1200, 20, 60)
    write_dataset("d.h5", values, group=["a"] * 20 + ["b"] * 20)
    result = riccati("diff", "--by", "group", "--search", search)
    found = set(dense.listed_pairs(result.table))
    assert len(found & changed) >= 57
    assert len(found - changed) <= 6
    assert ("Fast search" in result.err) == (search == "fast")


def test_adjust_removes_the_differences_that_a_batch_makes_and_keeps_the_rest(riccati):
    values, changed = rewired(400, 30, 30)
    # The second batch raises 20 genes in one group. In the other it lowers half of them.
    batch = np.arange(60) % 2
    values[150:170] += 8 * batch
    values[150:160, 30:] -= 16 * batch[30:]
    write_dataset("d.h5", values, group="a" * 30 + "b" * 30, batch=np.array(["x", "y"])[batch])
    plain, adjusted = (
        set(dense.listed_pairs(riccati("diff", "--by", "group", *options).table))
        for options in [(), ("--adjust", "batch")]
    )
    by_batch = {(i, j) for i in range(150, 160) for j in range(160, 170)}
    assert by_batch <= plain
    assert changed <= adjusted
    assert len(adjusted - changed) <= 4


@pytest.mark.parametrize("options", [(), ("--adjust", "batch")])
def test_finds_nothing_under_random_labels(riccati, options):
    values, _ = rewired(400, 20, 30)
    values += 2 * np.random.default_rng(2).normal(size=(400, 5))[:, np.arange(40) % 5]
    labels = np.random.default_rng(1).permutation(["a", "b"] * 20)
    write_dataset("d.h5", values, group=labels, batch=np.arange(40) % 5)
    result = riccati("diff", "--by", "group", *options)
    assert result.table.empty
    assert "permuted labels" in result.err


def test_groups_are_chosen_or_explained(riccati):
    values = factor_data(20, 22)
    values[0, :7] = 1
    write_dataset("d.h5", values, kind=[*"a" * 7, *"b" * 7, *"c" * 7, "d"])
    assert "--where 'kind=a' --where 'kind=b'" in riccati("diff", "--by", "kind", status=1).err
    said = riccati("diff", "--by", "kind", "--where", "kind!=c").err
    assert "too few to compare: d (1)" in said
    assert "Dropped 1 variable" in said


def test_a_covariate_is_read_one_way_for_both_groups(riccati):
    ages = [30, 40] * 6 + list(range(50, 62))
    write_dataset(
        "d.h5", factor_data(30, 24), g="a" * 12 + "b" * 12, age=ages, site="x" * 12 + "y" * 12
    )
    said = riccati("diff", "--by", "g", "--adjust", "age", "--adjust", "site").err
    assert said.count("Adjusting for age") == 1


def test_permutations_of_nearly_constant_data_do_not_stop_it(riccati):
    values = np.zeros((2, 12))
    values[:, [0, 6]], values[1, 1] = 1, 1
    write_dataset("d.h5", values, g="aaaaaabbbbbb")
    assert len(riccati("diff", "--by", "g", "--fdr", 1).table) == 1
