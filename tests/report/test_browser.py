"""The page in Chromium. Every test also checks for requests and console errors: see `visit`."""

import re
import shlex
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from tests.report.studies import (
    CONTROLS,
    MUSCLE,
    data_of,
    find,
    planted_study,
    read_table,
    record_origin,
    rows,
    write_sets,
)
from tests.support import ROOT, factor_data, write_dataset


def neighbours(edges, gene):
    touching = edges[(edges.source == gene) | (edges.target == gene)]
    others = touching.target.where(touching.source == gene, touching.source)
    return others.str.replace("///", " / ").tolist(), touching.scaled_pcor.tolist()


def assert_readable(page):
    """No label meets another or outgrows its box, and nothing is wider than the window."""
    boxes = "all => all.map(element => element.getBoundingClientRect().toJSON())"
    pills = page.locator("#drawing .gene rect").evaluate_all(boxes)
    texts = page.locator("#drawing .gene text").evaluate_all(boxes)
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

    page.click("#neighbour-table button")
    assert page.inner_text("#found-name") == names[0]


def test_search_tells_an_alias_from_a_lone_gene_and_a_typo(planted, visit):
    page = visit(planted / "page.html")
    page.fill("#search", "tpm2")
    page.click("#matches li")
    assert page.inner_text("#found-name") == "LOC1 / TPM1 / TPM2"

    genes = read_table(planted / "genes.tsv")
    find(page, genes.gene[genes.degree == 0][::-1].iloc[0])
    assert "has no edge" in page.inner_text("#found-facts")
    assert page.is_hidden("#found-edges")
    find(page, "NOSUCH")
    assert "No such gene" in page.inner_text("#search-status")
    assert page.is_hidden("#found")


def attribute(page, selector, name):
    return np.array(
        page.locator(selector).evaluate_all(f"all => all.map(e => e.getAttribute('{name}'))"), float
    )


def test_the_table_and_the_card_agree_with_the_modules_command(planted, visit):
    page = visit(planted / "page.html")
    modules, members, eigengenes, terms = (
        read_table(planted / f"tables/{name}.tsv")
        for name in ("modules", "members", "eigengenes", "enrichment")
    )
    sizes = page.locator("#module-table td.count").all_inner_texts()
    assert sorted(
        zip(
            map(int, sizes[::2]),
            map(
                int,
                sizes[1::2],
            ),
            strict=True,
        )
    ) == list(zip(modules.module, modules["size"], strict=True))
    for function in ("cell cycle", "muscle"):
        number = modules.module[modules.function == function].item()
        page.click(f"#module-table .function button:text-is('{function}')")
        assert page.inner_text("#module-name") == f"Module {number}: {function}"
        own = members[members.module == number]
        genes = own.gene.replace("LOC1/TPM1+1", "LOC1 / TPM1 / TPM2").tolist()
        assert [row[0] for row in rows(page, "member-table")] == genes[:8]
        assert set(page.locator("#drawing title").all_text_contents()) == set(genes)
        term = terms[terms.module == number].iloc[0]
        assert rows(page, "term-table")[0][1] == f"{term.overlap} / {term.set_size}"

        page.select_option("#eigengene-by", "sample")
        heights = attribute(page, "#eigengene circle", "cy")
        assert np.corrcoef(heights, eigengenes[str(number)])[0, 1] == pytest.approx(-1, abs=1e-4)
        across = attribute(page, "#membership circle", "cx")
        assert np.corrcoef(across, own.membership)[0, 1] > 0.99
    assert "tissue=tumour" in page.inner_text("#module-table .chosen .trait")

    page.select_option("#eigengene-by", "age")
    assert page.locator("#eigengene circle").count() == 47
    page.select_option("#eigengene-by", "batch")
    assert page.locator("#eigengene .median").count() == 3
    page.click("#drawing .hub")
    assert page.inner_text("#found-modules").startswith(f"Module {number}: muscle")


