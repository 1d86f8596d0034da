"""What `auto` takes values for, on invented data of each kind."""

import numpy as np
import pytest

from riccati_cli.core.logarithms import glog2, inverse_glog2
from riccati_cli.ingest import disk_matrix
from riccati_cli.ingest.scale import Scale, judge_scale
from riccati_cli.ingest.study import Assay, Record, Study
from riccati_cli.store.samples import Samples
from tests.geo_server import series_matrix
from tests.ingest.helpers import fetched, refusal, write
from tests.ingest.test_transform import as_table

RNG, SHAPE = np.random.default_rng(0), (300, 6)
LOGS = (RNG.normal(8, 2, (300, 1)) + RNG.normal(0, 0.3, SHAPE)).round(3)
COUNTS = RNG.poisson(np.exp(RNG.normal(3, 2.5, (300, 1))), SHAPE).astype(float)
FPKM = (COUNTS / RNG.uniform(10, 40, (300, 1))).round(3)
SIGNALS = (2**LOGS).round(2)
KINDS = {
    "counts": (COUNTS, "counts"),
    "estimated counts": (COUNTS * np.where(RNG.random((300, 1)) < 0.4, 1.037, 1), "counts"),
    "fpkm": (FPKM, "log2p1"),
    "fpkm to one decimal": (FPKM.round(1), "log2p1"),
    "low fpkm": (np.minimum(FPKM, RNG.uniform(30, 45, SHAPE)), "log2p1"),
    "logged fpkm": (np.log2(FPKM + 1), "none"),
    "intensities": (SIGNALS, "log2"),
    "spectrometer": (SIGNALS * 1234.567 * (RNG.random(SHAPE) > 0.2), "log2"),
    "logs": (LOGS, "none"),
    "log ratios": (LOGS - 8, "none"),
    "beta values": (RNG.beta(0.4, 0.4, SHAPE).round(2), "none"),
    "percentages": ((100 * RNG.beta(0.4, 0.4, SHAPE)).round(1), "none"),
    "ct values": (np.minimum(LOGS * 3 + 5, 40), "none"),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("stray", [None, 987, -987, 1e12])
def test_each_kind_gets_its_transform_whatever_one_cell_holds(kind, stray):
    values, transform = KINDS[kind][0].copy(), KINDS[kind][1]
    values[7, 2] = stray or values[7, 2]
    stored = fetched(as_table(values))
    assert stored.provenance["transform"] == transform
    assert np.isfinite(stored.values).all()
    assert "different scales" not in stored.err
    if stray != 987 or (transform == "none" and kind != "percentages"):
        assert ("for g7 in s2" in stored.err) == (stray is not None)


def test_a_code_in_many_cells_is_found_beyond_the_subsample(monkeypatch):
    monkeypatch.setattr(disk_matrix, "_BLOCK_CELLS", 120)
    values = LOGS.copy()
    values[200:205, 1] = 999
    stored = fetched(as_table(values))
    assert stored.provenance["transform"] == "none"
    assert "5 values (999 for g200 in s1," in stored.err
    assert np.array_equal(np.isnan(stored.values), values == 999)


@pytest.mark.parametrize("transform", ["auto", "none"])
@pytest.mark.parametrize(
    ("values", "code", "is_missing"),
    [(LOGS, 99, True), (LOGS, -999.9, True), (COUNTS, -9999, True), (COUNTS, 999, False)],
)
def test_nines_are_missing_only_when_far_from_the_rest(values, code, is_missing, transform):
    values = values.copy()
    values[row := values.sum(axis=1).argmax(), 2] = code
    stored = fetched(as_table(values), "--transform", transform)
    assert np.isnan(stored.values).sum() == is_missing
    assert (f"{code} for g{row} in s2" in stored.err) == is_missing


@pytest.mark.parametrize(
    ("assay", "genomic", "values", "scale"),
    [
        (Assay.COUNTS, False, COUNTS * 1.037, Scale.ESTIMATED_COUNTS),
        (Assay.COUNTS, False, LOGS, Scale.LOG),
        (Assay.ABUNDANCE, False, COUNTS, Scale.ABUNDANCE),
        (Assay.ABUNDANCE, False, np.log2(FPKM + 1), Scale.LOG_ABUNDANCE),
        (Assay.ABUNDANCE, False, np.log2(FPKM + 0.01), Scale.LOG),
        (Assay.INTENSITY, False, SIGNALS.round(), Scale.INTENSITY),
        (Assay.UNKNOWN, True, np.minimum(COUNTS, 60), Scale.GENOMIC),
        (Assay.ARRAY, True, SIGNALS, Scale.INTENSITY),
    ],
)
def test_a_named_assay_is_believed_where_the_values_allow(assay, genomic, values, scale):
    study = Study(Record(Samples([]), genomic=genomic), None, None, assay)
    assert judge_scale(values.ravel(), study) is scale


@pytest.mark.parametrize(
    ("values", "options", "threshold"),
    [
        (FPKM, [], 1),
        (FPKM, ["--min-expression", 5], 5),
        (FPKM, ["--min-expression", 0], 0),
        (FPKM, ["--transform", "log2p1"], 0),
        (COUNTS, ["--min-expression", 100], 100),
        (COUNTS, ["--min-expression", 0], 0),
        (LOGS, ["--min-expression", 7], 7),
    ],
)
def test_genes_are_kept_if_two_samples_reach_the_threshold(values, options, threshold):
    kept = np.flatnonzero(np.sort(values)[:, -2] >= threshold)
    assert fetched(as_table(values), *options).ids == [f"g{row}" for row in kept]


@pytest.mark.parametrize("threshold", ["-1", "nan"])
def test_a_threshold_below_zero_is_a_usage_error(threshold):
    assert "--min-expression" in refusal(as_table(FPKM), "--min-expression", threshold, status=2)


def test_logged_fpkm_with_no_unit_is_told_of_its_unexpressed_genes():
    assert "--min-expression 1" in fetched(as_table(np.log2(FPKM + 1))).err


def test_negative_intensities_keep_their_order():
    values = (SIGNALS - 150).astype(np.float32)
    stored = fetched(write(series_matrix(values.tolist())))
    cofactor = -2 * np.median(values[values < 0])
    expected = np.log2((values + np.hypot(values, cofactor)) / 2)
    assert stored.values == pytest.approx(expected, rel=1e-5)
    assert inverse_glog2(glog2(SIGNALS - 150, 30), 30) == pytest.approx(SIGNALS - 150, abs=1e-8)


def test_only_the_unlogged_arrays_of_a_mixture_are_logged():
    stored = fetched(as_table(np.hstack([LOGS[:, :4], SIGNALS[:, 4:]])))
    assert stored.values == pytest.approx(LOGS, abs=0.01)
    assert "s0, s1, s2, s3 are far below those of s4, s5" in stored.err


@pytest.mark.parametrize(
    ("low", "high"), [(LOGS - 8, LOGS), (np.log2(FPKM + 1), FPKM), (np.log2(COUNTS + 1), COUNTS)]
)
def test_samples_on_another_scale_are_named(low, high):
    stored = fetched(as_table(np.hstack([low[:, :2], high[:, 2:]])))
    assert "the values of s0, s1 are far below" in stored.err


@pytest.mark.parametrize(
    ("name", "transform", "n_kept"),
    [("dapluggg_salmon.merged.gene_counts.tsv", "counts", 14700), ("Exp.xlsx", "log2p1", 12847)],
)
def test_real_tables_lose_their_unexpressed_genes(shared, name, transform, n_kept):
    stored = fetched(shared / "inputs/real" / name)
    assert (stored.provenance["transform"], len(stored.ids)) == (transform, n_kept)
