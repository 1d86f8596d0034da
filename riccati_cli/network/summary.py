"""Telling the user how many edges passed, what the q-values rest on, and what to try next."""

from dataclasses import replace

import numpy as np

from riccati_cli.analysis.replicates import describe_dependence
from riccati_cli.core.arrays import Floats
from riccati_cli.core.choices import Level, Measure, Sign
from riccati_cli.core.progress import Reporter, counted
from riccati_cli.network.fdr import NullCounts, fewest_discoveries
from riccati_cli.network.network import Network
from riccati_cli.search.recall import Recall

_GOOD_RECALL = 0.95
# With fewer edges than this for each variable, nearly every gene is left without one.
_FEW_EDGES_A_VARIABLE = 0.05
# In a genome, this many samples can show only correlations above 0.9.
_FEW_SAMPLES = 20
_CANDIDATES = "list the best candidates with --fdr 1 --top 100"
_RANDOMISED = "randomised data"


def sample_size_advice(eigenvalues: Floats, n_variables: int, n_samples: int) -> str:
    """Return why a model with these eigenvalues can show few edges, and what to do; or else ''."""
    if dependence := describe_dependence(eigenvalues, n_variables, n_samples):
        return (
            f"{dependence} With so few, chance alone scores very high among so many pairs. Add "
            f"conditions or subjects, which help more than replicates, or {_CANDIDATES}."
        )
    if n_samples < _FEW_SAMPLES:
        return (
            f"With only {n_samples} samples, chance alone scores very high among so many pairs. "
            f"Add samples, or {_CANDIDATES}."
        )
    return ""


def describe_null(null: NullCounts, name: str = _RANDOMISED) -> str:
    """Return what the q-values rest on: '6 sets of randomised data, 2 made in each of 3 ways'."""
    n_draws = max(round(null.n_draws), 1)
    share = f"{null.n_draws:.0%} of the pairs in " if null.n_draws < 0.995 else ""
    ways = f", {n_draws:,} made in each of {null.n_kinds} ways" if null.n_kinds > 1 else ""
    return f"{share}{counted(n_draws * null.n_kinds, 'set')} of {name}{ways}"


def report_network(
    network: Network,
    score: str,
    strongest: float,
    advice: str,
    reporter: Reporter,
    null: str = _RANDOMISED,
) -> Network:
    """Say what was found and then what that rests on. Return the network with its `summary`.

    `score` and `null` name what was ranked and what it was compared with. `strongest` is the
    highest weight of any pair. `advice`, if any, is given when the FDR lets little or nothing pass.
    """
    n_unsupported = network.selection.n_unsupported
    unsupported = (
        f"Left out {counted(n_unsupported, 'pair')} that passed the other limits, as fewer than "
        f"{network.options.min_agreeing} series agree."
    )
    if len(network):
        summary = _describe_edges(network, score)
        reporter.note(summary)
        few = len(network) < _FEW_EDGES_A_VARIABLE * network.pair_set.n_queries
        if advice and few and network.selection.decided_by == "fdr":
            reporter.note(f"Most genes have no edge. {advice}")
        if n_unsupported:
            reporter.note(unsupported)
    elif n_unsupported:
        reporter.warn(summary := unsupported)
    else:
        summary = _explain_no_edge(network, score, strongest * network.unit, advice, null)
        reporter.warn(summary)
    if strongest:
        _report_null(network, null, reporter)
    if network.recall is not None:
        _report_recall(network.recall, reporter)
    return replace(network, summary=summary)


def _describe_edges(network: Network, score: str) -> str:
    """Return how many edges passed, how strong they are, and which cutoff ended the list."""
    cutoffs, pairs = network.options, network.selection.pairs
    threshold = cutoffs.threshold * network.unit
    first, last = pairs.weights[[0, -1]] * network.unit
    linked = np.zeros(len(network.nodes), bool)
    linked[pairs.first] = linked[pairs.second] = True
    reason = {
        "top": "More passed, and --top 0 lists them all",
        "fdr": f"The false discovery rate (--fdr {cutoffs.fdr:g}) decided where the list ends",
        "threshold": f"--threshold {threshold:g} decided where the list ends",
        "threshold and fdr": f"--threshold {threshold:g} and --fdr {cutoffs.fdr:g} both cut it",
        None: "No limit cut the list",
    }[network.selection.decided_by]
    nodes = counted(int(linked.sum()), str(network.nodes.level))
    edges = counted(len(network), "edge")
    found = f"Kept the top {edges}" if network.selection.decided_by == "top" else f"{edges} passed"
    return f"{found}, among {nodes}, with |{score}| from {first:.3g} down to {last:.3g}. {reason}."


def _explain_no_edge(network: Network, score: str, strongest: float, advice: str, null: str) -> str:
    """Return why no edge passed, and what to try. `strongest` is in the units that are shown."""
    options = network.options
    threshold = options.threshold * network.unit
    if not strongest:
        nodes = "chromosomes" if network.nodes.level == Level.REGION else "genes"
        wanted = "score other than zero" if options.sign == Sign.BOTH else f"{options.sign} score"
        return f"No edge passed: no pair of different {nodes} has a {wanted}."
    if strongest < threshold:
        hint = " Among many variables every pcor is tiny; --measure scaled does not fade."
        return (
            f"No edge passed: the strongest |{score}| is {strongest:.3g}, below --threshold "
            f"{threshold:g}. Try a lower threshold, or none."
            + (hint if options.measure == Measure.PCOR else "")
        )
    return (
        f"No edge passed --fdr {options.fdr:g}: {null} scores about as high. The strongest "
        f"|{score}| is {strongest:.3g}, and the lowest q-value {network.selection.best_q:.2g}. "
        + (advice or f"Try more samples, or {_CANDIDATES}.")
    )


def _report_null(network: Network, name: str, reporter: Reporter) -> None:
    null = network.q_values.null
    least = fewest_discoveries(null.n_draws, network.options.fdr)
    # Among a few pairs, each is checked against more draws if it comes near to passing.
    limited = least > 1 and not len(network) and null.n_draws <= 1
    limit = f" With so few, no list of under {least:,} pairs can pass." if limited else ""
    reporter.note(f"The q-values come from {describe_null(null, name)}.{limit}")


def _report_recall(recall: Recall, reporter: Reporter) -> None:
    checked = (
        f"it found {recall.n_found:,} of the {counted(recall.n_checked, 'pair')} in an exact scan "
        f"of {counted(recall.n_rows, 'variable')}"
        if recall.n_checked
        else "predicted from the scores at the cut"
    )
    reporter.note(
        f"Fast search, {counted(recall.n_tables, 'table')}: estimated recall "
        f"{recall.estimate:.3f} ({checked}). Every score is exact."
    )
    if recall.estimate < _GOOD_RECALL:
        reporter.warn("The fast search misses many edges at this cut. --search exact finds all.")
