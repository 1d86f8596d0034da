"""Modules of several series."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import false_discovery_control, pearsonr, ttest_rel

from tests.support import write_dataset

SIZE = 12


@pytest.fixture
def studies(riccati):
    """Four series with eight modules each. The last lacks ten genes, and the first module."""
    values = {}
    for k, name in enumerate("abcd"):
        rng = np.random.default_rng(k)
        factors, table = rng.normal(size=(8, 14)), rng.normal(size=(600, 14))
        table[: 8 * SIZE] += 1.3 * np.repeat(factors, SIZE, axis=0)
        frame = pd.DataFrame(table.round(3)).rename(index="G{}".format)
        if name == "d":
            frame.iloc[:SIZE] = rng.normal(size=(SIZE, 14)).round(3)
            frame = frame.drop([f"G{i}" for i in range(20, 30)])
        dose = (factors[1] + 0.1 * rng.normal(size=14)).round(2)
        write_dataset(f"{name}.h5", frame.to_numpy(), symbols=frame.index, dose=dose)
        values[name] = frame, dose
    riccati("fit", *(f"{name}.h5" for name in values))
    return [f"{name}.model.h5" for name in values], values


def read(name):
    return pd.read_csv(f"consensus.modules/{name}.tsv", sep="\t")


def test_modules_have_a_strength_and_traits_in_each_series(riccati, studies):
    models, values = studies
    riccati("modules", *models)
    members, strengths = read("members"), read("series").set_index(["module", "series"])
    genes = members.groupby("module").gene.agg(set)
    planted = [{f"G{i}" for i in range(k * SIZE, (k + 1) * SIZE)} for k in range(8)]
    numbers = [genes.map(lambda own, true=true: len(own & true)).idxmax() for true in planted]
    assert len(genes) == 8
    assert all(len(genes[n] ^ true) <= 3 for n, true in zip(numbers, planted, strict=True))

    for (module, series), row in strengths.iterrows():
        own = values[series][0].filter(genes[module], axis=0)
        assert row.genes == len(own)
        mean = np.corrcoef(own)[np.triu_indices(len(own), 1)].mean()
        assert row.mean_correlation == pytest.approx(mean, abs=0.01)
    assert strengths.mean_correlation[numbers[0]].tolist()[0] > 0.3
    assert abs(strengths.mean_correlation[numbers[0], "d"]) < 0.1

    eigengenes, traits = read("eigengenes").set_index("sample"), read("traits")
    for series, (_, dose) in values.items():
        own = eigengenes.loc[[f"{series}: s{t}" for t in range(14)], str(numbers[1])]
        (row,) = traits[(traits.module == numbers[1]) & (traits.trait == f"{series}: dose")].iloc
        assert (row.effect, row.p_value) == pytest.approx(tuple(pearsonr(own, dose)), rel=0.01)
        assert row.q_value < 0.01


def test_traits_follow_each_series_design_and_share_one_fdr(riccati, one_draw):
    rng, age = np.random.default_rng(0), [31, 45, 52, 38, 60, 27, 49, 66]
    for name, option in [("a", "--group-by"), ("b", "--adjust")]:
        values = rng.normal(size=(200, 16))
        values[: 3 * SIZE] += 2 * np.repeat(rng.normal(size=(3, 16)), SIZE, axis=0)
        traits = {"age": np.repeat(age, 2)} if name == "a" else {"drug": ["no", "yes"] * 8}
        write_dataset(f"{name}.h5", values, donor=np.repeat(list("stuvwxyz"), 2), **traits)
        riccati("fit", f"{name}.h5", option, "donor")
    riccati("modules", "a.model.h5", "b.model.h5", "--fdr", 1)
    eigengenes, traits = read("eigengenes").set_index("sample"), read("traits")
    assert set(traits.trait) == {"a: age", "b: drug=yes"}
    for row in traits.itertuples():
        own = eigengenes.loc[[f"{row.trait[0]}: s{t}" for t in range(16)], str(row.module)]
        pairs = own.to_numpy().reshape(8, 2)
        test = pearsonr(pairs.mean(axis=1), age) if row.trait == "a: age" else ttest_rel(*pairs.T)
        assert row.p_value == pytest.approx(test.pvalue, rel=0.01)
    np.testing.assert_allclose(traits.q_value, false_discovery_control(traits.p_value), rtol=0.01)


def test_genes_and_edges_show_the_same_modules(riccati, studies):
    models, _ = studies
    riccati("modules", *models)
    members = read("members")
    primary = members[members.primary].set_index("gene").module
    genes = riccati("genes", *models[::-1]).table.set_index("gene")
    assert genes.module.dropna().to_dict() == primary.to_dict()
    edges = riccati("edges", *models).table
    ends = pd.concat([edges.set_index(end).weight for end in ("source", "target")])
    np.testing.assert_allclose(
        ends.groupby(level=0).max(), genes.strongest[sorted({*ends.index})], 1e-5
    )
    within, own = riccati("edges", *models, "--module", 2).table, members.gene[members.module == 2]
    expected = edges[edges.source.isin(own) & edges.target.isin(own)].reset_index(drop=True)
    pd.testing.assert_frame_equal(within, expected)
    said = riccati("modules", *models, "--data", "a.h5").err
    assert said.startswith("Warning: The modules were found in 14 of these same samples of a.h5")


def test_shuffled_series_have_no_module(riccati):
    rng = np.random.default_rng(0)
    for name, n in [("a", 500), ("b", 400), ("c", 300)]:
        write_dataset(f"{name}.h5", rng.normal(size=(n, 12)))
    riccati("fit", "a.h5", "b.h5", "c.h5")
    assert "No module passes" in riccati("modules", "a.model.h5", "b.model.h5", "c.model.h5").err
    assert read("series").empty
