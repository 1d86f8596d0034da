"""What the command writes and says, read without a browser."""

import math
import shlex
from pathlib import Path

import h5py
import matplotlib
import numpy as np
import pytest
from matplotlib.image import imread

from riccati_cli.core.version import __version__
from riccati_cli.report import module_data, page_data
from riccati_cli.store.model import Model
from tests.report.studies import (
    data_of,
    methods_of,
    planted_study,
    read_table,
    record_origin,
    text_of,
)
from tests.support import factor_data, write_dataset

FIGURES = (
    *("eigengenes", "enrichment", "membership", "network", "preservation", "responding-1"),
    *("samples", "scores", "spectrum", "traits", "validation", "volcano-1"),
)


def edges_in(page):
    data = data_of(page)
    names, edges = data["nodes"]["name"], data["edges"]
    return [(names[a], names[b]) for a, b in zip(edges["source"], edges["target"], strict=True)]


def test_the_same_input_gives_the_same_bytes_whatever_the_matplotlibrc(planted, riccati):
    with matplotlib.rc_context({"font.size": 30, "font.weight": "bold", "savefig.bbox": "tight"}):
        study = "--gene-sets", planted / "sets.gmt", "--data", planted / "study.h5"
        riccati("report", planted / "model.h5", *study, "-o", "page.html", "--figures", "figures")
    names = [f"figures/{name}.{kind}" for name in FIGURES for kind in ("png", "svg")]
    assert sorted(path.as_posix() for path in Path("figures").iterdir()) == names
    for name in ["page.html", *names]:
        assert Path(name).read_bytes() == (planted / name).read_bytes(), name
    assert imread("figures/network.png").std() > 0.05


def test_the_methods_give_each_rho_its_own_job(planted):
    with Model(planted / "model.h5") as model:
        rho, edge_rho = model.solution.rho, model.solution.edge_rho
    methods, n_edges = methods_of(planted / "page.html"), len(read_table(planted / "edges.tsv"))
    assert rho != edge_rho
    assert f"highest at a penalty of ρ = {rho:g} in 3 repeats of 10-fold" in methods
    assert f"Edges were scored at ρ = {edge_rho:g}," in methods
    for fact in (f"riccati {__version__}", "Honorio J, Jaakkola T (2013)", f"has {n_edges} edges"):
        assert fact in methods
    assert "sets of randomised data, 5 made in each of " in methods
    assert "approximate" not in methods
    assert "mutual nearest" not in methods
    assert "--top" not in text_of(planted / "page.html", end="</header>")
    assert "Few samples" not in text_of(planted / "page.html")
    assert "nothing can prove that a link is direct" in text_of(planted / "page.html")


def test_the_methods_follow_the_options(riccati, no_charts):
    record_origin(
        planted_study("a.h5"), accession="GSE1", platform="GPL2", transform="log2", imputed={}
    )
    riccati("fit", "--adjust", "batch", "--adjust", "age", "--rank-normal", "--group-by", "title")
    cutoffs = "--threshold", 0.5, "--top", 20
    riccati("report", "--rho", 7, "--search", "fast", *cutoffs, "--seed", 3, "--controls")
    methods = methods_of("a.report.html")
    for fact in (
        "from GEO accession GSE1 (platform GPL2) were log2-transformed",
        "normal quantiles",
        "imputed as their conditional means",
        "effects of batch and age were removed",
        "each title kept in one fold",
        "scored at a chosen value, ρ = 7.",
        "approximate search, with an estimated recall of",
        "seed 3)",
        "(q ≤ 0.05; absolute score ≥ 0.5; limited to the strongest 20)",
    ):
        assert fact in methods

    assert "20 edges (cut at --top ; more passed)" in text_of("a.report.html", end="</header>")
    command = text_of("a.report.html", "For these edges as a file, run <code>", "</code>")
    edges = riccati(*shlex.split(command)[1:]).table
    assert edges_in("a.report.html") == list(zip(edges.source, edges.target, strict=True))


