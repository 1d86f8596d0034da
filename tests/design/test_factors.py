"""What `fit` makes of a study's design."""

import shlex

import numpy as np
import pytest

from tests.support import write_dataset

GROUP = ["control"] * 6 + ["treated"] * 6
HALVES = [*"AAABBB"] * 2


def study(strong, **columns):
    """Store genes that differ mostly by the labels `strong`."""
    rng, codes = np.random.default_rng(0), np.unique(strong, return_inverse=True)[1]
    values = rng.normal(8, 2, (300, codes.max() + 1))[:, codes]
    write_dataset("a.h5", values + rng.normal(0, 0.5, values.shape), **columns)


def next_command(riccati, said):
    """Run the `de` command on which `fit` ended, and return its options."""
    command = said.splitlines()[-1].removeprefix("Next: riccati ").removesuffix(" > de.tsv")
    assert "log2_fold_change" in riccati(*shlex.split(command)).table
    return command.split(maxsplit=2)[2]


def test_the_only_contrast_is_never_to_be_adjusted_away(riccati):
    study(GROUP, group=GROUP, source_name=[f"{each} mucosa" for each in GROUP], sex=HALVES)
    said = riccati("fit").err
    assert "--adjust" not in said
    assert next_command(riccati, said) == "--by group"
    assert "no other contrast" in riccati("fit", "--adjust", "source_name").err


@pytest.mark.parametrize(
    ("key", "advice"), [("batch", "take its effect out"), ("tissue", "within")]
)
def test_what_hides_the_contrast_is_to_be_adjusted_for(riccati, key, advice):
    study(HALVES, group=GROUP, **{key: HALVES})
    said = riccati("fit").err
    assert any(advice in line and f"add --adjust {key}." in line for line in said.splitlines())
    assert next_command(riccati, said) == f"--by group --adjust {key}"


def test_a_confounded_batch_is_named_and_not_adjusted_for(riccati):
    study(GROUP, batch=[1] * 6 + [2] * 6, group=GROUP)
    said = riccati("fit").err
    assert "Warning: 'group' and 'batch' are confounded" in said
    assert "--adjust" not in said
    assert next_command(riccati, said) == "--by group"


@pytest.mark.parametrize(
    ("columns", "key"),
    [
        ({"donor": [*"ABCDEF"] * 2}, "donor"),
        ({"title": [f"patient {j % 6}, {each}" for j, each in enumerate(GROUP)]}, "title_subject"),
    ],
)
def test_repeated_subjects_point_to_group_by(riccati, columns, key):
    study(GROUP, group=GROUP, **columns)
    said = riccati("fit").err
    assert f"come from 6 subjects, so they are not independent. Add --group-by {key}." in said
    assert next_command(riccati, said) == f"--by group --group-by {key}"
    assert "not independent" not in riccati("fit", "--group-by", key).err


def test_numbered_replicates_are_no_subjects(riccati):
    study(GROUP, title=[f"{each}_rep{j % 6 + 1}" for j, each in enumerate(GROUP)])
    said = riccati("fit").err
    assert "--group-by" not in said
    assert next_command(riccati, said) == "--by title_group"


def test_the_next_command_keeps_the_options_of_the_fit(riccati):
    study(HALVES, tissue=HALVES, group=GROUP, rin=np.arange(12) % 5 / 3)
    said = riccati("fit", "--adjust", "rin", "--where", "sample!=s0").err
    expected = "--by group --adjust rin --adjust tissue --where 'sample!=s0'"
    assert next_command(riccati, said) == expected


@pytest.mark.parametrize(
    "columns", [{"sex": HALVES}, {"group": GROUP, "donor": GROUP}, {"group": GROUP * 3}]
)
def test_a_large_series_or_one_with_no_test_ends_on_edges(riccati, columns):
    study(next(iter(columns.values())), **columns)
    flags = ["--group-by", "donor"] * ("donor" in columns)
    assert riccati("fit", *flags).err.splitlines()[-1].startswith("Next: riccati edges")


def test_the_colon_series_ends_on_its_published_finding(riccati, shared):
    riccati("fetch", shared / "geo/files/GSE4107_series_matrix.txt.gz")
    said = riccati("fit").err
    assert "--adjust" not in said
    top = riccati("de", *next_command(riccati, said).split()).table[:10]
    # The probes of CYR61, FOS and EGR1.
    assert {"201289_at", "209189_at", "201694_s_at"} <= set(top.id[top.log2_fold_change > 0])
