"""One file a sample, as HTSeq, STAR, featureCounts, RSEM, salmon and kallisto write them."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.ingest import arrow
from riccati_cli.ingest.arrow import Strings
from riccati_cli.ingest.columns.decision import classify_labels
from riccati_cli.ingest.columns.header import TableHead, read_head
from riccati_cli.ingest.columns.rows import choose_ids
from riccati_cli.ingest.columns.units import assay_of, best_unit
from riccati_cli.ingest.columns.vocabulary import Role
from riccati_cli.ingest.disk_matrix import DiskMatrix
from riccati_cli.ingest.job import Job
from riccati_cli.ingest.readers.stack import SampleStack
from riccati_cli.ingest.readers.table import read_columns
from riccati_cli.ingest.readers.values import Losses
from riccati_cli.ingest.study import Assay, Record, Study
from riccati_cli.ingest.symbols import find_symbol_column, tidy_symbols
from riccati_cli.ingest.tables.archive import Member
from riccati_cli.ingest.tables.cells import shown
from riccati_cli.ingest.tables.text import open_text
from riccati_cli.ingest.tables.workbook import Sheet
from riccati_cli.store.samples import Samples

CHOOSE_FILES = "--sheet chooses among them, by name or as in --sheet '*counts*'."
# The columns in which RSEM, salmon and kallisto put their counts, and GEO a sample's values.
_VALUE_COLUMNS = ("expected_count", "NumReads", "est_counts", "VALUE")
_FEATURECOUNTS = ["Geneid", "Chr", "Start", "End", "Strand", "Length"]
_STRANDS = ("unstranded", "forward-stranded", "reverse-stranded")
_GDC_STRANDS = ("unstranded", "stranded_first", "stranded_second")
# An unstranded library has half its reads on each strand, and a stranded one over nine tenths.
_STRANDED_SHARE = 0.8
_GSM = re.compile(r"(?<![A-Za-z])GSM\d+")
_ENDINGS = re.compile(
    r"(?i)([._-]?ReadsPerGene|[._-](gz|txt|tsv|csv|tab|xlsx?|out|sf|results|genes?|isoforms|quant|"
    r"abundance|fpkm_tracking|htseq|rsem|salmon|kallisto|(feature|raw|read|gene)?[._-]?counts?|[fr]pkm|tpm)){1,9}$"
)


@dataclass(frozen=True)
class SampleFile:
    """A table that may hold one sample. Without a header, its columns are named 1, 2, 3."""

    member: Member
    head: TableHead
    id_column: int
    numeric: list[int]
    # Of its encoding or its sheet, to be given only if the file is used.
    notices: list[str]

    @property
    def ids(self) -> set[str]:
        """The IDs of the first rows."""
        return {row[self.id_column] for row in self.head.rows}


def inspect_file(member: Member, job: Job) -> SampleFile | None:
    """Return how a file is laid out, or None if it is not a table of IDs and numbers."""
    with open_text(member.path, member.name, reporter := Reporter(), Sheet.NUMBERS) as text:
        head = read_head(text, Reporter(), job.options, needs_header=False)
    numeric = [k for k in range(1, len(head.header)) if k not in head.texts and head.column(k)]
    if not numeric:
        return None
    # Files of one sample have no column of IDs to spare, whatever their first one holds.
    id_column = 0
    if (len(head.header) > 2 and head.header[0] != "1") or job.options.id_column is not None:
        id_column = choose_ids(head, job.options, member.name)[0] or 0
    numeric = [k for k in numeric if k != id_column]
    return SampleFile(member, head, id_column, numeric, reporter.notices)


def read_sample_files(files: list[SampleFile], name: str, job: Job) -> Study:
    """Join two or more files on their IDs. `name` is that of their archive or folder."""
    names = _sample_names([file.member.name for file in files], name)
    if all(map(_strand_columns, files)) and not job.options.keep_columns:
        strand = _choose_strand(files, names, job)
        columns, assay = [_strand_columns(file)[strand] for file in files], Assay.COUNTS
    else:
        columns, assay = _choose_columns(files, name, job)
    if job.options.explain:
        _explain(files[0], columns[0], job)

    stack, losses, notices = SampleStack(name, job), Losses(), Reporter()
    annotation: list[tuple[Strings, Strings]] = []
    n_rows = []
    with job.reporter.task("Joining the samples", len(files)) as advance:
        for file, column in zip(files, columns, strict=True):
            ids, symbols, values = _read_columns(file, [column], job, losses, notices)
            if symbols is not None and not (annotation and ids.equals(annotation[-1][0])):
                annotation.append((ids, symbols))
            n_rows.append(len(ids))
            stack.add(ids, values)
            advance(1)
    ids, values = stack.finish()

    job.reporter.note(
        f"Joined {counted(len(files), 'file')} of {name}, one a sample, as {listed(names, 3)}."
    )
    for notice in dict.fromkeys(notices.notices):
        job.reporter.note(notice)
    for notice in (notice for file in files for notice in file.notices):
        job.reporter.warn(notice)
    losses.report(name, job)
    if short := [sample for sample, n in zip(names, n_rows, strict=True) if n < len(ids)]:
        job.reporter.warn(
            f"The files list different IDs: {len(ids):,} in all, and as few as {min(n_rows):,}. "
            f"Those that a file lacks are missing, not zero, in {listed(short)}."
        )
    return Study(Record(Samples(names)), ids, values, assay, _symbols_of(ids, annotation))


def _explain(file: SampleFile, column: int, job: Job) -> None:
    reading, _ = classify_labels(file.head, job.options, file.member.name)
    reading.give([column], Role.SAMPLE, "the best measure of the file's one sample")
    reading.give(reading.undecided, Role.ANNOTATION, "a file gives one column of values")
    job.reporter.note(reading.explain(file.member.name))


def _sample_names(paths: list[str], name: str) -> list[str]:
    """Name each sample by its GSM, or else by the parts of its path that tell it from the rest."""
    parts = [[_ENDINGS.sub("", part) or part for part in path.split("/")] for path in paths]
    shared = set(parts[0]).intersection(*parts)
    own = [[part for part in path if part not in shared] or path for path in parts]
    for pick in (slice(-1, None), slice(None)):
        names = [
            (_GSM.findall(path) or ["_".join(words[pick])])[-1]
            for path, words in zip(paths, own, strict=True)
        ]
        sample, n_files = Counter(names).most_common(1)[0]
        if n_files == 1:
            return names
    twins = [path for path, other in zip(paths, names, strict=True) if other == sample]
    raise InputError(f"{name} has several files for {sample}: {listed(twins, 4)}. {CHOOSE_FILES}")


def _strand_columns(file: SampleFile) -> list[int]:
    """Return STAR's three columns of counts, in the order of `_STRANDS`, if this is its file."""
    head = file.head
    if set(_GDC_STRANDS) <= set(head.header):
        return [head.header.index(column) for column in _GDC_STRANDS]
    is_star = "N_noFeature" in file.ids or "readspergene" in file.member.name.lower()
    return file.numeric if is_star and len(file.numeric) == len(_STRANDS) else []


