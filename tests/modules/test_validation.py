"""Starting from a trait: findings, candidate genes, and validation in other data."""

from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riccati_cli
from riccati_cli.modules.associations import Association
from riccati_cli.modules.findings import leading_findings
from riccati_cli.modules.result import Modules
from riccati_cli.modules.summary import featured_modules
from riccati_cli.stats.cox import cox_models
from tests.support import write_dataset

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def cohort(name, seed, dose=1, levels=("ill", "healthy"), time="os_days", event="os_event"):
    """Write 60 samples, in which v0 to v29 follow life, v30 to v49 dose, and v50 to v64 state."""
    rng = np.random.default_rng(seed)
    factors, values = rng.normal(size=(3, 60)), rng.normal(size=(300, 60))
    values[:65] += rng.uniform(1.5, 3, (65, 1)) * np.repeat(factors, [30, 20, 15], axis=0)
    sheet = {
        "dose": dose * factors[1] + rng.normal(size=60),
        "state": np.where(factors[2] + rng.normal(size=60) / 2 > 0, *levels),
        time: np.ceil(300 * rng.exponential(np.exp(-factors[0]))),
        event: (np.arange(60) % 4 > 0).astype(int),
    }
    write_dataset(f"{name}.h5", values, sample_ids=[f"{name}{t}" for t in range(60)], **sheet)
    return pd.DataFrame(values.T, columns=[f"v{i}" for i in range(300)]), sheet


def read(name):
    return pd.read_csv(f"a.modules/{name}.tsv", sep="\t")


def test_findings_replicate_only_with_the_same_sign(riccati, one_draw):
    ours, our_sheet = cohort("a", 0)
    # Dose is reversed, and the endpoint and the levels have other names.
    theirs, sheet = cohort("b", 1, -1, ("ILL", "Control"), "survival_months", "vital_status")
    riccati("fit", "a.h5")
    said = riccati("modules", "--data", "b.h5", "--trait", "Dose").err
    assert said.split("Following ")[1].startswith("dose: 1 module, of which 0 replicated")
    assert "1 passed with the opposite sign" in said
    found, members = read("validation"), read("members")
    replicated = found[found.replicated].set_index("module").trait.to_dict()
    assert replicated == {1: "os_days", 3: "state=ill"}

    eigengenes = read("validation_eigengenes")
    for number, own in members.groupby("module"):
        weights = np.abs(np.linalg.svd(stats.zscore(ours[own.gene]))[2][0])
        expected = np.asarray(stats.zscore(theirs[own.gene])) @ weights
        assert eigengenes[str(number)].to_numpy() == pytest.approx(
            expected / np.linalg.norm(expected), abs=1e-5
        )
    rows = found.set_index(["module", "trait"])
    r, p_value = stats.pearsonr(eigengenes["2"], sheet["dose"])
    assert rows.loc[2, "dose"][["validation_effect", "p_value"]].tolist() == pytest.approx(
        [r, p_value], rel=1e-3
    )
    outcome = sheet["survival_months"], sheet["vital_status"] * 1.0, np.empty((60, 0))
    hazards = cox_models(eigengenes[["1"]].to_numpy().T, *outcome)
    assert rows.validation_effect[1, "os_days"] == pytest.approx(hazards.log_ratios[0], rel=1e-4)

    candidates = read("candidates")
    assert (candidates.module[0], len(candidates)) == (2, len(members))
    tests = stats.pearsonr(ours, our_sheet["dose"][:, None])
    genes = ours.columns.get_indexer(candidates.gene)
    assert candidates.gene_significance.to_numpy() == pytest.approx(
        tests.statistic[genes], abs=1e-5
    )
    q_values = stats.false_discovery_control(tests.pvalue)
    assert candidates.q_value.to_numpy() == pytest.approx(q_values[genes], rel=1e-3)

    assert "These can: dose, state, os_days." in riccati("modules", "--trait", "x", status=1).err
    riccati("modules")
    assert not [*Path("a.modules").glob("valid*"), *Path("a.modules").glob("cand*")]


def test_a_consensus_is_validated_and_never_in_its_own_samples(one_draw):
    for seed, name in enumerate("abc"):
        cohort(name, seed)
    with riccati_cli.fit("a.h5") as a, riccati_cli.fit("b.h5") as b:
        both = riccati_cli.consensus([a, b])
        study = both.modules(data="c.h5", trait="os_event")
        assert both.modules(data="b.h5").validation.empty
    replicated = study.validation[study.validation.replicated]
    assert replicated.groupby("module").trait.nunique().to_dict() == {1: 2, 2: 2, 3: 2}
    assert study.validation_eigengenes.shape == (60, 4)
    best = study.candidates.iloc[0]
    assert (best.module, best.gene_significance > 0, best.q_value < 0.01) == (1, True, True)


def test_a_trait_that_no_module_follows_still_has_its_nearest_validated(riccati, one_draw):
    cohort("a", 0, dose=0)
    cohort("b", 1)
    riccati("fit", "a.h5")
    said = riccati("modules", "--data", "b.h5", "--trait", "dose").err
    assert "No module follows dose at q ≤ 0.05. The nearest" in said
    assert "; in b.h5, r = " in said
    assert not read("validation").query("trait == 'dose'").replicated.any()


def test_a_family_is_one_finding_and_is_featured_however_small():
    genes = [np.arange(100 * k, 100 * k + 50) for k in range(11)]
    # Modules 12 and 13 lie within 11, and so does 14, which goes the other way.
    genes += [np.arange(1000, 1020), np.arange(1005, 1020), np.arange(1000, 1010)]
    profiles = np.random.default_rng(0).normal(size=(1100, 20))
    nodes, samples = Mock(names=np.arange(1100)), Mock(ids=range(20))
    modules = Modules.of([(each, 0) for each in genes], nodes, None, samples, profiles)
    p_values = np.array([1] * 10 + [1e-4, 1e-6, 1e-5, 1e-3])
    outcome = Mock(**{"cohort.units.design.batches": []})
    association = Association(outcome, np.append(np.ones(13), -1), p_values, p_values)
    findings = leading_findings(modules, [association])
    assert [each.family for each in findings[0]] == [(12, 13, 11), (14,)]
    functions = Mock(names=[""] * 14, terms=[[]] * 14, flags=[""] * 14)
    assert featured_modules(modules, functions, findings) == [*range(1, 8), 12, 14]


def test_the_failing_heart_s_matrix_module_replicates(shared):
    for name in ("GSE1145", "GSE3585"):
        table, sheet = (shared / "cohorts" / f"{name}.{end}" for end in ("tsv.gz", "samples.tsv"))
        riccati_cli.fetch(table, samples=sheet, output=f"{name}.h5", transform="none").close()
    with riccati_cli.fit("GSE1145.h5") as model:
        study = model.modules(data="GSE3585.h5")
    replicated = study.validation.module[study.validation.replicated]
    assert {"LUM", "FMOD"} & set(study.members.gene[study.members.module.isin(replicated)])
