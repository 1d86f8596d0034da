"""The report on several models, against the tables of `edges` and `modules`."""

import shlex
import shutil
from contextlib import chdir
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from tests.report.studies import (
    CYCLE,
    MUSCLE,
    data_of,
    find,
    methods_of,
    read_table,
    record_origin,
    rows,
    text_of,
    write_sets,
)
from tests.support import run_in_process, write_dataset

HOSTILE = "<img src=x onerror=alert(1)> $x^$"
NAMES = ["first", HOSTILE, "third"]
MODELS = [f"{name}.model.h5" for name in NAMES]
SIZES = [100, 20, 16]
TITLE = "</td><script>alert(2)</script>"


def write_series(name, n_samples, absent=(), **characteristics):
    """MUSCLE follows the odd samples, CYCLE nothing, and the rest is noise."""
    rng = np.random.default_rng(n_samples)
    symbols = np.array([*MUSCLE[:10], *CYCLE[:10], *(f"G{i}" for i in range(200))])
    values = rng.normal(size=(len(symbols), n_samples))
    values[:10] += 6 * (np.arange(n_samples) % 2)
    values[10:20] += 3 * rng.normal(size=n_samples)
    kept = ~np.isin(symbols, absent)
    ids = [f"{name[0]}{t}" for t in range(n_samples)]
    return write_dataset(f"{name}.h5", values[kept], None, symbols[kept], ids, **characteristics)


@pytest.fixture(scope="module")
def pooled(tmp_path_factory):
    """The second series lacks one muscle gene, and the third has none."""
    folder = tmp_path_factory.mktemp("pooled")
    with chdir(folder):
        first = write_series(NAMES[0], SIZES[0], tissue=["normal", "tumour"] * 50)
        record_origin(first, title=TITLE, accession="GSE1", platform="GPL2", transform="log2")
        write_series(NAMES[1], SIZES[1], ["DES"], dose=np.arange(20) % 2 * 50 + np.arange(20))
        write_series(NAMES[2], SIZES[2], MUSCLE, sex="mf" * 8)
        run_in_process("fit", *(f"{name}.h5" for name in NAMES))
        study = *(folder / name for name in MODELS), "--gene-sets", write_sets("sets.gmt")
        run_in_process("report", *study, "--figures", "figures")
        page = "consensus.report.html"
        for lead in ("edges as a file", "tables as files"):
            command = shlex.split(text_of(page, f"{lead}, run <code>", "</code>"))
            run_in_process(*command[1:], "-o", command[1])
        run_in_process("edges", *MODELS, "--by-series", "--fdr", 1, "--top", 0, "-o", "all.tsv")
    return folder


@pytest.fixture
def page(pooled, visit):
    return visit(pooled / "consensus.report.html")


def numbers(texts):
    return [float(text.replace("−", "-") or "nan") for text in texts]


def test_the_series_are_listed_and_their_names_stay_text(page, pooled):
    shown = {row[0]: row[1:] for row in rows(page, "series-table")}
    assert list(shown) == MODELS
    assert shown[MODELS[0]][5:] == ["GPL2", TITLE]
    weights, samples, independent, spreads, genes, *_ = zip(*shown.values(), strict=True)
    assert numbers(samples) == SIZES
    assert numbers(independent) == pytest.approx(SIZES, rel=0.45)
    assert numbers(genes) == [220, 219, 210]
    weights = numbers(weight.rstrip("%") for weight in weights)
    assert weights == sorted(weights, reverse=True)
    stated = 1 / np.array(numbers(spreads))
    assert weights == pytest.approx(100 * stated / stated.sum(), abs=1)
    page.select_option("#eigengene-by", "series")
    assert page.locator("#eigengene .median").count() == 3
    for place in ("#agreement", "#strengths", "#module-series", "#heat-map", "#data", "footer"):
        assert HOSTILE in page.text_content(place)
    assert page.locator("[onerror], img:not([src^='data:'])").count() == 0
    assert page.locator("script").count() == 2
    assert pooled.name not in page.content()
    page.set_viewport_size({"width": 360, "height": 900})
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_agreement_is_the_correlation_of_the_series_own_scores(page, pooled):
    scores = read_table(pooled / "all.tsv").filter(like="score_").replace("", np.nan).astype(float)
    expected = scores.corr().to_numpy() + np.diag([np.nan] * 3)
    shown = rows(page, "agreement")
    assert [f"score_{row[0]}" for row in shown] == scores.columns.tolist()
    np.testing.assert_allclose([numbers(row[1:]) for row in shown], expected, atol=0.015)


def test_a_module_is_shown_in_each_series(page, pooled):
    table, modules = (read_table(pooled / f"modules/{name}.tsv") for name in ("series", "modules"))
    number = modules.module[modules.function == "muscle"].item()
    own = table[table.module == number]
    strengths = numbers(map(str, own.iloc[:, -1]))
    cells = page.locator(f"#strengths tr:has(button[data-module='{number}']) td")
    np.testing.assert_allclose(numbers(cells.all_inner_texts()), strengths, atol=0.006)

    page.click(f"#strengths td[data-module='{number}']")
    shown = {row[0]: row[1:] for row in rows(page, "module-series")}
    assert list(shown) == own.series.tolist()
    np.testing.assert_allclose(numbers(row[1] for row in shown.values()), strengths, atol=0.006)
    assert shown["first"][4].startswith("first: tissue=tumour, q = ")
    assert [shown["third"][k] for k in (1, 3, 4)] == ["", "", ""]

    # A series' plots hold its own samples, and the genes that it measures.
    for name, n_samples in zip(NAMES[:2], SIZES, strict=False):
        page.locator("#module-series button").filter(has_text=name).click()
        assert page.locator("#eigengene circle").count() == n_samples
        assert page.locator("#membership circle").count() == int(shown[name][0])
    assert int(shown["first"][0]) == int(shown[HOSTILE][0]) + 1


