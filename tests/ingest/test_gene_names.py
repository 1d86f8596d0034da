"""Symbols from gene IDs, from awkward platforms, and from columns that only seem to hold them."""

import gzip

import numpy as np
import pytest

from riccati_cli.genes.catalogue import catalogue_of
from riccati_cli.ingest import arrow
from riccati_cli.ingest.gene_ids import GeneIdTable
from riccati_cli.ingest.symbols import find_symbol_column, tidy_symbols
from riccati_cli.ingest.tables.cells import Row
from tests.geo_server import Fault, platform_table, series_matrix
from tests.ingest.helpers import GENES, VALUES, family, fetched, read, refusal, write

ENTREZ = ["7157", "672", "1956", "4609"]
ENSEMBL = ["ENSG00000141510", "ENSG00000012048", "ENSG00000146648", "ENSG00000136997"]
REFSEQ = ["NM_000546", "NM_007294", "NM_005228", "NM_002467"]
RAT_PATH = "/gene/DATA/GENE_INFO/Mammalia/Rattus_norvegicus.gene_info.gz"
RAT_GENES = gzip.compress(
    b"#tax_id\tGeneID\tSymbol\tLocusTag\tSynonyms\tdbXrefs\tdescription\n"
    b'10116\t24842\tTp53\t-\tp53\tRGD:3889|Ensembl:ENSRNOG00000010756\t5" end\n'
    b"10116\t24577\tMyc\t-\t-\tMIM:12|Ensembl:ENSRNOG00000004500\tan oncogene\n"
)


@pytest.fixture(scope="module")
def human():
    return GeneIdTable.of(catalogue_of("human"))


def table_of(ids):
    return "ID\ta\tb\tc\n" + "".join(f"{i}\t{k}.5\t2.5\t{k}.25\n" for k, i in enumerate(ids))


def platform(header, *rows):
    lines = "".join("\t".join(row) + "\n" for row in (header, *rows))
    return f"^PLATFORM = GPL1\n!platform_table_begin\n{lines}!platform_table_end\n"


def tidied(cells, name="Gene Symbol"):
    return tidy_symbols(arrow.strings(cells), name).to_pylist()


def column_of(name, cells):
    return find_symbol_column([name], [Row([cell], 0, 0) for cell in cells])


@pytest.mark.parametrize(
    "ids",
    [
        ENSEMBL,
        [f"{i}.12" for i in ENSEMBL],
        [f"{i}_at" for i in ENSEMBL],
        [f"{i}.3" for i in REFSEQ],
    ],
)
def test_human_accessions_get_symbols_with_no_network(geo, ids):
    stored = read(table_of(ids))
    assert (stored.ids, stored.symbols, geo.requests) == (ids, GENES, [])


@pytest.mark.parametrize("case", [str.upper, str.capitalize])
def test_ids_that_are_mostly_known_symbols_are_symbols(case):
    ids = [case(name) for name in ("TP53", "MYC", "MYC", "C1orf112", "RP11-34P13.7")]
    stored = read(table_of(ids))
    assert stored.symbols == ids
    assert stored.ids == [*ids[:2], f"{ids[1]}#2", *ids[3:]]
    assert "--annotation" not in stored.err


def test_a_few_symbols_among_other_names_are_chance():
    wells = [f"{row}{column}" for row in "ABCDEF" for column in range(1, 9)]
    assert not any(read(table_of(wells)).symbols)


@pytest.mark.parametrize("form", ["{}", "{}_at", "X|{}", "X ({})"])
def test_entrez_ids_that_start_1_2_3_are_not_row_numbers(form):
    ids = ["1", "2", "3", "9", "7157", "79501", "148398", "339451", "653635", "100287102"]
    symbols = read(table_of(map(form.format, ids))).symbols
    assert symbols[:6] == ["A1BG", "A2M", "A2MP1", "NAT1", "TP53", "OR4F5"]


@pytest.mark.parametrize("form", ["{0};{1}", "{0}.4|{1}", "{0}_{1}", "{1}|{0}"])
def test_an_id_may_carry_its_symbol(form):
    ids = [form.format(f"ENSMUSG0000000000{k}", gene) for k, gene in enumerate(GENES)]
    assert read(table_of(ids)).symbols == GENES


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("n", [30, 300, 10_000])
def test_entrez_ids_are_told_from_other_numbers(human, seed, n):
    def share_named(numbers):
        return arrow.n_filled(human.symbols_of(arrow.strings(map(str, numbers)), False)) / n

    rng = np.random.default_rng(seed)
    assert share_named(rng.choice(human.entrez_ids, n, replace=False)) == 1
    assert share_named(range(seed, n + seed)) == 0
    assert share_named(rng.choice(2 * n, n, replace=False)) == 0
    assert share_named(7892501 + rng.choice(2 * n, n, replace=False)) == 0


def test_another_organisms_numbers_get_no_human_symbols(geo):
    ids = ["79501", "148398", "339451", "653635", "7157", "26155", "100287102", "729737"]
    values = np.tile(VALUES, (2, 1))
    assert read(series_matrix(values, ids)).symbols[0] == "OR4F5"
    stored = read(series_matrix(values, ids, organism_ch1=["Mus musculus"] * 3))
    assert not any(stored.symbols)
    stored = read(series_matrix(values, ids, organism_ch1=["Rattus norvegicus"] * 3))
    assert (stored.symbols, geo.requests) == ([""] * 8, [])
    assert "--organism NAME" in stored.err


