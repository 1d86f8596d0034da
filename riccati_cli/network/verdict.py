"""Saying how many edges passed, which limit decided it, and what to try if none did."""

from dataclasses import dataclass

from riccati_cli.core.progress import Reporter, counted
from riccati_cli.network.options import Limits
from riccati_cli.network.ranking import Outcome
from riccati_cli.network.recall import Recall

_GOOD_RECALL = 0.95


@dataclass(frozen=True)
class Wording:
    """What is being ranked. Weights are shown multiplied by `unit`."""

    score: str
    null: str = "shuffled data"
    unit: float = 1.0
    hint: str = ""


def report_outcome(outcome: Outcome, limits: Limits, words: Wording, reporter: Reporter) -> None:
    threshold, strongest = limits.threshold * words.unit, outcome.strongest * words.unit
    if outcome.n_edges:
        reason = {
            "top": f"--top {limits.top} decided this; more pass the other limits (--top 0 for all)",
            "fdr": f"The false discovery rate (--fdr {limits.fdr:g}) decided this",
            "threshold": f"--threshold {threshold:g} decided this",
            "threshold and fdr": f"--threshold {threshold:g} and --fdr {limits.fdr:g} both cut it",
            None: "No limit cut the list",
        }[outcome.decided_by]
        reporter.note(
            f"{counted(outcome.n_edges, 'edge')} passed, with |{words.score}| from "
            f"{outcome.first * words.unit:.3g} down to {outcome.weakest * words.unit:.3g}. "
            f"{reason}."
        )
    elif not strongest:
        reporter.warn("No edge passed: no pair of different genes has a score other than zero.")
    elif strongest < threshold:
        reporter.warn(
            f"No edge passed: the strongest |{words.score}| is {strongest:.3g}, below --threshold "
            f"{threshold:g}. Try a lower threshold, or none.{words.hint}"
        )
    else:
        reporter.warn(
            f"No edge passed --fdr {limits.fdr:g}: {words.null} scores about as high. The "
            f"strongest |{words.score}| is {strongest:.3g}, and the lowest q-value "
            f"{outcome.best_q:.2g}. Try more samples, or list the best candidates with "
            "--fdr 1 --top 100."
        )


def report_recall(recall: Recall, reporter: Reporter) -> None:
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
