"""Today's symbols for a platform's, and mouse genes with no network."""

import pytest

import riccati_cli
from tests.geo_server import series_matrix
from tests.ingest.helpers import VALUES, family, fetched, read, write
from tests.ingest.test_gene_names import platform, table_of


def annotated(rows, *options, header=("ID", "Gene Symbol", "ENTREZ_GENE_ID")):
    lines = [header, *((f"p{k}", *row) for k, row in enumerate(rows))]
    annotation = write("".join("\t".join(line) + "\n" for line in lines), "genes")
    return read(table_of(f"p{k}" for k in range(len(rows))), "--annotation", annotation, *options)


OLD = [("CDC2", "983"), ("TP53", "7157"), ("SFRS1", "6426"), ("MYC", "4609")]
TODAY = ["CDK1", "TP53", "SRSF1", "MYC"]


def test_symbols_are_brought_up_to_date_and_counted():
    stored = annotated(OLD)
    assert stored.symbols == TODAY
    assert "Gave 2 variables today's gene symbol, such as CDK1 for CDC2." in stored.err


def test_the_old_symbols_can_be_kept():
    stored = annotated(OLD, "--keep-symbols")
    assert stored.symbols == [symbol for symbol, _ in OLD]
    assert "today's" not in stored.err


@pytest.mark.parametrize(("keep", "symbol"), [(False, "CDK1"), (True, "CDC2")])
def test_python_can_keep_them_too(keep, symbol):
    annotation = write("ID,Symbol,Entrez\np0,CDC2,983\np1,MYC,4609\n", "genes")
    source = write(series_matrix(VALUES))
    dataset = riccati_cli.fetch(source, annotation=annotation, keep_symbols=keep)
    assert dataset.variables["symbol"].iloc[0] == symbol


@pytest.mark.parametrize(
    ("symbol", "ids", "expected"),
    [
        ("H2AFX", "999999998", "H2AX"),
        ("H2AFX", "---", "H2AX"),
        ("FLJ99999", "999999998", "FLJ99999"),
        ("p53", "", "p53"),
        ("", "672", "BRCA1"),
        ("HBA2 /// HBA1", "3039 /// 3040", "HBA2///HBA1"),
        ("DTYMK /// LOC727761", "1841 /// 727761", "DTYMK"),
        ("EPRS /// H2AFX", "2058 /// 999999998", "EPRS1///H2AX"),
        ("1-Mar", "55016", "MARCHF1"),
        ("NEWNAME1", "729737", "NEWNAME1"),
    ],
)
def test_a_probe_with_unusual_ids(symbol, ids, expected):
    others = [("EGFR", "1956"), ("OR4F5", "79501"), ("SAMD11", "148398"), ("KLHL17", "339451")]
    assert annotated([(symbol, ids), *OLD, *others]).symbols[:5] == [expected, *TODAY]


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        (["GB_ACC", "GENE", "GENE_SYMBOL"], ["NM_001786", "983", "CDC2"], "CDK1"),
        (["RefSeq", "Ensembl", "Symbol"], ["NM_001786", "ENSG00000170312.7", "CDC2"], "CDK1"),
        (["gene_assignment"], ["NM_001786 // CDC2 // a kinase // 10q21.1 // 983"], "CDK1"),
        (["Symbol", "Entrez_Gene_ID"], ["Cdc2a", "12534"], "Cdk1"),
        (["Symbol", "Entrez_Gene_ID"], ["Cdc2", "54237"], "Cdc2"),  # the rat's
        (["Symbol"], ["CDC2"], "CDC2"),
    ],
)
def test_platforms_of_each_kind(geo, header, row, expected):
    record = platform(["ID", *header], ["p0", *row])
    geo.add_matrix("GSE1", series_matrix(VALUES))
    geo.add_platform_record("GPL1", record)
    assert fetched("GSE1").symbols[0] == expected
    samples = {"GSM1": ("GPL1", [("p0", 1)]), "GSM2": ("GPL1", [("p0", 2)])}
    assert read(family(samples, record)).symbols == [expected]


@pytest.mark.parametrize(
    ("symbols", "numbers"),
    [(["CDC2", "TP53", "MYC"], ["2", "9", "12"]), (["gA", "gB", "gC"], ["1", "2", "3"])],
)
def test_numbers_that_are_not_these_genes_ids_rename_nothing(symbols, numbers):
    rows = list(zip(symbols, numbers, strict=True))
    assert annotated(rows, header=("ID", "symbol", "gene_id")).symbols == symbols


def test_a_users_own_symbols_stay():
    table = "entrez_id\tsymbol\ta\tb\tc\n983\tCDC2\t1.5\t2\t3\n6426\tSFRS1\t4.5\t2\t1\n"
    assert read(table).symbols == read(table_of(["CDC2", "SFRS1"])).symbols == ["CDC2", "SFRS1"]


MOUSE = {
    "22373": "Wap",
    "12991": "Csn2",
    "497097": "Xkr4",
    "22059": "Trp53",
    "108664": "Atp6v1h",
    "240690": "St18",
    "319263": "Pcmtd1",
    "620393": "Alkal1",
}


@pytest.mark.parametrize(
    "genes",
    [
        MOUSE,
        {"ENSMUSG00000000381.4": "Wap", "ENSMUSG00000059552": "Trp53"},
        {name: name for name in ("Wap", "Trp53", "H2-Ab1", "Car2")},
    ],
)
def test_mouse_genes_are_named_with_no_network(geo, genes):
    assert (read(table_of(genes)).symbols, geo.requests) == (list(genes.values()), [])


def test_real_mouse_counts(shared):
    stored = fetched(shared / "geo/files/GSE60450_Lactation-GenewiseCounts.txt")
    symbols = dict(zip(stored.ids, stored.symbols, strict=True))
    assert (symbols["22373"], symbols["12991"]) == ("Wap", "Csn2")


def test_a_real_platform(shared):
    folder = shared / "geo/files"
    arguments = folder / "GSE14520-GPL571_series_matrix.txt.gz", "--annotation"
    old, new = (
        fetched(*arguments, folder / "GPL96.txt.gz", *options).symbols
        for options in (["--keep-symbols"], [])
    )
    renamed = {a: b for a, b in zip(old, new, strict=True) if a != b and "///" not in a}
    assert len(renamed) > 1200
    assert renamed["CDC2"] == "CDK1"
