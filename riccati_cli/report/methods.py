"""What was done, in words: a table of facts, and a methods paragraph."""

from collections.abc import Iterator

import numpy as np

from riccati_cli.core.choices import Level, Measure, PenaltyKind, Scaling, Sign
from riccati_cli.core.progress import counted
from riccati_cli.core.version import __version__
from riccati_cli.genes.nodes import Omission
from riccati_cli.genes.omissions import OMITTED, ONE_MEASUREMENT
from riccati_cli.modules.traits import FDR, Comparison
from riccati_cli.network.consensus import Consensus
from riccati_cli.network.series import Series, has_probe_scores
from riccati_cli.network.summary import describe_null
from riccati_cli.network.vectors import CLIP
from riccati_cli.report.cautions import cautions
from riccati_cli.report.contents import Contents, Fit
from riccati_cli.report.origin import Origin
from riccati_cli.store.model import Model, Solution
from riccati_cli.store.sparse import Sparsity
from riccati_cli.store.text import printable

REFERENCE = (
    "Honorio J, Jaakkola T (2013). Inverse covariance estimation for high-dimensional data in "
    "linear time and space: spectral methods for Riccati and sparse models. Proceedings of the "
    "29th Conference on Uncertainty in Artificial Intelligence (UAI)."
)

_TRANSFORMS = {
    "none": "used as supplied, with no further transform",
    "log2": "log2-transformed",
    "log2p1": "transformed to log2(x + 1)",
    "counts": "divided by median-of-ratios size factors and transformed to log2(x + 1)",
}
_SCALINGS = {
    Scaling.SD: "centred and scaled to unit variance",
    Scaling.NOISE: "centred and scaled by its out-of-sample residual deviation",
    Scaling.NONE: "centred but not scaled",
}
_SCORES = {
    Measure.SCALED: "scaled partial correlation, which is the partial correlation as a fraction "
    "of the largest that the two variables could have in the model",
    Measure.PCOR: "partial correlation",
}


def facts(contents: Contents, fit: Fit, origin: Origin) -> dict[str, list[tuple[str, str]]]:
    """Two tables, by heading."""
    model, solution = fit.model, fit.model.solution
    with_symbol = int(model.variables.symbols.filled().sum())
    held_out = f" fitted, {len(solution.held_out):,} held out" if solution.held_out else ""
    data = {
        "Accession": origin.accession,
        "Source": origin.source if origin.source != origin.accession else "",
        "Organism": origin.organism,
        "Platform": origin.platform,
        "Variables": f"{model.n_variables:,}, of which {with_symbol:,} have a gene symbol",
        "Samples": f"{len(solution.samples):,}{held_out}",
        "Independence": fit.dependence,
        "Selected by": ", ".join(origin.fit_options.get("where", ())),
        "Characteristics": ", ".join(solution.samples.characteristics) or "none",
    }
    done = {
        "Values": _transform(origin) or origin.transform,
        "Each variable": "rank-normalised, " * solution.rank_normal + _SCALINGS[solution.scaling],
        "Adjusted for": _joined([each.key for each in solution.covariates]) or "nothing",
        "Model": f"{_penalty(solution)}, rank {model.rank:,}",
        "Sparsified by": _thresholding(model.sparsity) if model.sparsity else "",
        "ρ for likelihoods": f"{solution.rho:g}, "
        + ("as given" if fit.model.rho_was_given else "cross-validated"),
        "ρ for edges": f"{fit.vectors.estimator.rho:g}, "
        + ("as given" if fit.vectors.rho_was_given else "from the size of the data"),
        "Clipped at": f"±{CLIP:g} standard deviations" * fit.vectors.clipped,
        "Reweighted by": f"{counted(reweighting.n_pairs, 'pair')} of mutual neighbours"
        if (reweighting := fit.vectors.reweighting)
        else "",
        "Edges": _cutoffs(contents),
        "q-values from": describe_null(contents.network.q_values.null),
        "Search": f"approximate, estimated recall {recall.estimate:.1%}"
        if (recall := contents.network.recall)
        else "exact",
    }
    return {
        heading: [(name, printable(value)) for name, value in rows.items() if value]
        for heading, rows in (("What the data is", data), ("What was done to it", done))
    }


