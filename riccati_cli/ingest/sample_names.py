"""Finding samples in a sheet by name, after R or an aligner has changed the names.

Each name has several forms, from the name as written to its stem. A sample and a row are joined
when each is nearer to the other than to any rival.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from os.path import commonprefix

from riccati_cli.core.characteristics import all_numbers
from riccati_cli.core.errors import InputError
from riccati_cli.ingest.row_numbers import are_row_numbers
from riccati_cli.ingest.tables.cells import shown
from riccati_cli.ingest.tables.header import names_ids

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
# What R and people put in place of other punctuation.
_STAND_INS = "._ "
# Longer cells are prose, and are not searched for endings.
_LONGEST_NAME = 1000


@dataclass(frozen=True)
class Matches:
    """The rows of a sheet that match the samples.

    `rows` has each sample's row, or None. `ambiguous` names those with none because several fit.
    """

    rows: list[int | None]
    ambiguous: list[str]

    @property
    def count(self) -> int:
        """The number of samples that have a row."""
        return len(self.rows) - self.rows.count(None)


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


def find_name_column(
    samples: SampleNames, header: Sequence[str], columns: Sequence[Sequence[str]], sheet: str
) -> tuple[int, Matches] | None:
    """Return the column of a sheet that names the samples, and its matches; None if none does."""
    # Numbers that repeat are a batch's or a replicate's, unless their heading says otherwise.
    found = {
        k: samples.match(cells)
        for k, cells in enumerate(columns)
        if names_ids(header[k]) or not all_numbers(cells) or _are_distinct(cells)
    }
    found = {k: matches for k, matches in found.items() if matches.count or matches.ambiguous}
    numbering = [k for k in found if numbers_rows(header[k], columns[k])]
    named = {k: matches for k, matches in found.items() if k not in numbering}
    if not named:
        # R's row names may be the samples' own numbers, as when they are too high to count rows.
        for k in numbering:
            if None not in found[k].rows and min(map(int, columns[k])) > len(columns[k]):
                return k, found[k]
        return None

    def merit(k: int) -> tuple[float, int, bool, int]:
        rows = zip(samples.ids, named[k].rows, strict=True)
        pairs = [(sample, columns[k][row]) for sample, row in rows if row is not None]
        # Any column of small numbers fits X1, X2, ..., so such a match counts for half.
        weight = sum(0.5 if name != own and name.isdecimal() else 1 for own, name in pairs)
        exact = sum(own == name for own, name in pairs)
        return weight, exact, names_ids(header[k]), len(named[k].ambiguous)

    best = max(named, key=merit)
    rivals = [k for k in named if merit(k) == merit(best) and named[k].rows != named[best].rows]
    if rivals and any(header[:best]):
        raise InputError(
            f"In {sheet}, both {shown(header[best])} and {shown(header[rivals[0]])} could be the "
            "samples' names, and they disagree. Make the right one the first column."
        )
    return best, named[best]


def numbers_rows(heading: str, cells: Sequence[str]) -> bool:
    """Return whether a column holds row numbers, which a sorted sheet has in any order."""
    return are_row_numbers(heading, sorted(cells, key=lambda cell: (len(cell), cell)))


def _are_distinct(cells: Sequence[str]) -> bool:
    return all(count == 1 for cell, count in Counter(cells).items() if cell)


def _forms(name: str, shared: str = "") -> list[str]:
    """Return a name, then what is left as its endings, its folders and R's leading X are cut.

    `shared` is the start of all the samples' names. R writes a folder's slashes as dots, so only
    what they all share is taken for a folder.
    """
    if not name or len(name) > _LONGEST_NAME:
        return [name] if name else []
    is_file, stems = bool(_IS_FILE.search(name)), [name]
    while (cut := (_ENDING if is_file else _UNIT).search(stems[-1])) and cut.start():
        stems.append(stems[-1][: cut.start()])
    starts = [slash.end() for slash in re.finditer(r"[/\\]", name)] if is_file else []
    if is_file and not starts:
        starts = [dot.end() for dot in re.finditer(r"\.", shared)]
    if re.match(r"[Xx][\d._]", name):
        starts.insert(0, 1)
    forms = [stem[start:] for start in (0, *starts) for stem in stems if start < len(stems[-1])]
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
