"""Giving a study its gene symbols or positions, from the user's file, its own, or GEO."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from riccati_cli.core.errors import DownloadError, InputError, UsageError
from riccati_cli.ingest import arrow
from riccati_cli.ingest.arrow import Strings
from riccati_cli.ingest.gene_ids import (
    SPECIES,
    GeneIdTable,
    are_symbols,
    look_like_gene_ids,
    read_gene_table,
    symbols_within,
)
from riccati_cli.ingest.geo.accession import Accession, parse_accession
from riccati_cli.ingest.job import Job
from riccati_cli.ingest.organisms import HUMAN, find_organism, organism_option
from riccati_cli.ingest.readers.annotation import read_annotation
from riccati_cli.ingest.renaming import current_symbols
from riccati_cli.ingest.study import Assay, Record, Study
from riccati_cli.ingest.tables.cells import shown
from riccati_cli.store.labels import Positions

if TYPE_CHECKING:
    from riccati_cli.ingest.geo.cache import Cache

_KEEPING_IDS = "The variables keep their IDs"


@dataclass(frozen=True)
class Annotated:
    """The gene symbol of each of a study's IDs, or '', and perhaps its position.

    Only DNA, or a platform with no genes, has positions.
    """

    symbols: Strings
    positions: Positions | None = None


def annotate(study: Study, downloaded: bool, job: Job) -> Annotated:
    """Return the study's symbols and positions. A local file leads to no download unasked."""
    if job.options.annotation is not None:
        source = annotation_source(str(job.options.annotation))
        path = source if isinstance(source, Path) else _download_platform(source, job)
        return _from_file(path, study, downloaded or not isinstance(source, Path), job)

    own = study.symbols
    if own is None or not arrow.n_filled(own):
        own = symbols_within(study.ids)
    has_own = own is not None and arrow.n_filled(own) > 0
    failure = None
    # A DataSet's own column gives only one gene a probe.
    wants_platform = not has_own or study.record.accession.startswith("GDS")
    if downloaded and wants_platform and (platform := _platform(study, job)):
        try:
            return _from_file(_download_platform(platform, job), study, downloaded, job)
        except (DownloadError, InputError) as error:
            failure = error
    if has_own:
        return Annotated(_reported(own, "the file itself", job))
    try:
        if (symbols := _from_gene_ids(study, downloaded, job)) is not None:
            return Annotated(symbols)
    except (DownloadError, InputError) as error:
        if job.options.organism:
            raise
        failure = failure or error
    if are_symbols(study.ids):
        job.reporter.note("Taking the IDs for gene symbols, since most of them are known ones.")
        return Annotated(study.ids)
    _report_no_symbols(study, failure, job)
    return Annotated(arrow.blanks(len(study.ids)))


def annotation_source(option: str) -> Path | Accession:
    """Return the file or the platform that --annotation names."""
    accession = None if Path(option).is_file() else parse_accession(option)
    if accession and accession.kind != "GPL":
        raise UsageError(f"--annotation takes a file or a platform (GPL), not {accession}.")
    return accession or Path(option)


def _platform(study: Study, job: Job) -> Accession | None:
    """Return the platform whose table describes these IDs. A sequencer's describes none."""
    platform = parse_accession(study.record.platform)
    has_own_ids = study.record.sequencing and (job.options.file or study.assay is not Assay.ARRAY)
    return platform if platform and platform.kind == "GPL" and not has_own_ids else None


def _from_gene_ids(study: Study, downloaded: bool, job: Job) -> Strings | None:
    """Return the symbols of IDs that are themselves gene IDs, or None if they are not."""
    if not (job.options.organism or look_like_gene_ids(study.ids)):
        return None
    from_sequencer = downloaded and (study.record.sequencing or study.assay is Assay.COUNTS)
    declared = from_sequencer or bool(job.options.organism)
    stated = find_organism(study.record.organism or HUMAN.name)
    is_stated = not job.options.organism or organism_option(job.options.organism) == stated
    if from_sequencer and is_stated and (counted := _counted_genes(study.record, job)):
        symbols = counted.symbols_of(study.ids, declared)
        if arrow.n_filled(symbols):
            return _reported(current_symbols(symbols, study.ids, job), counted.source, job)
    for genes in _organism_genes(study.record, downloaded, job):
        if arrow.n_filled(symbols := genes.symbols_of(study.ids, declared)):
            return _reported(symbols, genes.source, job)
    return None


