"""The drawing, the colourings and the charts, against independent computations."""

import re
from dataclasses import replace
from itertools import combinations
from unittest.mock import Mock, patch

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from riccati_cli.core.progress import Reporter
from riccati_cli.design.structure import informative_regressors
from riccati_cli.genes.nodes import Nodes
from riccati_cli.modules.result import Modules
from riccati_cli.modules.summary import featured_modules
from riccati_cli.report import charts, module_charts
from riccati_cli.report.contents import Contents, ReportOptions
from riccati_cli.report.drawing import draw_module, label_text
from riccati_cli.report.layout import place_boxes, place_labels
from riccati_cli.report.overview import HeatMap, gene_effects
from riccati_cli.report.style import house_style
from riccati_cli.search.runner import Runner
from riccati_cli.store.dataset import Dataset
from riccati_cli.store.labels import Labels, Variables
from riccati_cli.store.model import Model
from riccati_cli.store.samples import Samples
from tests.report.studies import MUSCLE, read_table


@pytest.fixture(scope="module")
def contents(planted):
    with Model(planted / "model.h5") as model:
        yield Contents.gather([model], None, ReportOptions(), Runner(), Reporter())


@pytest.fixture(scope="module")
def standardised(planted):
    with Dataset(planted / "study.h5") as dataset:
        return stats.zscore(dataset.values[0 : dataset.n_variables].astype(float), axis=1)


def test_a_drawing_joins_the_whole_module_and_marks_the_edges(contents, planted, standardised):
    edges, modules = read_table(planted / "edges.tsv"), contents.study.modules
    pairs = set(map(frozenset, zip(edges.source, edges.target, strict=True)))
    module = next(each for each in modules.modules if set(each.hubs) <= set(MUSCLE))
    drawn = draw_module(modules, module, contents.graph.has_edges)
    names = np.array(modules.nodes.names[drawn.genes].tolist())
    assert set(names) == set(modules.nodes.names[module.members.gene].tolist()) >= set(MUSCLE[:-1])
    assert drawn.passed.tolist() == [frozenset(link) in pairs for link in names[drawn.links]]

    correlations = np.corrcoef(standardised[drawn.genes])
    tree = nx.maximum_spanning_tree(nx.from_numpy_array(correlations))
    assert set(map(frozenset, tree.edges)) <= set(map(frozenset, drawn.links.tolist()))


def test_a_large_modules_labels_reach_beyond_its_tightest_clique():
    rng = np.random.default_rng(0)
    parts = np.repeat([0, 1, 2], [150, 75, 75])
    noise = np.where(parts, 0.6, 0.1)[:, None] * rng.normal(size=(300, 40))
    values = rng.normal(size=40) + 0.7 * rng.normal(size=(3, 40))[parts] + noise
    names = Labels.of([f"{'ABC'[part]}{i}" for i, part in enumerate(parts)])
    nodes, rows = Nodes.by_id(Variables(names, names)), np.arange(300)
    profiles = stats.zscore(values, axis=1) / np.sqrt(40)
    modules = Modules.of([(rows, 0.0)], nodes, rows, Samples(list(map(str, range(40)))), profiles)
    drawn = draw_module(modules, modules.modules[0], lambda pairs: np.zeros(len(pairs), bool))
    assert {hub[0] for hub in modules.modules[0].hubs} == {"A"}
    assert np.bincount(parts[drawn.genes]) == pytest.approx([40, 20, 20], abs=6)
    labels = "".join(label[:1] for label in drawn.labels)
    assert min(map(labels.count, "BC")) >= 2


