"""Which columns of numbers are samples, and which are summaries, statistics or annotation."""

import re
from collections import Counter, defaultdict

import numpy as np

from riccati_cli.core.arrays import Indices, Mask
from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter, listed
from riccati_cli.ingest.columns import evidence
from riccati_cli.ingest.columns import vocabulary as words
from riccati_cli.ingest.columns.header import TableHead
from riccati_cli.ingest.columns.vocabulary import PLAIN, Proposal, Role, Verdict, Verdicts


def find_summaries(head: TableHead, columns: list[int]) -> Verdicts:
    """Return the columns that can be recomputed from others, whatever their names."""
    if len(columns) < 3:
        return {}
    stems = [words.stem_of(head.header[k]) for k in columns]
    sizes = Counter(stems)
    n_alike = np.array([sizes[stem] for stem in stems])
    is_plain = np.array([head.proposal(k) is PLAIN for k in columns])
    # In a wide table, only the likeliest are tried: those named apart, and those at the ends.
    order = evidence.nearest_the_ends(len(columns))
    suspects = order[np.argsort((np.minimum(n_alike, 10) + 10 * is_plain)[order], kind="stable")]
    groups = [*_replicates(stems), np.flatnonzero(n_alike > 1), np.flatnonzero(is_plain)]
    groups += [np.arange(len(columns) - n) for n in range(1, 5)]
    groups = [group for group in groups if len(group) > 1]
    found = evidence.recompute(head.numbers(columns), suspects[:40], groups)
    return {columns[place]: (Role.SUMMARY, reason) for place, reason in found.items()}


class _Candidates:
    """Columns of numbers, with what their names propose and what their values show."""

    def __init__(self, head: TableHead, columns: list[int], proposals: list[Proposal]) -> None:
        self.names = np.array([head.header[k] for k in columns], object)
        self.proposals, self.values = proposals, head.numbers(columns)
        self.like = like = evidence.Likeness(self.values, np.array([p.weight for p in proposals]))
        self.sure = np.array([p.sure for p in proposals]) & ~like.reference
        self.stems = np.array([words.stem_of(name) for name in self.names])
        letters = np.array([re.sub(r"[\W\d_]+", "", name) for name in self.names])
        # The sets of names that differ only in their numbers.
        self.families = _replicates(letters.tolist())
        self.named_alike = np.isin(letters, [own for own, n in Counter(letters).items() if n > 1])
        sound = ~(like.off_scale | like.unrelated | like.like_statistic | self.sure)
        self.has_replicate = np.isin(letters, letters[sound])


def find_others(
    head: TableHead, columns: list[int], kept: set[int], name: str, reporter: Reporter
) -> Verdicts:
    """Return the columns whose values show them to be no samples, but for those that are `kept`.

    The surer a name, the slighter the difference that confirms it. A plain name takes the greatest,
    since a failed library is still a sample.
    """
    proposals = [PLAIN if k in kept else head.proposal(k) for k in columns]
    # One mean or fold change makes no table of samples, though several do.
    votes = Counter(p.weight for p in proposals if p.weight)
    if all(p.sure for p in proposals) and max(votes.values(), default=0) < 2:
        return dict.fromkeys(columns, (Role.ANNOTATION, "no column is like a sample"))
    table, places = _Candidates(head, columns, proposals), np.arange(len(columns))
    free = ~np.isin(columns, list(kept))
    found = {k: v for k in places[free] if (v := _by_name(table, k) or _by_arithmetic(table, k))}
    # Among many replicates, one may look like what they are all called by chance.
    for family in table.families:
        if 2 * len(found.keys() & set(family)) < len(family):
            found = {k: v for k, v in found.items() if k not in family or proposals[k] is PLAIN}
    strangers = _by_values(table, free & ~np.isin(places, list(found)), found)
    found |= strangers

    remaining = ~np.isin(places, list(found))
    if conflicts := listed(list(table.names[remaining & table.sure & ~table.named_alike])):
        raise InputError(
            f"{name} has columns that are named like annotation, statistics or summaries, but "
            f"whose values are like the samples': {conflicts}. "
            "Give samples to --keep-column, and the others to --drop-column."
        )
    if replicates := listed(list(table.names[remaining & table.sure])):
        reporter.note(f"Read as samples, by their values and despite their names: {replicates}.")
    # Nothing in these names would lead the user to expect it.
    unnamed = {k for k in found if proposals[k] is PLAIN and found[k][0] is Role.STATISTIC}
    if dropped := listed(list(table.names[sorted({*strangers, *unnamed})])):
        reporter.warn(
            f"Not read as samples, as their values are nothing like the others': {dropped}. "
            "If they are samples, use --keep-column."
        )
    if (odd := remaining & table.like.odd).any():
        reporter.warn(
            f"Read as samples, but their values are unlike the others': "
            f"{listed(list(table.names[odd]))}. If they are not samples, use --drop-column."
        )
    found |= dict.fromkeys(places[odd & free], (Role.SAMPLE, "numbers, though unlike the others'"))
    return {columns[k]: verdict for k, verdict in found.items()}


