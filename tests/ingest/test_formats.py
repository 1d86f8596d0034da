"""Archives, folders of one file a sample, workbooks and AnnData."""

import gzip
import hashlib
import io
import tarfile
import zipfile
from contextlib import ExitStack
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from riccati_cli.core.progress import Reporter
from riccati_cli.ingest import limits
from riccati_cli.ingest.job import Job
from riccati_cli.ingest.options import FetchOptions
from riccati_cli.ingest.readers import h5ad
from riccati_cli.ingest.readers.any_file import read_study
from riccati_cli.ingest.study import Assay
from tests.ingest.helpers import ROWS, VALUES, fetched, read, refusal, table, workbook, write

COUNTS = np.random.default_rng(0).integers(20, 900, (12, 3))
IDS = [f"g{k}" for k in range(12)]
NAMES = ["s1", "s2", "s10"]
HTSEQ_END = "__no_feature\t7\n__ambiguous\t9\n"
STAR_START = "N_unmapped\t5\t5\t5\nN_multimapping\t1\t1\t1\nN_noFeature\t9\t99999\t99999\n"
# The file's name, what stands above the rows, a row, and what stands below.
TOOLS = {
    "HTSeq": ("{s}.htseq.counts.txt", "", "{g}\t{n}", HTSEQ_END),
    "header": ("{s}.csv", "gene,{s}\n", "{g},{n}", ""),
    "number for a name": ("{s}.csv", "gene,101\n", "{g},{n}", ""),
    "R": ("{s}.txt", '"x"\n', '"{g}" {n}', ""),
    "row numbers": ("{s}.csv", ",gene,count\n", "{k},{g},{n}", ""),
    "lengths": ("{s}.txt", "", "{g}\t{k}00\t{n}", ""),
    "STAR": ("{s}_ReadsPerGene.out.tab", STAR_START, "{g}\t{n}1\t2\t{n}", ""),
    "featureCounts": (
        "{s}.featureCounts.txt",
        '# Program:featureCounts; Command:"a" "b"\n'
        "Geneid\tChr\tStart\tEnd\tStrand\tLength\t/bam/{s}.bam\n",
        "{g}\t1\t{k}1\t{k}9\t+\t{k}8\t{n}",
        "",
    ),
    "RSEM": (
        "{s}.genes.results",
        "gene_id\ttranscript_id(s)\tlength\teffective_length\texpected_count\tTPM\tFPKM\n",
        "{g}\tt1,t2\t9{n}\t8{n}\t{n}.00\t1.{n}\t2.{n}",
        "",
    ),
    "salmon": (
        "out/{s}/quant.sf",
        "Name\tLength\tEffectiveLength\tTPM\tNumReads\n",
        "{g}\t900\t7{n}.5\t1.{n}\t{n}.000",
        "",
    ),
    "kallisto": (
        "{s}/kallisto/abundance.tsv",
        "target_id\tlength\teff_length\test_counts\ttpm\n",
        "{g}\t900\t7{n}.5\t{n}\t1.{n}",
        "",
    ),
    "two units": ("{s}.tsv", "id\t{s}_FPKM\t{s}_count\n", "{g}\t1.{n}\t{n}", ""),
}


def sample_files(name, start="", row="{g}\t{n}", end=""):
    return {
        name.format(s=s, t=t + 1): start.format(s=s)
        + "".join(row.format(g=g, k=k + 1, n=COUNTS[k, t]) + "\n" for k, g in enumerate(IDS))
        + end
        for t, s in enumerate(NAMES)
    }


def encoded(files):
    files = {name: t.encode() if isinstance(t, str) else t for name, t in files.items()}
    return {name: gzip.compress(t) if name.endswith(".gz") else t for name, t in files.items()}


def tar(files, mode="w"):
    with tarfile.open("in.tar", mode) as archive:
        for name, content in encoded(files).items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return Path("in.tar")


