"""Every row of the two expected.tsv files: the small tables here, and other people's."""

import csv
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.ingest.helpers import fetched
from tests.support import run_in_process

SMALL = Path(__file__).parent / "inputs"
REAL = Path(os.environ.get("RICCATI_TEST_DATA", "absent")) / "inputs" / "real"


def rows_of(folder):
    if not (folder / "expected.tsv").exists():
        return []
    with (folder / "expected.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    return [pytest.param(row, id=row["file"]) for row in rows]


def has_no_gaps(stored):
    return not np.isnan(stored.values).any()


def has_symbols(stored):
    return stored.symbols[0] == "ZQA1"


def has_no_zero_symbol(stored):
    return "0" not in stored.symbols and any(stored.symbols)


def says(*words):
    return lambda stored: all(word in stored.err for word in words)


def joins_no_identical_rows(stored):
    run_in_process("fit", "out.h5", "-o", "model.h5")
    listing = run_in_process("edges", "model.h5", "--level", "probe", "--fdr", 1, "--top", 200)
    rows = dict(zip(stored.ids, map(bytes, stored.values), strict=True))
    pairs = [[rows[c] for c in line.split("\t")[6:8]] for line in listing.out.splitlines()[1:]]
    return "Identical rows" in listing.err and pairs and all(a != b for a, b in pairs)


def has_beta_values(stored):
    return np.nanmin(stored.values) >= 0 and np.nanmax(stored.values) <= 1


# What each row's note says, of the dataset that `auto` gives.
NOTES = {
    "estimated_counts.tsv": lambda s: np.ptp(s.values.mean(axis=0)) < 0.5,
    "fpkm_near_zero.tsv": lambda s: len(s.ids) == 30 and not any("DUST" in i for i in s.ids),
    "de_beside_fpkm.tsv": says("ctrl_mean, treated_mean, log2(fc), LR, t, B"),
    "beadchip_columns.tsv": lambda s: all("AVG_Signal" in name for name in s.samples),
    "tpm_and_fpkm.tsv": says("Taking the TPM", "FPKM"),
    "counts_and_fpkm.tsv": says("Taking the counts"),
    "merged_samples.xlsx": lambda s: s.samples == ["oak", "elm", "ash", "fir"],
    "entrez_beside_counts.tsv": says("NCBI_ID"),
    "provider_gene_chr.xls": says("gene_chr"),
    "maxquant_like.txt": has_symbols,
    "tissue_names.tsv": lambda s: s.samples == ["FC", "TC", "GC", "CB", "Pos", "Neg"],
    "samples_in_rows.csv": says("each row as a sample"),
    "samples_in_rows_no_names.tsv": lambda s: s.samples == list("123456"),
    "gtex_like.gct": has_symbols,
    "zero_for_no_symbol.csv": has_no_zero_symbol,
    "annotated.gct": lambda s: (
        s.characteristics["dose"] == ["0", "0", "5", "5", "250", "250"]
        and s.characteristics["age"][0] == "61"
    ),
    "code_missing_999.tsv": says("999", "ZQA3", "elm"),
    "background_subtracted_series_matrix.txt": has_no_gaps,
    "low_fpkm.tsv": has_no_gaps,
    "mixed_scale_series_matrix.txt": says("Warning", "GSM1, GSM2, GSM3"),
    "identical_rows.tsv": joins_no_identical_rows,
    "qpcr_undetermined.csv": lambda s: np.isnan(s.values[2, 1]),
    "star_names.tsv": lambda s: s.characteristics["group"] == list("aaabbb"),
    "Exp.xlsx": lambda s: s.values.max(axis=1).min() >= 1,
    "all_aml_train.gct": has_no_gaps,
    "GSE42872_series_matrix.txt.gz": joins_no_identical_rows,
    "MaleLiver-Data.zip": lambda s: "ProteomeID" not in s.samples and has_no_zero_symbol(s),
    "GBM.methylation__sampled.data.txt": has_beta_values,
    "GSE72120_test.txt": has_beta_values,
    "GSE216457.h5ad": lambda s: bool(s.characteristics),
}


def check(row, folder):
    source, options = folder / row["file"], row["options"].split()
    stored = fetched(source, *options, "--transform", "none")
    assert stored.values.shape == (int(row["variables"]), int(row["samples"]))
    assert stored.ids[0] == (row["first_id"] or stored.ids[0])
    assert stored.samples[0] == row.get("first_sample", stored.samples[0])
    if row["sum"]:
        total = np.nansum(stored.values, dtype=np.float64)
        assert total == pytest.approx(float(row["sum"]), rel=1e-5)
    stored = fetched(source, *options)
    if row["scale"] != "any":
        assert stored.provenance["transform"].startswith(row["scale"])
    if row["file"] in NOTES:
        assert NOTES[row["file"]](stored), row["note"]


@pytest.mark.parametrize("row", rows_of(SMALL))
def test_a_small_table_is_read_as_meant(row):
    shutil.copy(SMALL / "star_names_sheet.csv", ".")
    check(row, SMALL)


@pytest.mark.parametrize("row", rows_of(REAL))
def test_a_real_table_is_read_as_meant(row, shared):
    check(row, shared / "inputs" / "real")
