"""The drawing, the colourings and the charts, against independent computations."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from riccati_cli.core.progress import Reporter
from riccati_cli.network.options import Cutoffs, NetworkOptions
from riccati_cli.report import charts
from riccati_cli.report.contents import Contents
from riccati_cli.report.drawing import label_text
from riccati_cli.report.layout import behind_labels, place_labels
from riccati_cli.report.style import house_style
from riccati_cli.search.runner import Runner
from riccati_cli.store.dataset import Dataset
from riccati_cli.store.model import Model
from tests.report.studies import CYCLE, MUSCLE, read_table


@pytest.fixture(scope="module")
def contents(planted):
    with Model(planted / "model.h5") as model:
        yield Contents.gather(model, NetworkOptions(Cutoffs()), None, Runner(), Reporter())


@pytest.fixture(scope="module")
def standardised(planted):
    with Dataset(planted / "study.h5") as dataset:
        return stats.zscore(dataset.values[0 : dataset.n_variables].astype(float), axis=1)


def test_panels_show_the_planted_modules_and_no_controls(contents):
    names = contents.wiring.names
    found = {frozenset(names[label.node] for label in p.labels): p.remark for p in contents.panels}
    assert found[frozenset(MUSCLE)].endswith("explained by tissue")
    assert found[frozenset(CYCLE)] == ""
    assert not [name for genes in found for name in genes if name.startswith("AFFX")]


def test_every_drawn_link_is_an_edge_with_its_sign(contents, planted):
    edges, names = read_table(planted / "edges.tsv"), contents.wiring.names
    signs = {frozenset((e.source, e.target)): e.scaled_pcor < 0 for e in edges.itertuples()}
    for panel in contents.panels:
        pairs = [(names[link.source.node], names[link.target.node]) for link in panel.links]
        assert [link.negative for link in panel.links] == [signs[frozenset(p)] for p in pairs]
        assert len(nx.node_connected_component(nx.Graph(pairs), pairs[0][0])) == len(panel.labels)


@given(st.lists(st.floats(20, 240), min_size=2, max_size=14), st.randoms())
def test_labels_never_touch_or_leave_their_room(widths, random):
    sizes = np.column_stack([widths, np.full(len(widths), 19.0)])
    tree = np.array([(random.randrange(node), node) for node in range(1, len(widths))])
    centres = place_labels(sizes, tree, (280, 220))
    assert len(centres) >= (len(widths) if max(widths) < 60 else 2)
    low, high = centres - sizes[: len(centres)] / 2, centres + sizes[: len(centres)] / 2
    assert (low > -1e-9).all()
    assert (high < np.array([280, 220]) + 1e-9).all()
    for a, b in combinations(range(len(centres)), 2):
        assert (high[a] < low[b]).any() or (high[b] < low[a]).any()


def test_a_line_behind_a_third_label_is_noticed():
    centres = np.array([[0, 0], [100, 5], [200, 0], [100, 100]], float)
    lines = np.array([[0, 1], [0, 2], [0, 3], [3, 2]])
    assert behind_labels(centres, np.full((4, 2), 20.0), lines).tolist() == [
        False,
        True,
        False,
        False,
    ]


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("TP53", "TP53"),
        ("LOC1 /// HBA1 /// HBA2", "HBA1 +2"),
        ("LOC1///LOC2", "LOC1 +1"),
        ("ENSMUSG00000059552", "ENSMUSG…059552"),
        ("TRINITY_DN1000_c115_g5_i1", "TRINITY_D…15_g5_i1"),
    ],
)
def test_long_names_get_short_labels(name, label):
    assert label_text(name) == label


def test_samples_lie_on_the_principal_components(contents, standardised):
    _, singular_values, axes = np.linalg.svd(standardised, full_matrices=False)
    cosines = axes[:3] @ contents.samples.coordinates
    np.testing.assert_allclose(np.abs(cosines), np.eye(3), atol=1e-5)
    shares = singular_values**2 / (singular_values**2).sum()
    assert contents.samples.axis_names[1] == f"Component 2 ({shares[1]:.0%} of the variance)"
    with house_style():
        bars = charts.spectrum_figure(contents.model.solution.spectrum).axes[0].patches
    np.testing.assert_allclose([bar.get_height() for bar in bars], shares[:30], rtol=1e-5)


def test_explained_shares_are_those_of_a_regression(contents):
    batch, age = (contents.samples.regressors[key] for key in ("batch", "age"))
    profile = np.random.default_rng(0).normal(size=48) + np.arange(48) / 200
    anova = stats.f_oneway(*profile.reshape(3, 16))
    assert batch.explained(profile) == pytest.approx(1 - 47 / (45 + 2 * anova.statistic))
    assert batch.chance(profile) == pytest.approx(anova.pvalue, abs=0.02)

    ages = np.where(np.isnan(age.numbers), np.nanmean(age.numbers), age.numbers)
    line = stats.linregress(ages, profile + ages / 100)
    assert age.explained(profile + ages / 100) == pytest.approx(1 - (1 - line.rvalue**2) * 47 / 46)
    assert age.chance(profile + ages / 100) == pytest.approx(line.pvalue, abs=0.02)


def test_a_quantity_is_shaded_by_ranges_that_hold_its_samples(contents):
    age = next(colouring for colouring in contents.samples.colourings if colouring.key == "age")
    assert age.labels[age.codes[0]] == "not given (1)"
    for number, code in zip(
        contents.samples.regressors["age"].numbers[1:], age.codes[1:], strict=True
    ):
        low, _, high, count = age.labels[code].split()
        assert float(low) <= number <= float(high)
        assert count == f"({(age.codes == code).sum()})"


def test_the_scores_figure_counts_pairs_and_marks_the_weakest_edge(contents, planted, riccati):
    weights = riccati("edges", planted / "model.h5", "--fdr", 1, "--top", 0).table.weight.to_numpy()
    with house_style():
        figure = charts.scores_figure(contents.network)
    observed, shuffled, cut = figure.axes[0].lines
    for weight, count in observed.get_xydata()[50:450:40]:
        assert count == pytest.approx((weights >= weight).sum(), rel=0.03, abs=1)
    assert shuffled.get_ydata()[400] < 1 < observed.get_ydata()[400]
    assert cut.get_xdata()[0] == pytest.approx(read_table(planted / "edges.tsv").weight.min())
