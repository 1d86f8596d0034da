"""Coverage-guided fuzzing of the readers: any input gives a sound dataset or one of our errors.

`make fuzz` runs it. Arguments go to libFuzzer: python -m fuzz.readers FOLDER -max_total_time=60
"""

import gzip
import io
import sys
import tarfile
import tempfile
import warnings
import zipfile
from contextlib import nullcontext
from pathlib import Path

_SHEET = (
    b'<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>'
    b'<row r="1"><c r="B1" t="inlineStr"><is><t>a</t></is></c></row>'
    b'<row r="2"><c r="A2" t="inlineStr"><is><t>p1</t></is></c><c r="B2"><v>1.5</v></c></row>'
    b"</sheetData></worksheet>"
)
_TABLE = b"ID\tGSM1\tGSM2\np1\t1.5\t20\np2\tnull\t300\n"
_PLATFORM = (
    b"^PLATFORM = GPL1\n!platform_table_begin\nID\tgene_assignment\tORF\n"
    b"p1\tx // A // y /// z // B\tC\n!platform_table_end\n"
)
_SAMPLE = (
    b"^SAMPLE = GSM%d\n!Sample_platform_id = GPL1\n!Sample_characteristics_ch1 = a: b\n"
    b"!Sample_data_row_count = 2\n!sample_table_begin\nID_REF\tVALUE\np1\t1\np%d\t2\n"
    b"!sample_table_end\n"
)
# What follows such a line is packed, one file for each form feed: see `_packed`.
_TAR, _ZIP, _H5AD = b"tar\n", b"zip\n", b"h5ad\n"
_STAR = b"N_noFeature\t1\t9\t1\np1\t20\t1\t19\np2\t31\t0\t31\n"
_SALMON = b"Name\tLength\tTPM\tNumReads\np1\t900\t1.5\t20.5\np2\t70\t2\t3\n"


def _packed(data: bytes) -> bytes:
    """A mutated container mostly fails its checksum, so its content is mutated, and packed here."""
    if data.startswith(b"<worksheet"):
        return _in_a_workbook(data)
    if data.startswith(_H5AD):
        return _in_anndata(data.removeprefix(_H5AD))
    if not data.startswith((_TAR, _ZIP)):
        return data
    parts = (part.partition(b"\n") for part in data[len(_TAR) :].split(b"\f"))
    files = {name.decode("latin-1").replace("\0", "") or "x": text for name, _, text in parts}
    packed = io.BytesIO()
    if data.startswith(_ZIP):
        with zipfile.ZipFile(packed, "w") as archive:
            for name, text in files.items():
                archive.writestr(zipfile.ZipInfo(name), text)
    else:
        with tarfile.open(fileobj=packed, mode="w") as archive:
            for name, text in files.items():
                entry = tarfile.TarInfo(name)
                entry.size = len(text)
                archive.addfile(entry, io.BytesIO(text))
    return packed.getvalue()


