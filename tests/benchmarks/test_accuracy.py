import gzip
import json
from itertools import combinations
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest
from scipy.stats import rankdata, zscore
from sklearn.metrics import average_precision_score
from sklearn.preprocessing import power_transform

from benchmarks.accuracy import peers, product, pymodulon
from benchmarks.accuracy.__main__ import main
from benchmarks.accuracy.compare import Comparison, geometric_mean, ratios_to_ours
from benchmarks.accuracy.scoring import GeneSets, KnownPairs, rank_pairs
from benchmarks.accuracy.tasks import studies
from tests.support import factor_data

GENES = pd.Index(list("ABCDE"))


def pairs(*names):
    return pd.DataFrame([list(name) for name in names])


def numbered(count):
    return pd.Index([f"G{number}" for number in range(count)])


def symmetric_noise(size, seed=0):
    noise = np.random.default_rng(seed).normal(size=(size, size))
    return noise + noise.T


def first_row(markdown):
    header, _, row = (line.strip("| ").split(" | ") for line in markdown.splitlines()[:3])
    return dict(zip(header[1:], map(float, row[1:]), strict=True))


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
    return source


@pytest.fixture(scope="module")
def abundant_sets():
    """600 genes in order of abundance. Most sets join abundant genes, as complexes do."""
    rng, genes = np.random.default_rng(0), numbered(600)
    chances = np.exp(np.arange(600) / 100)
    sets = [rng.choice(genes, 6, replace=False, p=chances / chances.sum()) for _ in range(100)]
    sets += list(rng.permutation(genes).reshape(-1, 4))
    linked = np.zeros((600, 600))
    for members in map(genes.get_indexer, sets):
        linked[np.ix_(members, members)] = 1
    return GeneSets(sets, [], genes, np.arange(600.0)), linked


def test_average_precision_is_scikit_learns():
    genes = numbered(40)
    truth = KnownPairs(pd.DataFrame(np.random.default_rng(0).choice(genes, (60, 2))), genes, False)
    strengths, judged = symmetric_noise(40), np.triu(truth.judged)
    expected = average_precision_score(
        truth.linked[judged], strengths[np.ix_(truth.rows, truth.rows)][judged]
    )
    assert truth.score(rank_pairs(strengths, truth)) == {"ap": pytest.approx(expected)}


def test_true_pairs_beyond_the_cutoff_or_the_list_count_as_missed():
    truth = KnownPairs(pairs("AB", "CB"), GENES, False)
    ranked = np.array([[3, 4], [1, 0], [0, 2], [1, 2]])
    assert truth.score(ranked)["ap"] == pytest.approx((1 + 2 / 3) / 2)
    assert truth.score(ranked, cutoff=2) == truth.score(ranked[:3]) == {"ap": 1 / 2}


def test_only_measured_pairs_with_a_regulator_are_judged():
    truth = KnownPairs(pairs("BA", "BC", "BB", "ZE"), GENES, needs_regulator=True)
    assert GENES[truth.rows].tolist() == ["A", "B", "C", "E"]
    assert GENES[truth.regulators].tolist() == ["B"]
    assert np.argwhere(np.triu(truth.judged)).tolist() == [[0, 1], [1, 2], [1, 3]]
    assert np.argwhere(np.triu(truth.linked)).tolist() == [[0, 1], [1, 2]]


def test_a_short_list_still_has_each_genes_ten_nearest():
    genes, strengths = numbered(40), symmetric_noise(40)
    truth = KnownPairs(pd.DataFrame({"a": genes, "b": genes}), genes, False)
    np.fill_diagonal(strengths, -np.inf)
    every = sorted(combinations(range(40), 2), key=lambda pair: -strengths[pair])
    nearest = {(i, j) for i in range(40) for j in np.argsort(-strengths[i])[:10]}
    expected = [p for k, p in enumerate(every) if k < 210 or p in nearest or p[::-1] in nearest]
    assert list(map(tuple, rank_pairs(strengths, truth, length=210))) == expected


def test_abundance_cannot_win_the_gene_sets(abundant_sets):
    truth, linked = abundant_sets
    noise, abundance = symmetric_noise(600), np.add.outer(*[np.arange(600)] * 2)
    by_abundance = rank_pairs(abundance + noise, truth)
    assert linked[tuple(by_abundance[:400].T)].mean() > 10 * linked.mean()
    best, gamed = truth.score(rank_pairs(100 * linked + noise, truth)), truth.score(by_abundance)
    assert gamed["ap"] < 0.01 * best["ap"]
    assert abs(gamed["p10"]) < 0.05 * best["p10"]


def test_pairs_within_a_family_are_not_judged():
    genes = numbered(400)
    sets = genes.to_numpy().reshape(-1, 10).tolist()
    truth = GeneSets([*sets, ["G0", "ABSENT"]], [["G0", "G1", "G50"]], genes, np.arange(400) % 10)
    assert truth.score(np.array([[0, 1], [50, 0]])) == {"ap": 0, "p10": 0}
    assert truth.score(np.array([[0, 2]]))["ap"] == pytest.approx(100 / (40 * 45 - 1))


