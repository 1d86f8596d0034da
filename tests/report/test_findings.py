"""What the page says first, its warnings, and its survival curves."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from riccati_cli.report.curves import Curve
from tests.report.studies import data_of, methods_of, read_table, rows, text_of
from tests.report.test_responses import crossed_study
from tests.support import write_dataset


def findings_of(page):
    return text_of(page, '<section id="findings">', "</section>")


def warnings_of(page):
    return text_of(page, "</noscript>", "<section")


def cohort(path, seed, weight=1, **more):
    """The module of A0 to A14 raises the hazard, and that of B0 to B11 follows the weight."""
    rng = np.random.default_rng(seed)
    drivers = rng.normal(size=(2, 80))
    values = rng.normal(size=(227, 80))
    values[:27] = np.repeat(drivers, [15, 12], axis=0) + 0.3 * values[:27]
    names = [f"{c}{i}" for c, n in zip("ABG", (15, 12, 200), strict=True) for i in range(n)]
    columns = {
        "os_days": np.ceil(rng.exponential(500 * np.exp(-drivers[0]))),
        "os_event": (rng.random(80) < 0.8).astype(int),
        "weight": (30 + weight * 3 * drivers[1] + rng.normal(size=80)).round(1),
    }
    return write_dataset(path, values, names, names, **columns, **more)


def test_a_factor_that_another_hides_comes_first(riccati, no_charts, visit):
    riccati("fit", crossed_study("eye.h5"))
    riccati("report")
    riccati("de", "eye.h5", "--by", "infection", "--adjust", "tissue", "-o", "de.tsv")
    up = read_table("de.tsv").query("q_value <= 0.05 and log2_fold_change > 0").gene
    assert findings_of("eye.report.html").startswith(
        "Findings infection virus against mock, given tissue . "
        f"{len(up)} genes go up, led by {', '.join(up[:6])}."
    )
    page = visit(Path("eye.report.html"))
    page.click("#findings button:has-text('sclera against cornea')")
    page.reload()
    assert page.inner_text("#response-counts").startswith("tissue: sclera against cornea")


def test_the_same_samples_are_warned_of_and_not_counted_as_recurring(planted):
    page = planted / "page.html"
    for text in (warnings_of(page), methods_of(page)):
        assert text.count("found in 48 of these same samples") == 1
    assert "recur" not in findings_of(page)
    assert "replicated" not in findings_of(page)
    assert "muscle (" in findings_of(page)


def test_faults_of_the_design_are_at_the_top_and_in_the_methods(riccati, no_charts):
    halves = np.arange(80) // 40
    design = {"treatment": np.array(["control", "drug"])[halves], "batch": halves}
    cohort("a.h5", 0, **design, patient=[f"P{t // 2}" for t in range(80)])
    for fit, repeats in (((), True), (("--group-by", "patient"), False)):
        riccati("fit", "a.h5", *fit)
        riccati("report")
        for text in (warnings_of("a.report.html"), methods_of("a.report.html")):
            assert "'treatment' and 'batch' are confounded" in text
            assert ("80 samples come from 40 subjects" in text) == repeats


@pytest.mark.parametrize("seed", range(5))
def test_a_curve_is_scipys(seed):
    rng = np.random.default_rng(seed)
    times, events = rng.integers(0, 12, 30).astype(float), rng.integers(0, 2, 30).astype(float)
    curve = Curve.of(times, events)
    peer = stats.ecdf(stats.CensoredData.right_censored(times, events == 0)).sf
    assert curve.share == pytest.approx(peer.evaluate(curve.times))
    assert set(curve.times[curve.censored]) == set(times[events == 0])


def test_survival_and_its_validation_are_those_of_the_tables(riccati, no_charts, visit):
    riccati("fit", cohort("a.h5", 0))
    other = "--data", cohort("b.h5", 1, weight=-1)
    riccati("modules", "a.model.h5", *other, "-o", "out")
    riccati("report", *other, "--figures", "figures")
    assert Path("figures/survival.svg").exists()
    ratio = read_table("out/survival.tsv").hazard_ratio[0]
    first, _, second = findings_of("a.report.html").partition(" weight ")
    assert f"hazard ratio {ratio:.2f} per standard deviation; replicated (hazard" in first
    assert "0 replicated in b.h5" in second
    assert "not replicated (r = −0.9" in second
    assert warnings_of("a.report.html") == ""

    curves = data_of("a.report.html")["curves"]
    assert [(c["module"], c["time"]) for c in curves] == [(1, "os_days"), (1, "b.h5: os_days")]
    for low, high in (each["halves"] for each in curves):
        assert low["count"] == high["count"] == 40
        at_300 = [np.interp(300, half["times"], half["share"]) for half in (low, high)]
        assert at_300[0] > at_300[1] + 0.2
    for width in (1300, 360):
        page = visit(Path("a.report.html"), width)
        assert page.locator("#curves svg + .tools").count() == 2
        assert float(rows(page, "hazard-table")[0][2]) == pytest.approx(ratio, abs=0.0051)
        verdicts = {row[1]: row[-1] for row in rows(page, "replication-table")}
        assert verdicts == {"os_days": "yes", "weight": "no"}
        assert page.evaluate("document.documentElement.scrollWidth") == width

    riccati("report", "--trait", "weight", "--supplement", "a.xlsx", *other)
    assert findings_of("a.report.html").startswith("Findings weight")