def _in_anndata(data: bytes) -> bytes:
    """Three lines: the genes' names, the cells' groups, and the bytes of a float32 matrix."""
    import anndata
    import h5py
    import numpy as np
    import pandas as pd
    from scipy import sparse

    genes, groups, numbers = [*data.split(b"\n", 2), b"", b""][:3]
    genes, groups = (
        np.array(line.decode("latin-1").replace("\0", "").split(",")[:20], object)
        for line in (genes, groups)
    )
    values = np.resize(np.frombuffer(numbers + bytes(4), "f4", len(numbers) // 4 + 1), 400)
    values = values[: len(groups) * len(genes)].reshape(len(groups), -1)
    packed = io.BytesIO()
    with warnings.catch_warnings(action="ignore"), h5py.File(packed, "w") as file:
        parts = {
            "X": (np.asarray, sparse.csr_matrix, sparse.csc_matrix)[len(data) % 3](values),
            "obs": pd.DataFrame({"g": pd.Categorical(groups)}).rename(index=str),
            "var": pd.DataFrame(index=genes),
        }
        for key, part in parts.items():
            anndata.io.write_elem(file, key, part)
    return packed.getvalue()


_ARCHIVES = [
    _TAR + b"GSM1_a.txt\np1\t1\np2\t5\n__no_feature\t3\n\fGSM2.txt\nid\tb\np2\t7\np1\t2\n",
    _TAR + b"aReadsPerGene.out.tab\n" + _STAR + b"\fbReadsPerGene.out.tab\n" + _STAR,
    _ZIP + b"a/quant.sf\n" + _SALMON + b"\fb/quant.sf\n" + _SALMON,
    _ZIP + b"README\nwords\fall.tsv\n" + _TABLE,
]
SEEDS = [
    *_ARCHIVES,
    _packed(_ARCHIVES[0])[:3072],
    _packed(_ARCHIVES[2]),
    _H5AD + b"A,B\nx,y,x\n\0\0\x80?\0\0\0@\0\0@@",
    gzip.decompress((Path(__file__).parents[1] / "tests/ingest/inputs/old.xls.gz").read_bytes()),
    b"#1.2\n2\t2\nName\tDescription\ta\tb\np1\tA\t1\t2\np2\tB\t3\t4\n",
    b"#1.3\n2\t2\t1\t1\nid\tsymbol\ta\tb\ndose\tna\t0\t5\np1\tA\t1\t2\np2\tB\t3\t4\n",
    b"Hybridization REF\ta\ta\tb\tb\nReporter REF\tsignal\tcall\tsignal\tcall\n"
    b"p1\t1.5\tP\t2\tA\np2\t3\tP\t4\tP\n",
    b'# sets\nGO:1\tone\tp1\tP2,1.0\t\n"a ""b"""\thttp://x\tp1///q\tNA\r\nGO:1\t\tp3\nnone\t\n',
    b"term,name,gene\nGO:1,one,p1\nGO:1,one,p2\nGO:2,two,p1\n",
    b"p1\ta\np2\ta\np3\ta\n",
    b"design,x_GSM1,x_GSM2\ngroup,a,b\n",
    b"#Who\tWhat\n#1\t1\nSAMPLE_ID\tAGE\tRX\nGSM1\t3\ta\nGSM1\t3\tb\nGSM2\t4\ta\n",
    _SHEET.replace(b"</w", b'<mergeCells><mergeCell ref="A2:A3"/></mergeCells></w'),
    b"gene,sample,value,group\np1,a,1,x\np2,a,2,x\np1,b,3,y\np2,b,4,y\n",
    b",X,id,TP53,MYC,EGFR,CD4,os_days\n0,0,a,1,20,300,4,9\n1,2,b,2,21,310,5,0\n2,3,c,1,22,9,4,7\n",
    b"id,a_tpm,b_tpm,a_count,b_count,c,c_1,c_2,mean,logFC,p\n"
    + b"".join(b"g%d,%d.5,%d.1,%d,%d,%d,%d,%d,%d,-1.%d,0.%d\n" % ((k,) * 11) for k in range(14)),
    _TABLE,
    _SHEET,
    _PLATFORM,
    b'Title\n\n;Symbol;Length;a;b\n"p1";"A;B";7;1,5;2\np1;1-Mar;8;;4\n',
    b"GSM1,GSM2\r\np1,10,200\r\np2,30,0\r\nTotal,40,200\r\n",
    "sample,group,dose\nGSM1,é,1\nGSM2,É,2\n".encode("utf-16"),
    b'!Series_title\t"x"\n!Sample_geo_accession\t"GSM1"\t"GSM2"\n'
    b'!Sample_characteristics_ch1\t"a: b"\t""\n!Sample_description\t"c"\t"d"\n'
    b"!series_matrix_table_begin\n" + _TABLE + b"!series_matrix_table_end\n",
    b"^SERIES = GSE1\n!Series_sample_id = GSM1\n" + _PLATFORM + _SAMPLE % (1, 2) + _SAMPLE % (2, 3),
    b"^DATASET = GDS1\n!dataset_sample_count = 2\n^SUBSET = s\n!subset_sample_id = GSM1\n"
    b"!subset_description = x\n^DATASET = GDS1\n#GSM1 = Value for GSM1: a; src: b\n"
    b"!dataset_table_begin\nID_REF\tIDENTIFIER\tGSM1\tGSM2\np1\tA\t1\t2\n!dataset_table_end\n",
]


def try_every_role(data: bytes, folder: Path) -> int:
    """Give `data` as a source, an annotation, a sample sheet and gene sets. Count those read."""
    from riccati_cli.core.errors import RiccatiError
    from riccati_cli.core.progress import Reporter
    from riccati_cli.ingest.fetch import fetch
    from riccati_cli.ingest.options import FetchOptions

    given, table, output = folder / "given", folder / "table", folder / "out.h5"
    given.write_bytes(_packed(data))
    table.write_bytes(_TABLE)
    n_read = 0
    for source, options in (
        (given, FetchOptions(output)),
        (given, FetchOptions(output, transpose=True)),
        (given, FetchOptions(output, pseudobulk="g")),
        (table, FetchOptions(output, annotation=given)),
        (table, FetchOptions(output, samples=given)),
    ):
        try:
            fetch(source, options, Reporter())
        except RiccatiError:
            continue
        _check_dataset(output)
        n_read += 1
    return n_read + _try_gene_sets(given)


def _try_gene_sets(path: Path) -> bool:
    from riccati_cli.core.errors import RiccatiError
    from riccati_cli.core.progress import Reporter
    from riccati_cli.genes.annotation import Annotation
    from riccati_cli.ingest.readers.gene_sets import read_gmt
    from riccati_cli.modules.enrichment import over_represented
    from riccati_cli.store.labels import Labels, Variables

    try:
        sets = read_gmt(path, Reporter())
    except RiccatiError:
        return False
    assert all(sets.names)
    assert all(sets.genes)
    assert sets.matrix.shape == (len(set(sets.names)), len(set(sets.genes)))
    assert len(sets.titles) == len(sets.names)
    names = [*sets.genes, *map(str, range(50))]
    genes = Variables(Labels.of(names), Labels.of(names))
    annotation = Annotation.of(sets, genes, dict(enumerate(names)))
    for term in over_represented([sets.genes[:3]], annotation)[0]:
        assert 0 <= term.p_value <= term.q_value
    return True


def _check_dataset(path: Path) -> None:
    import numpy as np

    from riccati_cli.store.dataset import Dataset

    with Dataset(path) as dataset:
        for ids in (dataset.variables.ids.tolist(), dataset.samples.ids):
            assert ids
            assert all(ids)
            assert len(set(ids)) == len(ids)
        assert not np.isinf(dataset.values[:]).any()


def _in_a_workbook(sheet: bytes) -> bytes:
    """An xlsx file with this XML for its sheet."""
    import openpyxl

    empty, packed = io.BytesIO(), io.BytesIO()
    openpyxl.Workbook().save(empty)
    with zipfile.ZipFile(empty) as old, zipfile.ZipFile(packed, "w") as new:
        for name in old.namelist():
            new.writestr(name, sheet if name.endswith("sheet1.xml") else old.read(name))
    return packed.getvalue()


def main() -> None:
    import atheris

    with atheris.instrument_imports(include=["riccati_cli"]):
        import riccati_cli.ingest.fetch
        import riccati_cli.ingest.readers.gene_sets
        import riccati_cli.ingest.readers.h5ad

    # Coverage is seen only in this process, and starting another takes a second.
    riccati_cli.ingest.readers.h5ad.isolated = lambda kind, seconds: nullcontext(kind())

    corpus = Path(sys.argv[1])
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(SEEDS):
        (corpus / f"seed-{number}").write_bytes(seed)
    warnings.simplefilter("error")
    with tempfile.TemporaryDirectory() as folder:
        atheris.Setup(sys.argv, lambda data: try_every_role(data, Path(folder)) and None)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
