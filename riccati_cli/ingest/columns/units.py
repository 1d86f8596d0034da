"""Tables with several columns a sample, such as counts and FPKM: which unit to take."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from riccati_cli.core.errors import InputError
from riccati_cli.ingest.columns import evidence
from riccati_cli.ingest.columns import vocabulary as words
from riccati_cli.ingest.columns.header import TableHead
from riccati_cli.ingest.columns.vocabulary import NO_UNIT, UNITS, Role, Unit
from riccati_cli.ingest.study import Assay
from riccati_cli.ingest.tables.cells import shown

# The columns that share a mark, by the rest of the name and how often that has come before.
Marked = dict[tuple[str, int], int]


@dataclass
class Choice:
    """The unit that was taken, those passed over, and why each of their columns was."""

    name: str = ""
    others: list[str] = field(default_factory=list)
    reasons: dict[int, str] = field(default_factory=dict)
    # Columns of samples that have only other units.
    lacking: list[int] = field(default_factory=list)
    # For each column of methylated signals, that of the unmethylated.
    unmethylated: dict[int, int] = field(default_factory=dict)


def choose_unit(head: TableHead, columns: list[int], kept: set[int], name: str) -> Choice:
    """Choose among the `columns` of the table called `name`. A unit that is `kept` comes first.

    A mark, such as 'tpm' or 'raw', is what some names add to their samples' names. Two marks are
    units only if they are given for the same samples, and the values bear that out.
    """
    marked, choice = _marks(head, columns), Choice()
    units = {mark: unit_of(head, mark, max(found.values())) for mark, found in marked.items()}

    def rank(mark: str) -> tuple[bool, float, int, int]:
        found = list(marked[mark].values())
        is_whole = units[mark] is NO_UNIT and head.are_whole(found[-1])
        place = UNITS.index(words.COUNTS if is_whole else units[mark])
        is_statistic = words.propose(mark).role is Role.STATISTIC
        return not kept.issuperset(found), is_statistic, place, len(mark.split())

    for best, other in combinations(sorted(marked, key=rank), 2):
        ours, theirs = (
            {sample: k for sample, k in marked[mark].items() if k not in choice.reasons}
            for mark in (best, other)
        )
        pairs = {ours[s]: k for s, k in theirs.items() if s in ours and k not in kept}
        if len(pairs) < 2 or not pairs.keys().isdisjoint(pairs.values()):
            continue
        if (units[best], units[other]) == (words.METHYLATED, words.UNMETHYLATED):
            # Expression in methylated and unmethylated tumours ranks the genes alike.
            one_pair = head.numbers(list(next(iter(pairs.items()))))
            if evidence.rank_alike(one_pair) and not head.rows[-1][0].startswith("cg"):
                continue
            if kept.isdisjoint(pairs) and len(pairs) == len(ours):
                choice.name, choice.unmethylated = words.BETA.name, pairs
                choice.reasons |= dict.fromkeys(pairs.values(), "an unmethylated signal")
                continue
        if not (reason := _why_units(head, pairs, (best, other), kept, name)):
            continue
        choice.name = choice.name or _label(head, best, units[best], min(pairs))
        is_same = units[other] is units[best]
        choice.others.append(
            _label(head, other, NO_UNIT if is_same else units[other], min(pairs.values()))
        )
        choice.reasons |= {k: reason.format(shown(head.header[own])) for own, k in pairs.items()}
        if units[other] is not NO_UNIT and not is_same:
            for (sample, _), k in theirs.items():
                if k not in choice.reasons and k not in kept and k not in ours.values():
                    choice.reasons[k] = f"named like the {choice.others[-1]}, which are not taken"
                    choice.lacking += [k] if sample else []
    return choice


def best_unit(head: TableHead, columns: list[int]) -> list[int]:
    """Return those of one sample's columns that have the best unit."""
    proposals = {k: words.propose(head.header[k]) for k in columns}
    columns = [k for k in columns if proposals[k].weight > 0.1]
    places = {k: UNITS.index(unit_of(head, words.words_of(head.header[k]), k)) for k in columns}
    return [k for k in columns if places[k] == min(places.values())]


def unit_of(head: TableHead, mark: str, column: int) -> Unit:
    """Return the unit that words give a column. Beta is also a cell, and 'meth' a proportion."""
    unit = words.split_unit(mark)[0]
    if unit in (words.BETA, words.METHYLATED, words.UNMETHYLATED):
        values = head.numbers([column])
        if ((values < 0) | (values > 1)).any() == (unit is words.BETA):
            return NO_UNIT
    return unit