def test_modules_can_be_filtered_and_sorted(planted, visit):
    page = visit(planted / "page.html")
    assert "Flag" not in page.inner_text("#module-table thead")
    numbers = page.locator("#module-table td:first-child").all_inner_texts()
    assert numbers == sorted(numbers)
    page.click("[aria-label='Sort by Function']")
    assert page.locator("#module-table td.function").all_inner_texts()[:2] == [
        "cell cycle",
        "muscle",
    ]
    for _ in range(2):
        page.click("[aria-label='Sort by No.']")
    assert page.locator("#module-table td:first-child").all_inner_texts() == numbers[::-1]
    for query, expected in (("CYCLE", ["cell cycle"]), ("tpm2", ["muscle"]), ("nothing", [])):
        page.fill("#module-filter", query)
        assert page.locator("#module-table td.function").all_inner_texts() == expected
    for query, expected in (("musc", ["muscle"]), ("USCL", []), ("cel", [])):
        page.fill("#module-filter", query)
        assert page.locator("#module-table td.function").all_inner_texts() == expected
    page.fill("#module-filter", "")
    assert page.locator("#module-table td:first-child").all_inner_texts() == numbers[::-1]


def test_the_heat_map_shows_the_table_of_traits_and_leads_to_the_plots(planted, visit):
    page, table = visit(planted / "page.html"), read_table(planted / "tables/traits.tsv")
    names = page.locator("#heat-map thead button").all_inner_texts()
    for cell in table.itertuples():
        place = f"#heat-map [data-module='{cell.module}'][data-trait='{names.index(cell.trait)}']"
        text = page.inner_text(place).replace("−", "-")
        assert bool(text) == (cell.q_value <= 0.05)
        assert not text or float(text) == pytest.approx(cell.effect, abs=0.006)
    page.click(f"#heat-map [data-module='2'][data-trait='{names.index('age')}']")
    assert page.inner_text("#module-name").startswith("Module 2")
    assert page.input_value("#membership-by") == page.input_value("#eigengene-by") == "age"

    page.click("#heat-map thead button[title='age']")
    order = table[table.trait == "age"].sort_values("effect").module[::-1]
    assert page.locator("#heat-map tbody b").all_inner_texts() == list(map(str, order))


def test_an_outlier_leads_the_table_and_the_printed_command_leaves_it_out(
    riccati, visit, no_charts
):
    values = np.random.default_rng(0).normal(size=(300, 20))
    values[:, 7] *= 3
    riccati("fit", write_dataset("a.h5", values, title=[f"mouse {t}" for t in range(20)]))
    riccati("report")
    page = visit(Path("a.report.html"))
    assert page.locator("#sample-table tr:has(.flag) .sample span").all_inner_texts() == ["s7"]
    assert rows(page, "sample-table")[0][0] == "s7"
    assert page.inner_text("#sample-table .sample small") == "mouse 7"
    assert "× 19 samples" in riccati(*shlex.split(page.inner_text("#refit"))[1:]).err
    riccati("report")
    assert "No outliers" in visit(Path("a.trimmed.report.html")).inner_text("#outliers")


def test_few_samples_are_warned_of_first_and_named_in_their_plot(riccati, visit, no_charts):
    titles = [f"mouse {t}" for t in range(8)]
    riccati("fit", write_dataset("a.h5", factor_data(100, 8), title=titles))
    riccati("report", "--fdr", 1)
    page = visit(Path("a.report.html"))
    assert re.match(r"Few samples\. .* 8 samples", page.inner_text("main"))
    assert page.locator("#samples .name").all_text_contents() == titles
    assert page.locator("#samples .tick").count() >= 4