def methods_paragraph(contents: Contents) -> str:
    """Return the paragraph for a paper."""
    if fit := contents.fit:
        origin = Origin.of(fit.model)
        first = [*_data(fit.model, origin), *_model(fit, origin)]
    else:
        first = list(_consensus(contents.consensus, contents.files))
    warnings = [text for _, text in cautions(contents)]
    network = [*_nodes(contents), *_edges(contents), *_modules(contents)]
    return printable(" ".join([*first, *network, *_responses(contents), *warnings]))


def series_paragraph(series: Series) -> str:
    """Return what was done to one series of a consensus before it was pooled."""
    model, vectors = series.model, series.vectors
    scored = (
        f"Its {counted(len(series.matrix.nodes), 'gene')} were scored with the "
        f"{_penalty(model.solution)} at ρ = {vectors.estimator.rho:g}"
        + (f", on values clipped at ±{CLIP:g} standard deviations." if vectors.clipped else ".")
    )
    return printable(" ".join([*_data(model, Origin.of(model)), scored]))


def _transform(origin: Origin) -> str:
    """Return what fetch did to the values, to follow 'they were', or '' if that is not known."""
    done = _TRANSFORMS.get(origin.transform, "")
    if origin.cofactor:
        done = f"transformed to log2((x + √(x² + c²))/2), with c = {origin.cofactor:.3g}"
    elif origin.floor:
        done += f", with those of zero or less set to {origin.floor:.4g}"
    if origin.min_expression:
        return (
            f"filtered to the genes that reach {origin.min_expression:g} in a tenth of the samples "
            f"(at least two), then {done}"
        )
    return done


def _data(model: Model, origin: Origin) -> Iterator[str]:
    solution = model.solution
    source = f"GEO accession {origin.accession}" if origin.accession else origin.source
    platform = f" (platform {origin.platform})" if origin.platform else ""
    if transform := _transform(origin):
        yield f"Expression values{f' from {source}' if source else ''}{platform} were {transform}."
    where = _joined(origin.fit_options.get("where", ()))
    yield (
        f"The analysis used {counted(model.n_variables, 'variable')} and "
        + counted(len(solution.samples), "sample")
        + (f" with {where}" if where else "")
        + (f"; {len(solution.held_out):,} more were held out." if solution.held_out else ".")
    )
    if origin.imputed:
        yield "Missing values were imputed as their conditional means under an earlier model."
    if model.has_filled_cells:
        yield "Missing values were replaced by their variable's mean."
    if solution.rank_normal:
        yield "Values were replaced by the normal quantiles of their ranks within each variable."
    if keys := _joined([covariate.key for covariate in solution.covariates]):
        yield f"The effects of {keys} were removed from each variable by linear regression."
    yield f"Each variable was {_SCALINGS[solution.scaling]}."


def _model(fit: Fit, origin: Origin) -> Iterator[str]:
    solution, edge_rho = fit.model.solution, fit.vectors.estimator.rho
    fitter = fit.model.writer_version
    yield (
        f"A Gaussian graphical model with the {_penalty(solution)} (Honorio and Jaakkola, 2013) "
        f"was fitted with riccati {fitter}"
        + ("." if fitter == __version__ else f" and analysed with riccati {__version__}.")
    )
    if fit.model.rho_was_given or solution.folds is None:
        yield f"The strength of the penalty was fixed at ρ = {solution.rho:g}."
    else:
        repeats, folds = len(solution.folds), int(solution.folds.max()) + 1
        group = origin.fit_options.get("group_by")
        yield (
            f"The likelihood was highest at a penalty of ρ = {solution.rho:g} in "
            + (f"{repeats} repeats of " if repeats > 1 else "")
            + f"{folds}-fold cross-validation"
            + (f", with the samples of each {group} kept in one fold." if group else ".")
        )
    if not fit.vectors.rho_was_given:
        yield (
            f"Edges were scored at ρ = {edge_rho:g}, a value set from the ratio of variables to "
            "samples so as to damp the components that sampling error alone could explain."
        )
    elif edge_rho != solution.rho:
        yield f"Edges were scored at a chosen value, ρ = {edge_rho:g}."
    if sparsity := fit.model.sparsity:
        yield f"The model's low-rank factor was sparsified by {_thresholding(sparsity)}."
    if fit.vectors.clipped:
        yield f"For the edges, it was refitted to values clipped at ±{CLIP:g} standard deviations."
    if reweighting := fit.vectors.reweighting:
        yield (
            "The directions of the low-rank factor were weighted by how well "
            f"{counted(reweighting.n_pairs, 'pair')} of mutual nearest neighbours agreed on them."
        )


