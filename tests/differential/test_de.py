"""`riccati de` on each kind of design, and on those that cannot be tested."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from riccati_cli import de
from tests.support import write_dataset

GROUP = ["control"] * 4 + ["treated"] * 4


def study(effect=None, **columns):
    """Store 200 genes, of which the first 10 rise with `effect`, and return the values."""
    t = len(next(iter(columns.values())))
    values = np.random.default_rng(0).normal(8, 0.2, (200, t)).astype(np.float32)
    values[:10] += np.zeros(t) if effect is None else effect
    write_dataset("a.h5", values, **columns)
    return values


def changes(outcome):
    return outcome.table.set_index("id").log2_fold_change[[f"v{i}" for i in range(200)]]


def test_the_table_and_the_summary_give_case_less_control(riccati):
    values = study(np.repeat([2, 0], 4), group=["KO"] * 4 + ["WT"] * 4)
    result = riccati("de", "--by", "GROUP")
    assert result.out.startswith("gene\tlog2_fold_change\tmean\tt\tp_value\tq_value\tid\n")
    assert_allclose(changes(result), values[:, :4].mean(1) - values[:, 4:].mean(1), atol=1e-5)
    assert "KO against WT" in result.err
    assert "10 go up and 0 down" in result.err
    assert "Case, KO: 4 samples (s0, s1, s2" in result.err
    assert_allclose(changes(riccati("de", "--by", "group", "--case", "wt")), -changes(result))
    pd.testing.assert_frame_equal(de("a.h5", "group"), result.table, rtol=1e-5)


def test_a_gene_is_the_average_of_its_probes(riccati):
    values = np.random.default_rng(0).normal(8, 1, (40, 8))
    symbols = ["TP53", "TP53", "PTENP1", *[""] * 37]
    write_dataset("a.h5", values, symbols=symbols, group=GROUP)
    genes = riccati("de", "--by", "group").table.set_index("gene")
    probes = riccati("de", "--by", "group", "--level", "probe").table.set_index("id")
    assert (len(genes), len(probes)) == (39, 40)
    assert "PTENP1" in genes.index
    expected = probes.log2_fold_change[["v0", "v1"]].mean()
    assert genes.log2_fold_change["TP53"] == pytest.approx(expected, abs=1e-5)


def test_other_levels_and_missing_labels_are_set_aside(riccati):
    study(group=[*GROUP, "other", "other", "", "NA"])
    result = riccati("de", "--by", "group", "--case", "treated")
    assert "Set aside 4 samples: other (2)" in result.err
    chosen = riccati("de", "--by", "group", "--where", "group=control", "--where", "group=treated")
    assert result.out == chosen.out


@pytest.mark.parametrize(
    ("labels", "steps", "flags", "change", "said"),
    [
        ([0, 10, 20, 40], [0, 1, 2, 4], "--by x", 0.1, "per unit"),
        ([0, 10, 20, 40], [0, 1, 2, 4], "--by x --case 40 --control 0", 4, "40 against 0"),
        ([0, 0, 24, 24], [0, 0, 3, 3], "--by x", 3, "24 against 0"),
        ([0, 0, 24, 24], [0, 0, 3, 3], "--by x:numeric", 3 / 24, "per unit"),
        (["mild", "moderate", "severe"], [0, 1, 2], "--by x", 1, "per step"),
        (["stage I", "stage II", "stage III", "stage IV"], range(4), "--by x", 1, "per step"),
    ],
)
def test_numbers_and_ordered_traits(riccati, labels, steps, flags, change, said):
    study(np.tile(steps, 4), x=labels * 4)
    result = riccati("de", *flags.split())
    assert changes(result)[:10].mean() == pytest.approx(change, rel=0.1)
    assert said in result.err


def test_subjects_without_a_pair_add_nothing_to_a_paired_test(riccati):
    donors = [*"ABCD", *"ABCD", "E", "F"]
    study(group=[*GROUP, "control", "treated"], donor=donors)
    paired = ["de", "--by", "group", "--group-by", "donor"]
    result = riccati(*paired)
    assert "within subjects" in result.err
    only_pairs = riccati(*paired, "--where", "donor!=E", "--where", "donor!=F")
    assert_allclose(changes(result), changes(only_pairs), atol=1e-6)
    assert "Add --group-by donor" in riccati("de", "--by", "group").err


@pytest.mark.parametrize(("donors", "how"), [("ABCDEFGH", "between"), ("ABCDABCD", "within")])
def test_repeats_of_a_sample_are_no_new_evidence(riccati, donors, how):
    values = study(group=GROUP, donor=[*donors])
    once = riccati("de", "--by", "group", "--group-by", "donor").table
    write_dataset("a.h5", np.tile(values, 2), group=GROUP * 2, donor=[*donors] * 2)
    twice = riccati("de", "--by", "group", "--group-by", "donor")
    assert f"{how} subjects" in twice.err
    pd.testing.assert_frame_equal(twice.table, once, rtol=1e-4)


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        ("--by group --adjust batch", 1, "group is confounded with batch"),
        ("--by group --adjust group", 1, "group is confounded with group"),
        ("--by lone", 1, "lone = b has no replicates"),
        ("--by name", 1, "name has no replicates"),
        ("--by group --group-by batch", 1, "only one subject"),
        ("--by dose --where name=a --where name=b --where name=e --adjust group", 1, "no replic"),
        ("--by group --case drug", 1, "No sample has group = 'drug'"),
        ("--by group --case treated --control treated", 2, "both 'treated'"),
        ("--by tissue", 2, "--case skin --control gut"),
        ("--by group --where group=control", 1, "does not vary"),
        ("--by blank", 1, "does not vary"),
        ("--by tissue:numeric", 1, "is to be a number"),
        ("--by nothing", 1, "tissue"),
        ("--by group --adjust nothing", 1, "tissue"),
        ("--by group --group-by group", 2, "cannot be the column"),
        ("--by group --sets out.tsv", 2, "two different files"),
        ("--case treated", 2, "--by"),
    ],
)
def test_what_cannot_be_tested_stops_with_the_cause(riccati, flags, status, cause):
    study(
        group=GROUP,
        batch=[*"11112222"],
        lone=[*"aaaaaaab"],
        name=[*"abcdefgh"],
        tissue=["gut", "lung", "skin"] * 2 + ["gut", "lung"],
        dose=np.arange(8) / 3,
        blank=[""] * 8,
    )
    assert cause in riccati("de", *flags.split(), "-o", "out.tsv", status=status).err
    assert not Path("out.tsv").exists()


def test_doubtful_designs_are_tested_with_a_warning(riccati):
    study(group=GROUP * 3, batch=[*"11112222" * 2, *"11122222"], lab=["x"] * 24)
    said = riccati("de", "--by", "group", "--adjust", "batch", "--adjust", "lab").err
    assert "group is largely confounded with batch" in said
    assert "Not adjusting for lab" in said


def test_unlogged_values_get_a_warning(riccati):
    write_dataset("a.h5", 2 ** study(group=GROUP), group=GROUP)
    assert "no logarithms" in riccati("de", "--by", "group").err


def test_a_gene_with_no_test_comes_last_with_empty_cells(riccati):
    values = study(group=GROUP)
    values[5, :4] = np.nan
    write_dataset("a.h5", values, group=GROUP)
    result = riccati("de", "--by", "group")
    assert result.out.splitlines()[-1] == f"v5\t\t{values[5, 4:].mean(dtype=float):.7g}\t\t\t\tv5"
    assert "1 untested" in result.err


def test_sets_are_written_with_their_leading_genes(riccati):
    study(np.repeat([0, -2], 4), group=GROUP)
    sets = {"falls": range(12), "still": range(50, 70)}
    lines = ["\t".join([name, "", *(f"v{i}" for i in own)]) for name, own in sets.items()]
    Path("own.gmt").write_text("\n".join(lines))
    riccati("de", "--by", "group", "--gene-sets", "own.gmt", "--sets", "sets.tsv")
    table = pd.read_csv("sets.tsv", sep="\t")
    assert " ".join(table) == "set source size direction p_value q_value genes"
    assert table.loc[0, ["set", "size", "direction"]].tolist() == ["falls", 12, "down"]
    assert (table.q_value <= 0.05).tolist() == [True, False]
    assert set(table.genes[0].split(",")[:10]) == {f"v{i}" for i in range(10)}


def test_the_listing_leads_with_the_likeliest_contrast(riccati):
    study(sex=[*"MMFF"] * 2, tissue=["gut", "lung"] * 4, group=GROUP, age=np.arange(8) * 3.5)
    lines = riccati("de").out.splitlines()
    assert lines[0] == "riccati de a.h5 --by group --adjust tissue"
    assert [line.split()[4] for line in lines] == ["group", "tissue", "sex", "age"]
    study(name=[*"abcdef"])
    assert "riccati samples" in riccati("de", status=1).err


@pytest.mark.parametrize("seed", range(25))
def test_every_listed_command_runs(riccati, seed):
    rng = np.random.default_rng(seed)
    t = rng.integers(6, 15)
    group = rng.permutation(t) % 2
    pools = {
        "cell type": ["T cell", "B cell", "NK's"],
        "sex": [*"MF"],
        "batch": [*"123"],
        "donor": [*"ABCDE"],
        "stage": ["I", "II", "III", ""],
        "time": [0, 24],
        "age": [*range(20, 70), "NA"],
    }
    columns = {key: rng.choice(pool, t) for key, pool in pools.items() if rng.random() < 0.7}
    titles = [f"{['WT', 'KO'][g]}_{'ab'[j % 2]}x_rep{j}" for j, g in enumerate(group)]
    study(title=titles, dose=group / 2, **columns)
    lines = riccati("de", *["--where", "sample!=s0"] * (seed % 2)).out.splitlines()
    assert lines
    for line in lines:
        assert len(riccati(*shlex.split(line)[1:]).table) == 200


def test_infection_of_the_eye_raises_sod2_and_c3(riccati, shared):
    files = shared / "geo/files"
    counts = files / "GSE164073_raw_counts_GRCh38.p13_NCBI.tsv.gz"
    riccati("fetch", counts, "--samples", files / "GSE164073_family.soft.gz")
    result = riccati("de", "--by", "infection", "--adjust", "tissue")
    assert {"SOD2", "C3"} <= set(result.table.query("log2_fold_change > 1").gene[:10])
    assert "interferon" in result.err


def test_lactation_raises_the_milk_genes(riccati, shared):
    counts = shared / "geo/files/GSE60450_Lactation-GenewiseCounts.txt"
    names = pd.read_csv(counts, sep="\t", nrows=0).columns[2:]
    status = np.tile(np.repeat(["virgin", "pregnant", "lactating"], 2), 2)
    sheet = {"sample": names, "cell": np.repeat(["basal", "luminal"], 6), "status": status}
    pd.DataFrame(sheet).to_csv("sheet.csv", index=False)
    riccati("fetch", counts)
    flags = "--by status --case lactating --where cell=luminal --samples sheet.csv"
    milk = riccati("de", *flags.split()).table.set_index("gene").loc[["Wap", "Csn2"]]
    assert (milk.log2_fold_change > 8).all()
    assert (milk.q_value < 0.01).all()