def _choose_strand(files: list[SampleFile], names: list[str], job: Job) -> int:
    """Return which of `_STRANDS` the libraries are, by each one's share of forward reads."""
    shares = np.zeros(len(files))
    for k, file in enumerate(files):
        *_, values = _read_columns(file, _strand_columns(file), job, Losses(), Reporter())
        _, forward, reverse = map(np.nansum, values.read(0, values.n_rows).T.astype(float))
        shares[k] = forward / (forward + reverse) if forward + reverse > 0 else 0.5
        values.close()
    strands = np.select([shares >= _STRANDED_SHARE, shares <= 1 - _STRANDED_SHARE], [1, 2])
    if len(found := np.unique(strands)) > 1:
        kinds = [f"{_STRANDS[s]} ({listed(np.array(names)[strands == s].tolist())})" for s in found]
        job.reporter.warn(f"The libraries differ: some are {' and some '.join(kinds)}.")
    strand = int(found[0]) if len(found) == 1 else 0
    column = _strand_columns(files[0])[strand] + 1
    job.reporter.note(
        f"Taking STAR's {_STRANDS[strand]} counts (column {column}), "
        f"as {shares.min():.0%} to {shares.max():.0%} of reads are on the forward strand. "
        "--keep-column chooses another."
    )
    return strand


