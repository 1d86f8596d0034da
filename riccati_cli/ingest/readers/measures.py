"""Tables with several columns a sample, such as counts and FPKM: which measure to take."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from riccati_cli.ingest.readers import derived
from riccati_cli.ingest.readers.likeness import compare_columns
from riccati_cli.ingest.study import Assay
from riccati_cli.ingest.tables.cells import shown
from riccati_cli.ingest.tables.header import TableHead

_METHYLATED, _UNMETHYLATED, _BETA = "methylated signals", "unmethylated signals", "beta values"
_COUNTS, _UNNAMED, _FLAGS = "counts", "columns with no unit", "p-values or flags"
# Best first, with the words that name each. Counts keep the depth, which the others have lost.
_MEASURES = {
    _BETA: (r"(avg )?beta( ?values?)?", Assay.PROPORTION),
    _METHYLATED: (r"meth(ylated)?( ?(signal|intensity))?|signal ?b", Assay.INTENSITY),
    _UNMETHYLATED: (r"un ?meth(ylated)?( ?(signal|intensity))?|signal ?a", Assay.INTENSITY),
    "LFQ intensities": (r"(max ?)?lfq( intensity)?", Assay.INTENSITY),
    "reporter intensities": (r"reporter intensity corrected", Assay.INTENSITY),
    "signals": (r"(avg ?)?signal|(reporter )?intensity", Assay.INTENSITY),
    "iBAQ": (r"ibaq", Assay.INTENSITY),
    _COUNTS: (r"((raw|read|expected|est|total) ?)?counts?|(num ?)?reads", Assay.COUNTS),
    "TPM": (r"tpm", Assay.ABUNDANCE),
    "FPKM": (r"fpkm", Assay.ABUNDANCE),
    "RPKM": (r"rpkm", Assay.ABUNDANCE),
    "CPM": (r"cpm|rpm", Assay.ABUNDANCE),
    "normalised values": (
        r"norm(ali[sz]ed)? ?(read )?counts?|normali[sz]ed|norm$|vst|rlog",
        Assay.UNKNOWN,
    ),
    _UNNAMED: (r"(?!)", Assay.UNKNOWN),
    "spectral counts": (r"(ms ms|spectral) counts?|(razor )?(unique )?peptides", Assay.UNKNOWN),
    _FLAGS: (r"p$|flags?$|calls?$", Assay.UNKNOWN),
    "coverage": (r"(sequence )?coverage|cov$", Assay.UNKNOWN),
}
_PATTERNS = {name: re.compile(rf"\b({words})\b") for name, (words, _) in _MEASURES.items()}


@dataclass(frozen=True)
class MeasureColumns:
    """The columns of the measure that was taken, and the names of those passed over."""

    columns: list[int]
    name: str = ""
    assay: Assay = Assay.UNKNOWN
    others: list[str] = field(default_factory=list)
    # Samples that have only other measures.
    lacking: list[str] = field(default_factory=list)
    # If `columns` are methylated signals, the unmethylated signal of each.
    unmethylated: list[int] = field(default_factory=list)


def words_of(name: str) -> str:
    """Return a column's name in lower case, with one space for any punctuation."""
    return re.sub(r"[\W_]+", " ", name).strip().lower()


def choose_measure(head: TableHead, columns: list[int], kept: set[int]) -> MeasureColumns:
    """Choose among numeric `columns`. A measure that the user has `kept` comes first.

    Measures compete only if they are given for the same samples. Otherwise a word such as
    'signal' is just part of some samples' names, and all columns are returned.
    """
    samples: dict[str, dict[int, str]] = defaultdict(dict)
    for k in columns:
        measure, sample = _split(head, k)
        samples[measure][k] = sample
    _find_other_measures(samples)
    for measure in list(samples):
        _part_units(head, samples, measure)
    names = {measure: set(found.values()) for measure, found in samples.items()}

    def competes(a: str) -> bool:
        # One sample in common is enough only if it is the only sample.
        fewest = min(2, max(map(len, names.values())))
        return any(len(names[a] & names[b]) >= fewest for b in names if b != a)

    def rank(measure: str) -> tuple[int, bool, int]:
        found = samples[measure]
        is_whole = measure == _UNNAMED and all(map(str.isdigit, head.column(max(found))))
        place = [*_MEASURES, measure].index(_COUNTS if is_whole else measure)
        return -len(kept & found.keys()), len(found) < 2, place

    rivals = sorted(filter(competes, samples), key=rank)
    if not rivals:
        named = {k: sample for found in samples.values() for k, sample in found.items()}
        has_unit = 2 * len(samples.get(_UNNAMED, ())) < len(columns)
        return MeasureColumns(sorted(_without_total(named)) if has_unit else columns)
    name, *others = rivals
    chosen = _without_total(samples[name])
    lacking = [
        head.header[k]
        for other in others
        for k, sample in samples[other].items()
        if other != _UNNAMED and sample and sample not in names[name]
    ]
    if name == _METHYLATED and not kept & set(chosen) and names.get(_UNMETHYLATED) == names[name]:
        partners = {sample: k for k, sample in samples[_UNMETHYLATED].items()}
        unmethylated = [partners[samples[name][k]] for k in chosen]
        if len(partners) < len(chosen):  # Every sample's columns have the same two names.
            unmethylated = list(samples[_UNMETHYLATED])
        if len(unmethylated) != len(chosen) or not _are_signals(head, chosen[0], unmethylated[0]):
            return MeasureColumns(columns)
        others.remove(_UNMETHYLATED)
        return MeasureColumns(chosen, _BETA, Assay.PROPORTION, others, lacking, unmethylated)
    if name == _UNNAMED:
        name = f"columns such as {shown(head.header[chosen[0]])}"
    return MeasureColumns(chosen, name, others=others, lacking=lacking)