def _organism_genes(record: Record, may_download: bool, job: Job) -> Iterator[GeneIdTable]:
    """Yield the organism's table of genes. One that is not stated may be human or mouse."""
    name = job.options.organism or record.organism
    organism = find_organism(name)
    if not name:
        yield from map(GeneIdTable.of, SPECIES.values())
    elif organism in SPECIES:
        yield GeneIdTable.of(SPECIES[organism])
    elif organism and (may_download or job.options.organism):
        from riccati_cli.ingest.geo.gene_info import download_gene_info

        with job.open(download_gene_info(organism, _cache(job))) as text:
            genes = read_gene_table(text)
        yield genes


def _counted_genes(record: Record, job: Job) -> GeneIdTable | None:
    """Return the table that goes with NCBI's read counts, if it can be had."""
    from riccati_cli.ingest.geo.sequencing import download_gene_table

    with suppress(DownloadError, InputError):
        if path := download_gene_table(record, _cache(job)):
            with job.open(path) as text:
                return read_gene_table(text)
    return None


def _download_platform(platform: Accession, job: Job) -> Path:
    from riccati_cli.ingest.geo.platform import download_annotation

    if path := download_annotation(platform, _cache(job)):
        return path
    raise InputError(f"The platform {platform} has no gene symbols.")


def _cache(job: Job) -> "Cache":
    # requests takes a tenth of a second to import, which a local file need not pay.
    from riccati_cli.ingest.geo.cache import Cache

    return Cache(job.options.refresh, job.reporter)


def _from_file(path: Path, study: Study, may_download: bool, job: Job) -> Annotated:
    find_genes = partial(_organism_genes, study.record, may_download, job)
    with job.open(path) as text:
        annotation = read_annotation(text, study.ids, study.record, find_genes)
    if annotation is None or not (arrow.n_filled(annotation.symbols) or annotation.positions):
        raise InputError(f"{path.name} has no gene symbols for this platform.")
    symbols, positions = annotation.symbols_of(study.ids, job), annotation.positions_of(study.ids)
    if positions:
        arrow.release_memory()
        job.reporter.note(
            f"Positions on the genome for {np.count_nonzero(positions.bases):,} of "
            f"{len(symbols):,} variables, from {path.name}."
        )
    if not arrow.n_filled(symbols):
        if positions:
            return Annotated(symbols, positions)
        raise InputError(
            f"{path.name} gives no variable a {'symbol' if annotation.column else 'position'}: "
            f"its IDs are like "
            f"{shown(annotation.ids[0].as_py())}, and the data's like "
            f"{shown(study.ids[0].as_py())}. Check that it is for the same platform."
        )
    if 2 * arrow.n_filled(symbols) < len(symbols) and 2 * len(annotation.ids) < len(symbols):
        job.reporter.warn(
            f"{path.name} describes under half of the variables. Check that it is for "
            f"{study.record.platform or 'the same platform'}."
        )
    source = f"the column {shown(annotation.column)} of {path.name}"
    return Annotated(_reported(symbols, source, job), positions)


def _reported(symbols: Strings, source: str, job: Job) -> Strings:
    n_named = arrow.n_filled(symbols)
    job.reporter.note(f"Gene symbols for {n_named:,} of {len(symbols):,} variables, from {source}.")
    return symbols


def _report_no_symbols(study: Study, failure: Exception | None, job: Job) -> None:
    example = shown(study.ids[0].as_py())
    if failure:
        job.reporter.warn(f"{failure}\n{_KEEPING_IDS}; --annotation FILE adds symbols.")
    elif job.options.organism:
        job.reporter.warn(
            f"{_KEEPING_IDS}: those such as {example} are not known as gene IDs of "
            f"{job.options.organism}. --annotation FILE adds symbols."
        )
    else:
        platform = "" if study.record.sequencing else study.record.platform
        is_bundled = find_organism(study.record.organism) in SPECIES
        other = " or --organism NAME" if look_like_gene_ids(study.ids) and not is_bundled else ""
        job.reporter.note(
            f"{_KEEPING_IDS}, such as {example}. If those do not name genes, "
            f"--annotation {platform or 'FILE'}{other} adds gene symbols."
        )
