"""Survival endpoints, from the sheet to survival.tsv."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import riccati_cli
from riccati_cli.core.errors import RiccatiError
from riccati_cli.core.progress import Reporter
from riccati_cli.design.endpoints import find_endpoints
from riccati_cli.design.units import Units
from riccati_cli.modules.survival import relate_to_endpoint
from riccati_cli.stats.cox import cox_models
from riccati_cli.store.samples import Samples
from tests.support import write_dataset


def cohort(name, time="os_days", event="os_event", seed=0):
    """Write three modules in 60 samples, of which the largest shortens life."""
    rng = np.random.default_rng(seed)
    factors, values = rng.normal(size=(3, 60)), rng.normal(size=(300, 60))
    values[:60] += 2 * np.repeat(factors, [30, 15, 15], axis=0)
    times, events = np.ceil(300 * rng.exponential(np.exp(-factors[0]))), np.arange(60) % 4 > 0
    age = rng.normal(60, 9, 60).round()
    write_dataset(f"{name}.h5", values, age=age, **{time: times, event: events.astype(int)})
    return times, events, age


def read(name, folder="a.modules"):
    return pd.read_csv(f"{folder}/{name}.tsv", sep="\t")


def test_a_usual_pair_gets_cox_models_with_the_fit_s_covariates(riccati, one_draw):
    times, events, age = cohort("a")
    riccati("fit", "a.h5", "--adjust", "age")
    said = riccati("modules").err
    assert "Survival (os_days, 45 events in 60): 1 module at q ≤ 0.05. The best is module 1" in said
    assert read("traits").empty
    found, eigengenes = read("survival"), read("eigengenes").iloc[:, 1:].to_numpy().T
    expected = cox_models(eigengenes, times, events * 1.0, age[:, None])
    assert " ".join(found) == "module endpoint hazard_ratio low high p_value q_value events samples"
    np.testing.assert_allclose(found[["hazard_ratio", "low", "high"]].T, expected.ratios, 1e-5)
    assert found.low[0] > 1.5


@pytest.mark.filterwarnings("ignore:These genes get no functions")
def test_a_named_pair_and_the_table_of_an_earlier_run(riccati, one_draw):
    cohort("a", "wait", "failed")
    riccati("fit", "a.h5")
    riccati("modules", "--survival", "Wait,failed")
    assert (set(read("survival").endpoint), set(read("traits").trait)) == ({"Wait"}, {"age"})
    riccati("modules")
    table = Path("a.modules/survival.tsv")
    assert not table.exists()
    table.write_text("my own\n")
    riccati("modules")
    assert "is already here" in riccati("modules", "--survival", "wait,failed", status=2).err
    assert table.read_text() == "my own\n"
    with riccati_cli.fit("a.h5") as model:
        assert model.modules().survival is None
        assert model.modules(survival="wait,failed").survival.q_value[0] < 0.001
        page = model.report("a.html", survival="wait,failed").read_text()
        assert "wait (45 events) by a Cox model" in page
        with pytest.raises(RiccatiError, match="absent"):
            model.modules(survival="wait,absent")


def test_each_series_of_a_consensus_has_its_own_models(riccati, one_draw):
    cohort("a")
    cohort("b", "wait", "failed", seed=1)
    riccati("fit", "a.h5", "b.h5")
    riccati("modules", "a.model.h5", "b.model.h5", "--survival", "wait,failed")
    found = read("survival", "consensus.modules").query("q_value < 0.001")
    assert sorted(found[["module", "endpoint", "samples"]].values.tolist()) == [
        [1, "a: os_days", 60],
        [1, "b: wait", 60],
    ]


def related(eigengenes, **columns):
    texts = {key: list(map(str, column)) for key, column in columns.items()}
    samples, reporter = Samples([f"s{t}" for t in range(eigengenes.shape[1])], texts), Reporter()
    units = Units.of(samples, None, None)
    (endpoint,) = find_endpoints(samples, units.design.columns)
    return relate_to_endpoint(eigengenes, endpoint, units, reporter), " ".join(reporter.notices)


def test_a_subject_counts_once_and_few_events_give_no_model():
    rng = np.random.default_rng(0)
    eigengenes, days, patient = rng.normal(size=(2, 24)), rng.permutation(12), np.arange(24) // 2
    once, _ = related(eigengenes.reshape(2, 12, 2).mean(axis=2), os_days=days, os_event=[1] * 12)
    twice, _ = related(eigengenes, patient=patient, os_days=days[patient], os_event=[1] * 24)
    assert (twice.count, twice.n_events) == (12, 12)
    assert twice.hazards.p_values == pytest.approx(once.hazards.p_values)
    for columns, cause in [
        ({"patient": patient, "os_event": [1] * 24}, "differs between samples of one patient"),
        ({"os_event": [1] * 4 + [0] * 20}, "4 events, and needs 5"),
    ]:
        found, said = related(eigengenes, os_days=range(24), **columns)
        assert np.isnan(found.hazards.p_values).all()
        assert cause in said