def zipped(files):
    with zipfile.ZipFile("in.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in encoded(files).items():
            archive.writestr(name, content)
    return Path("in.zip")


def folder(files):
    for name, content in encoded(files).items():
        Path("in", name).parent.mkdir(parents=True, exist_ok=True)
        write(content, f"in/{name}")
    return Path("in")


def plain(source, *options):
    return fetched(source, "--transform", "none", *options)


@pytest.fixture
def job():
    with ExitStack() as cleanup:
        yield Job(FetchOptions(), Reporter(), Path(), cleanup)


@pytest.mark.parametrize("pack", [tar, zipped, folder])
@pytest.mark.parametrize("tool", TOOLS)
def test_each_tools_files_are_joined(tool, pack):
    clutter = {"README.txt": "a\t1\n", "__MACOSX/._s1": "x", "s1/aux_info/ambig.tsv": "g1\t2\n"}
    stored = plain(pack(sample_files(*TOOLS[tool]) | clutter))
    assert (stored.ids, stored.samples) == (IDS, NAMES)
    np.testing.assert_array_equal(stored.values, COUNTS)
    assert "Warning" not in stored.err


@pytest.mark.parametrize("tool", ["HTSeq", "STAR", "featureCounts", "RSEM", "salmon", "kallisto"])
def test_the_tools_values_are_known_as_counts(tool, job):
    assert read_study(folder(sample_files(*TOOLS[tool])), job).assay is Assay.COUNTS


@pytest.mark.parametrize("mode", ["w", "w:gz"])
def test_geos_archive_is_named_by_gsm_and_has_one_checksum(mode):
    path = tar(sample_files("GSM{t}_{s}.txt.gz"), mode)
    stored = plain(path)
    assert stored.samples == ["GSM1", "GSM2", "GSM3"]
    assert stored.provenance["sha256"] == {"in.tar": hashlib.sha256(path.read_bytes()).hexdigest()}


def test_each_samples_own_archive_is_opened():
    texts = sample_files(*TOOLS["salmon"]).values()
    inner = {f"GSM{t}.tar.gz": tar({"quant.sf": x}).read_bytes() for t, x in enumerate(texts)}
    np.testing.assert_array_equal(plain(tar(inner)).values, COUNTS)


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("{g}\t{n}\t400\t410", "unstranded counts (column 2)"),
        ("{g}\t1{n}\t{n}\t3", "forward-stranded counts (column 3)"),
        ("{g}\t1{n}\t3\t{n}", "reverse-stranded counts (column 4)"),
    ],
)
def test_stars_strand_is_chosen_by_its_reads(row, said):
    stored = plain(folder(sample_files("{s}.tab", STAR_START, row)))
    np.testing.assert_array_equal(stored.values, COUNTS)
    assert said in " ".join(stored.err.split())


def test_libraries_of_different_strands_are_named():
    files = sample_files("{s}.tab", STAR_START, "{g}\t{n}\t1\t900")
    files["s2.tab"] = files["s2.tab"].replace("\t1\t900\n", "\t900\t1\n")
    stored = plain(folder(files))
    np.testing.assert_array_equal(stored.values, COUNTS)
    assert "forward-stranded (s2)" in " ".join(stored.err.split())


def test_files_are_joined_on_id_with_their_symbols():
    files = {
        "a.txt": "g1\tTP53\t1\ng2\tMYC\t2\n",
        "b.txt": "g3\tEGFR\t5\ng2\tMYC\t4\ng1\tTP53\t3\n",
    }
    stored = plain(folder(files))
    np.testing.assert_array_equal(stored.values, [[1, 3], [2, 4], [np.nan, 5]])
    assert stored.symbols == ["TP53", "MYC", "EGFR"]
    assert "different IDs" in stored.err
    assert list(stored.provenance["sha256"]) == ["a.txt", "b.txt"]


def test_genes_are_preferred_to_isoforms_and_a_stray_file_is_named():
    files = sample_files(*TOOLS["RSEM"]) | sample_files("{s}.isoforms.results", row="t{k}\t1")
    stored = plain(zipped(files | {"ages.csv": "name,age\ns1,4\ns2,5\n", "s4.genes.results": ""}))
    assert (stored.ids, stored.samples) == (IDS, NAMES)
    assert all(name in stored.err for name in ("ages.csv", "s4.genes.results"))