@given(st.lists(st.floats(4, 200), min_size=1, max_size=30), st.randoms())
def test_boxes_never_touch_or_leave_their_room(widths, random):
    sizes = np.column_stack([widths, np.minimum(widths, 18)])
    tree = [(random.randrange(node), node) for node in range(1, len(widths))]
    centres = place_boxes(sizes, np.reshape(tree, (-1, 2)).astype(int), (344, 272))
    placed = ~np.isnan(centres[:, 0])
    assert placed[: 5 if max(widths) > 50 else None].all()
    low, high = (centres - sizes / 2)[placed], (centres + sizes / 2)[placed]
    assert (low > -1e-9).all()
    assert (high < np.array([344, 272]) + 1e-9).all()
    for a, b in combinations(range(len(low)), 2):
        assert (high[a] < low[b]).any() or (high[b] < low[a]).any()


def test_labels_keep_off_each_other_and_stay_near_their_points():
    points = np.repeat([[60.0, 60.0], [290, 180]], 3, axis=0) + np.arange(6)[:, None]
    centres = place_labels(points, 7, np.tile([60, 9], (6, 1)), np.array([352, 242]))
    assert np.linalg.norm(centres - points, axis=1).max() < 40
    assert (np.abs(centres[:, None] - points) > [33, 8]).any(axis=2).all()
    assert all((np.abs(a - b) > [60, 9]).any() for a, b in combinations(centres, 2))


def test_the_featured_modules_are_the_largest_with_a_clear_function_of_their_own():
    # Name, odds ratio, first gene and flag. Each has 100 genes.
    kinds = [
        ("background", 2, 0, ()),
        ("collagen matrix", 8, 100, ()),
        ("matrix", 9, 200, ()),
        ("mostly module 2", 9, 120, ()),
        ("half in module 2", 9, 150, ()),
        ("flagged", 9, 300, ("s1",)),
        ("", 0, 400, ()),
        *((f"pathway {k}", 9, 500 + 100 * k, ()) for k in range(8)),
    ]

    def featured(count):
        study = Mock()
        study.functions.names = [name for name, *_ in kinds]
        study.functions.terms = [[Mock(title=n, odds_ratio=odds)] for n, odds, *_ in kinds]
        study.modules.modules = [
            Mock(number=number, members=Mock(gene=first + np.arange(100)), outliers=flag)
            for number, (*_, first, flag) in enumerate(kinds[:count], 1)
        ]
        return featured_modules(study.modules, study.functions)

    assert featured(15) == [2, 5, *range(8, 15)]
    assert featured(12) == [1, 2, 5, *range(7, 13)]


def test_a_long_title_is_wrapped_whole_at_the_usual_size(contents):
    title = "RNA polymerase II cis-regulatory region sequence-specific DNA binding"
    study = replace(contents.study, functions=Mock(names=[title, "short", ""], terms=[]))
    modules = study.modules
    drawn = draw_module(modules, modules.modules[0], contents.graph.has_edges)
    with house_style(), patch.object(module_charts, "module_colours", lambda _: ["red"] * 3):
        panels = module_charts.network_figure(study, {1: drawn, 2: drawn}, "gene").axes
        long, short = ([t for t in axes.texts if t.get_weight() == "bold"] for axes in panels)
        assert max(line.get_window_extent().x1 for line in long) < panels[0].bbox.x1
    assert "".join(line.get_text() for line in long).replace(" ", "") == title.replace(" ", "")
    assert {line.get_size() for line in long} == {short[0].get_size()}


def test_a_heat_map_of_many_modules_has_the_best_for_every_trait():
    effects = np.random.default_rng(0).uniform(-0.5, 0.5, (300, 50))
    effects[:100, 0] = 0.9
    p_values = 10 ** (-10 * np.abs(effects))
    study = Mock(traits=Mock(effects=effects, p_values=p_values, q_values=p_values))
    heat_map = HeatMap.of(study, [300])
    assert (len(heat_map.rows), len(heat_map.columns)) == (28, 36)
    assert sorted(heat_map.all_rows) == list(range(1, 301))
    best = p_values[:, heat_map.columns].argmin(axis=0) + 1
    assert 300 in heat_map.rows
    assert set(heat_map.rows) - {300} <= set(best)