@pytest.mark.parametrize("path", [(), ("--rho-path",)])
def test_a_given_rho_is_not_called_cross_validated(riccati, path, no_charts):
    riccati("fit", planted_study("a.h5"), "--rho", 5, *path)
    riccati("report")
    text = text_of("a.report.html")
    assert "fixed at ρ = 5." in text
    assert "cross-validat" not in text
    assert ("there is no validation curve" in text) == (not path)


def test_two_rhos_that_agree_by_chance_are_not_called_given(planted, riccati, no_charts):
    Path("a.h5").write_bytes((planted / "model.h5").read_bytes())
    with h5py.File("a.h5", "r+") as file:
        file.attrs["edge_rho"] = file["rho"][0]
    riccati("report", "a.h5")
    assert "10-fold cross-validation" in methods_of("a.report.html")


def test_the_methods_name_the_version_that_fitted_the_model(planted, riccati, no_charts):
    Path("a.h5").write_bytes((planted / "model.h5").read_bytes())
    with h5py.File("a.h5", "r+") as file:
        file.attrs["writer_version"] = "0.0.1"
    riccati("report", "a.h5")
    expected = f"fitted with riccati 0.0.1 and analysed with riccati {__version__}."
    assert expected in methods_of("a.report.html")


def test_the_methods_tell_of_missing_values_and_of_samples_left_out(riccati, no_charts):
    values = factor_data(20, 24)
    values[0, ::12] = np.nan
    dataset = write_dataset("a.h5", values, site=["x"] * 20 + ["y"] * 4)
    riccati("fit", dataset, "--where", "site=x", "--holdout", 0.1)
    riccati("report")
    methods = methods_of("a.report.html")
    assert "20 variables and 18 samples with site=x; 2 more were held out." in methods
    assert "Missing values were replaced" in methods


def test_a_sparsified_model(planted, riccati, no_charts):
    riccati("sparsify", planted / "model.h5", "--density", 0.5, "--mode", "hard", "-o", "thin.h5")
    riccati("report", "thin.h5")
    edges = riccati("edges", "thin.h5").table
    assert edges_in("thin.report.html") == list(zip(edges.source, edges.target, strict=True)) != []
    assert "sparsified by hard thresholding at λ" in methods_of("thin.report.html")


def test_no_folder_of_the_users_is_in_the_page(riccati, tmp_path, no_charts):
    source, sheet = "/home/a secret/x.txt", r"C:\Users\secret\sheet.csv"
    notices = [f"Read {source}.", f"Joined {sheet}.", "Kept '/var/secret/GPL1.gz' for A///B."]
    record_origin(planted_study("a.h5"), source=source, options={"samples": sheet}, notices=notices)
    riccati("fit", tmp_path / "a.h5")
    riccati("report", tmp_path / "a.model.h5")
    page = Path("a.report.html").read_text(encoding="utf-8")
    assert "secret" not in page
    assert tmp_path.name not in page
    assert "Read x.txt. Joined sheet.csv. Kept 'GPL1.gz' for A///B." in text_of("a.report.html")


@pytest.mark.parametrize(
    ("values", "n_axes"),
    [
        pytest.param(np.outer(np.arange(1, 31), [1, 2, 4, 3, 9]), 2, id="rank 1"),
        pytest.param(factor_data(50, 3), 2, id="rank 2"),
        pytest.param(factor_data(2, 10), 2, id="two variables"),
        pytest.param(factor_data(12, 2000), 3, id="more samples than variables"),
    ],
)
def test_odd_shapes(riccati, values, n_axes):
    riccati("fit", write_dataset("odd.h5", values))
    riccati("report", "--fdr", 1, "--top", 10)
    axes = data_of("odd.report.html")["samples"]["axes"]
    assert [len(axis["places"]) for axis in axes] == [values.shape[1]] * n_axes
    assert len(edges_in("odd.report.html")) == min(10, math.comb(len(values), 2))
    assert ("nothing can prove" in text_of("odd.report.html")) == (len(values) > values.shape[1])