def test_tables_agree_with_edges_and_genes(planted, visit, riccati, no_charts):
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
    shown = [[gene, degree, module or "0"] for gene, degree, _, module in rows(page, "hub-table")]
    assert shown == hubs.to_numpy().tolist()[:12]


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
    term = "</script><img src=x onerror=alert(4)>$x^$"
    write_sets("<i>.gmt", **{term: genes})
    record_origin(
        planted_study("a.h5", [*genes, *MUSCLE[:4]], levels, key), title=title, notices=[title]
    )
    riccati("fit", "a.h5")
    riccati("report", "--figures", "out", "--gene-sets", "<i>.gmt")

    page = visit(Path("a.report.html"))
    assert page.inner_text("h1") == title
    assert page.input_value("#colour-by") == key
    assert page.locator("#legend li").all_inner_texts() == [
        f"{levels[0]} (24)",
        r"a\x07\u202eb (24)",
    ]
    assert page.inner_text("#module-name").endswith(f": {term}")
    for place in ("module-table", "term-table", "heat-map"):
        assert term in page.inner_text(f"#{place}")
    assert genes[1] in page.inner_text("#term-table")
    assert page.input_value("#membership-by").startswith(f"{key}=")
    assert key in page.text_content("#eigengene")
    for gene in genes:
        find(page, gene)
        assert term in page.inner_text("#found-modules")
        assert page.inner_text("#found-name") == gene
        page.reload()
        assert page.inner_text("#found-name") == gene
    page.goto(f"{page.url.partition('#')[0]}#gene=<b id=b>&module=<i>&at=<i>&colour-by=<i>")
    assert "“<b id=b>”" in page.inner_text("#search-status")
    with page.expect_download() as saving:
        page.click("#heat-map + .tools button:text-is('SVG')")
    picture = ElementTree.parse(saving.value.path()).getroot()
    assert {each.tag.partition("}")[2] for each in picture.iter()} == {"svg", "rect", "text"}
    assert any(term in text for text in picture.itertext())
    assert page.locator("#b, i, [onerror], [onload], img:not([src^='data:'])").count() == 0
    assert page.locator("script").count() == 2

    def texts(name):
        return set(ElementTree.parse(f"out/{name}.svg").getroot().itertext())

    assert {r"$\frac{$", "</script><!--", "基因"} <= texts("network")
    assert any(text.startswith("</script><img") for text in texts("network"))
    assert any(term in text for text in texts("traits"))
    assert {key, f"{levels[0]} (24)"} <= texts("samples")


def test_a_page_without_modules_or_edges_says_why(riccati, visit):
    riccati("fit", write_dataset("noise.h5", np.random.default_rng(0).normal(size=(200, 20))))
    riccati("report")
    page = visit(Path("noise.report.html"))
    assert "No edge passed --fdr 0.05" in page.inner_text("#network")
    assert page.locator("#samples circle").count() == 20
    assert page.locator("img").evaluate_all("all => all.map(i => i.naturalWidth > 0)") == [True] * 3
    assert "No module passed q ≤ 0.05" in page.inner_text("#modules")
    riccati(*shlex.split(page.inner_text("#describe"))[1:])
    assert "any of them may be chance" in visit(Path("noise.report.html")).inner_text("#modules")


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


def test_probes_are_found_by_their_gene(planted, riccati, visit, no_charts):
    riccati("report", planted / "model.h5", "--level", "probe", "-o", "probes.html")
    page = visit(Path("probes.html"))
    find(page, MUSCLE[1])
    assert page.inner_text("#found-name") == f"1_at ({MUSCLE[1]})"
    find(page, "G399")
    assert page.inner_text("#found-name") == "429_at (G399)"


def test_the_sample_is_readable_wide_and_narrow(riccati, visit):
    folder = ROOT / "sample_data"
    matrix, symbols = folder / "bladder_series_matrix.txt.gz", folder / "GPL96_symbols.tsv.gz"
    riccati("fetch", matrix, "--annotation", symbols)
    riccati("fit")
    riccati("report")
    assert folder.as_posix() not in Path("bladder.report.html").read_text(encoding="utf-8")
    data = data_of("bladder.report.html")
    featured = " ".join(data["modules"][n - 1]["function"] for n in data["featured"])
    # The featured modules are those that follow the cancer best, and not the largest.
    assert "DNA metabolic process" in featured
    named = " ".join(module["function"] for module in data["modules"])
    for function in ("cell cycle", "extracellular matrix", "immune"):
        assert function in named
    assert "receptor activity" not in featured
    for width in (1300, 360):
        page = visit(Path("bladder.report.html"), width)
        assert page.locator("#heat-map tbody tr").count() == 28
        # The largest sizes, and then the highest numbers.
        for _ in range(2):
            page.click("[aria-label='Sort by No.']")
            cells = page.locator("#module-table :is(th, .count, .count button, .trait, .flagged)")
            assert cells.evaluate_all("all => all.every(e => e.scrollWidth <= e.clientWidth)")
        page.check("#all-rows")
        assert page.locator("#heat-map tbody tr").count() > 50
        for gene in ("MYH11", "CCNB1", "IGKC", "FOS"):
            page.fill("#module-filter", gene)
            page.click("#module-table td.function button")
            assert page.locator("#term-table td").count()
            assert_readable(page)
        find(page, "GAGE7")
        assert_readable(page)
