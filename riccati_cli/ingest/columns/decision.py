"""The classifier: a role and a reason for each column of a table.

A name proposes, the values confirm, and a conflict stops with the option that settles it.
"""

import warnings
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter, listed
from riccati_cli.ingest.columns import evidence, rows, samples, units
from riccati_cli.ingest.columns import vocabulary as words
from riccati_cli.ingest.columns.header import TableHead
from riccati_cli.ingest.columns.vocabulary import Role, Verdicts
from riccati_cli.ingest.options import FetchOptions
from riccati_cli.ingest.tables.cells import plain_name

_MEASURED = (Role.SAMPLE, Role.GENE, Role.VALUES)


@dataclass
class Reading:
    """The role of each of a table's columns, with its reason."""

    head: TableHead
    id_column: int | None
    verdicts: Verdicts = field(default_factory=dict)
    transposed: bool = False
    unit: units.Choice = field(default_factory=units.Choice)
    # If the table may be long, the columns that could name its samples, likeliest first.
    sample_names: list[int] = field(default_factory=list)

    @property
    def undecided(self) -> list[int]:
        """The columns that have no role yet."""
        return [k for k in range(len(self.head.header)) if k not in self.verdicts]

    @property
    def measured(self) -> list[int]:
        """The columns whose values make the dataset."""
        return sorted(k for k, (role, _) in self.verdicts.items() if role in _MEASURED)

    @property
    def set_aside(self) -> list[int]:
        """The other columns that have a name or a cell, but for IDs and unmethylated signals."""
        used = {self.id_column, *self.measured, *self.unit.unmethylated.values()}
        head = self.head
        return [
            k for k, name in enumerate(head.header) if k not in used and (name or head.column(k))
        ]

    def give(self, columns: list[int], role: Role, reason: str) -> None:
        """Give a role to those of these columns that have none yet."""
        for k in columns:
            self.verdicts.setdefault(k, (role, reason))

    def explain(self, name: str) -> str:
        """Return a line for each column. A run of hundreds with one verdict shares a line."""
        lines = []
        for (role, reason), run in groupby(sorted(self.verdicts), self.verdicts.__getitem__):
            names = [self.head.header[k] or f"column {k + 1}" for k in run]
            names = names if len(names) <= 200 else [listed(names, 2)]
            lines += [(column, role.value, reason) for column in names]
        width = min(40, max(len(line[0]) for line in lines))
        table = (f"  {column:<{width}}  {role:<14}  {reason}" for column, role, reason in lines)
        return "\n".join([f"The columns of {name}:", *table])


# An empty or constant column gives NaN, which compares as no evidence.
@np.errstate(all="ignore")
def classify(head: TableHead, options: FetchOptions, name: str, reporter: Reporter) -> Reading:
    """Decide what each column of the table called `name` holds, and report what is in doubt."""
    reading, kept = classify_labels(head, options, name)
    ids, numeric = reading.id_column or 0, reading.undecided
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        if not (options.transpose or head.first_sample):
            _propose_long(reading, kept)
        may_turn = options.id_column is None and not (head.first_sample or reading.sample_names)
        if options.transpose or (
            may_turn and rows.has_samples_in_rows(head, ids, numeric, name, reporter)
        ):
            _genes_and_characteristics(reading, kept, name)
        elif head.first_sample:
            samples.find_others(head, numeric, set(numeric), name, reporter)
            reading.give(numeric, Role.SAMPLE, "the file declares it")
        else:
            _samples_and_others(reading, kept, name, reporter)
    if not reading.measured:
        raise InputError(
            f"{name} has no columns of measurements; its columns are: {listed(head.header, 10)}. "
            "A table of symbols goes to --annotation, and a sample sheet to --samples. "
            "--keep-column reads a column as a sample."
        )
    return reading


def classify_labels(head: TableHead, options: FetchOptions, name: str) -> tuple[Reading, set[int]]:
    """Give roles to the columns that are not plain numbers. Also return those the user keeps."""
    id_column, reason = rows.choose_ids(head, options, name)
    reading = Reading(head, id_column)
    reading.give([] if id_column is None else [id_column], Role.ID, reason)
    kept = head.named(options.keep_columns, name) - {id_column}
    dropped = head.named(options.drop_columns, name) - kept
    reading.give(sorted(dropped), Role.ANNOTATION, "--drop-column")
    for k in (k for k in reading.undecided if k not in kept):
        if k < (id_column or 0) and rows.numbers_rows(head, k):
            reading.give([k], Role.ANNOTATION, "row numbers")
        elif k < head.first_sample:
            reading.give([k], Role.ANNOTATION, "the file declares it")
        elif not head.first_sample and (k in head.texts or not head.header[k]):
            reading.give([k], Role.ANNOTATION, "text" if k in head.texts else "it has no name")
    return reading, kept


