"""Giving a study its gene symbols or positions, from the user's file, its own, or GEO."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from riccati_cli.core.errors import DownloadError, InputError, UsageError
from riccati_cli.ingest import arrow
from riccati_cli.ingest.arrow import Strings
from riccati_cli.ingest.geo.accession import Accession, parse_accession
from riccati_cli.ingest.job import Job
from riccati_cli.ingest.readers.annotation import read_annotation
from riccati_cli.ingest.study import Assay, Study
from riccati_cli.ingest.tables.cells import shown
from riccati_cli.store.labels import Positions

_KEEPING_IDS = "The variables keep their IDs"


@dataclass(frozen=True)
class Annotated:
    """One entry for each of a study's IDs. Only DNA, or a platform with no genes, has positions."""

    symbols: Strings
    positions: Positions | None = None


def annotate(study: Study, downloaded: bool, job: Job) -> Annotated:
    """Return the study's symbols and positions. A local file leads to no download unasked."""
    if job.options.annotation is not None:
        return _from_option(str(job.options.annotation), study, job)
    own = study.symbols if study.symbols is not None and _n_filled(study.symbols) else None
    # A DataSet's own column gives only one gene a probe.
    is_dataset = study.record.accession.startswith("GDS")
    if downloaded and (own is None or is_dataset):
        try:
            if path := _find_at_geo(study, job):
                return _from_file(path, study, job)
        except (DownloadError, InputError) as error:
            if own is None:
                job.reporter.warn(f"{error}\n{_KEEPING_IDS}; --annotation FILE adds symbols.")
                return Annotated(arrow.blanks(len(study.ids)))
    if own is not None:
        return Annotated(_reported(own, "the file itself", job))
    platform = "" if study.record.sequencing else study.record.platform
    job.reporter.note(
        f"{_KEEPING_IDS}, such as {shown(study.ids[0].as_py())}. If those do not name genes, "
        f"--annotation {platform or 'FILE'} adds gene symbols."
    )
    return Annotated(arrow.blanks(len(study.ids)))


def annotation_source(option: str) -> Path | Accession:
    """What --annotation names."""
    accession = None if Path(option).is_file() else parse_accession(option)
    if accession and accession.kind != "GPL":
        raise UsageError(f"--annotation takes a file or a platform (GPL), not {accession}.")
    return accession or Path(option)


def _from_option(option: str, study: Study, job: Job) -> Annotated:
    source = annotation_source(option)
    return _from_file(source if isinstance(source, Path) else _download(source, job), study, job)


def _find_at_geo(study: Study, job: Job) -> Path | None:
    from riccati_cli.ingest.geo.cache import Cache
    from riccati_cli.ingest.geo.sequencing import download_gene_table

    record = study.record
    platform = parse_accession(record.platform)
    if study.assay is Assay.COUNTS or (record.sequencing and _are_gene_numbers(study.ids)):
        return download_gene_table(record, Cache(job.options.refresh, job.reporter))
    if platform and platform.kind == "GPL" and not (record.sequencing and job.options.file):
        return _download(platform, job)
    return None


def _are_gene_numbers(ids: Strings) -> bool:
    """Ensembl's or Entrez's. Small numbers in a row merely count the rows."""
    numbers = len(arrow.matching(ids, r"ENS(MUS)?G\d+(\.\d+)?|\d+"))
    counting = ids.slice(0, 3).to_pylist() in (["0", "1", "2"], ["1", "2", "3"])
    return numbers > len(ids) / 2 and not counting


def _download(platform: Accession, job: Job) -> Path:
    # requests takes a tenth of a second to import, which a local file need not pay.
    from riccati_cli.ingest.geo.cache import Cache
    from riccati_cli.ingest.geo.platform import download_annotation

    if path := download_annotation(platform, Cache(job.options.refresh, job.reporter)):
        return path
    raise InputError(f"The platform {platform} has no gene symbols.")


def _from_file(path: Path, study: Study, job: Job) -> Annotated:
    with job.open(path) as text:
        annotation = read_annotation(text, study.ids, study.record)
    if (
        annotation is None
        or not len(annotation.ids)
        or not (_n_filled(annotation.symbols) or annotation.positions)
    ):
        raise InputError(f"{path.name} has no gene symbols for this platform.")
    symbols, positions = annotation.symbols_of(study.ids), annotation.positions_of(study.ids)
    if positions:
        job.reporter.note(
            f"Positions on the genome for {np.count_nonzero(positions.bases):,} of "
            f"{len(symbols):,} variables, from {path.name}."
        )
    if not _n_filled(symbols):
        if positions:
            return Annotated(symbols, positions)
        raise InputError(
            f"{path.name} gives no variable a {'symbol' if annotation.column else 'position'}: "
            f"its IDs are like "
            f"{shown(annotation.ids[0].as_py())}, and the data's like "
            f"{shown(study.ids[0].as_py())}. Check that it is for the same platform."
        )
    if 2 * _n_filled(symbols) < len(symbols) and 2 * len(annotation.ids) < len(symbols):
        job.reporter.warn(
            f"{path.name} describes under half of the variables. Check that it is for "
            f"{study.record.platform or 'the same platform'}."
        )
    source = f"the column {shown(annotation.column)} of {path.name}"
    return Annotated(_reported(symbols, source, job), positions)


def _reported(symbols: Strings, source: str, job: Job) -> Strings:
    job.reporter.note(
        f"Gene symbols for {_n_filled(symbols):,} of {len(symbols):,} variables, from {source}."
    )
    return symbols


def _n_filled(symbols: Strings) -> int:
    return int(np.count_nonzero(arrow.lengths(symbols)))
