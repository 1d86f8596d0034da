"""Finding samples in a sheet by name, after R or an aligner has changed the names.

Each name has several forms, from the name as written to its stem. A sample and a row are joined
when each is nearer to the other than to any rival. Where that leaves samples over, what all the
names share is cut, or barcodes are joined to their patients, and the user is told.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os.path import commonprefix

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter
from riccati_cli.design.labels import all_numbers
from riccati_cli.ingest.columns.rows import are_row_numbers
from riccati_cli.ingest.columns.vocabulary import names_ids
from riccati_cli.ingest.tables.cells import shown

_FILE_TYPES = "bam|sam|cram|cel|idat|gpr|fastq|fq|txt|tsv|csv|tab|out|sf|h5|results|gz|bz2"
_UNITS = r"(?:(?:raw|read|expected|est|norm|normali[sz]ed)[._ ]?)?counts?|reads|[fr]pkm|[tc]pm"
# Only in a file's name are these a pipeline's steps: elsewhere, cells may be what was sorted.
_STEPS = (
    r"sorted|sort|srt|sortedbycoord|totranscriptome|dedup|markdup|rmdup|nodup|md|filtered|trimmed|"
    r"trim|merged|mapped|unique|uniq|accepted_hits|star|hisat2?|bowtie2?|bwa|tophat2?|subread|"
    r"salmon|kallisto|rsem|htseq|featurecounts?|quant|abundance|genes?|isoforms|transcript|genome|"
    r"hg19|hg38|grc[hm]3\d|mm10|mm39|s\d+_l00\d|r[12]_001"
)
_IS_FILE = re.compile(rf"\.({_FILE_TYPES})$|[/\\]|aligned\.sortedbycoord", re.I)
_UNIT = re.compile(rf"[-._ ](?:{_UNITS})$|[. ]\(?(?:{_UNITS})[.)]$", re.I)
# STAR puts its words straight after the prefix that it was given.
_ENDING = re.compile(
    rf"[-._ /\\](?:{_FILE_TYPES}|{_UNITS}|{_STEPS})$|[-._/\\]?(?:aligned|readspergene)$|[/\\]$",
    re.I,
)
_ACCESSION = re.compile(r"(?<![a-z])gsm\d+", re.I)
# The patient or donor with which a barcode starts, once its punctuation is all dots.
_PATIENT = re.compile(r"(tcga\.\w\w\.\w{4}|target\.\d\d\.\w{6}|gtex\.\w{4,5})(?=\.|$)")
# A spreadsheet reads 007 as 7, and pandas may write that as 7.0.
_PADDED = re.compile(r"0*([1-9]\d*|0)(?:\.0)?")
# How riccati's own tables keep a name from being taken for a formula.
_GUARD = re.compile(r"^'(?=\s*[-+=@])")
_MOST_CUTS = 4
# What R and people put in place of other punctuation.
_STAND_INS = "._ "
# Longer cells are prose, and are not searched for endings.
_LONGEST_NAME = 1000


@dataclass(frozen=True)
class Matches:
    """The rows of a sheet that match the samples.

    `rows` has each sample's row, or None. `ambiguous` names those with none because several fit.
    `loosely` says what was passed over, if it was more than spelling.
    """

    rows: list[int | None]
    ambiguous: list[str]
    loosely: str = ""
    by_patient: bool = False

    @property
    def count(self) -> int:
        """The number of samples that have a row."""
        return len(self.rows) - self.rows.count(None)

    def report(
        self, ids: Sequence[str], names: Sequence[str], sheet: str, reporter: Reporter
    ) -> None:
        """Show a pair of names that were joined loosely, if any were."""
        pairs = ((own, names[k]) for own, k in zip(ids, self.rows, strict=True) if k is not None)
        if self.loosely and (pair := next((pair for pair in pairs if pair[0] != pair[1]), None)):
            reporter.note(
                f"Joining {sheet} {self.loosely}: {shown(pair[0])} is its {shown(pair[1])}."
            )


class SampleNames:
    """The names of a table's samples, indexed by their forms."""

    def __init__(self, ids: Sequence[str]) -> None:
        self.ids = ids
        self._forms: dict[str, list[tuple[str, int, str]]] = defaultdict(list)
        shared = commonprefix(list(ids))  # noqa: RUF071
        for sample in dict.fromkeys(ids):
            for depth, form in enumerate(_forms(sample, shared)):
                self._forms[_key(form)].append((sample, depth, form))

    def near(self, name: str) -> dict[str, tuple[int, int]]:
        """Return the samples that `name` may mean, with the cuts and respelling that each takes."""
        found: dict[str, tuple[int, int]] = {}
        for depth, form in enumerate(_forms(name)):
            for sample, own_depth, own in self._forms.get(_key(form), ()):
                if (respelling := _respelling(own, form)) is not None:
                    distance = (depth + own_depth, respelling)
                    found[sample] = min(distance, found.get(sample, distance))
        return found

    def match(self, names: Sequence[str]) -> Matches:
        """Find each sample among `names`, which has one name a row."""
        strict = best = self._by_spelling(names)
        if strict.count < len(self.ids):
            for loose in self._loosely(names, strict):
                agrees = all(a in (None, b) for a, b in zip(strict.rows, loose.rows, strict=True))
                if (
                    agrees
                    and loose.count > best.count
                    and (loose.by_patient or not strict.ambiguous)
                ):
                    best = loose
        return best

    @cached_property
    def _shortened(self) -> list[tuple[str, "SampleNames"]]:
        return [(how, SampleNames(ids)) for how, ids in _without_shared(self.ids)]

    @cached_property
    def _barcodes(self) -> list[str]:
        keys = [key if _PATIENT.match(key) else "" for key in map(_key, self.ids)]
        return keys if any(keys) else []

    def _loosely(self, names: Sequence[str], strict: Matches) -> Iterator[Matches]:
        if self._barcodes:
            found = _by_barcode(self._barcodes, names)
            pairs = zip(strict.rows, found.rows, strict=True)
            yield replace(found, rows=[row if own is None else own for own, row in pairs])
        # Never from both sides, which would join 'a_tumour' to 'a_normal'.
        for how, shortened in self._shortened:
            yield replace(shortened._by_spelling(names), loosely=how, ambiguous=[])
        for how, shorter in _without_shared(names):
            yield replace(self._by_spelling(shorter), loosely=how)

    def _by_spelling(self, names: Sequence[str]) -> Matches:
        copies, places = Counter(names), {name: row for row, name in enumerate(names)}
        samples_near = {name: self.near(name) for name in places}
        names_near: dict[str, dict[str, tuple[int, int]]] = defaultdict(dict)
        for name, samples in samples_near.items():
            for sample, distance in samples.items():
                names_near[sample][name] = distance
        rows = {}
        for sample, near in names_near.items():
            only = _nearest(near)
            if only and copies[only] == 1 and _nearest(samples_near[only]) == sample:
                rows[sample] = places[only]
        # a.sorted.bam is nearest to 'a_sorted', yet may be 'a' if another sample wants that row.
        wanted = {_nearest(near) for sample, near in names_near.items() if sample not in rows}
        taken = {names[row] for row in rows.values()}
        for sample, row in list(rows.items()):
            if names[row] != sample and names[row] in wanted and names_near[sample].keys() - taken:
                del rows[sample]
        # R reads CD4+ and CD4- as CD4. and CD4..1, and either may be the one that the sheet has.
        for twin in set(self.ids) - set(rows):
            first = twin.removesuffix(".1")
            if first in rows and names[rows[first]].count(".") < first.count("."):
                del rows[first]
        ambiguous = [sample for sample in self.ids if sample in names_near and sample not in rows]
        return Matches([rows.get(sample) for sample in self.ids], ambiguous)


