"""The page in Chromium. Every test also checks for requests and console errors: see `visit`."""

from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from tests.report.studies import CONTROLS, MUSCLE, planted_study, read_table, record_origin
from tests.support import ROOT, factor_data, write_dataset


def find(page, query):
    page.fill("#search", query)
    page.press("#search", "Enter")


def rows(page, table):
    return page.locator(f"#{table} tbody tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(c => c.firstChild.title || c.textContent))"
    )


def neighbours(edges, gene):
    touching = edges[(edges.source == gene) | (edges.target == gene)]
    others = touching.target.where(touching.source == gene, touching.source)
    return others.str.replace("///", " / ").tolist(), touching.scaled_pcor.tolist()


def view(page):
    return [float(part) for part in page.get_attribute("#modules", "viewBox").split()]


def assert_readable(page):
    """No label meets another or outgrows its box, and nothing is wider than the window."""
    boxes = "all => all.map(element => element.getBoundingClientRect().toJSON())"
    pills = page.locator("#modules .gene rect").evaluate_all(boxes)
    texts = page.locator("#modules .gene text").evaluate_all(boxes)
    assert pills
    for a, b in combinations(pills, 2):
        beside = a["right"] < b["left"] or b["right"] < a["left"]
        assert beside or a["bottom"] < b["top"] or b["bottom"] < a["top"]
    for pill, text in zip(pills, texts, strict=True):
        assert text["width"] < pill["width"]
        assert text["height"] > 10
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_search_shows_the_neighbours_that_edges_lists(planted, visit):
    page = visit(planted / "page.html")
    find(page, "cdkn1a")
    names, scores = neighbours(read_table(planted / "edges.tsv"), "CDKN1A")
    shown = rows(page, "neighbour-table")
    assert page.inner_text("#found-name") == "CDKN1A"
    assert [row[0] for row in shown] == names
    assert [float(row[1].replace("−", "-")) for row in shown] == pytest.approx(scores, abs=5e-4)
    assert page.locator("#star .negative").count() == sum(score < 0 for score in scores) >= 5
    assert page.locator("#modules .chosen text").text_content() == "CDKN1A"

    page.click("#neighbour-table button")
    assert page.inner_text("#found-name") == names[0]


def test_search_tells_an_alias_from_a_lone_gene_and_a_typo(planted, visit):
    page = visit(planted / "page.html")
    page.fill("#search", "tpm2")
    page.click("#matches li")
    assert page.inner_text("#found-name") == "LOC1 / TPM1 / TPM2"

    genes = read_table(planted / "genes.tsv")
    find(page, genes.gene[genes.degree == 0].iloc[0])
    assert "none of its pairs passed" in page.inner_text("#search-status")
    assert page.is_hidden("#found")
    find(page, "NOSUCH")
    assert "No gene that was analysed matches" in page.inner_text("#search-status")


