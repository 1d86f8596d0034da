"""Which columns of numbers are samples, and which are summaries, statistics or annotation."""

import re
from collections import Counter, defaultdict

import numpy as np

from riccati_cli.core.arrays import Indices, Mask
from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter, listed
from riccati_cli.ingest.columns import evidence
from riccati_cli.ingest.columns.header import TableHead
from riccati_cli.ingest.columns.vocabulary import PLAIN, Role, Verdicts, stem_of, words_of


def find_summaries(head: TableHead, columns: list[int]) -> Verdicts:
    """Return the columns that can be recomputed from others, whatever their names."""
    if len(columns) < 3:
        return {}
    stems = [stem_of(head.header[k]) for k in columns]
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


def find_others(
    head: TableHead, columns: list[int], kept: set[int], name: str, reporter: Reporter
) -> Verdicts:
    """Return the columns whose values show them to be no samples, but for those that are `kept`.

    The surer a name, the slighter the difference that confirms it. A plain name takes the greatest,
    since a failed library is still a sample.
    """
    proposals = [PLAIN if k in kept else head.proposal(k) for k in columns]
    weights, sure = np.array([p.weight for p in proposals]), np.array([p.sure for p in proposals])
    # One mean or fold change makes no table of samples, though several do.
    if sure.all() and max(Counter(weights[weights > 0]).values(), default=0) < 2:
        return dict.fromkeys(columns, (Role.ANNOTATION, "no column is like a sample"))
    names, values = np.array([head.header[k] for k in columns], object), head.numbers(columns)
    like = evidence.compare_columns(values, weights)
    sure &= ~like.reference
    stems = np.array([re.sub(r"[\W\d_]+", "", name) for name in names])
    named_alike = np.isin(stems, [stem for stem, n in Counter(stems).items() if n > 1])
    has_replicate = np.isin(
        stems, stems[~(like.off_scale | like.unrelated | like.like_statistic | sure)]
    )
    verdicts: Verdicts = {}
    free = ~np.isin(columns, list(kept))

    def set_aside(chosen: Mask | int, reason: str, role: Role | None = None) -> None:
        for place in np.atleast_1d(np.arange(len(columns))[chosen]):
            if free[place]:
                verdicts[columns[place]] = role or proposals[place].role, reason
        free[chosen] = False

    # Names that the values confirm.
    set_aside(sure & like.differs, "named as one, and unlike the samples")
    is_annotation = np.array([p.role is Role.ANNOTATION for p in proposals])
    unlike = (like.odd & (like.reference.sum() > 1)) | (like.off_scale & is_annotation)
    doubtful = (weights < 1) & ~like.reference & ~has_replicate
    set_aside(doubtful & unlike, "named as one, and unlike the samples")

    # What was computed from the samples in another unit, or by a model.
    own_stems = np.array([stem_of(name) for name in names])
    for place in np.flatnonzero(free).tolist():
        others = like.reference & (np.arange(len(columns)) != place)
        role = Role.SAMPLE if like.reference[place] else proposals[place].role
        # WT beside WT_1 and WT_2 may be their mean, or one more replicate.
        names_group = words_of(names[place]) == own_stems[place] and named_alike[place]
        if sure[place] or role is Role.SUMMARY or (names_group and len(set(names)) == len(names)):
            groups = _replicates(own_stems[others].tolist())
            if evidence.is_near_mean(values[:, place], values[:, others], groups, sure[place]):
                set_aside(place, "nearer to some samples than a sample would be", Role.SUMMARY)
        may_contrast = role is Role.STATISTIC or (
            like.unrelated[place] and not has_replicate[place]
        )
        if may_contrast and evidence.is_contrast(values[:, place], values[:, others]):
            set_aside(place, "it follows a difference between samples", Role.STATISTIC)

    # Among many replicates, one may look like what they are all called by chance.
    for group in _replicates(stems.tolist()):
        if 2 * (chosen := np.isin(np.array(columns)[group], list(verdicts))).sum() < len(group):
            for place in group[chosen & (weights[group] < 1)]:
                free[place] = True
                del verdicts[columns[place]]

    # What the values alone show.
    strangers = free & ~has_replicate
    statistics = strangers & like.like_statistic
    aliens = strangers & like.alien & ~statistics & ~evidence.between(~like.odd)
    # Odd columns that are named alike may be a group of samples, so they must be fewer still.
    aliens &= aliens.sum() * (1 + named_alike) < (~like.odd).sum()
    # Among statistics that follow the samples, what is unrelated to the samples is one more.
    last = ~np.logical_or.accumulate((free & ~like.odd)[::-1])[::-1]
    found = [k for k, (role, _) in verdicts.items() if role is Role.STATISTIC]
    if (last & (statistics | np.isin(columns, found))).any():
        statistics |= strangers & last & like.unrelated
    set_aside(statistics, "values like a statistic's, unrelated to the samples", Role.STATISTIC)
    set_aside(aliens, "on another scale than the samples, and unrelated to them", Role.ANNOTATION)

    if conflicts := listed(list(names[sure & free & ~named_alike])):
        raise InputError(
            f"{name} has columns that are named like annotation, statistics or summaries, but "
            f"whose values are like the samples': {conflicts}. "
            "Give samples to --keep-column, and the others to --drop-column."
        )
    if replicates := listed(list(names[sure & free])):
        reporter.note(f"Read as samples, by their values and despite their names: {replicates}.")
    if dropped := listed(list(names[statistics | aliens])):
        reporter.warn(
            f"Not read as samples, as their values are nothing like the others': {dropped}. "
            "If they are samples, use --keep-column."
        )
    strange = like.odd & ~np.isin(columns, list(verdicts))
    if strange.any():
        reporter.warn(
            f"Read as samples, but their values are unlike the others': "
            f"{listed(list(names[strange]))}. If they are not samples, use --drop-column."
        )
    set_aside(strange, "numbers, though unlike the other samples'", Role.SAMPLE)
    return verdicts


def _replicates(stems: list[str]) -> list[Indices]:
    """Return the places of the first sets of two or more names with one stem."""
    places = defaultdict(list)
    for place, stem in enumerate(stems):
        places[stem].append(place)
    return [np.array(group) for group in places.values() if len(group) > 1][:60]