@pytest.mark.parametrize(
    ("name", "ids"),
    [
        ("rat", ["24842", "24577", "12"]),
        ("R. norvegicus", ["ENSRNOG00000010756.3", "ENSRNOG00000004500", "-x"]),
    ],
)
def test_the_organism_option_downloads_gene_info(geo, name, ids):
    geo.files[RAT_PATH] = RAT_GENES
    assert read(table_of(ids), "--organism", name).symbols == ["Tp53", "Myc", ""]


def test_an_organism_that_is_unknown_or_cannot_be_had_is_named(geo):
    path = write(table_of(ENTREZ))
    assert "zebrafish" in refusal(path, "--organism", "yeti", status=2)
    assert "Rattus_norvegicus.gene_info.gz" in refusal(path, "--organism", "rat")
    assert fetched(path, "--organism", "human").symbols == GENES


@pytest.mark.parametrize(
    ("organism", "ids", "symbols"),
    [
        ("Rattus norvegicus", ["24842", "24577"], ["Tp53", "Myc"]),
        ("Mus musculus", ["22059", "17869"], ["Trp53", "Myc"]),
        ("Homo sapiens", ENTREZ, GENES),
    ],
)
def test_a_series_is_named_when_the_table_of_the_counts_is_absent(geo, organism, ids, symbols):
    fields = {"organism_ch1": [organism] * 3, "library_strategy": ["RNA-Seq"] * 3}
    geo.add_matrix("GSE1", series_matrix(np.ones((0, 3)), type=["SRA"] * 3, **fields))
    geo.add_file("GSE1", "suppl", "values.tsv", table_of(ids))
    geo.files[RAT_PATH] = RAT_GENES
    assert fetched("GSE1", "--file", "values.tsv", "--transform", "none").symbols == symbols


PLATFORMS = {
    "records with an Entrez ID": platform(
        ["ID", "gene_assignment"],
        ["p0", "NM_1 // TP53 // a // 17p // 7157 /// OTTHUMT1 // RP11-1 // b // --- // ---"],
    ),
    "RefSeq": platform(
        ["ID", "RANGE_START", "GB_ACC", "SPOT_ID", "RANGE_GB"],
        ["p0", "7565097", "NM_000546", "chr17:1-9", "NC_000017.10"],
    ),
    "Clariom": platform(
        ["ID", "SPOT_ID", "SPOT_ID"],
        ["p0", "Coding", "NM_1 // RefSeq // Homo sapiens a (b), c (TP53), mRNA. // chr17 /// x"],
    ),
    "custom CDF": platform(["ID", "ENTREZ_GENE_ID", "Description"], ["p0", "7157", "a protein"]),
    "probes under SYMBOL": platform(["ID", "SYMBOL", "miRNA_ID"], ["p0", "ILMN_3167151", "TP53"]),
    "an empty column of symbols": platform(["ID", "Symbol", "GB_ACC"], ["p0", "", "NM_000546.5"]),
}


@pytest.mark.parametrize("record", PLATFORMS.values(), ids=PLATFORMS)
def test_platforms_that_need_more_than_a_column_of_symbols(geo, record):
    geo.add_matrix("GSE1", series_matrix(VALUES))
    geo.add_platform_record("GPL1", record)
    assert fetched("GSE1").symbols == ["TP53", "", "", ""]
    samples = {"GSM1": ("GPL1", [("p0", 1)]), "GSM2": ("GPL1", [("p0", 2)])}
    assert read(family(samples, record)).symbols == ["TP53"]


def test_a_passing_refusal_is_not_remembered_as_no_curated_annotation(geo):
    geo.add_matrix("GSE1", series_matrix(VALUES))
    geo.add_platform_record("GPL1", platform_table({"p0": "OLD"}))
    geo.fail(geo.add_annotation("GPL1", platform_table({"p0": "NEW"})), *[Fault(503)] * 5)
    assert [fetched("GSE1").symbols[0] for _ in range(2)] == ["OLD", "NEW"]


def test_a_users_annotation_may_list_gene_ids():
    annotation = write("probe,entrez_id\np0,7157 /// 672\np1,\np2,4609\n", "genes")
    stored = read(series_matrix(VALUES), "--annotation", annotation)
    assert stored.symbols == ["TP53///BRCA1", "", "MYC", ""]


def test_a_placeholder_is_no_gene():
    cells = ["0", "NA", "No_Symbol", "EMPTY", "None", "no value", "nan", "nan"]
    assert tidied([*cells, "MYC"]) == [""] * 8 + ["MYC"]
    assert tidied(["nan", "nan", "NA", "CG1234"]) == ["nan", "nan", "", "CG1234"]


def test_lists_are_split_and_symbols_are_not():
    lists = ["A1;B2", "A1, B2", "A1|B2", "A1; B2;"]
    assert tidied(lists) == tidied(lists, "Gene names") == ["A1///B2"] * 4
    assert tidied(["PIP1;2", "ARG5,6", "A;0610005C13Rik"]) == [
        "PIP1;2",
        "ARG5,6",
        "A///0610005C13Rik",
    ]


def test_a_sorted_column_of_gene_names_is_still_symbols():
    names = [f"AC{k:06}.1" for k in range(1500)] + [f"ZNF{k}" for k in range(1500)]
    assert column_of("gene_name", names[:1000]) == 0
    assert tidied(names, "gene_name") == names
    assert tidied(ENSEMBL, "gene_name") == [""] * 4


@pytest.mark.parametrize(
    ("cells", "column"),
    [
        (GENES, 0),
        (["na"] * 4, None),
        (["Endogenous"] * 4, None),
        (["tumor protein p53", "Myc, a proto-oncogene"], None),
        (["AFFX-BioB-5_at", "AFFX-BioC-5_at"], None),
    ],
)
def test_a_description_is_taken_only_if_it_holds_symbols(cells, column):
    assert column_of("Description", cells) == column
