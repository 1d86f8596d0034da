"""Telling the user how many edges passed, what the q-values rest on, and what to try next."""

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


def sample_size_advice(eigenvalues: Floats, n_variables: int, n_samples: int) -> str:
    """Return why a model with these eigenvalues can show few edges, and what to do; or else ''."""
    if dependence := describe_dependence(eigenvalues, n_variables, n_samples):
        return (
            f"{dependence} That is why: among so many pairs, chance alone scores very high. Add "
            f"conditions or subjects, which help more than replicates, or {_CANDIDATES}."
        )
    if n_samples < _FEW_SAMPLES:
        return (
            f"With only {n_samples} samples, chance alone scores very high among so many pairs. "
            f"Add samples, or {_CANDIDATES}."
        )
    return ""


def describe_null(null: NullCounts) -> str:
    """Return what the q-values rest on, such as '20 draws of each of 3 nulls'."""
    draws = counted(round(null.n_draws), "draw")
    if null.n_draws < 0.995:
        draws = f"{null.n_draws:.0%} of the pairs of 1 draw"
    return f"{draws} of " + (f"each of {null.n_kinds} nulls" if null.n_kinds > 1 else "the null")


def report_network(
    network: Network,
    score: str,
    strongest: float,
    advice: str,
    reporter: Reporter,
    null: str = "randomised data",
) -> None:
    """Say what was found.

    `score` and `null` name what was ranked and what it was compared with. `strongest` is the
    highest weight of any pair. `advice`, if any, is given when the FDR lets little or nothing pass.
    """
    cutoffs, selection, unit = network.options.cutoffs, network.selection, network.unit
    threshold, strongest = cutoffs.threshold * unit, strongest * unit
    if network.recall is not None:
        _report_recall(network.recall, reporter)
    if not strongest:
        sign = network.options.sign
        nodes = "chromosomes" if network.options.level == Level.REGION else "genes"
        wanted = "score other than zero" if sign == Sign.BOTH else f"{sign} score"
        reporter.warn(f"No edge passed: no pair of different {nodes} has a {wanted}.")
        return
    _report_null(network.q_values.null, cutoffs.fdr, len(network), reporter)

    if len(network):
        first, last = selection.pairs.weights[[0, -1]] * unit
        reason = {
            "top": f"--top {cutoffs.top} decided this; more pass the other limits "
            "(--top 0 for all)",
            "fdr": f"The false discovery rate (--fdr {cutoffs.fdr:g}) decided this",
            "threshold": f"--threshold {threshold:g} decided this",
            "threshold and fdr": f"--threshold {threshold:g} and --fdr {cutoffs.fdr:g} both cut it",
            None: "No limit cut the list",
        }[selection.decided_by]
        reporter.note(
            f"{counted(len(network), 'edge')} passed, with |{score}| from {first:.3g} down to "
            f"{last:.3g}. {reason}."
        )
        few = len(network) < _FEW_EDGES_A_VARIABLE * network.pair_set.n_queries
        if advice and few and selection.decided_by == "fdr":
            reporter.note(f"Most genes have no edge. {advice}")
    elif strongest < threshold:
        hint = " Among many variables every pcor is tiny; --measure scaled does not fade."
        reporter.warn(
            f"No edge passed: the strongest |{score}| is {strongest:.3g}, below --threshold "
            f"{threshold:g}. Try a lower threshold, or none."
            + (hint if network.options.measure == Measure.PCOR else "")
        )
    else:
        reporter.warn(
            f"No edge passed --fdr {cutoffs.fdr:g}: {null} scores about as high. The strongest "
            f"|{score}| is {strongest:.3g}, and the lowest q-value {selection.best_q:.2g}. "
            + (advice or f"Try more samples, or {_CANDIDATES}.")
        )


def _report_null(null: NullCounts, fdr: float, n_edges: int, reporter: Reporter) -> None:
    least = fewest_discoveries(null.n_draws, fdr)
    # Among a few pairs, each is checked against more draws if it comes near to passing.
    limited = least > 1 and not n_edges and null.n_draws <= 1
    limit = f", which cannot pass fewer than {least:,} pairs" if limited else ""
    reporter.note(f"The q-values rest on {describe_null(null)}{limit}.")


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