def test_search_shows_the_neighbours_and_how_many_series_agree(page, pooled):
    edges = read_table(pooled / "edges").query("'CNN1' in source or 'CNN1' in target")
    find(page, "cnn1")
    others = edges.target.where(edges.source == "CNN1", edges.source)
    support = [f"{edge.n_agreeing}/{edge.n_measured}" for edge in edges.itertuples()]
    shown = [(row[0], row[3]) for row in rows(page, "neighbour-table")]
    assert shown == list(zip(others, support, strict=True))[:12]
    assert {"1/1", "2/2"} <= set(support)


@pytest.mark.parametrize("width", [1300, 360])
def test_an_edge_shows_each_series_score(visit, pooled, width):
    page = visit(pooled / "consensus.report.html", width)
    find(page, "cnn1")
    table = read_table(pooled / "all.tsv")
    for agree in ("1/1", "2/2"):
        page.click(f"#neighbour-table button:text-is('{agree}')")
        page.reload()
        ends = page.inner_text("#edge-name").split(" and ")
        edge = table[table.source.isin(ends) & table.target.isin(ends)].iloc[0]
        shown = rows(page, "edge-series")
        for name, score, needed, verdict in shown:
            if (own := edge[f"score_{name}"]) == "":
                assert verdict == "not measured"
            else:
                assert score == f"{float(own):.2f}"
                assert (verdict == "yes") == (float(own) >= float(needed))
        assert [row[3] for row in shown].count("yes") == edge.n_agreeing == int(agree[0])
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        page.keyboard.press("Escape")
        assert page.is_hidden("#edge")


def test_a_module_holds_where_it_beats_random_genes_by_a_standard_error(page):
    page.click("#module-table .function button:text-is('muscle')")
    shown = {row[0]: row[1:] for row in rows(page, "module-series")}
    for name, n_samples in zip(NAMES[:2], SIZES, strict=False):
        assert float(shown[name][2]) == pytest.approx((n_samples - 1) ** -0.5, abs=0.02)
        assert shown[name][3] == "yes"
    assert page.inner_text("#module-holds") == "It holds in 2 of the 2 series that measure it."


def test_the_methods_are_those_of_a_consensus(pooled):
    page = pooled / "consensus.report.html"
    methods, n_edges = methods_of(page), len(read_table(pooled / "edges"))
    for fact in (
        "3 series",
        "GSE1 (100 samples)",
        "Of 220 genes, 210 were",
        f"has {n_edges} edges",
    ):
        assert fact in methods
    for of_one_model in ("cross-validat", "mutual nearest"):
        assert of_one_model not in text_of(page)
    assert "from GEO accession GSE1 (platform GPL2) were log2-transformed" in text_of(page)


def test_the_figures(pooled):
    names = {path.stem for path in (pooled / "figures").glob("*.png")}
    of_modules = {"network", "eigengenes", "enrichment", "membership", "traits"}
    assert names == of_modules | {"agreement", "strengths", "scores"}
    series = data_of(pooled / "consensus.report.html")["series"]
    for name in ("agreement", "strengths"):
        texts = set(ElementTree.parse(pooled / f"figures/{name}.svg").getroot().itertext())
        assert {*NAMES, f"{series[name][0][1]:.2f}".lstrip("0")} <= texts


def test_the_order_of_the_models_changes_nothing(pooled, riccati):
    riccati("report", *(pooled / name for name in MODELS[::-1]), "--gene-sets", pooled / "sets.gmt")
    assert (
        Path("consensus.report.html").read_text() == (pooled / "consensus.report.html").read_text()
    )


def test_noise_in_files_of_one_name_has_no_modules_and_a_command_that_runs(
    riccati, visit, no_charts
):
    for seed, folder in enumerate(map(Path, "ab")):
        folder.mkdir()
        values = np.random.default_rng(seed).normal(size=(100, 10))
        riccati("fit", write_dataset("x.h5", values), "-o", folder / "x.model.h5")
    riccati("report", "a/x.model.h5", "b/x.model.h5")
    page = visit(Path("consensus.report.html"))
    assert "No module passed" in page.inner_text("#modules")
    assert len(rows(page, "agreement")) == 2
    assert page.locator("#series-table th").all_inner_texts()[-1] == "Genes"
    riccati(*shlex.split(page.inner_text("#describe"))[1:])
    assert "may be chance" in visit(Path("consensus.report.html")).inner_text("#modules")


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (("--color-by", "tissue"), 1, "first: tissue"),
        (("--where", "a=b"), 2, "among the samples of --data"),
        (("--measure", "pcor"), 2, "for one model only"),
        (("-o", "third.model.h5"), 2, "is an input of this command"),
    ],
)
def test_mistakes_leave_no_page(pooled, riccati, options, status, message):
    for name in [*MODELS, "first.h5"]:
        shutil.copy(pooled / name, name)
    assert message in riccati("report", *MODELS, *options, status=status).err
    assert not Path("consensus.report.html").exists()
