"""Several series on one list of genes: matching symbols, and refusing what cannot be pooled."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from riccati_cli.analysis.replicates import effective_samples
from riccati_cli.core.arrays import Floats, Indices, row_dots
from riccati_cli.core.errors import InputError
from riccati_cli.core.gram import accumulate_gram
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.network.nodes import GENE_SEPARATOR, control_probes, first_copies, mean_values
from riccati_cli.network.vectors import ModelVectors, data_vectors
from riccati_cli.search.scores import CosineScores
from riccati_cli.store.discovery import derived_name
from riccati_cli.store.labels import Labels, Variables
from riccati_cli.store.model import Model

# Platforms of one species share most of the smaller one's genes, and two kinds of ID next to none.
_LEAST_OVERLAP = 0.1
_GEO_SAMPLE = re.compile(r"GSM\d+")


@dataclass(frozen=True, eq=False)
class Series:
    """One series of a consensus: its `model`, and the `vectors` of its genes, one row a gene.

    `row_of` (n_genes,) gives each gene of the consensus its row, or -1 if the series lacks it.
    `n_effective` is the number of independent samples that it amounts to. A row's
    `reliability` is its share of signal, if the median gene's variance is taken for noise.
    `null_sd` is the standard deviation of its scores between random genes.
    """

    name: str
    model: Model
    vectors: ModelVectors
    row_of: Indices
    n_effective: float
    reliability: Floats
    null_sd: float

    @property
    def n_genes(self) -> int:
        """The number of genes that it measures."""
        return self.vectors.shape[0]

    @property
    def cosines(self) -> CosineScores:
        """Its own scores, between its rows."""
        return CosineScores(self.vectors.genes.directions, np.ones((self.n_genes, 1)))


def match_series(
    models: Sequence[Model], rho: float | None, controls: bool, reporter: Reporter
) -> tuple[Variables, list[Series]]:
    """Return the genes of all the models, by name, and each model as a `Series` on them.

    The series are put in an order of their own, so that the order given changes nothing. `rho` and
    `controls` are as in `NetworkOptions`. Raises InputError for models that cannot be pooled.
    """
    models = sorted(models, key=lambda m: (m.solution.samples.ids, m.solution.spectrum.tolist()))
    for model in models:
        if model.sparsity is not None:
            raise InputError(
                f"{model.path} is sparsified, and no longer holds the data that a consensus needs. "
                f"Name the dense model ({model.sparsity.dense_name})."
            )
    _refuse_shared_samples(models)
    names, codes = _match_genes([_gene_names(model, controls) for model in models], reporter)
    _refuse_disjoint(models, names, codes)
    genes = Variables(names, names)
    series = []
    with reporter.task("Reading the series", len(models)) as advance:
        for name, model, gene_of in zip(_series_names(models), models, codes, strict=True):
            series.append(_series(name, model, genes, gene_of, rho))
            advance(1)
    return genes, series


def _series(
    name: str, model: Model, genes: Variables, gene_of: Indices, rho: float | None
) -> Series:
    """Return a model as a `Series`, given the gene of each of its variables, or -1.

    A gene is the mean of its probes, weighted by variance so that a dead probe hardly counts.
    The vectors are not reweighted by neighbours, which gains nothing once series are pooled.
    """
    measured = np.unique(gene_of[gene_of >= 0])
    places = np.where(gene_of < 0, -1, np.searchsorted(measured, gene_of))
    weights = model.scale**2 * (1 if model.variances is None else model.variances)
    values = mean_values(model, places, weights)
    variances = row_dots(values, values)
    # Of genes with identical values, the series measures only the first.
    kept = (first_copies(genes[measured], values, []) == np.arange(len(values))) & (variances > 0)
    vectors, variances = data_vectors(model, values[kept], rho), variances[kept]
    row_of = np.full(len(genes), -1, np.int32)
    row_of[measured[kept]] = np.arange(len(variances))
    directions = vectors.genes.directions
    moments = accumulate_gram(directions.__getitem__, directions.shape) / len(directions)
    return Series(
        name,
        model,
        vectors,
        row_of,
        n_effective=effective_samples(vectors.eigenvalues),
        reliability=variances / (variances + np.median(variances)),
        null_sd=float(np.linalg.norm(moments)),
    )


def _series_names(models: Sequence[Model]) -> list[str]:
    """Return the files' names without their endings, or their paths if those are not distinct."""
    short = [str(derived_name(model.path, "")) for model in models]
    return short if len(set(short)) == len(short) else [str(model.path) for model in models]