def _without_shared(names: Sequence[str]) -> Iterator[tuple[str, list[str]]]:
    """Yield the names less whole words that all start or end with, and a phrase that says so."""
    given = list(set(names) - {""})
    if len(given) < 2:
        return
    start, end = commonprefix(given), commonprefix([name[::-1] for name in given])[::-1]  # noqa: RUF071
    prefixes = [start[: mark.end()] for mark in re.finditer(r"[-_. /:|]+", start)]
    suffixes = [end[mark.start() :] for mark in re.finditer(r"[-_. /:|]+", end)]
    for prefix in ["", *prefixes[-_MOST_CUTS:]]:
        for suffix in ["", *suffixes[:_MOST_CUTS][::-1]]:
            if cut := " and ".join(shown(part) for part in (prefix, suffix) if part):
                shorter = [name.removeprefix(prefix).removesuffix(suffix) for name in names]
                yield f"without the {cut} that all the names on one side share", shorter


def _by_barcode(barcodes: list[str], names: Sequence[str]) -> Matches:
    """Give each barcode the row with the longest start of it, or else the only one that extends it.

    A barcode names a patient, then a sample of theirs, then a portion of that, and so on.
    """
    keys = [_key(name) for name in names]
    rows_of = defaultdict(list)
    for row, key in enumerate(keys):
        if patient := _PATIENT.match(key):
            rows_of[patient[0]].append(row)
    rows: list[int | None] = []
    for barcode in barcodes:
        patient = _PATIENT.match(barcode)
        own = rows_of[patient[0]] if patient else []
        fits = [row for row in own if barcode.startswith(keys[row])]
        fits = [row for row in fits if len(keys[row]) == max(len(keys[k]) for k in fits)]
        # A patient's values may be a tumour's or not, so they take no row of one sample.
        if not fits and not _PATIENT.fullmatch(barcode):
            fits = [row for row in own if keys[row].startswith(barcode)]
        rows.append(fits[0] if len(fits) == 1 else None)
    if any(_PATIENT.fullmatch(keys[row]) for row in rows if row is not None):
        return Matches(rows, [], "by patient, whose row serves each of their samples", True)
    return Matches(rows, [], "on the start of each barcode")