def _samples_and_others(reading: Reading, kept: set[int], name: str, reporter: Reporter) -> None:
    """Part the numbers of a table with one row a gene. What nothing sets aside is a sample."""
    head = reading.head
    summaries = samples.find_summaries(head, reading.undecided)
    reading.verdicts |= {k: verdict for k, verdict in summaries.items() if k not in kept}
    reading.unit = unit = units.choose_unit(head, reading.undecided, kept, name)
    reading.verdicts |= {k: (Role.OTHER_UNIT, reason) for k, reason in unit.reasons.items()}
    if unit.unmethylated:
        reading.give(list(unit.unmethylated), Role.SAMPLE, "a methylated signal")
        reading.give(reading.undecided, Role.ANNOTATION, "it stands beside methylation signals")
    reading.verdicts |= samples.find_others(head, reading.undecided, kept, name, reporter)
    reading.give(sorted(kept), Role.SAMPLE, "--keep-column")
    reading.give(reading.undecided, Role.SAMPLE, "values like the other samples'")


def _propose_long(reading: Reading, kept: set[int]) -> None:
    """Note the columns that could name samples, if one column holds all the values."""
    head, numeric = reading.head, reading.undecided
    if len(numeric) > 20:
        return
    values = [k for k in numeric if not words.names_ids(head.header[k])]
    named = [
        k
        for k in values
        if words.VALUES_HEADING.fullmatch(plain_name(head.header[k]))
        or not words.split_unit(words.words_of(head.header[k]))[2]
    ]
    if len(chosen := sorted(kept) or units.best_unit(head, named) or values) != 1:
        return
    genes, names = rows.long_columns(head, reading.id_column or 0, chosen[0])
    if len(values) > 1:
        # Other numbers are passed over only beside a column that is plainly the samples' names.
        names = [k for k in names if rows.names_samples(head, k)]
    if names:
        if reading.verdicts.get(reading.id_column or 0) != (Role.ID, "--id-column"):
            del reading.verdicts[reading.id_column or 0]
            reading.id_column, reading.verdicts[genes] = genes, (Role.ID, "it names the genes")
        reading.sample_names = [k for k in names if k != reading.id_column]
        reading.give(chosen, Role.VALUES, "the one column of values")
        reading.give(reading.undecided, Role.ANNOTATION, "it stands beside the column of values")


def _genes_and_characteristics(reading: Reading, kept: set[int], name: str) -> None:
    """Part the columns of a table with one row a sample. Characteristics flank the genes."""
    head, reading.transposed = reading.head, True
    for k, (role, reason) in reading.verdicts.items():
        reading.verdicts[k] = (role if role is Role.ID else Role.CHARACTERISTIC, reason)
    reading.give(sorted(kept), Role.GENE, "--keep-column")
    plain = {k: plain_name(head.header[k]) for k in reading.undecided}
    named = [k for k in plain if words.CHARACTERISTIC.fullmatch(plain[k])]
    reading.give(named, Role.CHARACTERISTIC, "named as one, and as no gene is")
    if len(columns := np.array(reading.undecided, int)) > 2:
        columns = columns[np.sort(evidence.nearest_the_ends(len(columns))[:1000])]
        names = [head.header[k] for k in columns]
        known = np.array(rows.known_genes(names))
        clinical = np.array([bool(words.CLINICAL_WORD.search(words.words_of(n))) for n in names])
        # Symbols and IDs are seldom plain words, unless all the names are.
        worded = np.array([bool(words.PLAIN_WORDS.fullmatch(n)) for n in names])
        worded &= 2 * worded.sum() < len(names)
        proposed = ~known & (clinical | worded)
        odd = ~known & evidence.unlike_genes(head.numbers(columns.tolist()), ~proposed)
        odd &= proposed | (len(head.rows) >= evidence.FEWEST_ROWS)
        flanking = ~evidence.between(~(proposed | odd)) & (~proposed).any()
        found = (flanking & (odd | clinical)) | (proposed & odd)
        reading.give(columns[found & odd].tolist(), Role.CHARACTERISTIC, "values unlike the genes'")
        reading.give(columns[found].tolist(), Role.CHARACTERISTIC, "named as one, beside the genes")
        if (doubtful := flanking & proposed & ~found).any() and known.mean() > 0.5:
            raise InputError(
                f"{name} has columns with values like its genes' and names unlike theirs: "
                f"{listed(np.array(names)[doubtful].tolist())}. Give characteristics to "
                "--drop-column, and genes to --keep-column."
            )
    reading.give(reading.undecided, Role.GENE, "numbers, in a table with one row a sample")