def _by_name(table: _Candidates, k: int) -> Verdict | None:
    """Return what a column's name proposes, if its values bear that out."""
    like, proposal = table.like, table.proposals[k]
    is_doubtful = proposal is not PLAIN and not (like.reference[k] or table.has_replicate[k])
    is_unlike = like.odd[k] and like.reference.sum() > 1
    is_unlike |= like.off_scale[k] and proposal.role is Role.ANNOTATION
    if (table.sure[k] and like.differs[k]) or (is_doubtful and is_unlike):
        return proposal.role, "named as one, and unlike the samples"
    return None


def _by_arithmetic(table: _Candidates, k: int) -> Verdict | None:
    """Return what a column is, if it was computed from samples in another unit or by a model."""
    like, names = table.like, table.names
    role = Role.SAMPLE if like.reference[k] else table.proposals[k].role
    column, others = table.values[:, k], like.reference & (np.arange(len(names)) != k)
    # WT beside WT_1 and WT_2 may be their mean, or one more replicate.
    names_group = words.words_of(names[k]) == table.stems[k] and table.named_alike[k]
    if table.sure[k] or role is Role.SUMMARY or (names_group and len(set(names)) == len(names)):
        groups = _replicates(table.stems[others].tolist())
        if evidence.is_near_mean(column, table.values[:, others], groups, table.sure[k]):
            return Role.SUMMARY, "nearer to some samples than a sample would be"
    may_contrast = role is Role.STATISTIC or (like.unrelated[k] and not table.has_replicate[k])
    if may_contrast and evidence.is_contrast(column, table.values[:, others]):
        return Role.STATISTIC, "it follows a difference between samples"
    return None


def _by_values(table: _Candidates, undecided: Mask, found: Verdicts) -> Verdicts:
    """Return the `undecided` columns whose values alone show that they are no samples."""
    like, strangers = table.like, undecided & ~table.has_replicate
    statistics = strangers & like.like_statistic
    aliens = strangers & like.alien & ~evidence.between(~like.odd) & ~statistics
    # Odd columns that are named alike may be a group of samples, so they must be fewer still.
    aliens &= aliens.sum() * (1 + table.named_alike) < (~like.odd).sum()
    # Among statistics that follow the samples, what is unrelated to the samples is one more.
    last = ~np.logical_or.accumulate((undecided & ~like.odd)[::-1])[::-1]
    if (last & statistics).any() or any(last[k] for k in found if found[k][0] is Role.STATISTIC):
        statistics |= strangers & last & like.unrelated
    statistic = Role.STATISTIC, "values like a statistic's, unrelated to the samples"
    alien = Role.ANNOTATION, "on another scale than the samples, and unrelated to them"
    return {
        k: statistic if statistics[k] else alien
        for k in np.flatnonzero(statistics | aliens).tolist()
    }


def _replicates(stems: list[str]) -> list[Indices]:
    """Return the places of the first sets of two or more names with one stem."""
    places = defaultdict(list)
    for place, stem in enumerate(stems):
        places[stem].append(place)
    return [np.array(group) for group in places.values() if len(group) > 1][:60]