def find_name_column(
    samples: SampleNames, header: Sequence[str], columns: Sequence[Sequence[str]], sheet: str
) -> tuple[int, Matches] | None:
    """Return the column of a sheet that names the samples, and its matches; None if none does.

    A name that has several rows is matched to the first of them.
    """
    # Numbers that repeat are a batch's or a replicate's, unless their heading says otherwise.
    found = {
        k: _first_rows(samples, cells)
        for k, cells in enumerate(columns)
        if names_ids(header[k]) or not all_numbers(cells) or _are_distinct(cells)
    }
    found = {
        k: matches
        for k, matches in found.items()
        if matches.count or matches.ambiguous
        # What is left of WT_1, WT_2, ... fits any column of small numbers.
        if not matches.loosely
        or (names_ids(header[k]) and header[k])
        or not all_numbers(columns[k])
    }
    numbering = [k for k in found if numbers_rows(header[k], columns[k])]
    named = {k: matches for k, matches in found.items() if k not in numbering}
    if not named:
        # R's row names may be the samples' own numbers, as when they are too high to count rows.
        for k in numbering:
            if None not in found[k].rows and min(map(int, columns[k])) > len(columns[k]):
                return k, found[k]
        return None

    def merit(k: int) -> tuple[bool, float, int, bool, int]:
        rows = zip(samples.ids, named[k].rows, strict=True)
        pairs = [(sample, columns[k][row]) for sample, row in rows if row is not None]
        copies = Counter(columns[k])
        # Any column of small numbers fits X1, X2, ..., so such a match counts for half. So does a
        # name that repeats, which may be that of each row's control.
        weight = sum(
            0.5 if (name != own and name.isdecimal()) or copies[name] > 1 else 1
            for own, name in pairs
        )
        exact = sum(own == name for own, name in pairs)
        # Where rows are samples, a tumour's must not serve the same patient's normal tissue.
        is_sample = bool(pairs) and not named[k].by_patient
        return is_sample, weight, exact, names_ids(header[k]), len(named[k].ambiguous)

    best = max(named, key=merit)
    rivals = [k for k in named if merit(k) == merit(best) and named[k].rows != named[best].rows]
    if rivals and any(header[:best]):
        raise InputError(
            f"In {sheet}, both {shown(header[best])} and {shown(header[rivals[0]])} could be the "
            "samples' names, and they disagree. Make the right one the first column."
        )
    return best, named[best]


def _first_rows(samples: SampleNames, cells: Sequence[str]) -> Matches:
    firsts: dict[str, int] = {}
    for row, cell in enumerate(cells):
        firsts.setdefault(cell, row)
    matches, rows = samples.match(list(firsts)), list(firsts.values())
    return replace(matches, rows=[None if k is None else rows[k] for k in matches.rows])


def numbers_rows(heading: str, cells: Sequence[str]) -> bool:
    """Return whether a column holds row numbers, which a sorted sheet has in any order."""
    return are_row_numbers(heading, sorted(cells, key=lambda cell: (len(cell), cell)))


def _are_distinct(cells: Sequence[str]) -> bool:
    return all(count == 1 for cell, count in Counter(cells).items() if cell)


def _forms(name: str, shared: str = "") -> list[str]:
    """Return a name, then what is left as its endings, folders, R's X and leading zeros are cut.

    `shared` is the start of all the samples' names. R writes a folder's slashes as dots, so only
    what they all share is taken for a folder.
    """
    if not name or len(name) > _LONGEST_NAME:
        return [name] if name else []
    name = _GUARD.sub("", name)
    is_file, stems = bool(_IS_FILE.search(name)), [name]
    while (cut := (_ENDING if is_file else _UNIT).search(stems[-1])) and cut.start():
        stems.append(stems[-1][: cut.start()])
    starts = [slash.end() for slash in re.finditer(r"[/\\]", name)] if is_file else []
    if is_file and not starts:
        starts = [dot.end() for dot in re.finditer(r"\.", shared)]
    if re.match(r"[Xx][\d._]", name):
        starts.insert(0, 1)
    forms = [stem[start:] for start in (0, *starts) for stem in stems if start < len(stems[-1])]
    forms += [number[1] for number in map(_PADDED.fullmatch, forms) if number]
    return list(dict.fromkeys([*forms, *_ACCESSION.findall(name)[:1]]))


def _key(form: str) -> str:
    return re.sub(r"[\W_]", ".", form.lower())


def _respelling(first: str, second: str) -> int | None:
    """Return 0, 1 or 2 as two forms with one key differ in nothing, letter case or punctuation.

    Return None if they differ in signs that have a meaning, as CD4+ and CD4- do.
    """
    if first.lower() == second.lower():
        return int(first != second)
    pairs = zip(first.lower(), second.lower(), strict=True)
    return 2 if all(a == b or a in _STAND_INS or b in _STAND_INS for a, b in pairs) else None


def _nearest(distances: dict[str, tuple[int, int]]) -> str | None:
    """Return the name at the least distance, unless there is a tie."""
    least = min(distances.values())
    nearest = [name for name, distance in distances.items() if distance == least]
    return nearest[0] if len(nearest) == 1 else None
