"""Kinds of table, each generated in several widths, heights and scales."""

import io
import re
import tarfile

import numpy as np
import pytest

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter
from riccati_cli.genes.catalogue import catalogue_of
from riccati_cli.ingest.columns import vocabulary
from riccati_cli.ingest.columns.decision import classify
from riccati_cli.ingest.columns.header import TableHead
from riccati_cli.ingest.options import FetchOptions
from riccati_cli.ingest.tables.cells import Row
from tests.ingest.helpers import fetched, read, refusal, write
from tests.ingest.test_columns import named, text

SCALES = ["counts", "linear", "logs", "ratios"]
# Every word that the classifier's patterns spell out.
PATTERNS = [*vocabulary._PROPOSALS, *(f"{u.words} {u.doubtful}" for u in vocabulary.UNITS)]
WORDS = sorted(set(re.findall(r"[a-z]{2,}", " ".join(PATTERNS))) | set("tBFzpq"))


def expression(rng, n_rows, n_samples, scale, pairs=0.0):
    """`pairs` is the standard deviation of what each two neighbouring samples share."""
    shared = np.repeat(rng.normal(0, pairs, (n_rows, n_samples)), 2, axis=1)[:, :n_samples]
    noise = shared + rng.normal(0, rng.uniform(0.2, 0.6), (n_rows, n_samples))
    logs = rng.normal(5, 1.6, (n_rows, 1)) + rng.normal(0, 0.25, n_samples) + noise
    if scale == "counts":
        return rng.poisson(np.exp(logs))
    return {"linear": np.exp(logs - 2), "logs": logs + 3, "ratios": noise}[scale].round(3)


def genes(n):
    return [f"ZQ{k}" for k in range(n)]


def samples_of(columns):
    cells = zip(*(map(str, column) for column in columns.values()), strict=True)
    rows = [Row([f"ZQ{k}", *row], k, k) for k, row in enumerate(cells)]
    head = TableHead(["gene", *columns], rows, "\t")
    return [head.header[k] for k in classify(head, FetchOptions(), "table", Reporter()).measured]


def renamed_table(seed):
    rng = np.random.default_rng(seed)
    n = rng.choice([2, 3, 5, 12, 100], p=[0.2, 0.3, 0.3, 0.18, 0.02])
    words = rng.choice(WORDS, 2 * n, replace=n > 50)
    first, second = words[0], rng.choice([words[1], "tum"])
    names = [
        [f"P{k}_{word}" for k in range(n) for word in (first, second)],
        [f"{word}_{k}" for k in range(n) for word in (first, second)],
        [f"{word}_lobe_{k}" for k in range(n) for word in (first, second)],
        list(
            dict.fromkeys(word if rng.random() < 0.4 else f"s{k}" for k, word in enumerate(words))
        ),
    ][seed % 4]
    values = expression(rng, rng.choice([24, 60, 300]), len(names), rng.choice(SCALES), 0.2)
    return named(values, names=names)


@pytest.mark.parametrize("first_seed", range(0, 400, 100))
def test_no_sample_is_lost_to_its_name(first_seed):
    stops = []
    for seed in range(first_seed, first_seed + 100):
        columns = renamed_table(seed)
        try:
            assert samples_of(columns) == list(columns), seed
        except InputError as error:
            stops.append(str(error))
    assert all("--keep-column" in stop for stop in stops)
    assert len(stops) < 25


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("n", [3, 100])
@pytest.mark.parametrize(
    "marks", ["norm tum", "mock CoV", "norm_counts tum_counts", "P R", "alpha beta", "ctl SD"]
)
def test_paired_samples_are_no_units(marks, n, scale):
    names = [f"D{k}_{mark}" for k in range(n) for mark in marks.split()]
    values = expression(np.random.default_rng(n), 80, 2 * n, scale, pairs=0.4)
    assert samples_of(named(values, names=names)) == names


@pytest.mark.parametrize("n", [3, 120])
def test_a_second_unit_is_found_at_any_width(n):
    rng, names = np.random.default_rng(n), [f"s{k}" for k in range(n)]
    counts = expression(rng, 100, n, "counts")
    second = (counts / rng.uniform(0.5, 2, n)).round(2)
    for mark in ("{}_norm", "scaled.{}", "{} TPM"):
        assert samples_of(named(second, mark, names) | named(counts, names=names)) == names