def assay_of(head: TableHead, columns: list[int]) -> Assay:
    """Return what the values are, if the names of all these columns say the same."""
    measures = {_split(head, k)[0] for k in columns}
    return _MEASURES[measures.pop()][1] if len(measures) == 1 else Assay.UNKNOWN


def methylation_sample(name: str) -> str:
    """Return the name of a column of methylated signals without the words that say so."""
    words = _PATTERNS[_METHYLATED].pattern.replace(r"\b", "").replace(" ", r"[\W_]")
    return re.sub(rf"(?i)^{words}[\W_]+|[\W_]+{words}\W*$", "", name)


def _split(head: TableHead, column: int) -> tuple[str, str]:
    """Return the measure that a column's name gives, and the rest of the name."""
    words = words_of(head.header[column])
    # The last is taken, as in Tpm_1_counts; and of those that end together, the longest.
    found = [
        (match.end(), len(match[0]), name)
        for name, pattern in _PATTERNS.items()
        for match in pattern.finditer(words)
    ]
    if not found:
        return _UNNAMED, words
    end, length, name = max(found)
    # Beta is also a kind of cell, P a patient, and a methylated control has its own beta values.
    if name in (_BETA, _FLAGS, _METHYLATED, _UNMETHYLATED):
        values = head.numbers([column])
        if ((values < 0) | (values > 1)).any() == (name in (_BETA, _FLAGS)):
            return _UNNAMED, words
    return name, " ".join((words[: end - length] + words[end:]).split())


def _find_other_measures(samples: dict[str, dict[int, str]]) -> None:
    """Take for a measure any ending that all samples have, as 'lo' in oak_FPKM, oak_lo."""
    known = {name for m, found in samples.items() if m != _UNNAMED for name in found.values()}
    if len(known := known - {""}) < 2:
        return
    endings: dict[str, dict[int, str]] = defaultdict(dict)
    for k, words in samples.get(_UNNAMED, {}).items():
        for space in re.finditer(" (?=[a-z])", words[:200]):
            if (sample := words[: space.start()]) in known:
                endings[words[space.end() :]][k] = sample
    for ending, found in endings.items():
        if set(found.values()) == known:
            samples[f"'{ending}' columns"] = found
            samples[_UNNAMED] = {k: s for k, s in samples[_UNNAMED].items() if k not in found}
    if not samples.get(_UNNAMED):
        samples.pop(_UNNAMED, None)


def _part_units(head: TableHead, samples: dict[str, dict[int, str]], measure: str) -> None:
    """Part a measure's columns where their values show several units, as in raw.oak, norm.oak."""
    found, columns = samples[measure], list(samples[measure])
    if len(columns) > derived.MOST_COLUMNS:
        return
    units = derived.find_units(list(found.values()), head.numbers(columns))
    for number, (mark, places) in enumerate(units.items()):
        name = f"'{mark}' columns" if mark else "plainly named columns"
        for sample, place in places.items():
            if number:
                del found[columns[place]]
            samples[name if number else measure][columns[place]] = sample


def _are_signals(head: TableHead, methylated: int, unmethylated: int) -> bool:
    """Tell a CpG's two signals from expression in methylated and unmethylated tumours."""
    if re.search("methylated (signal|intensity)", words_of(head.header[methylated])):
        return True
    pair = compare_columns(head.numbers([methylated, unmethylated]), np.ones(2, bool))
    return not pair.correlated.all() or head.rows[-1][0].startswith("cg")


def _without_total(samples: dict[int, str]) -> list[int]:
    """Leave out columns named by a measure alone, like MaxQuant's summed Intensity."""
    named = {k: sample for k, sample in samples.items() if sample}
    # R numbers the repeats of a name: Signal, Signal.1, Signal.2.
    renamed = list(named.values()) == [str(k + 1) for k in range(len(named))]
    return list(samples if renamed or len(named) <= max(1, len(samples) - len(named)) else named)
