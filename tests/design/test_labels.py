import pytest

from riccati_cli.analysis.fit_options import FitOptions
from riccati_cli.analysis.groups import two_groups
from riccati_cli.core.progress import Reporter
from riccati_cli.design.covariates import choose_covariates, design_matrix
from riccati_cli.design.selection import group_codes
from riccati_cli.store.dataset import Dataset
from riccati_cli.store.samples import Samples
from tests.support import factor_data, write_dataset


def described(*values):
    return Samples([f"s{t}" for t in range(len(values))], {"key": list(values)})


@pytest.mark.parametrize("names", [("null", "wt"), ("+", "-")])
def test_null_and_minus_are_groups_to_compare(names, tmp_path):
    write_dataset(tmp_path / "d.h5", factor_data(20, 13), key=[*names * 6, "NA"])
    with Dataset(tmp_path / "d.h5") as dataset:
        groups = two_groups(dataset, "key", FitOptions(), Reporter())
    assert (groups.names, groups.sizes) == (names, (6, 6))


def test_they_keep_samples_together_except_among_numbers():
    assert group_codes(described("-", "-", "+", "NA", "NA"), "key").tolist() == [0, 0, 1, 2, 3]
    assert group_codes(described("-", "-", "7", "7"), "key").tolist() == [0, 1, 2, 2]


def test_among_numbers_they_are_given_the_mean():
    samples = described("1.5", "-", "3.5", "null")
    covariates = choose_covariates(samples, ["key"], Reporter())
    assert design_matrix(covariates, samples).ravel().tolist() == [-1, 0, 1, 0]
    assert design_matrix(covariates, described("-")).tolist() == [[0]]


def test_classify_keeps_them_as_classes(riccati):
    write_dataset("d.h5", factor_data(20, 16), key=["null", "-"] * 8)
    assert "Set aside" not in riccati("classify", "d.h5", "--by", "key").err
