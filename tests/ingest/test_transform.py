from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riccati_cli.ingest import disk_matrix
from riccati_cli.ingest.scale import Scale, judge_scale
from riccati_cli.ingest.study import Assay, Record, Study
from riccati_cli.store.samples import Samples
from tests.geo_server import series_matrix
from tests.ingest.helpers import fetched, refusal, write
from tests.support import write_dataset

_LINES = Path(__file__).with_name("size_factors.tsv").read_text().splitlines()[1:]
DESEQ2 = {name: np.array(cells, float) for name, *cells in map(str.split, _LINES)}
GENE, SAMPLE = np.ogrid[1:61, 1:6]
DENSE = (GENE * 37 + GENE * SAMPLE**2 * 11) % 101 * SAMPLE
SPARSE = DENSE * ((GENE + SAMPLE) % 5 != 0)


def as_table(values):
    rows = [["ID", *(f"s{j}" for j in range(len(values[0])))]]
    rows += [[f"g{i}", *map(str, row)] for i, row in enumerate(values)]
    return write("".join("\t".join(row) + "\n" for row in rows))


@given(st.integers(0, 10**6), st.sampled_from([0.3, 3, 12, 30, 45]), st.sampled_from([0, 6, 20]))
def test_the_rule_for_arrays_is_geo2rs(seed, spread, centre):
    values = np.random.default_rng(seed).normal(centre, spread, 4000).astype(np.float32)
    least, quartile, high, greatest = np.quantile(values, [0, 0.25, 0.99, 1])
    unlogged = high > 100 or (greatest - least > 50 and quartile > 0)
    study = Study(Record(Samples([])), None, None, Assay.ARRAY)
    assert (judge_scale(values, study) is Scale.INTENSITY) == unlogged


@pytest.mark.parametrize(("transform", "zero"), [("auto", 1), ("log2", None)])
def test_an_arrays_zero_is_its_lowest_reading_unless_log2_is_asked_for(transform, zero):
    array = write(series_matrix([[1024, 0], [256, 2], [8, 512]]))
    stored = fetched(array, "--transform", transform)
    assert stored.content()[-1] == [[10, zero], [8, 1], [3, 9]]
    assert "1 value of zero or less" in stored.err


@pytest.mark.parametrize(
    ("values", "transform"),
    [
        (DENSE, "counts"),
        (DENSE.astype(float), "counts"),
        (DENSE % 3, "none"),
        (DENSE + 0.5, "log2"),
        (DENSE / 50, "none"),
    ],
)
def test_auto_on_a_table(values, transform):
    assert fetched(as_table(values)).provenance["transform"] == transform


def test_the_zeros_of_tpm_are_data():
    stored = fetched(as_table(SPARSE / 1.37))
    assert stored.values == pytest.approx(np.log2(SPARSE / 1.37 + 1), rel=1e-6)


@pytest.mark.parametrize(("name", "counts"), [("dense", DENSE), ("sparse", SPARSE)])
def test_counts_are_normalised_as_deseq2_does(name, counts):
    stored = fetched(as_table(counts))
    assert stored.provenance["size_factors"] == pytest.approx(DESEQ2[name], rel=1e-8)
    kept = (counts >= 10).sum(axis=1) >= 2
    assert stored.values == pytest.approx(np.log2(counts[kept] / DESEQ2[name] + 1), rel=1e-6)


@pytest.mark.parametrize("name", [name for name in DESEQ2 if name.startswith("GSE")])
def test_size_factors_of_real_counts_are_deseq2s(shared, name):
    stored = fetched(shared / "geo/files" / name)
    assert stored.provenance["size_factors"] == pytest.approx(DESEQ2[name], rel=1e-8)


def test_genes_with_a_zero_have_no_say_in_the_size_factors():
    absent_from_one = DENSE * [0, 1, 1, 1, 9]
    stored = fetched(as_table(np.vstack([DENSE, absent_from_one])))
    assert stored.provenance["size_factors"] == pytest.approx(DESEQ2["dense"], rel=1e-8)


@pytest.mark.parametrize(("n_samples", "needed"), [(20, 2), (21, 3), (60, 6)])
def test_a_gene_must_be_expressed_in_a_tenth_of_the_samples(n_samples, needed):
    n_expressing = np.array([needed - 1, needed, n_samples])
    counts = np.where(np.arange(n_samples) < n_expressing[:, None], 10, 9)
    assert fetched(as_table(counts), "--transform", "counts").ids == ["g1", "g2"]


def test_barely_expressed_genes_are_dropped_with_their_ids():
    stored = fetched(as_table([[9, 9, 9], [10, 10, 0], [0, 900, 0], [70, 80, 90]]))
    assert stored.ids == ["g1", "g3"]
    assert "Dropped 2 barely expressed genes" in stored.err


@pytest.mark.parametrize(
    ("values", "transform", "message"),
    [
        ([[-1, 20], [30, 40]], "counts", "needs values of zero or more"),
        ([[-1, 20], [30, 40]], "log2p1", "needs values of zero or more"),
        ([[-1, 0]], "log2", "No value is above zero"),
        ([[1, 2], [3, 4]], "counts", "No gene has 10 or more reads"),
        ([[10, 20, 0], [30, 40, 0]], "counts", "no reads in s2"),
    ],
)
def test_a_transform_that_cannot_apply_is_refused(values, transform, message):
    assert message in refusal(as_table(values), "--transform", transform)


@pytest.mark.parametrize("shape", [(1, 1), (1, 90), (90, 1), (37, 23)])
def test_a_disk_matrix_gives_its_columns_from_many_tiles(monkeypatch, shape):
    monkeypatch.setattr(disk_matrix, "_TILE_CELLS", 80)
    values = np.random.default_rng(0).normal(size=shape).astype(np.float32)
    with closing(disk_matrix.DiskMatrix(Path(), shape[1])) as stored:
        for block in np.array_split(values, 3):
            stored.append(block)
        assert np.array_equal(np.vstack(list(stored.column_blocks())), values.T)


def test_large_values_are_shown_in_full(riccati):
    table = write("ID\ta\tb\tc\nx\t12000\t1334081\t90000\ny\t15000\t800000\t70000\n")
    said = riccati("fetch", table).err
    assert "from 12,000 to 1,334,081," in said
    write_dataset("d.h5", [[0.123456, 99999.7]])
    assert "0.1235 to 100,000" in riccati("info", "d.h5").out
