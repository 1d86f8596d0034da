"""The page's address, focus and search, in Chromium, at the widths of a desktop and a phone."""

import numpy as np
import pytest

from tests.report.conftest import few_draws
from tests.report.studies import data_of, find, read_table, record_origin, rows
from tests.support import run_in_process, write_dataset

pytestmark = pytest.mark.parametrize("width", [1300, 360])
LINKED = ["CDK10", "ENTPD1", "TP53AIP1", "CFH///CFHR1", "CFHR1", "ACTG2", "CNN1", "DES", "MYH11"]
LONE = ["TP53", "PDCD1", "CFH", "MET", "PTENP1", "ALB", "APOA1"]


@pytest.fixture(scope="module")
def named(tmp_path_factory):
    """A page of human genes, in which those that are sought have no edge and others have many."""
    folder, rng = tmp_path_factory.mktemp("named"), np.random.default_rng(0)
    symbols = [*LINKED, *LONE, *(f"G{i}" for i in range(200))]
    values = rng.normal(size=(len(symbols), 30))
    values[: len(LINKED)] += 4 * rng.normal(size=30)
    values[symbols.index("APOA1")] = values[symbols.index("ALB")]
    write_dataset(folder / "a.h5", values, [f"{i}_at" for i in range(len(symbols))], symbols)
    record_origin(folder / "a.h5", organism="Homo sapiens")
    run_in_process("fit", folder / "a.h5", "-o", model := folder / "model.h5")
    with few_draws():
        run_in_process("report", model, "-o", folder / "page.html")
        run_in_process("edges", model, "--fdr", 1, "--top", 0, "-o", folder / "all.tsv")
    return folder


def focus(page):
    return page.evaluate("document.activeElement.id || document.activeElement.textContent")


def in_sight(page, selector):
    box = page.locator(selector).bounding_box()
    return -box["height"] < box["y"] < 900


def test_a_reload_a_link_and_back_show_what_was_on_view(planted, visit, width):
    page = visit(planted / "page.html", width)
    first = page.inner_text("#module-name")
    number = 3 - data_of(planted / "page.html")["featured"][0]
    page.click(f"#module-table [data-module='{number}']")
    page.select_option("#eigengene-by", "batch")
    gene = page.inner_text("#member-table [data-node]")
    page.click("#member-table [data-node]")
    page.reload()
    linked = page.context.new_page()
    linked.goto(page.url)
    for each in (page, linked):
        assert each.inner_text("#module-name").startswith(f"Module {number}")
        assert each.inner_text("#found-name") == gene
        assert each.locator("#eigengene .median").count() == 3
        assert in_sight(each, "#found")

    page.go_back()
    assert page.is_hidden("#found")
    assert page.inner_text("#module-name").startswith(f"Module {number}")
    assert in_sight(page, "#module")
    page.go_back()
    assert page.inner_text("#module-name") == first
    page.go_forward()
    page.click("nav a:text-is('Methods')")
    page.reload()
    assert page.inner_text("#module-name").startswith(f"Module {number}")
    assert in_sight(page, "#methods")


def test_menus_and_plots_agree_after_leaving_and_coming_back(planted, visit, width):
    page = visit(planted / "page.html", width)
    page.select_option("#colour-by", "batch")
    page.goto("about:blank")
    page.go_back()
    assert page.input_value("#colour-by") == "batch"
    assert page.locator("#legend li").count() == 3


def test_focus_follows_to_a_card_and_escape_brings_it_back(planted, visit, width):
    page = visit(planted / "page.html", width)
    page.press("#module-table .function button:text-is('muscle')", "Enter")
    assert focus(page) == "module"
    gene = page.inner_text("#member-table [data-node]")
    page.press("#member-table [data-node]", "Enter")
    assert focus(page) == "found"
    page.press("#neighbour-table [data-node]", "Enter")
    page.keyboard.press("Escape")
    assert page.is_hidden("#found")
    assert "gene=" not in page.url
    assert focus(page) == gene
    page.keyboard.press("Escape")
    assert focus(page) == "muscle"

    page.fill("#search", "CD")
    assert page.is_visible("#matches")
    page.keyboard.press("Escape")
    assert page.is_hidden("#matches")


def test_a_search_never_swaps_the_gene(named, visit, width):
    page = visit(named / "page.html", width)
    for query, gene in (("cfh", "CFH"), ("CFH", "CFH"), ("pd-1", "PDCD1"), ("p53", "TP53")):
        find(page, query)
        assert page.inner_text("#found-name") == gene
    assert page.inner_text("#found-facts").startswith("“p53” is another name of TP53.")
    # PD1 is an alias of several genes.
    for query, near in (("CDK1", "CDK10"), ("PD1", "PDCD1"), ("MHY11", "MYH11")):
        find(page, query)
        assert page.is_hidden("#found")
        assert page.inner_text("#search-status").startswith(f"No such gene here: “{query}”")
        assert page.inner_text("#search-status button") == near
    page.fill("#search", "CDK1")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    assert page.inner_text("#found-name") == "CDK10"


def test_a_gene_without_an_edge_has_its_reason_or_its_candidates(named, visit, width):
    page, pairs = visit(named / "page.html", width), read_table(named / "all.tsv")
    for gene, reason in (("PTENP1", "as a pseudogene. --all-genes"), ("APOA1", "those of ALB")):
        find(page, gene)
        assert reason in page.inner_text("#found-facts")
        assert page.is_hidden("#candidate-table")
    find(page, "MET")
    own = pairs.query("source == 'MET' or target == 'MET'")[:3]
    partners, scores, _ = zip(*rows(page, "candidate-table"), strict=True)
    assert list(partners) == own.target.where(own.source == "MET", own.source).tolist()
    assert [each.replace("−", "-") for each in scores] == [f"{x:#.2g}" for x in own.scaled_pcor]
