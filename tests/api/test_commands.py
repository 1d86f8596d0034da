"""Each table of the API is its command's, under options that change it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import riccati_cli as api
from tests.support import factor_data, write_dataset

pytestmark = [
    pytest.mark.usefixtures("one_draw"),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]


def write_study(name, seed, n=120, t=24):
    """Three modules of 20 probes among noise, with two probes for each gene."""
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(n, t))
    values[:60] += 2 * np.repeat(rng.normal(size=(3, t)), 20, axis=0)
    traits = {"group": "ab" * (t // 2), "batch": "xxyyzz" * (t // 6)}
    write_dataset(f"{name}.h5", values, symbols=[f"G{i // 2}" for i in range(n)], **traits)
    model = api.fit(f"{name}.h5")
    model.save(f"{name}.model.h5")
    return model


@pytest.fixture
def model():
    return write_study("a", 0)


def flags(options):
    """The command line's spelling of these keyword arguments."""
    words = []
    for name, value in options.items():
        flag = {"genes": "--gene", "new": "--data"}.get(name, "--" + name.replace("_", "-"))
        words += [flag] if value is True else [flag, value]
    return words


def assert_same(found, expected):
    assert len(expected)
    assert found.columns.tolist() == expected.columns.tolist()
    for name, column in expected.items():
        if column.dtype.kind in "if" and found[name].dtype.kind in "if":
            np.testing.assert_allclose(found[name].astype(float), column, 1e-5, 1e-9, err_msg=name)
        else:
            assert found[name].fillna("").tolist() == column.fillna("").tolist(), name


def assert_same_folder(study, folder):
    tables = {name: table for name, table in vars(study).items() if table is not None}
    assert len(study.modules)
    assert set(tables) == {path.stem for path in Path(folder).iterdir()}
    for name, table in tables.items():
        expected = pd.read_csv(f"{folder}/{name}.tsv", sep="\t")
        if len(table) or len(expected):
            assert_same(table, expected)


def one_at_a_time(options):
    return pytest.mark.parametrize(
        "option", [{k: v} for k, v in options.items()], ids=list(options)
    )


@one_at_a_time(
    {"level": "probe", "module": 2, "sign": "negative", "measure": "pcor", "genes": "G3", "top": 7}
    | {"threshold": 0.5, "rho": 3, "seed": 4}
)
def test_edges(riccati, model, option):
    found = model.edges(fdr=1, **option)
    assert_same(found, riccati("edges", "--fdr", 1, *flags(option)).table)
    assert not found.equals(model.edges(fdr=1))


@one_at_a_time({"level": "probe", "threshold": 0.5})
def test_genes(riccati, model, option):
    found = model.genes(fdr=1, **option)
    assert_same(found, riccati("genes", "--fdr", 1, *flags(option)).table)
    assert len(found) == (120 if "level" in option else 60)
    assert found.module.notna().any()


@pytest.mark.parametrize("level", ["gene", "probe"])
def test_modules(riccati, model, level):
    write_study("b", 1)
    options = {"data": "b.h5", "where": "group=a", "level": level, "fdr": 1}
    riccati("modules", "a.model.h5", "-o", "out", *flags(options))
    study = model.modules(**options)
    assert_same_folder(study, "out")
    assert study.members.gene.str[0].unique().tolist() == ["G" if level == "gene" else "v"]


@one_at_a_time(
    {"where": "group=a", "adjust": "batch", "rank_normal": True, "scale": "none", "rho": 2}
    | {"penalty": "tikhonov", "target": 0.5, "holdout": 0.25, "group_by": "batch"}
)
def test_fit(riccati, model, option):
    riccati("fit", "a.h5", "-o", "m.h5", *flags(option))
    found, expected = api.fit("a.h5", **option), api.open_model("m.h5")
    assert found.info()["provenance"]["options"] == expected.info()["provenance"]["options"]
    assert found.vectors().equals(expected.vectors())
    assert len(found.samples) == {"where": 12, "holdout": 18}.get(*option, 24)


@pytest.mark.parametrize("option", [{}, {"min_agreeing": 2, "by_series": True}, {"module": 1}])
def test_the_edges_of_a_consensus(riccati, model, option):
    pooled = api.consensus({"a": model, "b": write_study("b", 1, n=100)})
    expected = riccati("edges", "a.model.h5", "b.model.h5", "--fdr", 1, *flags(option)).table
    assert_same(found := pooled.edges(fdr=1, **option), expected)
    assert found.n_agreeing.dtype == int