def _consensus(consensus: Consensus, files: list[str]) -> Iterator[str]:
    models = [each.model for each in consensus.series]
    sources = [
        f"{Origin.of(model).accession or file} ({counted(len(model.solution.samples), 'sample')})"
        for model, file in zip(models, files, strict=True)
    ]
    yield (
        f"A consensus of {len(models)} series was built with riccati {__version__}: "
        f"{_joined(sources)}. Each was prepared by itself, with no normalisation across series."
    )
    yield (
        f"Of {counted(len(consensus.rows), str(consensus.level))}, "
        f"{int(consensus.measured[consensus.rows].all(axis=1).sum()):,} were measured in every "
        "series."
    )
    penalties = " or the ".join(dict.fromkeys(_penalty(model.solution) for model in models))
    yield (
        f"A Gaussian graphical model with the {penalties} (Honorio and Jaakkola, 2013) was fitted "
        f"to each series' genes, and gave each pair its {_SCORES[Measure.SCALED]}."
    )
    yield (
        "Each series' scores were divided by their standard deviation between random genes, and "
        "combined by Stouffer's method. Series counted alike, but less for a gene that hardly "
        "varied in them."
    )


def _responses(contents: Contents) -> Iterator[str]:
    if not (answers := contents.answers):
        return
    yield (
        "Differential expression was tested on the unscaled values by a linear model for each "
        f"{contents.noun} and a moderated t-test (Smyth, 2004), with Benjamini–Hochberg q-values, "
        f"for {'; for '.join(each.response.contrast.name for each in answers)}."
    )
    if sources := _joined(list(dict.fromkeys(each.source for each in answers[0].sets))):
        yield (
            f"Gene sets from {sources} were compared with the other genes, allowing for the "
            "correlation within each set, as in camera (Wu and Smyth, 2012)."
        )


def _nodes(contents: Contents) -> Iterator[str]:
    consensus, options = contents.consensus, contents.options
    averaged = [each.model for each in consensus.series if each.matrix.is_averaged]
    if consensus.level == Level.REGION:
        yield "Each node was the mean of a megabase's probes, to which the model was refitted."
    elif averaged and all(has_probe_scores(model, options) for model in averaged):
        yield "Each gene was represented by the probe that agreed best with the mean of its probes."
    elif averaged:
        yield "Each gene was the mean of its own probes, to which the model was refitted."
    nodes = consensus.nodes
    omitted = np.unique(nodes.omissions[~nodes.are_kept(options.controls, options.all_genes)])
    parts = [OMITTED[Omission(kind)][1] for kind in omitted]
    if len(consensus.excluded):
        parts.append(f"pairs {ONE_MEASUREMENT}")
    if text := _joined(parts):
        yield f"{text[0].upper() + text[1:] if text[1].islower() else text} were left out."


def _edges(contents: Contents) -> Iterator[str]:
    network, graph, options = contents.network, contents.graph, contents.network.options
    pooled = contents.consensus.is_pooled
    score = "combined score" if pooled else _SCORES[options.measure]
    yield f"Pairs were ranked by their absolute {score}."
    if options.sign != Sign.BOTH:
        yield f"Only pairs with a {options.sign} score were tested."
    if contents.consensus.blocks is not None:
        yield "Pairs on one chromosome were left out."
    if options.no_paralogues:
        yield "Pairs within one HGNC gene family were left out."
    if network.recall:
        yield (
            "Pairs were found by an approximate search, with an estimated recall of "
            f"{network.recall.estimate:.1%}; their scores are exact."
        )
    null = network.q_values.null
    yield (
        "False discovery rates were estimated by fitting and scoring data in which each variable "
        "was randomised independently, by permuting its samples with replicates kept together or "
        f"by flipping signs ({describe_null(null)}, seed {options.seed}). The largest null count "
        "at each score was used, and pairs of heavy-tailed variables were judged separately."
    )
    if pooled:
        yield "Each series was randomised by itself, and the results were combined in the same way."
    if not len(graph.ends):
        yield f"No edge passed ({_cutoffs(contents)})."
        return
    yield (
        f"The network has {counted(len(graph.ends), 'edge')} among "
        f"{counted(len(graph.codes), contents.noun)} ({_cutoffs(contents)})."
    )