@pytest.mark.parametrize("scale", SCALES[:3])
@pytest.mark.parametrize(("n_rows", "n"), [(30, 4), (300, 6), (60, 24), (300, 200)])
def test_statistics_and_summaries_are_known_by_their_values(n_rows, n, scale):
    rng, names = np.random.default_rng(n), [f"s{k}" for k in range(n)]
    values = expression(rng, n_rows, n, scale)
    logs = values if scale == "logs" else np.log2(values + 1)
    young, old = values[:, : n // 2], values[:, n // 2 :]
    change = logs[:, n // 2 :].mean(axis=1) - logs[:, : n // 2].mean(axis=1)
    p = rng.uniform(size=n_rows)
    extras = {
        "young": young.mean(axis=1),
        "old": old.mean(axis=1),
        "centre": np.median(values, axis=1),
        "effect": change,
        "old/young": 2**change,
        "Pr(>F)": p,
        "BH": np.minimum(1, 3 * p),
        "surprise": -np.log10(p),
    }
    extras = {name: column.round(3) for name, column in extras.items()}
    assert samples_of(named(values, names=names) | extras) == names
    for name in extras.keys() - {"old/young", "surprise"}:
        assert samples_of(named(values, names=names) | {name: extras[name]}) == names, name


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("n_rows", [60, 900])
def test_limmas_columns_are_set_aside_beside_any_scale(n_rows, scale):
    rng, names = np.random.default_rng(0), ["WT_1", "WT_2", "WT_3", "KO_1", "KO_2", "KO_3"]
    values = expression(rng, n_rows, 6, scale)
    logs = np.log2(values + 1) if scale in SCALES[:2] else values
    change = logs[:, 3:].mean(axis=1) - logs[:, :3].mean(axis=1)
    extras = {"KO vs WT": change, "AveExpr": logs.mean(axis=1), "sig": rng.uniform(size=n_rows)}
    assert samples_of(extras | named(values, names=names)) == names


@pytest.mark.parametrize("scale", SCALES)
def test_few_samples_named_like_units_are_never_lost(scale):
    names = ["P0_tpm", "P0_cpm", "P1_tpm", "P1_cpm"]
    for seed in range(SCALES.index(scale), 300, 4):
        values = expression(np.random.default_rng(seed), 24, 4, scale, pairs=0.2)
        with pytest.raises(InputError, match="--keep-column"):
            samples_of(named(values, names=names))


@pytest.mark.parametrize("scale", SCALES[:3])
def test_unnamed_statistics_are_set_aside_in_ten_rows(scale):
    rng = np.random.default_rng(1)
    values = expression(rng, 10, 6, scale)
    ratio = values[:, 3:].mean(axis=1) / values[:, :3].mean(axis=1)
    for extra in (ratio, -np.log10(rng.uniform(size=10))):
        assert samples_of(named(values, names="uvwxyk") | {"odd": extra.round(3)}) == list("uvwxyk")


@pytest.mark.parametrize("n_rows", [10, 200])
def test_a_signed_fold_change_and_a_cv_are_no_log_ratios(n_rows):
    values = expression(np.random.default_rng(0), n_rows, 6, "ratios")
    change = values[:, 3:].mean(axis=1) - values[:, :3].mean(axis=1)
    signed = (np.sign(change) * 2 ** np.abs(change)).round(3)
    samples = named(values, names="uvwxyk")
    for extra in ({"FC": signed}, {"wobble": values.std(axis=1, ddof=1) / values.mean(axis=1)}):
        assert samples_of(samples | extra) == list(samples)
    assert "others': times" in read(text(samples | {"times": signed}, ids=genes(n_rows))).err


def test_a_fold_change_with_a_plain_name_is_set_aside_with_a_warning():
    values = expression(np.random.default_rng(0), 60, 4, "logs")
    stored = read(text(named(values, names="abcd") | {"effect": values[:, 0] - values[:, 1]}))
    assert stored.samples == list("abcd")
    assert re.search("Warning: Not read as samples.*effect", stored.err)


def test_a_conflict_stops_and_either_option_settles_it():
    names = ["left", "right", "median", "caudate"]
    table = text(named(expression(np.random.default_rng(0), 60, 4, "logs"), names=names))
    assert re.search("median.*--keep-column.*--drop-column", refusal(write(table)))
    assert read(table, "--keep-column", "median").samples == names
    assert read(table, "--drop-column", "median").samples == ["left", "right", "caudate"]


def test_explain_gives_each_column_a_role_and_a_reason():
    values = expression(np.random.default_rng(0), 60, 3, "logs")
    extras = {"all": values.mean(axis=1).round(3), "note": ["seen"] * 60}
    err = read(text(named(values, names="abc") | extras), "--explain").err
    for line in ("gene +IDs", "b +sample +values", "all +summary +the mean of 3", "note +annot"):
        assert re.search(line, err)


@pytest.mark.parametrize("headings", ["|Unnamed: 0", "X.1|X", "No.", "id", "#", "index"])
def test_row_numbers_give_way_to_real_ids(headings):
    first, *others = headings.split("|")
    values = named(expression(np.random.default_rng(0), 30, 3, "logs"), names="abc")
    columns = {name: range(1, 90, 3) for name in others} | {"probe": genes(30)} | values
    stored = read(text(columns, first, range(30)))
    assert (stored.ids, stored.samples) == (genes(30), ["a", "b", "c"])
    assert read(text({"Symbol": genes(30)} | values, "ID_REF", range(1, 31))).ids[0] == "1"


@pytest.mark.parametrize("scale", SCALES[:3])
@pytest.mark.parametrize(
    ("kind", "n_genes", "n"), [("human", 8, 200), ("mouse", 300, 12), ("ENSG", 40, 70)]
)
def test_genes_as_headings_turn_the_table(kind, n_genes, n, scale):
    rng = np.random.default_rng(n)
    if kind == "ENSG":
        names = [f"ENSG9{k:010}" for k in range(n_genes)]
    else:
        names = rng.choice(catalogue_of(kind).symbols.tolist(), n_genes, replace=False).tolist()
    values = expression(rng, n_genes, n, scale)
    clinical = {"os_months": rng.uniform(1, 90, n).round(1), "Age": rng.integers(30, 80, n)}
    clinical["alcohol_units"] = rng.integers(0, 2, n) / (1 + (scale == "counts"))
    table = text(clinical | named(values.T, names=names), "", [f"case{k}" for k in range(n)])
    stored = read(table)
    assert (stored.ids, list(stored.characteristics)) == (names, list(clinical))
    np.testing.assert_allclose(stored.values, values, rtol=1e-6)


def test_centred_genes_as_headings_stop():
    values = expression(np.random.default_rng(0), 60, 5, "ratios")
    table = text(named(values, names=["TP53", "MYC", "EGFR", "ACTB", "CD4"]), "id")
    assert "--transpose" in refusal(write(table))


@pytest.mark.parametrize("by_sample", [False, True])
@pytest.mark.parametrize("header", ["gene sample value", "Var1 Var2 Freq", "run gene_id TPM"])
def test_a_long_table_is_read(header, by_sample):
    values = expression(np.random.default_rng(0), 1100, 4, "linear")
    cells = sorted(np.ndindex(values.shape), key=lambda cell: cell[by_sample])
    rows = [[f"ZQ{g}", f"s{s}", values[g, s], "ab"[s // 2], f"Sym{g}"] for g, s in cells]
    if header.startswith("run"):
        rows = [[sample, gene, *rest] for gene, sample, *rest in rows]
    lines = [[*header.split(), "group", "symbol"], *rows[:-1]]
    stored = read("".join(",".join(map(str, line)) + "\n" for line in lines))
    assert (stored.ids, stored.samples) == (genes(1100), ["s0", "s1", "s2", "s3"])
    assert (stored.characteristics, stored.symbols[7]) == ({"group": list("aabb")}, "Sym7")
    values[-1, -1] = np.nan
    np.testing.assert_allclose(stored.values, values, rtol=1e-6)
    assert "1 value with no row" in stored.err


def test_a_mistyped_sample_in_a_long_table_is_named():
    rows = [f"ZQ{g},{s},{g + 0.5}\n" for s in ("WT_1", "WT_2", "KO_1") for g in range(20)]
    assert "in common" not in read("".join(["gene,sample,value\n", *rows[1:]])).err
    rows[25] = rows[25].replace("WT_2", "WT2")
    assert "'WT2' and 'WT_2' have no gene" in read("".join(["gene,sample,value\n", *rows])).err


def test_a_long_table_may_start_with_its_values():
    stored = read("value,sample,gene\n1.5,a,x\n2.5,b,x\n3.5,a,y\n4.5,b,y\n")
    assert (stored.ids, stored.samples) == (["x", "y"], ["a", "b"])
    assert stored.values.tolist() == [[1.5, 2.5], [3.5, 4.5]]


def test_one_sample_beside_a_class_is_no_long_table():
    assert read(text({"type": ["coding", "other"] * 30, "oak": np.arange(60) / 7})).samples == [
        "oak"
    ]


def test_a_repeated_na_is_no_gene():
    ids = ["TP53", "NA", "MYC", "NA", "EGFR", "NA"]
    values = named(expression(np.random.default_rng(0), 6, 3, "logs"), names="abc")
    for heading in ("symbol", "id"):
        assert read(text(values, heading, ids)).symbols == ["TP53", "", "MYC", "", "EGFR", ""]


def test_cufflinks_files_are_joined():
    values = expression(np.random.default_rng(0), 30, 3, "linear")
    header = (
        "tracking_id class_code nearest_ref_id gene_id gene_short_name tss_id locus length "
        "coverage FPKM FPKM_conf_lo FPKM_conf_hi FPKM_status"
    )
    with tarfile.open("in.tar", "w") as archive:
        for sample, column in named(values, names=["oak", "elm", "yew"]).items():
            rows = [
                f"G{k} - - G{k} Sym{k} TSS{k} chr1:{k}-99 - - {v} {v / 2} {v * 2} OK"
                for k, v in enumerate(column)
            ]
            content = "\n".join([header, *rows, ""]).replace(" ", "\t").encode()
            for kind in ("genes", "isoforms"):
                entry = tarfile.TarInfo(f"{sample}_{kind}.fpkm_tracking")
                entry.size = len(content)
                archive.addfile(entry, io.BytesIO(content))
    stored = fetched("in.tar", "--transform", "none", "--explain")
    assert (stored.samples, stored.symbols[0]) == (["elm", "oak", "yew"], "Sym0")
    np.testing.assert_allclose(stored.values, values[:, [1, 0, 2]], rtol=1e-6)
    assert re.search("FPKM +sample", stored.err)