def assay_of(head: TableHead, columns: list[int]) -> Assay:
    """Return what the values are, if the names of all these columns say the same."""
    units = {unit_of(head, words.words_of(head.header[k]), k) for k in columns}
    return units.pop().assay if len(units) == 1 else Assay.UNKNOWN


def methylation_sample(name: str) -> str:
    """Return the name of a column of methylated signals without the words that say so."""
    mark = f"({words.METHYLATED.words}|{words.METHYLATED.doubtful})".replace(" ", r"[\W_]")
    return re.sub(rf"(?i)^{mark}[\W_]+|[\W_]+{mark}\W*$", "", name)


def _marks(head: TableHead, columns: list[int]) -> dict[str, Marked]:
    """Return the columns of each likely mark: a known unit, or a name's first or last words."""
    marked: dict[str, Marked] = defaultdict(dict)
    seen: dict[str, int] = defaultdict(int)
    known = {"", "repeated"}
    for k in columns:
        parts = (name := words.words_of(head.header[k])).split()
        _, unit, rest = words.split_unit(name)
        splits = [(unit, rest)]
        for n in range(1, min(4, len(parts))):
            splits += [(" ".join(parts[:n]), " ".join(parts[n:]))]
            splits += [(" ".join(parts[-n:]), " ".join(parts[:-n]))]
        for mark, sample in splits:
            marked[mark][sample, seen[name]] = k
        marked["repeated" if seen[name] else ""][name, 0] = k
        known.add(unit)
        seen[name] += 1
    rests = {sample for mark, found in marked.items() if mark for sample in found}
    marked[""] = {sample: k for sample, k in marked[""].items() if sample in rests}
    commonest = sorted(marked, key=lambda mark: -len(marked[mark]))[:24]
    return {
        mark: found
        for mark, found in marked.items()
        if len(found) > 1 and (mark in known or mark in commonest or _names_unit(mark))
    }


def _names_unit(mark: str, surely: bool = False) -> bool:
    unit, spelling, _ = words.split_unit(mark)
    if unit is not NO_UNIT:
        return not surely or bool(re.fullmatch(unit.words, spelling))
    proposal = words.propose(mark)
    return proposal.role is Role.STATISTIC and (proposal.sure or not surely)


def _why_units(
    head: TableHead, pairs: dict[int, int], marks: tuple[str, str], kept: set[int], name: str
) -> str:
    """Return why the second of each pair is the first in another unit, or '' if it is a sample."""
    # Words that both marks have say nothing, as in P1_norm_counts and P1_tum_counts.
    shared = set(marks[0].split()) & set(marks[1].split())
    own = [" ".join(word for word in mark.split() if word not in shared) for mark in marks]
    first, second = head.numbers(list(pairs)[:50]), head.numbers(list(pairs.values())[:50])
    if len(pairs) > 2 and evidence.restates(first, second):
        return "computed from {}"
    if not any(map(_names_unit, own)):
        return ""
    sure = [_names_unit(mark, surely=True) for mark in own]
    is_sure = any(sure) and all(
        not mark or surely or words.split_unit(mark)[1]
        for mark, surely in zip(own, sure, strict=True)
    )
    is_spread = re.fullmatch(words.SPREAD, own[1])
    # Two libraries may both be a few times as deep as two others.
    ratio = 2.5 if (all(sure) and len(pairs) > 2) or is_spread else evidence.DEPTH_RATIO
    is_first = np.arange(2 * first.shape[1]) < first.shape[1]
    off_scale = evidence.Profile(np.hstack([first, second])).off_scale(is_first, ratio)
    if off_scale[~is_first].mean() - off_scale[is_first].mean() > 0.5:
        return "named as another measure than {}, and on another scale"
    agreement = evidence.agreement(first[:, :8], second[:, :8])
    # In few cells, different samples can agree by chance.
    chance = 1.5 / np.sqrt(first[:, 1:8].size)
    if is_sure and agreement > np.clip(0.6 + chance, 0 if all(sure) else 0.85, 0.98):
        return "named as another unit than {}, with which it agrees sample by sample"
    if not (is_sure or agreement > 0.9):
        return ""
    if kept.issuperset(pairs):
        return "--keep-column chose {}"
    one, other = (shown(head.header[k]) for k in next(iter(pairs.items())))
    raise InputError(
        f"{name}: {one} and {other} are named like two units of one sample, but their values "
        f"{'do not show it' if is_sure else 'could also be those of two samples'}. Give all the "
        "samples' columns to --keep-column, or the others to --drop-column, as in '*_tpm'."
    )


def _label(head: TableHead, mark: str, unit: Unit, column: int) -> str:
    return unit.name or (
        f"'{mark}' columns" if mark else f"columns like {shown(head.header[column])}"
    )
