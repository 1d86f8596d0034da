import gzip
import json
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import average_precision_score

from benchmarks.accuracy import product, pymodulon
from benchmarks.accuracy.__main__ import main
from benchmarks.accuracy.compare import measure, rows_for_peers, summarise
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
    results["not reweighted"] = 0.9
    mean = summarise([results]).loc["Geometric mean"]
    assert mean.tolist() == pytest.approx([0.4, 0.2, 0.9, 0.5])


@pytest.mark.parametrize(("most", "expected"), [(1, 3), (6, 6), (50, 10)])
def test_peers_get_every_judged_gene_and_others_up_to_their_limit(most, expected):
    given = rows_for_peers(np.array([2, 7, 9]), 10, most).tolist()
    assert given == sorted({2, 7, 9, *given})
    assert len(given) == expected


def test_pymodulons_tables_become_operon_pairs_and_regulators_by_locus(tmp_path):
    loci = ["L1", "L2", "L3", "L4"]
    genes = {"gene_name": ["fur", "sigA", None, "x"], "operon": ["p", "p", "p", None]}
    links = {"regulator": ["Fur", "SigA", "Unknown"], "gene_id": ["L4", "L3", "L3"]}
    stored = {
        "log_tpm": None,
        "X": pd.DataFrame(np.eye(4), loci, list("abcd")).to_json(),
        "gene_table": pd.DataFrame(genes, loci).to_json(),
        "trn": pd.DataFrame(links).to_json(),
    }
    with ZipFile("wheel", "w") as wheel:
        for name in pymodulon.ORGANISMS:
            packed = gzip.compress(json.dumps(stored).encode())
            wheel.writestr(f"pymodulon/data/objects/{name}_data.json.gz", packed)
    study = pymodulon.unpack("wheel", tmp_path)[0]
    operons, regulators = (pd.read_csv(task.pairs, sep="\t").to_numpy() for task in study.tasks)
    assert operons.tolist() == [["L1", "L2"], ["L1", "L3"], ["L2", "L3"]]
    assert regulators.tolist() == [["L1", "L4"]]
    assert pd.read_csv(study.source, sep="\t", index_col=0).index.tolist() == loci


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
    found = measure(m3d, {"Pearson": pearson}, peer_genes=2000).iloc[0]
    assert found["riccati"] > 1.3 * found["Pearson"]