def _modules(contents: Contents) -> Iterator[str]:
    study, options, noun = contents.study, contents.options.of_modules, contents.noun
    cut = f"q ≤ {options.fdr:g}" if options.fdr < 1 else "no control of false discoveries"
    yield (
        f"Signed, possibly overlapping modules were grown from tight neighbourhoods of {noun}s, "
        "which were tested against those of the randomised data. That gave "
        f"{counted(len(study.modules), 'module')} ({cut}; resolution {options.resolution:g})."
    )
    if not len(study.modules):
        return
    if contents.consensus.is_pooled:
        yield (
            "Modules were sought among the genes whose series had half of the weight or more. "
            "Genes were standardised within each series, and a module's strength in a series is "
            "the mean correlation between two of its genes there."
        )
    yield (
        f"A module's eigengene is the first principal component of its standardised {noun}s, and "
        f"a {noun}'s membership is its correlation with the eigengene."
    )
    if sources := _joined(study.functions.credits):
        yield (
            f"Gene sets from {sources} were tested for over-representation among the fitted genes "
            "(for a database, those that it annotates) by Fisher's one-sided test, allowing for "
            "expression level and counting each locus once, with Benjamini–Hochberg q-values "
            "within each module and source."
        )
    yield from _associations(contents)
    if contents.data is not None:
        where = _joined(list(contents.options.where))
        yield (
            f"Preservation in {contents.data.name}{f' ({where})' if where else ''} "
            "was summarised by a permutation z of density and connectivity, after Langfelder et "
            "al. (2011)."
        )
    if study.validation and study.validation.replications:
        yield (
            "Associations were tested again in its new samples, with each eigengene's gene weights "
            f"fixed, and said to replicate if they kept their sign at q ≤ {FDR:g}."
        )


def _associations(contents: Contents) -> Iterator[str]:
    tests, survival = contents.study.traits.tests, contents.study.survival
    keys = " or ".join(dict.fromkeys(m.group_by for m in contents.models if m.group_by))
    unit = f", with each {keys} as the unit" if keys else ""
    if contents.consensus.is_pooled:
        unit = ", each within its own series" + (unit and f"{unit} where a fit was so grouped")
    if tests:
        yield (
            f"Eigengenes were correlated with {counted(sum(not t.given for t in tests), 'trait')}"
            f"{unit}, with Benjamini–Hochberg q-values over the whole table. Each p-value was the "
            "larger of Student's for the eigengene and for its normal scores, or the former alone "
            "where its permutation distribution was near normal or the trait explained three "
            "quarters of the variance."
        )
    if not keys and any(test.comparison == Comparison.BETWEEN for test in tests):
        yield "Traits of subjects with several samples were tested on the subjects' means."
    if given := dict.fromkeys(f"{t.trait.key} given {t.given}" for t in tests if t.given):
        yield f"Partial correlations were also tested, for {_joined(list(given))}."
    fitted = [t for t in survival.tests if np.isfinite(t.hazards.errors).any()] if survival else []
    if fitted:
        names = [f"{t.endpoint.time} ({counted(t.n_events, 'event')})" for t in fitted]
        adjusted = any(model.solution.covariates for model in contents.models)
        yield (
            f"Each standardised eigengene was related to {_joined(names)} by a Cox model with "
            f"Efron's ties{' and the covariates of the fit' * adjusted}, with Wald's test and "
            "Benjamini–Hochberg q-values."
        )


def _cutoffs(contents: Contents) -> str:
    cutoffs = contents.options
    parts = [f"q ≤ {cutoffs.fdr:g}" if cutoffs.fdr < 1 else "no control of false discoveries"]
    if cutoffs.threshold:
        parts.append(f"absolute score ≥ {cutoffs.threshold:g}")
    if contents.network.selection.decided_by == "top":
        parts.append(f"limited to the strongest {cutoffs.top:,}")
    return "; ".join(parts)


def _penalty(solution: Solution) -> str:
    penalty = solution.penalty
    name = "Riccati (ridge)" if penalty.kind == PenaltyKind.RICCATI else "Tikhonov"
    towards = f" towards {penalty.target:g} times the identity" if penalty.target else ""
    return f"{name} penalty{towards}"


def _thresholding(sparsity: Sparsity) -> str:
    steps = [f"{step.mode} thresholding at λ = {step.strength:.3g}" for step in sparsity.steps]
    kept = f"{100 * sparsity.steps[-1].factor_density:.3g}%"
    return f"{', then '.join(steps)}, which kept {kept} of the entries"


def _joined(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
