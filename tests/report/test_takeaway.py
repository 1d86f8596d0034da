"""Copying and saving from the page, in Chromium."""

import io
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest
from matplotlib.image import imread

from tests.report.studies import read_table

SVG = "{http://www.w3.org/2000/svg}"
pytestmark = pytest.mark.parametrize("width", [1300, 360])


def copied(page, place, button):
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.click(f"{place} button:text-is('{button}')")
    page.wait_for_selector(f"{place} [role=status]:has-text('Copied')")
    return page.evaluate("navigator.clipboard.readText()")


def saved(page, place, button):
    with page.expect_download() as event:
        page.click(f"{place} button:text-is('{button}')")
    event.value.save_as(path := Path("saved", event.value.suggested_filename))
    return path


def test_lists_and_tables_come_out_whole(planted, visit, riccati, width):
    page = visit(planted / "page.html", width)
    page.click("#module-table [data-module='1']")
    members = read_table(planted / "tables/members.tsv").query("module == 1")
    genes = members.gene.replace("LOC1/TPM1+1", "LOC1 TPM1 TPM2")
    assert len(genes) > page.locator("#member-table tbody tr").count()
    assert copied(page, "#member-table", "Copy genes").split() == " ".join(genes).split()

    file, edges = saved(page, "#edge-table", "Download"), read_table(planted / "edges.tsv")
    assert file.name == "model-edge-table.tsv"
    assert read_table(file).Score.tolist() == pytest.approx(edges.scaled_pcor.tolist(), abs=5e-4)
    assert copied(page, "#edge-table", "Copy table") == file.read_text(encoding="utf-8")

    text = copied(page, "#heat-map + .tools", "Copy table")
    heat = pd.read_csv(io.StringIO(text), sep="\t", index_col=0).rename(lambda n: int(n.split()[0]))
    for cell in read_table(planted / "tables/traits.tsv").itertuples():
        assert heat.loc[cell.module, cell.trait] == pytest.approx(cell.effect, abs=0.0056)


def test_every_plot_is_saved_as_svg_and_png(planted, visit, riccati, width):
    page = visit(planted / "page.html", width)
    page.click("#module-table [data-module='1']")
    page.click("#drawing .hub")
    plots = "#drawing #eigengene #membership #heat-map #star #samples [data-name=scores]"
    words, tools = {}, {plot: f"{plot} + .tools" for plot in plots.split()}
    for plot, place in tools.items():
        words[plot] = set(ElementTree.parse(saved(page, place, "SVG")).getroot().itertext())
    assert page.inner_text("#drawn") in words["#drawing"]
    assert {"tumour (24)", "normal (24)"} <= words["#samples"]
    assert "tissue=tumour" in words["#heat-map"]
    drawing = ElementTree.parse("saved/model-module-1-drawing.svg")
    assert {line.get("stroke")[:3] for line in drawing.iter(f"{SVG}line")} == {"rgb"}
    for plot in ("#drawing", "#heat-map", "[data-name=scores]"):
        pixels = imread(saved(page, tools[plot], "PNG"))
        assert pixels.shape[1] == 2400
        assert 0.005 < (pixels[::4, ::4, :3].min(axis=2) < 0.8).mean() < 0.7


def test_a_new_table_needs_only_its_markup_and_gives_no_formula(planted, visit, riccati, width):
    page = visit(planted / "page.html", width)
    table = (
        "<div id=new><table><tr><th class=genes>Gene<th>Change"
        '<tr><td>=1+1<td>−1.2e−5<tr><td>"A"///B<td>1,200</table></div>'
    )
    page.evaluate("text => byId('methods').insertAdjacentHTML('beforeend', text)", table)
    expected = 'Gene\tChange\n\'=1+1\t-1.2e-5\n"""A""///B"\t1200\n'
    assert saved(page, "#new", "Download").read_text() == expected
    page.evaluate("delete Navigator.prototype.clipboard")
    assert saved(page, "#new", "Copy genes").read_text() == "'=1+1\n" + '"""A"""\nB\n'
