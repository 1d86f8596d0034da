"""`riccati modules` and `Model.modules`, on planted modules and on real series."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import riccati_cli
from riccati_cli.core.progress import Reporter
from riccati_cli.modules.functions import find_functions
from riccati_cli.network.options import DEFAULTS
from riccati_cli.network.pooling import consensus_of
from riccati_cli.store.labels import Labels
from riccati_cli.store.model import Model
from tests.support import ROOT, write_dataset

GENES = [f"G{i}" for i in range(300)]
MODULES = ["modules", "d.model.h5"]
TABLES = ["eigengenes", "enrichment", "members", "modules", "traits"]


def planted(seed, n_samples=30, active=(0, 1, 2)):
    """Genes 0 to 29, 30 to 59 and 60 to 89 each follow a factor, which is returned too."""
    rng = np.random.default_rng(seed)
    factors, values = rng.normal(size=(3, n_samples)), rng.normal(size=(300, n_samples))
    for k in active:
        values[30 * k : 30 * k + 30] += np.outer(np.linspace(1.5, 3, 30), factors[k])
    return values + 8, factors


def table(name, folder="d.modules"):
    return pd.read_csv(f"{folder}/{name}.tsv", sep="\t")


def module_of(gene, folder="d.modules"):
    members = table("members", folder)
    return members["module"][(members["gene"] == gene) & members["primary"]].item()


def lost_modules():
    """The planted modules that are not preserved, each by its last gene."""
    z = table("preservation").set_index("module")["z"]
    return [gene for gene in ("G29", "G59", "G89") if not z[module_of(gene)] > 2]


@pytest.fixture
def fitted(riccati, one_draw):
    values, factors = planted(0)
    write_dataset(
        "d.h5", values, symbols=GENES, weight=factors[0], title=[f"t{t}" for t in range(30)]
    )
    riccati("fit", "d.h5")
    sets = {"=first": GENES[:25], "second": GENES[30:55], "rest": GENES[100:200]}
    Path("s.gmt").write_text("".join("\t".join([k, "", *v]) + "\n" for k, v in sets.items()))


@pytest.mark.usefixtures("fitted")
def test_the_tables_tell_one_story_and_python_gives_the_same(riccati):
    write_dataset("e.h5", planted(1, 25, active=(0, 2))[0], sample_ids=GENES[:25])
    result = riccati(*MODULES, "--gene-sets", "s.gmt", "--data", "e.h5")
    first, second = module_of("G29"), module_of("G59")
    modules = table("modules").set_index("module")
    assert modules.loc[[first, second], "function"].tolist() == ["'=first", "second"]
    assert modules["size"].to_dict() == table("members")["module"].value_counts().to_dict()
    assert table("preservation").set_index("module").loc[[first, second], "evidence"].tolist() == [
        "strong",
        "none",
    ]
    effect = np.corrcoef(table("eigengenes")[str(first)], planted(0)[1][0])[0, 1]
    assert table("traits").set_index("module").loc[first, "effect"] == pytest.approx(effect)
    assert modules.loc[first, "trait_effect"] == pytest.approx(effect)
    assert effect > 0.95
    assert not result.out
    assert result.err.startswith("Found ")
    assert re.search(rf"{first}  =first \(\d+ genes: .*with weight; preservation z", result.err)
    assert result.err.count("title") == 1

    with riccati_cli.open_model("d.model.h5") as model:
        study = model.modules(gene_sets=Path("s.gmt"), data="e.h5")
    for name in [*TABLES, "preservation"]:
        frame, written = getattr(study, name), table(name)
        assert frame.columns.tolist() == written.columns.tolist()
        numbers = frame.select_dtypes(["number", "bool"])
        pd.testing.assert_frame_equal(numbers, written[numbers.columns], check_dtype=False)


@pytest.mark.usefixtures("fitted")
def test_another_platform_is_matched_by_gene_even_if_its_probes_have_our_ids(riccati):
    # Each gene has a dim probe of noise too. The IDs are the model's, for other genes.
    values = np.vstack([planted(2, active=())[0] - 3, planted(1)[0][::-1]])
    symbols = [gene.lower() for gene in [*np.roll(GENES, 150), *GENES[::-1]]]
    write_dataset("e.h5", values, symbols=symbols)
    assert "by gene symbol" in riccati(*MODULES, "--data", "e.h5").err
    assert lost_modules() == []
    write_dataset("e.h5", values, ids=[f"x{i}" for i in range(600)])
    said = riccati(*MODULES, "--data", "e.h5", status=1).err
    assert "like x0, x1, x2, and the model's like G0" in said


def test_which_modules_differ_between_two_groups(riccati, one_draw):
    values = np.hstack([planted(0)[0], planted(1, active=(0, 2))[0] + np.arange(300)[:, None]])
    write_dataset("d.h5", values, symbols=GENES, state=["well"] * 30 + ["ill"] * 30)
    riccati("fit", "--where", "state=well")
    assert "same samples" not in riccati(*MODULES, "--data", "d.h5", "--where", "state=ill").err
    assert lost_modules() == ["G59"]
    lost = table("preservation").set_index("module").loc[module_of("G59")]
    assert lost["reference_correlation"] > 0.7 > 0.1 > lost["mean_correlation"]
    assert "found in 30 of these same samples" in riccati(*MODULES, "--data", "d.h5").err
    assert "give that too" in riccati(*MODULES, "--where", "state=ill", status=2).err


def test_a_batch_that_the_fit_removed_does_not_preserve_a_module(riccati, one_draw):
    batch, lost = np.arange(30) % 2, planted(1, active=(0, 2))[0]
    lost[30:60] += 4 * batch
    write_dataset("d.h5", planted(0)[0], symbols=GENES, batch=batch)
    write_dataset("e.h5", lost, symbols=GENES, batch=batch, sample_ids=map(str, range(30)))
    riccati("fit", "d.h5", "--adjust", "batch")
    assert "batch (adjusted for)" in riccati(*MODULES, "--data", "e.h5").err
    assert lost_modules() == ["G59"]


def test_no_module_gives_empty_tables(riccati, one_draw):
    write_dataset("d.h5", planted(0, active=())[0], symbols=GENES, dose=range(30))
    write_dataset("e.h5", planted(1)[0], symbols=GENES)
    riccati("fit", "d.h5")
    riccati("modules", "--data", "e.h5")
    assert table("eigengenes").shape == (30, 1)
    assert all(table(name).empty for name in [*TABLES[1:], "preservation"])
    riccati("modules")
    with riccati_cli.open_model("d.model.h5") as model:
        study = model.modules()
    assert (study.preservation, study.members["primary"].dtype) == (None, bool)


@pytest.mark.usefixtures("fitted")
def test_sets_of_other_ids_stop_the_command_and_leave_nothing(riccati):
    Path("entrez.gmt").write_text("a\t\t7153\t983\n")
    sets = ["--gene-sets", "s.gmt", "--gene-sets", "entrez.gmt"]
    assert "are in entrez.gmt" in riccati("modules", *sets, status=1).err
    assert not Path("d.modules").exists()


def test_the_livers_of_wgcnas_tutorial(riccati, shared):
    folder = shared / "modules"
    plain, sheet = ["--transform", "none"], ["--samples", folder / "ClinicalTraits.csv"]
    riccati("fetch", folder / "liver_male.tsv.gz", *plain, "-o", "male.h5")
    riccati("fetch", folder / "liver_female.tsv.gz", *plain, *sheet, "-o", "d.h5")
    riccati("fit", "d.h5")
    assert "DOB, Western_Diet, Sac_Date (dates)" in riccati("modules", "--data", "male.h5").err
    traits = table("traits")
    weight = traits.query("trait == 'weight_g'")
    assert weight["effect"].abs().max() >= 0.6
    assert (weight["q_value"].min() < 1e-4, set(weight["samples"])) == (True, {131})
    assert not traits["trait"].str.contains("Number|Mouse_ID|comments|Strain").any()
    assert (table("preservation")["z"] > 2).mean() > 0.8


def test_the_modules_of_liver_cancer_have_apt_names(riccati, shared):
    series = shared / "geo/files/GSE14520-GPL571_series_matrix.txt.gz"
    riccati(
        "fetch", series, "--annotation", ROOT / "sample_data/GPL96_symbols.tsv.gz", "-o", "d.h5"
    )
    riccati("fit")
    riccati("modules")
    names = table("modules").set_index("module")["function"]
    assert re.search("mitotic|cell cycle|division", names[module_of("TOP2A")])
    assert re.search("extracellular matrix|fibroblasts", names[module_of("COL1A1")])
    assert re.search("immune|leukocyte|lymphocyte|T cell", names[module_of("PTPRC")])
    told = [names[module_of(gene)] for gene in ("MRPL9", "WASHC5", "DDX3Y")]
    assert told == ["chr1q", "chr8q", "sex (chrY)"]

    with Model(Path("d.model.h5")) as model:
        consensus = consensus_of([model], DEFAULTS, Reporter())
        nodes, rows, levels = consensus.nodes, consensus.rows, consensus.expression
    rng, members, shuffled = np.random.default_rng(1), table("members"), []
    genes = Labels.of(members.gene).positions_in(nodes.names)
    for _ in range(8):
        others = np.arange(len(nodes))
        for alike in np.array_split(rows[np.argsort(levels[rows])], 100):
            others[alike] = rng.permutation(alike)
        shuffled += [others[genes[places]] for places in members.groupby("module").indices.values()]
    null = find_functions(nodes.variables, nodes.names, rows, shuffled, (), Reporter(), levels)
    assert np.mean([bool(name) for name in null.names]) <= 0.02


def test_probes_that_fall_on_one_row_of_noise_are_not_preserved(riccati):
    rng, genes = np.random.default_rng(0), np.repeat(np.arange(300), 4)
    values = rng.normal(size=(300, 30))
    values[:60] += 2 * np.repeat(rng.normal(size=(12, 30)), 5, axis=0)
    probes = values[genes] + 0.3 * rng.normal(size=(1200, 30))
    write_dataset("probes.h5", probes, symbols=[f"G{gene}" for gene in genes])
    names = [f"G{gene}" for gene in range(300)]
    write_dataset("noise.h5", rng.normal(size=(300, 30)), ids=names, symbols=names)
    riccati("fit", "probes.h5", "-o", "d.model.h5")
    riccati("modules", "--level", "probe", "--data", "noise.h5")
    found = table("preservation")
    assert found.z.notna().sum() >= 10
    assert (found.z > 2).sum() <= 1


def test_samples_under_other_names_are_warned_of_first_and_in_every_output(riccati):
    values = np.random.default_rng(0).normal(size=(300, 30))
    values[:20] += 2 * values[20]
    write_dataset("d.h5", values)
    write_dataset("renamed.h5", values[:, 10:], sample_ids=[f"other{t}" for t in range(20)])
    riccati("fit", "d.h5")
    warning = "The modules were found in 20 of these same samples"
    said = riccati("modules", "d.model.h5", "--data", "renamed.h5").err
    assert said.startswith(f"Warning: {warning}")
    assert "but in samples that they were found in" in said
    riccati("report", "--data", "renamed.h5")
    top, rest = Path("d.report.html").read_text("utf-8").split('id="modules"', 1)
    assert warning in top
    assert warning in rest.partition('id="methods"')[2]