def test_the_genes_and_modules_of_a_consensus(riccati, model):
    write_study("b", 1, n=100)
    paths = ["a.model.h5", "b.model.h5"]
    assert_same(api.consensus(paths).genes(fdr=1), riccati("genes", *paths, "--fdr", 1).table)
    riccati("modules", *paths, "-o", "out", "--fdr", 1)
    assert_same_folder(api.consensus(paths).modules(fdr=1), "out")


def test_unsaved_series_are_named_by_their_places(model):
    pooled = api.consensus([model, write_study("b", 1)])
    assert {"score_series1", "score_series2"} < set(pooled.edges(by_series=True))
    with pytest.raises(api.RiccatiError, match="one model only"):
        pooled.edges(measure="pcor")
    for wrong in ([model], model, "a.model.h5"):
        with pytest.raises(api.RiccatiError, match="at least two"):
            api.consensus(wrong)
    model.close()
    with pytest.raises(api.RiccatiError, match="closed"):
        pooled.edges()


def test_report(riccati, model):
    write_study("b", 1)
    options = {"level": "probe", "data": "b.h5", "where": "group=a", "color_by": "batch", "fdr": 1}
    riccati("report", "a.model.h5", "-o", "command.html", *flags(options))
    page = api.open_model("a.model.h5").report("api.html", **options)
    assert page.read_bytes() == Path("command.html").read_bytes()


def test_the_report_of_a_consensus(riccati, model):
    pooled = api.consensus({"a": model, "b": write_study("b", 1, n=100)})
    riccati("report", "a.model.h5", "b.model.h5", "-o", "command.html", "--fdr", 1)
    assert pooled.report("api.html", fdr=1).read_bytes() == Path("command.html").read_bytes()


def test_the_report_of_an_unsaved_model_has_figures(model):
    model.report("page.html", figures="figures", module=2, fdr=1)
    assert {"network.png", "samples.svg"} < {path.name for path in Path("figures").iterdir()}
    with pytest.raises(api.RiccatiError, match="no module 99"):
        model.report("other.html", module=[1, 99], fdr=1)
    assert not Path("other.html").exists()


@one_at_a_time(
    {"where": "batch!=z", "level": "probe", "adjust": "batch", "threshold": 0.5, "rho": 2}
    | {"rank_normal": True}
)
def test_diff(riccati, model, option):
    found = api.diff("a.h5", "group", fdr=1, **option)
    assert_same(found, riccati("diff", "--by", "group", "--fdr", 1, *flags(option)).table)
    assert not found.equals(api.diff("a.h5", "group", fdr=1))
    assert found.attrs["groups"] == {"a": "a", "b": "b"}


@one_at_a_time({"where": "batch!=z", "new": "b.h5"})
def test_classify(riccati, model, option):
    write_study("b", 1, t=6)
    found = api.classify("a.h5", "group", rho=1, **option)
    assert_same(
        found, riccati("classify", "a.h5", "--by", "group", "--rho", 1, *flags(option)).table
    )
    assert len(found) == (16 if "where" in option else 6)


def test_arrays_are_classified_by_position():
    values, sheet = factor_data(20, 14), pd.DataFrame({"group": list("ab" * 6)})
    found = api.classify(values[:, :12], "group", samples=sheet, new=values[:, 12:], rho=1)
    assert found["sample"].tolist() == [0, 1]
    with pytest.raises(api.RiccatiError, match="Transpose"):
        api.classify(values[:, :12], "group", samples=sheet, new=values[:, 12:].T, rho=1)


def test_evaluate(riccati, model):
    options = {"where": "batch!=z", "method": "tikhonov", "repetitions": 2, "strict": True}
    expected = riccati("evaluate", *flags(options)).table
    assert_same(api.evaluate("a.h5", **options).assign(seconds=0), expected.assign(seconds=0))


def test_score_along_the_path(riccati, model):
    riccati("fit", "--rho-path", "-o", "m.h5")
    found = api.open_model("m.h5").score(rho_path=True)
    assert_same(found, riccati("loglik", "m.h5", "--rho-path").table)
    assert found.rho.nunique() > 1


def test_simulate(riccati):
    options = {"variables": 30, "samples": 9, "components": 2, "density": 0.5, "spike": 3}
    options |= {"beta": 2, "seed": 5}
    riccati("simulate", *flags(options))
    assert api.simulate(**options).to_frame().equals(api.open_dataset("simulated.h5").to_frame())
