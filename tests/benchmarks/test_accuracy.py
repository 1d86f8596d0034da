import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import average_precision_score

from benchmarks.accuracy import product
from benchmarks.accuracy.__main__ import main
from benchmarks.accuracy.compare import measure, summarise
from benchmarks.accuracy.peers import installed_peers, pearson
from benchmarks.accuracy.scoring import Truth
from benchmarks.accuracy.tasks import Study, Task, studies
from riccati_cli.core.choices import Measure
from riccati_cli.network.scores import Geometry
from riccati_cli.store.model import Model
from tests.support import factor_data, write_dataset

GENES = pd.Index(list("ABCDE"))


def pairs(*names):
    return pd.DataFrame([list(name) for name in names])


@pytest.fixture
def chain(tmp_path):
    """Each gene drives the next, so correlation also links genes two steps apart."""
    rng = np.random.default_rng(0)
    values = rng.normal(size=(30, 400))
    for row in range(1, 30):
        values[row] += (1 if row % 10 < 4 else 0.3) * values[row - 1] / values[row - 1].std()
    genes = [f"g{row}" for row in range(30)]
    folder = tmp_path / "dream4"
    folder.mkdir()
    source, gold = folder / "net1_expr.tsv.gz", folder / "net1_gold.tsv.gz"
    table = pd.DataFrame(values, genes, [f"S{column}" for column in range(400)])
    table.to_csv(source, sep="\t", index_label="gene")
    pd.DataFrame({"tf": genes[:-1], "target": genes[1:]}).to_csv(gold, sep="\t", index=False)
    return Study("chain", source, (Task("chain", gold),))


@pytest.mark.parametrize("digits", [1, 9])
def test_average_precision_is_scikit_learns_with_and_without_ties(digits):
    rng = np.random.default_rng(digits)
    genes = pd.Index([f"G{number}" for number in range(40)])
    truth = Truth.of(pd.DataFrame(rng.choice(genes, size=(90, 2))), genes, False)
    strengths = (rng.random(truth.linked.shape) + 0.3 * truth.linked).round(digits)
    expected = average_precision_score(truth.linked[truth.judged], strengths[truth.judged])
    assert truth.average_precision(strengths) == pytest.approx(expected)


def test_true_pairs_beyond_the_cut_count_as_missed():
    truth = Truth.of(pairs("AB", "CB"), GENES, False)
    strengths = np.array([[0, 3, 2], [3, 0, 1], [2, 1, 0]])
    assert truth.average_precision(strengths) == pytest.approx((1 + 2 / 3) / 2)
    assert truth.average_precision(strengths, ranked=2) == pytest.approx(1 / 2)


def test_only_measured_pairs_with_a_regulator_are_judged():
    truth = Truth.of(pairs("BA", "BC", "BB", "ZE"), GENES, needs_regulator=True)
    assert GENES[truth.rows].tolist() == ["A", "B", "C", "E"]
    assert np.argwhere(truth.judged).tolist() == [[0, 1], [1, 2], [1, 3]]
    assert np.argwhere(truth.linked).tolist() == [[0, 1], [1, 2]]


def test_a_gene_is_its_probe_of_highest_mean():
    genes, rows = product.highest_probes(["B", "", "Actb", "B"], np.array([1.0, 9, 2, 3]))
    assert dict(zip(genes, rows, strict=True)) == {"ACTB": 2, "B": 3}


def test_tasks_of_one_name_count_once():
    results = pd.DataFrame({"Pearson": [0.1, 0.3, 0.8], "riccati": [0.4, 0.4, 0.1]}, list("aab"))
    assert summarise([results]).loc["Geometric mean"].tolist() == pytest.approx([0.4, 0.2, 0.5])


def test_scores_that_edges_does_not_print_are_refused(riccati, tmp_path):
    path = tmp_path / "model.h5"
    riccati("fit", write_dataset("data.h5", factor_data(60, 20)), "-o", path)
    with Model(path) as model:
        ids = pd.Index(model.variables.ids.tolist())
        loadings = model.precision(2 * model.solution.edge_rho).loadings()
    with pytest.raises(product.BenchmarkError, match="not those"):
        product.check_against_edges(Geometry.of(loadings).scores(Measure.SCALED), ids, path)


def test_the_command_scores_a_chain_and_says_what_it_skipped(chain, tmp_path, capsys):
    main([str(tmp_path), "--portia-python", "no-such-python"])
    out, err = capsys.readouterr()
    assert "Skipping PORTIA" in err
    assert "Skipping m3d" in err
    header, _, row, _ = (line.strip("| ").split(" | ") for line in out.splitlines())
    found = dict(zip(header, row, strict=True))
    assert float(found["riccati"]) > 0.9 > float(found["Pearson"])


def test_corpcor_returns_the_rows_asked_for():
    peers = installed_peers("no-such-python")
    if "corpcor" not in peers:
        pytest.skip("corpcor is not installed")
    values, rows = factor_data(6, 20_000), np.array([1, 2, 5])
    precision = np.linalg.inv(np.cov(values))
    pcor = np.abs(precision) / np.sqrt(np.outer(*[np.diag(precision)] * 2))
    np.testing.assert_allclose(peers["corpcor"](values, rows)[0], pcor[rows][:, rows], atol=0.01)


def test_a_folder_without_data_is_an_error(tmp_path):
    with pytest.raises(SystemExit, match="holds none of the data"):
        main([str(tmp_path)])


def test_the_default_keeps_its_lead_on_real_regulators(shared):
    (m3d,) = (study for study in studies(shared / "networks") if study.name == "m3d")
    found = measure(m3d, {"Pearson": pearson}, all_genes=False).iloc[0]
    assert found["riccati"] > 1.3 * found["Pearson"]
