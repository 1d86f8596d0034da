"""Columns and rows that were computed from the samples, or that describe them."""

import numpy as np
import pytest

from tests.ingest.helpers import read
from tests.ingest.test_columns import GENES, N, named, text

RNG = np.random.default_rng(1)
NAMES = ["WT_1", "KO_1", "WT_2", "KO_2", "WT_3", "KO_3"]
COUNTS = RNG.poisson(np.exp(RNG.normal(5, 1.5, (N, 1)) + RNG.normal(0, 0.3, (N, 6)))) + 1
NORMALISED = (COUNTS / RNG.uniform(0.5, 2, 6)).round(2)
LOGS = np.log2(NORMALISED).round(3)
WT = COUNTS[:, ::2]
SUMMARIES = {
    "WT": WT.mean(axis=1).round(),
    "WT SD": WT.std(axis=1, ddof=1).round(2),
    "KO": NORMALISED[:, 1::2].mean(axis=1).round(),
    "typical": np.median(WT, axis=1),
    "rowSums": COUNTS.sum(axis=1),
    "Max": COUNTS.max(axis=1),
}


def samples(values, pattern="{}"):
    return named(values, pattern, NAMES)


@pytest.mark.parametrize("name", SUMMARIES)
def test_a_summary_of_replicates_is_set_aside_unless_kept(name):
    table = text(samples(COUNTS) | {name: SUMMARIES[name]})
    stored = read(table)
    assert stored.samples == NAMES
    assert name in stored.err
    assert read(table, "--keep-column", name).samples == [*NAMES, name]


@pytest.mark.parametrize(
    ("pattern", "values", "other_pattern", "other"),
    [
        ("raw.{}", COUNTS, "norm.{}", NORMALISED),
        ("{}", COUNTS, "log2_{}", LOGS),
        ("{}.y", COUNTS, "{}.x", (NORMALISED / RNG.uniform(0.5, 9, (N, 1))).round(3)),
        ("{}", LOGS, "{}_z", ((LOGS.T - LOGS.mean(axis=1)) / LOGS.std(axis=1)).T.round(3)),
        ("{} TPM", NORMALISED, "{} log2(TPM+1)", LOGS),
    ],
)
def test_a_second_unit_is_told_by_its_arithmetic(pattern, values, other_pattern, other):
    table = text(samples(other, other_pattern) | samples(values, pattern))
    stored = read(table)
    np.testing.assert_allclose(stored.values, values, rtol=1e-6)
    assert "Each sample has several columns" in stored.err
    kept = read(table, "--keep-column", other_pattern.format("*"))
    np.testing.assert_allclose(kept.values, other, rtol=1e-6)


@pytest.mark.parametrize("depth", [0.05, 3, 3000])
@pytest.mark.parametrize("seed", range(5))
def test_technical_replicates_are_neither_units_nor_summaries(depth, seed):
    rng = np.random.default_rng(seed)
    means = depth * np.exp(rng.normal(0, 1.5, (300, 1)) + rng.normal(0, 1, (300, 3)))
    values = rng.poisson(np.tile(means, 3)).astype(float)
    names = [f"{tissue} {k}" for k in "123" for tissue in ("liver", "lung", "skin")]
    ids = [f"g{k}" for k in range(300)]
    assert read(text(named(values, names=names), ids=ids)).samples == names


def test_a_replicate_named_like_its_group_is_a_sample():
    names = ["WT", "WT.1", "WT.2", "KO", "KO.1", "KO.2"]
    assert read(text(named(COUNTS, names=names))).samples == names


@pytest.mark.parametrize(
    ("pattern", "beside"),
    [("{}", "{}_p"), ("{}", "{} flag"), ("{}_mean", "{}_sem"), ("{}_logFC", "{}_pvalue")],
)
def test_a_column_beside_each_sample_is_not_another_sample(pattern, beside):
    small = np.random.default_rng(0).uniform(size=LOGS.shape).round(2)
    stored = read(text(samples(LOGS, pattern) | samples(small, beside)))
    np.testing.assert_allclose(stored.values, LOGS, rtol=1e-6)


def test_samples_with_a_doubtful_word_outvote_one_plain_column():
    stored = read(text({"Copies": [1] * N} | samples(COUNTS, "{} (9 total)")))
    np.testing.assert_array_equal(stored.values, COUNTS)


def test_a_bare_unit_is_a_total_unless_r_numbered_its_repeats():
    bare = {"Peptides": COUNTS[:, 0] // 9, "Intensity": 2 ** LOGS[:, 1]}
    assert len(read(text(samples(LOGS, "LFQ intensity {}") | bare)).samples) == 6
    names = ["Signal", *(f"Signal.{k}" for k in range(1, 6))]
    assert read(text(named(LOGS, names=names))).samples == names


def test_rows_that_describe_the_samples_are_no_genes():
    rows = np.vstack([[1, 2] * 3, [1, 1, 2, 2, 3, 3], COUNTS, COUNTS.sum(axis=0)])
    stored = read(text(samples(rows), ids=["Group", "batch", *GENES, "Library size"]))
    assert stored.ids == GENES
    assert stored.characteristics == {"Group": list("121212"), "batch": list("112233")}


def test_a_gct_file_with_more_rows_than_it_declares_gets_a_warning():
    table = text({"Description": GENES} | samples(LOGS), "Name")
    assert f"declares {N - 1} rows and holds {N}" in read(f"#1.2\n{N - 1}\t6\n{table}").err


def test_two_header_rows_name_a_sample_in_the_first_column():
    rows = [["oak", "elm", "ash", "Hybridization REF"], ["signal"] * 3 + ["Reporter REF"]]
    rows += [[*map(str, row[:3]), gene] for row, gene in zip(LOGS, GENES, strict=True)]
    assert read("".join("\t".join(row) + "\n" for row in rows)).samples == ["oak", "elm", "ash"]