@pytest.mark.parametrize("name", ["GSM{t}_", "{s}_"])
def test_two_files_a_sample_need_a_choice(name):
    path = tar(sample_files(name + "counts.txt") | sample_files(name + "fpkm.txt", row="{g}\t1.5"))
    assert "--sheet" in refusal(path)
    np.testing.assert_array_equal(plain(path, "--sheet", "*counts*").values, COUNTS)


def test_files_of_two_kinds_of_ids_need_a_choice():
    files = sample_files("{s}.txt") | sample_files("{s}_mirna.txt", row="mir{k}\t{n}")
    assert "--sheet" in refusal(folder(files))


def test_a_fault_in_a_files_first_row_is_not_taken_for_a_title():
    files = sample_files("{s}.txt", "gene\tvalue\n")
    first = f"g0\t{COUNTS[0, 0]}"
    stored = plain(folder(files | {"s1.txt": files["s1.txt"].replace(first, "g0\t")}))
    assert stored.ids == IDS
    assert "line 2" in refusal(folder({"s1.txt": files["s1.txt"].replace(first, "g0\tlow")}))


def test_a_files_encoding_is_reported():
    files = sample_files("{s}.txt", end="é\t1\n")
    stored = plain(folder({name: text.encode("latin-1") for name, text in files.items()}))
    assert "Warning: s1.txt is not UTF-8" in stored.err


def test_two_unnamed_columns_need_a_choice():
    path = folder(sample_files("{s}.txt", row="{g}\t1{n}\t{n}"))
    assert "--keep-column" in refusal(path)
    np.testing.assert_array_equal(plain(path, "--keep-column", "3").values, COUNTS)


def test_the_one_table_inside_is_read_and_two_need_a_choice():
    files = {"d/all.tsv": table(), "d/ReadMe.txt": "x", "d/notes.txt": "Made in May\n"}
    np.testing.assert_array_equal(plain(zipped(files)).values, VALUES)
    path = zipped(files | {"d/more.tsv": table(spell=lambda value: str(value + 1))})
    assert "--sheet" in refusal(path)
    np.testing.assert_array_equal(plain(path, "--sheet", "more.tsv").values, VALUES + 1)


@pytest.mark.parametrize("kind", ["CEL", "fastq"])
def test_raw_files_are_refused_by_name(kind):
    assert f"holds {kind.upper()} files" in refusal(tar({f"GSM1.{kind}.gz": "x", "GPL1.txt": "x"}))


def test_no_members_name_reaches_the_disk(job):
    Path("deep").mkdir()
    job.scratch_folder = Path("deep")
    study = read_study(tar(sample_files("../{s}.txt")), job)
    assert study.record.samples.ids == NAMES
    assert not list(Path().rglob("*.txt"))


@pytest.mark.parametrize("length", [1024, 2048, 2100, 2600])
def test_a_cut_tar_never_passes_for_fewer_samples(length):
    assert "cut short" in refusal(write(tar(sample_files("{s}.txt")).read_bytes()[:length]))


@pytest.mark.parametrize("pack", [tar, zipped])
def test_archives_are_held_to_the_limits(pack, monkeypatch):
    monkeypatch.setattr(limits, "PACKING_GRACE_BYTES", 10**6)
    monkeypatch.setattr(limits, "PACKING_RATIO", 20)
    # Each is small enough alone.
    path = pack({f"{k}.txt.gz": "g\t1\n" * 200_000 for k in range(3)})
    assert "unpacked bytes a packed byte" in refusal(path)
    monkeypatch.setattr(limits, "ARCHIVE_FILES", 2)
    assert "limit of 2 files" in refusal(pack(sample_files("{s}.txt")))


def test_a_tar_header_is_held_to_a_limit():
    assert "bytes in a header" in refusal(tar({"a" * 2 * 10**6: "g\t1\n"}))