def _choose_columns(files: list[SampleFile], name: str, job: Job) -> tuple[list[int], Assay]:
    """Return each file's column of values, and what they measure."""
    columns = [_value_column(file, files, name, job) for file in files]
    kinds = {_assay(file, column): file for file, column in zip(files, columns, strict=True)}
    known = [assay for assay in kinds if assay is not Assay.UNKNOWN]
    if len(known) > 1:
        examples = [kinds[assay].member.name for assay in known]
        raise InputError(
            f"The files of {name} hold different measures, as in {listed(examples)}. {CHOOSE_FILES}"
        )
    if len((first := files[0]).numeric) > 1:
        job.reporter.note(
            f"Taking the column {shown(first.head.header[columns[0]])} of {first.member.name}, "
            "and its like in the other files. --keep-column chooses another."
        )
    return columns, known[0] if known else Assay.UNKNOWN


def _value_column(file: SampleFile, files: list[SampleFile], name: str, job: Job) -> int:
    header, options = file.head.header, job.options
    dropped = file.head.named(options.drop_columns, file.member.name)
    columns = sorted(file.head.named(options.keep_columns, file.member.name))
    if not columns:
        columns = [k for k in file.numeric if k not in dropped]
        columns = [k for k in columns if header[k] in _VALUE_COLUMNS] or columns
        if len(columns) > 1:
            others = [other for other in files[:3] if other is not file]
            columns = [k for k in columns if not _is_shared(k, file, others)] or columns
        if len(columns) > 1:
            columns = best_unit(file.head, columns)
    if len(columns) != 1:
        raise InputError(
            f"{name} holds several tables ({listed([f.member.name for f in files], 4)}), and "
            f"{file.member.name} has no single column of values: it has {listed(header, 10)}.\n"
            "Choose one table with --sheet NAME or, if each is one sample, its column with "
            "--keep-column."
        )
    return columns[0]


def _is_shared(column: int, file: SampleFile, others: list[SampleFile]) -> bool:
    """Return whether other files give each gene the same number here, as they do its length."""
    own = {row[file.id_column]: row[column] for row in file.head.rows}
    return all(
        own.get(row[other.id_column], row[column]) == row[column]
        for other in others
        for row in other.head.rows
    )


def _assay(file: SampleFile, column: int) -> Assay:
    """Return what the values are, by the tool's marks, the column's name or the file's."""
    head = file.head
    if head.header[: len(_FEATURECOUNTS)] == _FEATURECOUNTS or _strand_columns(file):
        return Assay.COUNTS
    if (assay := assay_of(head, [column])) is not Assay.UNKNOWN:
        return assay
    # In a file's name, words such as beta and signal are more often part of the sample's.
    named = replace(head, header=[file.member.name.rpartition("/")[2]] * len(head.header))
    assay = assay_of(named, [column])
    # Files of normalised values are often called counts too.
    if assay is Assay.ABUNDANCE or (assay is Assay.COUNTS and head.are_whole(column)):
        return assay
    return Assay.UNKNOWN


def _read_columns(
    file: SampleFile, columns: list[int], job: Job, losses: Losses, notices: Reporter
) -> tuple[Strings, Strings | None, DiskMatrix]:
    """Return a file's IDs, symbols and these columns. `notices` gathers what all files say."""
    head, member = file.head, file.member
    header = ["" if k in file.numeric else name for k, name in enumerate(head.header)]
    if head.header[0] == "1":
        # As htseq-count --additional-attr writes them. The values must bear it out.
        header = ["gene" if name and k != file.id_column else "" for k, name in enumerate(header)]
    symbol = find_symbol_column(header, head.rows)
    quiet = replace(job, reporter=notices)
    with open_text(member.path, member.name, Reporter(), Sheet.NUMBERS) as text:
        text.skip(head.rows[0].line - 1)
        cells, values = read_columns(text, head, [file.id_column, symbol], columns, quiet, losses)
        job.keep_checksum(member.path, member.name, text.checksum())
    symbols = None if symbol is None else tidy_symbols(cells[symbol], header[symbol])
    return cells[file.id_column], symbols, values


def _symbols_of(ids: Strings, annotation: list[tuple[Strings, Strings]]) -> Strings | None:
    if not annotation:
        return None
    known, symbols = zip(*annotation, strict=True)
    rows = arrow.positions_in(ids, arrow.joined(known))
    return arrow.take_or_blank(arrow.joined(symbols), rows)