def _gene_names(model: Model, controls: bool) -> list[str]:
    """Return each variable's gene: its symbol, or its ID if the model has no symbols at all.

    The name is '' for a control probe, and for one that measures no gene or several.
    """
    variables = model.variables
    unwanted = control_probes(variables) & (not controls)
    return [
        "" if left_out or GENE_SEPARATOR in name else name
        for name, left_out in zip(variables.gene_names.tolist(), unwanted.tolist(), strict=True)
    ]


def _match_genes(by_series: list[list[str]], reporter: Reporter) -> tuple[Labels, list[Indices]]:
    """Return the sorted names of all genes, and each series' places among them, -1 for ''.

    Letter case counts only where one series has both spellings, as with the fly's dl and Dl.
    """
    n_series: Counter[str] = Counter()
    cased: set[str] = set()
    for names in by_series:
        n_series.update(distinct := set(names) - {""})
        cased.update(key for key, n in Counter(map(str.upper, distinct)).items() if n > 1)
    spellings = defaultdict(list)
    for name in sorted(n_series, key=lambda name: (-n_series[name], name)):
        spellings[name if name.upper() in cased else name.upper()].append(name)
    genes = sorted(spellings.values())
    if folded := [names for names in genes if len(names) > 1]:
        reporter.note(
            f"Matched {counted(len(folded), 'gene')} in another letter case, such as "
            f"{folded[0][0]} and {folded[0][1]}. Between human and mouse that finds most "
            "orthologues, but not all."
        )
    places = {name: place for place, names in enumerate(genes) for name in names} | {"": -1}
    codes = [np.fromiter(map(places.__getitem__, names), np.int32) for names in by_series]
    return Labels.of(names[0] for names in genes), list(codes)


def _refuse_shared_samples(models: Sequence[Model]) -> None:
    """Raise InputError if two models have a GEO sample in common, or are fits of the same data.

    Their chance correlations would repeat, and pass for agreement.
    """
    geo = [set(filter(_GEO_SAMPLE.fullmatch, model.solution.samples.ids)) for model in models]
    for (a, ours), (b, theirs) in combinations(zip(models, geo, strict=True), 2):
        if shared := sorted(ours & theirs):
            raise InputError(
                f"{a.path} and {b.path} share {counted(len(shared), 'sample')} "
                f"({listed(shared, 3)}), as a SuperSeries and its SubSeries do. They would count "
                "twice, and give false edges. Leave one of the two out."
            )
        if a.rank == b.rank and np.allclose(a.solution.spectrum, b.solution.spectrum, atol=0):
            raise InputError(f"{a.path} and {b.path} are fits of the same data. Leave one out.")


def _refuse_disjoint(models: Sequence[Model], names: Labels, codes: list[Indices]) -> None:
    """Raise InputError unless every model is joined to the rest by the genes that they share."""
    measures = np.zeros((len(models), len(names) + 1), np.float32)
    for row, places in zip(measures, codes, strict=True):
        row[places] = 1
    shared = measures[:, :-1] @ measures[:, :-1].T
    sizes = np.diag(shared)
    overlaps = shared >= np.maximum(_LEAST_OVERLAP * np.minimum.outer(sizes, sizes), 2)
    joined = np.arange(len(models)) == overlaps.sum(axis=1).argmax()
    for _ in models:
        joined |= overlaps[joined].any(axis=0)
    if joined.all():
        return

    def described(side: Indices) -> str:
        variables = models[side[0]].variables
        examples = listed(names[codes[side[0]][codes[side[0]] >= 0][:3]].tolist())
        kind = "symbols" if variables.symbols.filled().any() else "no symbols, only IDs"
        return f"{listed([str(models[k].path) for k in side])} ({kind} such as {examples})"

    raise InputError(
        f"There is hardly a gene in common between {described(np.flatnonzero(~joined))} and "
        f"{described(np.flatnonzero(joined))}. Genes are matched by symbol: `riccati fetch` adds "
        "symbols with --annotation or --organism."
    )
