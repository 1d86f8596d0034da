"""From an accession to its values, wherever GEO keeps them."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from riccati_cli.core.errors import DownloadError, InputError
from riccati_cli.core.progress import listed
from riccati_cli.ingest.geo.accession import Accession
from riccati_cli.ingest.geo.cache import Cache
from riccati_cli.ingest.geo.http import NotFoundError, RefusedError
from riccati_cli.ingest.geo.pages import count_samples, explain_absence, list_folder, list_platforms
from riccati_cli.ingest.geo.sequencing import read_counts_or_archive, read_submitted_file
from riccati_cli.ingest.job import Job
from riccati_cli.ingest.readers.any_file import read_study, refuse_table_options
from riccati_cli.ingest.readers.family import read_family
from riccati_cli.ingest.readers.kinds import FileFormat
from riccati_cli.ingest.readers.metadata import as_columns
from riccati_cli.ingest.readers.platforms import choose_platform
from riccati_cli.ingest.readers.series_matrix import read_series_matrix
from riccati_cli.ingest.readers.stack import SampleStack
from riccati_cli.ingest.study import Study
from riccati_cli.store.samples import Samples


def read_accession(accession: Accession, cache: Cache, job: Job) -> Study:
    """Download a series or a DataSet, unless it is cached, and return its study.

    A series' values come from its matrix, or else its family file, NCBI's read counts or the
    archive of its samples' files. --file names a submitter's file instead.
    """
    if accession.kind == "GDS":
        return read_study(
            _download_soft(accession, f"{accession}.soft.gz", FileFormat.DATASET, cache), job
        )
    matrices = _choose_matrices(accession, cache, job)
    if matrices:
        study = _read_matrices(accession, matrices, cache, job)
    else:
        job.reporter.note(f"{accession} has no series matrix, so its family file is read.")
        study = _read_family(accession, job.options.platform, cache, job)
    record = study.record
    if job.options.file:
        return read_submitted_file(accession, job.options.file, record, cache, job)
    if matrices and not len(study.ids) and record.declared_rows:
        job.reporter.note("The matrix has no rows, so the family file is tried.")
        with suppress(NotFoundError):
            study = _read_family(accession, record.platform.upper() or None, cache, job)
    if len(study.ids):
        refuse_table_options(job.options, f"{accession} comes in GEO's own format")
        return study
    return read_counts_or_archive(accession, record, cache, job)


def _choose_matrices(series: Accession, cache: Cache, job: Job) -> list[str]:
    """The names of the parts of one platform's matrix."""
    pattern = re.compile(rf"{series}(?:-(GPL\d+))?_series_matrix(?:-(\d{{1,6}}))?\.txt\.gz")

    def list_matrices() -> str:
        # A 404 can pass, and a new series can be public before its matrix is made.
        for attempt in range(2):
            try:
                if names := list(filter(pattern.fullmatch, list_folder(series, "matrix"))):
                    return "\n".join(names)
            except NotFoundError:
                if attempt == 0:
                    explain_absence(series)
        raise NotFoundError

    if cache.has(str(series), usual := f"{series}_series_matrix.txt.gz"):
        return [usual]
    family_only = cache.has(str(series), f"{series}_family.soft.gz")
    if family_only and not cache.has(str(series), "matrix-files.txt"):
        return []
    try:
        names = cache.remembered(str(series), "matrix-files.txt", list_matrices).split("\n")
    except (NotFoundError, RefusedError) as error:
        names = _guess_matrices(series, cache, job)
        if not names and isinstance(error, RefusedError):
            raise
    parts: dict[str, list[str]] = {}
    for found in sorted(filter(None, map(pattern.fullmatch, names)), key=lambda m: int(m[2] or 0)):
        parts.setdefault(found[1] or "", []).append(found[0])
    if job.options.platform in parts:
        return parts[job.options.platform]
    if len(parts) <= 1:
        return next(iter(parts.values()), [])
    n_samples = {
        platform: sum(_count_samples(series, name, cache) for name in names)
        for platform, names in parts.items()
    }
    return parts[choose_platform(n_samples, job.options.platform, str(series), job.reporter)]


def _guess_matrices(series: Accession, cache: Cache, job: Job) -> list[str]:
    """Those of the usual names that the server has, for when it gives no list of them."""

    def existing(stems: list[str]) -> list[str]:
        names = []
        for stem in stems:
            with suppress(NotFoundError):
                _count_samples(series, name := f"{stem}_series_matrix.txt.gz", cache)
                names.append(name)
        return names

    with suppress(DownloadError):
        if names := existing([str(series)]):
            return names
        platforms = [job.options.platform] if job.options.platform else list_platforms(series)
        return existing([f"{series}-{platform}" for platform in platforms])
    return []


def _count_samples(series: Accession, name: str, cache: Cache) -> int:
    def count() -> str:
        return str(count_samples(series.file_url("matrix", name), name))

    return int(cache.remembered(str(series), f"{name}.samples", count))


def _read_matrices(series: Accession, names: list[str], cache: Cache, job: Job) -> Study:
    parts = []
    for name in names:
        try:
            path = cache.file(
                series.file_url("matrix", name), str(series), name, FileFormat.SERIES_MATRIX
            )
        except NotFoundError as error:
            raise DownloadError(f"{error} Try again later, with --refresh.") from error
        with job.open(path) as text:
            parts.append(read_series_matrix(text, job))
    return parts[0] if len(parts) == 1 else _join_parts(parts, str(series), job)


def _join_parts(parts: list[Study], name: str, job: Job) -> Study:
    """Old series were split by samples."""
    job.reporter.note(f"Joining the {len(parts)} parts of the matrix of {name}.")
    filled = [part for part in parts if len(part.ids)]
    if filled and (bare := [s for p in parts if not len(p.ids) for s in p.record.samples.ids]):
        job.reporter.warn(f"Left out, since their part has no rows: {listed(bare)}.")
    groups = [part.record.samples for part in filled or parts]
    traits = [
        [(key, values[t]) for key, values in group.characteristics.items()]
        for group in groups
        for t in range(len(group))
    ]
    samples = Samples([sample for group in groups for sample in group.ids], as_columns(traits))
    if len(set(samples.ids)) < len(samples):
        raise InputError(f"The parts of {name}'s matrix repeat samples. Fetch its family file.")
    study = replace(parts[0], record=replace(parts[0].record, samples=samples, aliases=[]))
    if not filled:
        return study
    stack = SampleStack(name, job)
    for part in filled:
        stack.add(part.ids, part.values)
    ids, values = stack.finish()
    return replace(study, ids=ids, values=values)


def _read_family(series: Accession, platform: str | None, cache: Cache, job: Job) -> Study:
    path = _download_soft(series, f"{series}_family.soft.gz", FileFormat.FAMILY, cache)
    with job.open(path) as text:
        return read_family(text, path, job, platform)


def _download_soft(accession: Accession, name: str, kind: FileFormat, cache: Cache) -> Path:
    url = accession.file_url("soft", name)
    try:
        return cache.file(url, str(accession), name, kind)
    except NotFoundError as error:
        if kind is FileFormat.DATASET:
            explain_absence(accession)
        raise NotFoundError(f"{error} It may be too new; try again later.") from error
