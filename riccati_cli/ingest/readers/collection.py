"""An archive or a folder: which of its files hold the study."""

import re
from fnmatch import fnmatchcase
from pathlib import Path

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import counted, listed
from riccati_cli.ingest.job import Job
from riccati_cli.ingest.readers.kinds import RAW_FILE
from riccati_cli.ingest.readers.sample_files import CHOOSE_FILES, SampleFile, inspect_file
from riccati_cli.ingest.tables.archive import Member, list_members
from riccati_cli.ingest.tables.unpack import DamagedError

# What operating systems add, and is not worth a word.
_HIDDEN = re.compile(r"(^|/)(\.[^./]|__MACOSX/|~\$|Thumbs\.db$|desktop\.ini$)")
# Documents, sample sheets, and what the tools write beside their counts.
_NOT_VALUES = re.compile(
    r"(^|/)(aux_info|libParams|logs)/|read_?me[^/]*$|"
    r"(^|/)(licen[cs]e|manifest|filelist|md5sums?|checksums?|samples?|sample_?(sheet|info)|"
    r"meta_?data|coldata|phenodata)(\.[a-z]+)?(\.gz)?$|(^|/)GPL\d+[^/]*$|Log\.(\w+\.)?out$|"
    r"(SJ\.out\.tab|\.(md|pdf|docx?|rtf|html?|png|jpe?g|svg|json|ya?ml|xml|log|summary|jcounts|md5|"
    r"sh|py|r|rmd|ipynb|gtf|gff3?|cnt|model|theta))(\.gz)?$",
    re.IGNORECASE,
)
# RSEM's, salmon's and Cufflinks' tables of transcripts, and those of genes that stand beside them.
_GENE_TABLES = {
    "isoforms.results": "genes.results",
    "quant.sf": "quant.genes.sf",
    "isoforms.fpkm_tracking": "genes.fpkm_tracking",
}


def choose_files(path: Path, name: str, job: Job) -> Member | list[SampleFile]:
    """Return the one table in an archive or folder, or its files of one sample each.

    `--sheet` chooses files by name or pattern. Whatever is left out is reported.
    """
    pattern = job.options.sheet

    def wanted(member: str) -> bool:
        if pattern in (member, base := member.rpartition("/")[2]):
            return True
        if any(kind.search(member) for kind in (_HIDDEN, RAW_FILE, _NOT_VALUES)):
            return False
        return any(fnmatchcase(part.lower(), (pattern or "*").lower()) for part in (member, base))

    members, others = list_members(path, name, job, wanted)
    others = sorted(other for other in others if not _HIDDEN.search(other))
    given = {Path(f).resolve() for f in (job.options.samples, job.options.annotation) if f}
    members = [member for member in members if member.path.resolve() not in given]
    if not members:
        raise InputError(_describe_absence(name, others, pattern))
    names = {member.name for member in members}
    others += (transcripts := sorted(n for n in names if n != _gene_table(n) in names))
    members = [member for member in members if member.name not in transcripts]
    if others:
        job.reporter.note(f"Passed over {counted(len(others), 'file')}: {listed(others, 4)}.")
    return members[0] if len(members) == 1 else _tables(members, name, job)


def _gene_table(name: str) -> str:
    for transcripts, genes in _GENE_TABLES.items():
        name = name.replace(transcripts, genes)
    return name


def _describe_absence(name: str, others: list[str], pattern: str | None) -> str:
    if pattern:
        return f"{name} has no table '{pattern}', which --sheet names. It has: {listed(others)}."
    if raw := sorted({found[1].upper() for other in others if (found := RAW_FILE.search(other))}):
        return (
            f"{name} holds {listed(raw)} files, which riccati does not process, and no table of "
            "values. Fetch the series by its accession, or a table made from these files."
        )
    advice = f", only {listed(others)}. --sheet NAME reads one even so." if others else "."
    return f"{name} holds no table of values{advice}"


def _tables(members: list[Member], name: str, job: Job) -> Member | list[SampleFile]:
    """Keep the files that are tables of numbers with IDs in common."""
    tables, faults = [], []
    for member in members:
        try:
            if table := inspect_file(member, job):
                tables.append(table)
        except DamagedError:
            raise
        except InputError as error:
            faults.append(f" {error}")
    groups = _group_by_ids(tables)
    groups = [group for group in groups if len(group) > 1] or groups
    if len(groups) != 1:
        raise InputError(
            f"{name} holds several files, which are not one a sample with IDs in common: "
            f"{listed([member.name for member in members])}. {CHOOSE_FILES}{''.join(faults[:1])}"
        )
    kept = groups[0]
    used = {table.member for table in kept}
    if left_out := [member.name for member in members if member not in used]:
        job.reporter.warn(
            f"Left out {counted(len(left_out), 'file')} with no table of numbers, or none of the "
            f"others' IDs: {listed(left_out)}.{''.join(faults[:1])}"
        )
    return kept if len(kept) > 1 else kept[0].member


def _group_by_ids(tables: list[SampleFile]) -> list[list[SampleFile]]:
    """Put each table in the first group with whose first rows it shares an ID."""
    groups: list[list[SampleFile]] = []
    group_of: dict[str, int] = {}
    for table in tables:
        ids = table.ids
        number = min((group_of[label] for label in ids if label in group_of), default=len(groups))
        if number == len(groups):
            groups.append([])
        groups[number].append(table)
        group_of.update(dict.fromkeys(ids.difference(group_of), number))
    return groups