def test_a_screen_that_leaves_no_pair_still_draws_the_modules(planted, riccati, no_charts):
    options = "--measure", "pcor", "--threshold", 0.99, "--figures", "out"
    riccati("report", planted / "model.h5", *options)
    drawn = {path.stem for path in Path("out").iterdir()}
    assert drawn >= {"network", "samples", "scores", "spectrum", "validation"}
    for module in data_of("model.report.html")["modules"]:
        assert len(module["drawing"]["nodes"]) == module["size"]
        assert set(module["drawing"]["passed"]) == {0}
    assert "No edge passed (q ≤ 0.05; absolute score ≥ 0.99)" in methods_of("model.report.html")
    page = Path("model.report.html").read_text("utf-8")
    assert '<p class="aside">No edge passed: the strongest' in page


def test_a_page_too_small_for_all_edges_keeps_each_genes_strongest(
    planted, riccati, monkeypatch, no_charts
):
    monkeypatch.setattr(page_data, "_MOST_EDGES", 5)
    riccati("report", planted / "model.h5")
    everything, kept = edges_in(planted / "page.html"), edges_in("model.report.html")
    genes = {gene for edge in everything for gene in edge}
    best = {next(edge for edge in everything if gene in edge) for gene in genes}
    assert set(kept) == best | set(everything[:5]) != set(everything)
    assert f"this page holds only {len(kept)} edges" in text_of("model.report.html")


def test_the_command_for_the_tables_gives_the_pages_modules(planted, riccati, no_charts):
    for name in ("model.h5", "study.h5", "sets.gmt"):
        Path(name).write_bytes((planted / name).read_bytes())
    study = "--gene-sets", planted / "sets.gmt", "--data", "study.h5", "--where", "batch!=0"
    riccati("report", "model.h5", *study, "--resolution", 1.5, "--controls", "--seed", 2)
    command = text_of("model.report.html", "For the tables as files, run <code>", "</code>")
    assert "--resolution 1.5 --seed 2 --controls --gene-sets sets.gmt" in command
    riccati(*shlex.split(command)[1:])
    modules = data_of("model.report.html")["modules"]
    table, kept = (read_table(f"model.modules/{n}.tsv") for n in ("modules", "preservation"))
    assert [module["size"] for module in modules] == table["size"].tolist()
    assert [module["z"] for module in modules] == pytest.approx(kept.z.tolist(), abs=0.01)
    assert "Preservation in study.h5 (batch!=0)" in methods_of("model.report.html")


def test_too_many_members_are_thinned_over_their_range(planted, riccati, monkeypatch, no_charts):
    for name in ("_MOST_MEMBERS", "_MOST_GENE_EFFECTS", "MOST_GENES"):
        monkeypatch.setattr(module_data, name, 7)
    riccati("report", planted / "model.h5")
    first = data_of("model.report.html")["modules"][0]
    own = read_table(planted / "tables/members.tsv").query("module == 1").membership
    assert first["size"] == len(own) > len(first["members"]) == 7
    assert first["membership"][::6] == pytest.approx([own.max(), own.min()], abs=1e-3)
    assert len(first["against"]) == 1


def test_color_by(planted, riccati, no_charts):
    def keys(page):
        return [colouring["key"] for colouring in data_of(page)["samples"]["colourings"]]

    assert keys(planted / "page.html")[0] == "tissue"
    assert sorted(keys(planted / "page.html")) == ["age", "batch", "tissue"]
    riccati("report", planted / "model.h5", "--color-by", "TITLE")
    assert keys("model.report.html")[:2] == ["title", "tissue"]


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (("--color-by", "sex"), 1, "There is no characteristic 'sex'. The samples have: title"),
        (("--figures", "m.h5"), 1, "Cannot make the folder m.h5"),
        (("--module", "99"), 2, "There is no module 99"),
        (("--where", "a=b"), 2, "--where chooses among the samples of --data"),
        (("--resolution", "0"), 2, "--resolution must be"),
        (("--gene-sets", "absent.gmt"), 1, "absent.gmt"),
        (("-o", "m.h5"), 2, "is an input of this command"),
        (("-o", "absent/page.html"), 1, "its folder does not exist"),
    ],
)
def test_mistakes_cost_no_search_and_leave_no_file(planted, riccati, options, status, message):
    Path("m.h5").write_bytes((planted / "model.h5").read_bytes())
    said = riccati("report", "m.h5", *options, status=status).err
    assert message in said
    assert "q-values" not in said
    assert [path.name for path in Path().iterdir()] == ["m.h5"]
