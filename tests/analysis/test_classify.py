import numpy as np
import pytest

from riccati_cli.analysis.classify import stratified_folds
from tests.support import factor_data, write_dataset


def two_classes(n=40, size=10, seed=0):
    """Each class has its own means and factors."""
    return np.hstack([factor_data(n, size, seed), factor_data(n, size, seed + 1)])


def test_predictions_are_those_of_one_fitted_model_a_class(riccati):
    values = two_classes(size=12)
    new, training = values[:, [0, 1, 12, 13]], np.delete(values, [0, 1, 12, 13], axis=1)
    new[:7, 0] = np.nan
    write_dataset("d.h5", training, kind=["a"] * 10 + ["b"] * 10)
    ids = [f"v{i}" for i in range(40)]
    write_dataset("new.h5", new[:4:-1], ids[:4:-1], sample_ids="wxyz", Kind=["a", "b", "b", ""])
    result = riccati("classify", "d.h5", "--by", "kind", "--data", "new.h5")
    table = result.table
    assert table.columns[:3].tolist() == ["sample", "label", "predicted"]
    assert table.predicted.tolist() == ["a", "a", "b", "b"]
    assert "Accuracy: 66.7% (2 of 3)" in result.err
    assert [line.split() for line in result.err.splitlines()[-2:]] == [list("1a10"), list("2b11")]
    for name in "ab":
        riccati("fit", "d.h5", "--where", f"kind={name}")
        expected = riccati("loglik", "--data", "new.h5").table.log_density
        np.testing.assert_allclose(table[f"log_density:{name}"], expected, rtol=1e-9)
    difference = table["log_density:a"] - table["log_density:b"]
    np.testing.assert_allclose(table.margin, difference.abs(), rtol=1e-8)


def test_cross_validation_finds_real_classes_and_sets_small_ones_aside(riccati):
    values = np.hstack([two_classes(), factor_data(40, 2, 5)])
    write_dataset("d.h5", values, kind=["a"] * 10 + ["b"] * 10 + ["rare", ""])
    result = riccati("classify", "--by", "kind")
    assert (
        result.table.predicted.tolist() == result.table.label.tolist() == list("a" * 10 + "b" * 10)
    )
    assert "rare (1)" in result.err
    assert "1 sample with no kind" in result.err


def test_replicates_leak_unless_they_are_grouped(riccati):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(100, 24)).repeat(2, axis=1) + 0.1 * rng.normal(size=(100, 48))
    subjects = np.arange(48) // 2
    write_dataset("d.h5", values, kind=subjects % 2, subject=subjects)
    leaky, fair = (
        riccati("classify", "--by", "kind", "--rho", 1, *options).table
        for options in ((), ("--group-by", "subject"))
    )
    assert (leaky.label == leaky.predicted).mean() > 0.85
    assert (fair.label == fair.predicted).mean() < 0.7


def test_a_variable_that_one_class_cannot_fit_counts_for_none(riccati):
    values, kind = two_classes(), ["a"] * 10 + ["b"] * 10
    values[0, :10] = 3
    write_dataset("d.h5", values, kind=kind)
    moved = values.copy()
    moved[0], moved[:, 1] = 1000, np.nan
    write_dataset("moved.h5", moved)
    first, second = (
        riccati("classify", "d.h5", "--by", "kind", "--data", name) for name in ("d.h5", "moved.h5")
    )
    np.testing.assert_allclose(first.table.margin[2:], second.table.margin[2:])
    assert "Marginalised up to 1 variable" in first.err
    assert "ID of a training sample" in first.err
    assert second.table.predicted.isna().tolist() == [t == 1 for t in range(20)]


@pytest.mark.parametrize("seed", range(5))
def test_folds_spread_each_class_and_keep_groups_whole(seed):
    classes = np.random.default_rng(seed).permutation([0] * 4 + [1] * 27 + [2] * 10).repeat(2)
    folds = stratified_folds(classes, np.arange(82) // 2, seed)
    assert (folds[::2] == folds[1::2]).all()
    assert all(np.ptp(np.bincount(folds[classes == k], minlength=10)) <= 2 for k in range(3))


def test_classes_that_cannot_be_fitted_are_refused(riccati):
    kind = ["a"] * 10 + ["b"] * 10
    write_dataset("d.h5", two_classes(), kind=kind, few=["a"] * 17 + ["b"] * 3)
    assert "two classes of at least 4" in riccati("classify", "--by", "few", status=1).err
    assert "kind, few" in riccati("classify", "--by", "other", status=1).err
    refused = riccati("classify", "--by", "kind", "--group-by", "kind", status=1)
    assert "--group-by" in refused.err
    assert not refused.out


def test_liver_tumours_are_told_from_other_tissue(riccati, shared):
    riccati("fetch", shared / "geo" / "files" / "GSE14520-GPL571_series_matrix.txt.gz")
    result = riccati("classify", "--by", "tissue")
    assert len(result.table) == 41
    assert (result.table.label == result.table.predicted).mean() >= 0.9
    assert "Set aside" in result.err