def test_the_heat_map_figure_shows_the_table_of_traits(contents, planted):
    table = read_table(planted / "tables/traits.tsv")
    heat_map = HeatMap.of(contents.study, [])
    with house_style():
        axes = module_charts.traits_figure(contents.study, heat_map).axes[0]
    rows = [int(re.findall(r"\((\d+)\)", label.get_text())[-1]) for label in axes.get_yticklabels()]
    columns = [label.get_text() for label in axes.get_xticklabels()]
    expected = table.pivot_table("effect", "module", "trait").loc[rows, columns]
    np.testing.assert_allclose(axes.collections[0].get_array(), expected, atol=1e-3)
    assert len(axes.texts) == (table.q_value <= 0.05).sum() > 0


def test_a_genes_effect_is_its_correlation_where_the_trait_is_known(contents, standardised):
    place = [trait.name for trait in contents.study.traits.traits].index("age")
    ages = np.array(contents.fit.model.solution.samples.values("age")[1:], float)
    expected = [stats.pearsonr(row[1:], ages).statistic for row in standardised[:5]]
    assert gene_effects(contents.study, np.arange(5), place) == pytest.approx(expected, abs=1e-5)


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
    scores = axes[:3] @ contents.fit.samples.coordinates
    np.testing.assert_allclose(np.abs(scores), np.diag(singular_values[:3]), atol=1e-3)
    shares = singular_values**2 / (singular_values**2).sum()
    assert contents.fit.samples.axis_names[1] == f"Component 2 ({shares[1]:.0%} of the variance)"
    with house_style():
        bars = charts.spectrum_figure(contents.fit.model.solution.spectrum).axes[0].patches
    np.testing.assert_allclose([bar.get_height() for bar in bars], shares[:30], rtol=1e-5)


def test_explained_shares_are_those_of_a_regression(contents):
    regressors = informative_regressors(contents.fit.model.solution.samples)
    batch, age = (regressors[key] for key in ("batch", "age"))
    profile = np.random.default_rng(0).normal(size=48) + np.arange(48) / 200
    anova = stats.f_oneway(*profile.reshape(3, 16))
    assert batch.explained(profile) == pytest.approx(1 - 47 / (45 + 2 * anova.statistic))
    assert batch.chance(profile) == pytest.approx(anova.pvalue, abs=0.02)

    ages = np.where(np.isnan(age.numbers), np.nanmean(age.numbers), age.numbers)
    line = stats.linregress(ages, profile + ages / 100)
    assert age.explained(profile + ages / 100) == pytest.approx(1 - (1 - line.rvalue**2) * 47 / 46)
    # Three standard errors of a share among 1,000 shuffles.
    assert age.chance(profile + ages / 100) == pytest.approx(line.pvalue, abs=0.045)


def test_a_quantity_is_shaded_by_ranges_that_hold_its_samples(contents):
    age = next(colouring for colouring in contents.colourings if colouring.key == "age")
    assert age.labels[age.codes[0]] == "not given"
    for number, code in zip(age.numbers[1:], age.codes[1:], strict=True):
        low, _, high = age.labels[code].split()
        assert float(low) <= number <= float(high)


def test_the_scores_figure_counts_pairs_and_marks_the_weakest_edge(contents, planted, riccati):
    weights = riccati("edges", planted / "model.h5", "--fdr", 1, "--top", 0).table.weight.to_numpy()
    with house_style():
        figure = charts.scores_figure(contents.network)
    observed, shuffled, cut = figure.axes[0].lines
    for weight, count in observed.get_xydata()[50:450:40]:
        assert count == pytest.approx((weights >= weight).sum(), rel=0.03, abs=1)
    assert shuffled.get_ydata()[400] < 1 < observed.get_ydata()[400]
    assert cut.get_xdata()[0] == pytest.approx(read_table(planted / "edges.tsv").weight.min())