def test_zoom_pan_and_click(planted, visit):
    page = visit(planted / "page.html")
    whole, gene = view(page), page.locator("#modules .hub").first
    page.click("#zoom-in")
    assert view(page)[2] == pytest.approx(whole[2] / 1.5)
    page.click("#zoom-reset")
    assert view(page) == whole

    gene.hover()
    page.keyboard.down("Control")
    # Far enough in that there is room to pan, wherever the layout has put the gene.
    for _ in range(5):
        before = page.get_attribute("#modules", "viewBox")
        page.mouse.wheel(0, -100)
        page.wait_for_selector(f'#modules.zoomed:not([viewBox="{before}"])')
    page.keyboard.up("Control")
    before = gene.bounding_box()
    x, y = before["x"] + before["width"] / 2, before["y"] + before["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x - 30, y - 20, steps=2)
    page.mouse.up()
    after = gene.bounding_box()
    assert (after["x"] - before["x"], after["y"] - before["y"]) == pytest.approx((-30, -20), abs=1)
    assert page.is_hidden("#found")

    gene.click()
    assert page.inner_text("#found-name") == gene.locator("title").text_content().replace(
        "///", " / "
    )


def test_two_fingers_zoom(planted, visit):
    page = visit(planted / "page.html", 360)
    whole, y = view(page), page.locator("#modules").bounding_box()["y"] + 100
    session = page.context.new_cdp_session(page)
    for kind, reach in (("touchStart", 40), ("touchMove", 60), ("touchMove", 80)):
        fingers = [{"x": 180 + side * reach, "y": y, "id": side + 1} for side in (-1, 1)]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    assert view(page)[2] == pytest.approx(whole[2] / 2)


def test_tables_agree_with_edges_and_genes(planted, visit, riccati):
    for command, output in [("report", "page.html"), ("edges", "e.tsv"), ("genes", "g.tsv")]:
        riccati(command, planted / "model.h5", "--controls", "-o", output)
    page = visit(Path("page.html").absolute())
    edges, genes = read_table("e.tsv"), read_table("g.tsv")
    assert edges.source[0] in CONTROLS
    assert not {row[0] for row in rows(page, "edge-table")} & set(CONTROLS)

    page.check("#show-controls")
    page.click("#edge-table [aria-label='Next page']")
    pairs = edges[["source", "target"]].replace("///", " / ", regex=True).to_numpy().tolist()
    assert [row[:2] for row in rows(page, "edge-table")] == pairs[12:24]
    hubs = genes[["gene", "degree", "module"]].astype(str).replace("///", " / ", regex=True)
    assert [[r[0], r[1], r[3]] for r in rows(page, "hub-table")] == hubs.to_numpy().tolist()[:12]

    module = genes.module[genes.gene == "TOP2A"].item()
    page.click(f"#modules [data-module='{module}']")
    assert [row[0] for row in rows(page, "neighbour-table")] == list(
        genes.gene[genes.module == module]
    )


def test_samples_can_be_coloured_by_another_characteristic(planted, visit):
    page = visit(planted / "page.html")
    assert page.locator("#legend li").all_inner_texts() == ["normal (24)", "tumour (24)"]
    page.select_option("#colour-by", "batch")
    page.select_option("#components", "2 and 3")
    fills = page.locator("#samples circle").evaluate_all(
        "all => all.map(c => c.getAttribute('fill'))"
    )
    assert fills == np.repeat(fills[::16], 16).tolist()
    assert len(set(fills)) == 3
    assert "Component 3" in page.locator("#samples").text_content()


def test_hostile_text_stays_text(riccati, visit):
    title = "</title></script><script>alert(1)</script><img src=//x.invalid/a> {{ 7 * 7 }} &amp;"
    genes = [
        "</script><!--",
        "<img src=x onerror=alert(2)>",
        r"$\frac{$",
        '"><b id=b>',
        "__proto__",
        "基因",
    ]
    levels, key = ("_<i>$x^2$</i>", "a\x07‮b"), r"<svg onload=alert(3)>$\no$"
    record_origin(planted_study("a.h5", genes, levels, key), title=title, notices=[title])
    riccati("fit", "a.h5")
    riccati("report", "--figures", "out")

    page = visit(Path("a.report.html"))
    assert page.inner_text("h1") == title
    assert page.input_value("#colour-by") == key
    assert page.locator("#legend li").all_inner_texts() == [
        f"{levels[0]} (24)",
        r"a\x07\u202eb (24)",
    ]
    for gene in genes:
        find(page, gene)
        assert page.inner_text("#found-name") == gene
    assert page.locator("#b, i, [onerror], [onload], img:not([src^='data:'])").count() == 0
    assert page.locator("script").count() == 2

    def texts(name):
        return set(ElementTree.parse(f"out/{name}.svg").getroot().itertext())

    assert {r"$\frac{$", "</script><!--", "基因"} <= texts("network")
    assert {key, f"{levels[0]} (24)"} <= texts("samples")


def test_a_page_without_edges_says_why(riccati, visit):
    riccati("fit", write_dataset("noise.h5", np.random.default_rng(0).normal(size=(200, 20))))
    riccati("report")
    page = visit(Path("noise.report.html"))
    assert "No edge passed --fdr 0.05" in page.inner_text("#network")
    assert page.locator("#samples circle").count() == 20
    assert page.locator("img").evaluate_all("all => all.map(i => i.naturalWidth > 0)") == [True] * 3


def test_a_hundred_thousand_edges_stay_small_and_searchable(riccati, visit):
    riccati("fit", write_dataset("big.h5", factor_data(2000, 30)))
    edges = riccati("edges", "--fdr", 1).table
    riccati("report", "--fdr", 1)
    assert len(edges) == 100_000
    assert Path("big.report.html").stat().st_size < 3e6

    page = visit(Path("big.report.html"))
    gene = edges.target.iloc[-1]
    names, _ = neighbours(edges, gene)
    find(page, gene)
    assert page.inner_text("#found-facts").startswith(f"{len(names)} neighbours.")
    assert [row[0] for row in rows(page, "neighbour-table")] == names[:12]
    assert page.locator("body *").count() < 3000


def test_probes_are_found_by_their_gene(planted, riccati, visit):
    riccati("report", planted / "model.h5", "--level", "probe", "-o", "probes.html")
    page = visit(Path("probes.html"))
    find(page, MUSCLE[1])
    assert page.inner_text("#found-name") == f"1_at ({MUSCLE[1]})"
    find(page, "G399")
    assert page.inner_text("#search-status").startswith("420_at (G399) was analysed")


def test_the_sample_is_readable_wide_and_narrow(riccati, visit):
    folder = ROOT / "sample_data"
    matrix, symbols = folder / "bladder_series_matrix.txt.gz", folder / "GPL96_symbols.tsv.gz"
    riccati("fetch", matrix, "--annotation", symbols)
    riccati("fit")
    riccati("report")
    assert folder.as_posix() not in Path("bladder.report.html").read_text(encoding="utf-8")
    for width in (1300, 360):
        page = visit(Path("bladder.report.html"), width)
        drawn = page.locator("#modules .gene text").all_text_contents()
        assert {"MYH11", "FOS", "CCNB1"} <= set(drawn)
        # T cells and plasma cells share a module, and its core can be either.
        assert {"CD2", "IGKC"} & set(drawn)
        assert not [name for name in drawn if name.endswith("_at")]
        find(page, "GAGE7")
        assert_readable(page)