def test_the_sheet_with_the_numbers_is_read():
    legend = [["sample", "age"], ["a", 30], ["b", 41]]
    stored = read(workbook(about=[["Table S2"]], legend=legend, values=ROWS))
    np.testing.assert_array_equal(stored.values, VALUES)
    assert "'values'" in stored.err


def test_binary_excel_is_read_and_a_cut_one_refused():
    content = gzip.decompress((Path(__file__).parent / "inputs" / "old.xls.gz").read_bytes())
    assert read(content).values.sum() == pytest.approx(1040.45)
    assert "damaged" in refusal(write(content[:2000]))


def test_two_inputs_with_one_name_keep_both_checksums():
    sheet, values = (
        write("id,group\na,x\nb,x\nc,y\n", "t.txt"),
        folder({"t.txt": table()}) / "t.txt",
    )
    kept = plain(values, "--samples", sheet).provenance["sha256"].values()
    assert list(kept) == [hashlib.sha256(path.read_bytes()).hexdigest() for path in (values, sheet)]


CELLS = np.random.default_rng(1).poisson(2, (9, 4)).astype(np.float32)
SUMS = np.column_stack([CELLS[k::3].sum(axis=0) for k in range(3)])


def cells(values):
    obs = {"donor": list("abc") * 3, "sex": list("FFM") * 3, "depth": np.arange(9.0)}
    var = pd.DataFrame({"feature_name": ["TP53", "MYC", "EGFR", "ALB"]}, index=IDS[:4])
    data = anndata.AnnData(values, pd.DataFrame(obs, [f"AACCGGTTAACCGGTT-{k}" for k in range(9)]))
    data.var = var
    return data


def saved(data):
    data.write_h5ad("in.h5ad")
    return Path("in.h5ad")


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix, sparse.csc_matrix])
def test_anndata_is_read_in_blocks(form, monkeypatch):
    monkeypatch.setattr(h5ad, "_BLOCK_CELLS", 10)
    path = saved(cells(form(CELLS)))
    stored = plain(write(gzip.compress(path.read_bytes())))
    np.testing.assert_array_equal(stored.values, CELLS.T)
    assert stored.symbols == ["TP53", "MYC", "EGFR", "ALB"]
    assert stored.characteristics["depth"] == list("012345678")
    assert "--pseudobulk" in stored.err
    np.testing.assert_array_equal(plain(path, "--pseudobulk", "donor").values, SUMS)


@pytest.mark.parametrize("place", ["raw", "layer"])
def test_pseudobulk_sums_the_raw_counts(place):
    data = cells(np.log1p(CELLS))
    if place == "raw":
        data.raw = cells(sparse.csr_matrix(CELLS))
    else:
        data.raw, data.layers["counts"] = data, sparse.csr_matrix(CELLS)
    stored = plain(saved(data), "--pseudobulk", "donor,sex")
    np.testing.assert_array_equal(stored.values, SUMS)
    assert stored.samples == ["a_F", "b_F", "c_M"]
    assert stored.characteristics == {
        "donor": list("abc"),
        "sex": list("FFM"),
        "n_cells": list("333"),
    }


def test_pseudobulk_averages_what_is_not_counts_and_leaves_out_unlabelled_cells():
    data = cells(CELLS + 0.25)
    data.obs["donor"] = pd.Categorical(["a", "b", None] * 3)
    stored = plain(saved(data), "--pseudobulk", "donor")
    np.testing.assert_allclose(stored.values, SUMS[:, :2] / 3 + 0.25, rtol=1e-6)
    assert all(words in stored.err for words in ("no raw counts", "Left out 3 cells"))


def test_anndatas_refusals_name_the_cause(monkeypatch):
    path = saved(cells(CELLS))
    assert "donor, sex, depth" in refusal(path, "--pseudobulk", "patient")
    assert "damaged" in refusal(write(path.read_bytes()[:3000]))
    assert "AnnData" in refusal(write(table()), "--pseudobulk", "donor", status=2)
    monkeypatch.setattr(h5ad, "_TOO_MANY_ROWS", 8)
    assert "--pseudobulk" in refusal(path)