def test_clr_and_mutual_rank_follow_their_definitions():
    values = factor_data(30, 12).astype(float)
    correlations = np.corrcoef(values) - np.eye(30)
    both = np.array([correlations, np.abs(correlations)])
    z, ranks = zscore(both, axis=2).clip(0), rankdata(-both, axis=2)
    np.testing.assert_allclose([*peers.clr(values)], np.sqrt(z**2 + z.mT**2), atol=1e-5)
    np.testing.assert_allclose([*peers.mutual_rank(values)], -np.sqrt(ranks * ranks.mT), 1e-6)


def test_box_cox_is_scikit_learns():
    skewed = np.random.default_rng(0).gamma(np.geomspace(0.3, 100, 6)[:, None], size=(6, 25)) + 1
    values = np.vstack([skewed, 200 - skewed, [1] * 22 + [2, 3, 9]])
    expected = power_transform(values.T / np.median(values, axis=1), method="box-cox").T
    np.testing.assert_allclose(peers.box_cox(values), expected, atol=1e-4)


@pytest.mark.parametrize("shape", [(60, 15), (12, 80)])
def test_portia_agrees_with_its_package(shape):
    package = pytest.importorskip("portia", reason="portia-grn is not installed")
    values, dataset = factor_data(*shape).astype(float), package.GeneExpressionDataset()
    for number, sample in enumerate(values.T - values.min(axis=1) + 1):
        dataset.add(package.Experiment(number, sample))
    scores = peers.portia_scores(values)
    expected = package.run(dataset, method="fast", verbose=False)
    np.testing.assert_allclose(scores / scores.max(), expected, atol=1e-4)


def test_corpcor_gives_the_partial_correlations_of_many_samples():
    if "corpcor" not in peers.installed_peers():
        pytest.skip("corpcor is not installed")
    values = factor_data(6, 20_000)
    precision = np.linalg.inv(np.cov(values))
    pcor = np.abs(precision) / np.sqrt(np.outer(*[np.diag(precision)] * 2))
    np.testing.assert_allclose(next(peers.corpcor(values)), pcor, atol=0.01)


def test_ratios_are_geometric_means_for_each_series_and_over_all_tasks():
    tasks = pd.MultiIndex.from_arrays([list("bba"), list("xyx")])
    table = pd.DataFrame({"CLR": [0.1, 0.8, 0.2], "riccati": [0.1, 0.2, 0.8]}, tasks)
    ratios = ratios_to_ours(table)["CLR"].to_dict()
    assert ratios == pytest.approx({"b": 2, "a": 0.25, "Geometric mean": 1})
    assert geometric_mean(pd.DataFrame([-1.0, -1.0])).isna().all()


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
    operons, regulators = (pd.read_csv(task.path, sep="\t").to_numpy() for task in study.tasks)
    assert operons.tolist() == [["L1", "L2"], ["L1", "L3"], ["L2", "L3"]]
    assert regulators.tolist() == [["L1", "L4"]]
    assert pd.read_csv(study.source, sep="\t", index_col=0).index.tolist() == loci


def test_an_edge_of_an_unknown_gene_is_refused():
    path = Path("edges.tsv")
    path.write_text("source\ttarget\nC\tA\nB\tNA\n")
    assert product.read_edges(path, pd.Index(["NA", *"ABC"])).tolist() == [[3, 1], [2, 0]]
    with pytest.raises(product.BenchmarkError, match="listed NA"):
        product.read_edges(path, GENES)


def test_the_command_scores_a_chain_and_says_what_it_skipped(chain, tmp_path, capsys):
    main([str(tmp_path)])
    out, err = capsys.readouterr()
    assert "Skipping m3d" in err
    found = first_row(out)
    assert min(found["riccati"], found["paper's scores"], found["PORTIA"]) > 0.9 > found["Pearson"]


def test_a_peer_is_run_again_only_when_its_input_changes(chain, tmp_path, capsys, monkeypatch):
    arguments = [str(tmp_path), "--method", "Pearson", "--cache", "cache"]
    main(arguments)
    first = capsys.readouterr().out
    assert 0 < first_row(first)["Pearson"] < 1
    monkeypatch.setitem(peers.PEERS, "Pearson", lambda *_: pytest.fail("ran again"))
    main(arguments)
    assert capsys.readouterr().out == first
    pd.read_csv(chain, sep="\t").iloc[:, :-1].to_csv(chain, sep="\t", index=False)
    with pytest.raises(pytest.fail.Exception, match="ran again"):
        main(arguments)


def test_a_program_that_cannot_be_run_is_an_error():
    with pytest.raises(product.BenchmarkError, match="cannot be run"):
        product.run("./absent")


def test_a_folder_without_data_is_an_error(tmp_path):
    with pytest.raises(SystemExit, match="holds none of the data"):
        main([str(tmp_path)])


def test_the_default_keeps_its_lead_on_real_regulators(shared, tmp_path):
    (m3d,) = (study for study in studies(shared / "networks") if study.series == "m3d")
    ours, pearson = Comparison(m3d, tmp_path, tmp_path).results(["riccati", "Pearson"])["value"]
    assert ours > 1.3 * pearson
