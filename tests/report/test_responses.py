"""The report's differential expression, against `riccati de` on the dataset."""

import shlex
from pathlib import Path

import numpy as np
import pytest

from tests.report.studies import MUSCLE, data_of, methods_of, read_table, rows, text_of
from tests.support import write_dataset


def crossed_study(path):
    """Three tissues that dwarf an infection, which moves G0 to G14 up and G15 to G19 down."""
    rng = np.random.default_rng(2)
    tissue, infected = np.arange(18) // 6, np.arange(18) % 2
    values = 8 + 3 * rng.normal(size=(300, 3))[:, tissue] + 0.2 * rng.normal(size=(300, 18))
    values[:20] += np.outer([2] * 15 + [-2] * 5, infected)
    return write_dataset(
        path,
        values,
        [f"{i}_at" for i in range(300)],
        [f"G{i}" for i in range(290)] + ["G100"] * 10,
        tissue=np.array(["cornea", "limbus", "sclera"])[tissue],
        infection=np.array(["mock", "virus"])[infected],
    )


@pytest.mark.parametrize("fit", [(), ("--adjust", "tissue"), ("--where", "tissue!=sclera")])
def test_each_contrast_is_what_its_command_gives(riccati, no_charts, fit):
    riccati("fit", crossed_study("eye.h5"), *fit)
    riccati("report")
    data = data_of("eye.report.html")
    first, names = data["responses"][0], data["nodes"]["name"]
    assert first["name"] == "infection: virus against mock, given tissue"
    assert first["name"] in methods_of("eye.report.html")
    assert {names[gene] for gene in first["genes"][:20]} == {f"G{i}" for i in range(20)}
    for contrast in data["responses"]:
        riccati(*shlex.split(contrast["command"])[1:], "-o", "de.tsv")
        table = read_table("de.tsv")
        assert [names[gene] for gene in contrast["genes"]] == table.gene.tolist()
        assert contrast["change"] == pytest.approx(table.log2_fold_change.tolist(), abs=0.0051)
        assert contrast["q"] == pytest.approx(table.q_value.tolist(), rel=0.051, abs=0)
        assert contrast["up"] == len(table.query("q_value <= 0.05 and log2_fold_change > 0"))
    # The tissues are taken out of the heat map, or they would be all that it showed.
    heat = first["heatMap"]
    is_infected = np.array(heat["levels"]) == "virus"
    assert ((np.array(heat["values"][:12]) > 0) == is_infected).all()


def test_a_model_without_the_values_sends_the_reader_to_de(riccati, no_charts):
    riccati("fit", crossed_study("eye.h5"), "--rank-normal")
    riccati("report")
    assert data_of("eye.report.html")["responses"] == []
    text = text_of("eye.report.html")
    assert "holds only the ranks" in text
    assert "riccati de eye.h5 --by infection --adjust tissue" in text


@pytest.mark.parametrize("width", [1300, 360])
def test_the_section_is_searched_and_its_contrast_is_in_the_address(
    riccati, no_charts, visit, width
):
    riccati("fit", crossed_study("eye.h5"))
    riccati("report")
    page = visit(Path("eye.report.html"), width)
    page.select_option("#direction", "Down")
    assert {row[0] for row in rows(page, "response-table")[:5]} == {f"G{i}" for i in range(15, 20)}
    page.select_option("#direction", "All")
    page.fill("#response-filter", "g25")
    assert [row[0][:3] for row in rows(page, "response-table")] == ["G25"] * 10
    assert rows(page, "response-table")[0][0] == "G25"
    assert page.locator("#volcano .name").first.text_content() == "G25"
    page.select_option("#contrast", index=1)
    page.reload()
    assert page.inner_text("#response-counts").startswith("tissue: limbus against cornea")
    assert page.evaluate("document.documentElement.scrollWidth") == width


def test_the_users_gene_sets_are_tested(planted):
    data = data_of(planted / "page.html")
    muscle = next(each for each in data["responses"][0]["sets"] if each["title"] == "muscle")
    assert {data["nodes"]["name"][gene] for gene in muscle["genes"]} == set(MUSCLE[:-1])
    assert not muscle["up"]
