"""The whole of `riccati fetch`: read, name, annotate, transform, store."""

import math
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from riccati_cli.core.errors import InputError, UsageError
from riccati_cli.core.parallel import thread_count
from riccati_cli.core.progress import Reporter, listed
from riccati_cli.genes.catalogue import genes_in
from riccati_cli.ingest import arrow
from riccati_cli.ingest.annotate import Annotated, annotate, annotation_source
from riccati_cli.ingest.arrow import Strings
from riccati_cli.ingest.characteristics import describe_samples
from riccati_cli.ingest.geo.accession import Accession, is_address, parse_accession
from riccati_cli.ingest.identifiers import numbered, repeats, report_dates, report_repeats
from riccati_cli.ingest.job import Job
from riccati_cli.ingest.options import FetchOptions, Transform
from riccati_cli.ingest.organisms import organism_option
from riccati_cli.ingest.readers.any_file import read_study
from riccati_cli.ingest.strays import without_missing_codes
from riccati_cli.ingest.study import Record, Study
from riccati_cli.ingest.tables.text import require_file
from riccati_cli.ingest.transform import TransformPlan, plan_transform
from riccati_cli.store.atomic import refuse_overwriting
from riccati_cli.store.dataset import DatasetWriter
from riccati_cli.store.discovery import default_output
from riccati_cli.store.hdf5 import Provenance, create_file
from riccati_cli.store.labels import Variables
from riccati_cli.store.samples import Samples

_ENDINGS = re.compile(
    r"(_series_matrix|_family|_RAW)?(\.(txt|tsv|csv|tab|xlsx?|soft|gct|dat|h5ad|tar|tgz|zip))*(\.gz)?$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Fetched:
    """A summary of the dataset that `fetch` wrote."""

    path: Path
    title: str
    n_variables: int
    samples: Samples


def fetch(source: str | Path, options: FetchOptions, reporter: Reporter) -> Fetched:
    """Store a GEO accession, a GEO address or a local file as a dataset."""
    origin = _recognise(source)
    options = _checked(options, origin)
    output = options.output or default_output(default_name(source), "dataset")
    annotation = annotation_source(str(options.annotation)) if options.annotation else None
    inputs = [path for path in (origin, annotation, options.samples) if isinstance(path, Path)]
    for path in inputs:
        if path is not origin or not path.is_dir():
            require_file(path, str(path))
    refuse_overwriting(output, *inputs)
    first_notice = len(reporter.notices)

    # The output comes first, so that a folder that cannot be written costs no download.
    with create_file(output, "dataset") as file, ExitStack() as cleanup:
        job = Job(options, reporter, output.parent, cleanup)
        study = without_missing_codes(_read(origin, job), job)
        study = replace(study, record=describe_samples(study.record, job))
        annotated = annotate(study, isinstance(origin, Accession), job)
        _report_dna(study.record, annotated, reporter)
        plan = plan_transform(study, options, reporter)
        samples = study.record.samples
        writer = DatasetWriter(file, len(samples))
        variables = _write_values(study, annotated.symbols, plan, writer, reporter)
        if (positions := annotated.positions) is not None:
            kept = positions if plan.kept is None else positions[plan.kept]
            variables = replace(variables, positions=kept)
        notices = reporter.notices[first_notice:]
        writer.describe(variables, samples, _provenance(origin, study.record, plan, job, notices))
    return Fetched(output, study.record.title, len(variables), samples)


def default_name(source: str | Path) -> Path:
    """Return the file in which `fetch` stores this source, unless told otherwise."""
    origin = _recognise(source)
    if isinstance(origin, Accession):
        return Path(f"{origin}.h5")
    name = _ENDINGS.sub("", (origin.resolve() if origin.is_dir() else origin).name)
    return Path(f"{name or 'dataset'}.h5")


def _recognise(source: str | Path) -> Path | Accession:
    if isinstance(source, Path) or (not is_address(source) and Path(source).is_file()):
        return Path(source)
    accession = parse_accession(source)
    if accession is None and is_address(source):
        raise InputError("That address names no GEO series. Download the file, and fetch that.")
    if accession and accession.kind not in ("GSE", "GDS"):
        what = "a platform" if accession.kind == "GPL" else "one sample"
        raise InputError(f"{accession} is {what}. Fetch a series (GSE) or a DataSet (GDS).")
    if accession is None and not Path(source).exists():
        raise InputError(f"{source} is neither a file nor a GEO accession such as GSE33848.")
    return accession or Path(source)


def _checked(options: FetchOptions, origin: Path | Accession) -> FetchOptions:
    if options.file and not (isinstance(origin, Accession) and origin.kind == "GSE"):
        raise UsageError("--file names a submitter's file at GEO, so it needs a GSE accession.")
    if options.min_expression is not None and not 0 <= options.min_expression < math.inf:
        raise UsageError(f"--min-expression must be 0 or more, not {options.min_expression:g}.")
    if options.organism is not None:
        organism_option(options.organism)
    platform = None
    if options.platform is not None:
        platform = parse_accession(options.platform)
        if not platform or platform.kind != "GPL":
            raise UsageError(
                f"--platform takes an accession such as GPL96, not {options.platform}."
            )
    return replace(
        options,
        platform=str(platform) if platform else None,
        transform=Transform(options.transform),
    )


def _read(origin: Path | Accession, job: Job) -> Study:
    wanted = job.options.platform
    if isinstance(origin, Accession):
        # requests takes a tenth of a second to import, which a local file need not pay.
        from riccati_cli.ingest.geo.cache import Cache
        from riccati_cli.ingest.geo.series import read_accession

        study = read_accession(origin, Cache(job.options.refresh, job.reporter), job)
    else:
        study = read_study(origin, job, wanted)
    record, name = study.record, origin.name if isinstance(origin, Path) else origin
    if wanted and wanted != record.platform.upper():
        found = f"only {record.platform}" if record.platform else "no platforms to choose from"
        raise InputError(f"{name} has no samples on {wanted}: it has {found}.")
    if not len(study.ids):
        raise InputError(
            f"{name} describes samples but holds no values, as is usual for sequencing.\n"
            f"Run `riccati fetch {record.accession or 'ACCESSION'}` to look for its counts, or "
            f"fetch a table of them with --samples {name}."
        )
    if not study.values.summary.present:
        raise InputError(f"Every value in {name} is missing. Check that it is the right file.")
    if empty := record.samples.take(np.flatnonzero(~study.values.has_values)).ids:
        job.reporter.warn(f"Every value is missing in {listed(empty)}.")
    if record.subseries:
        job.reporter.warn(
            f"{record.accession or name} is a SuperSeries, which pools separate experiments. "
            f"One of its SubSeries may give a cleaner network: {listed(record.subseries, 20)}."
        )
    return study


def _report_dna(record: Record, annotated: Annotated, reporter: Reporter) -> None:
    """Say that the samples are DNA, if they are, and what the network of their probes will be."""
    if record.genomic:
        reporter.note(
            "The samples are DNA, not RNA: the values are copy number, methylation or the like, "
            "and no measure of expression."
        )
    if annotated.positions is not None and not arrow.lengths(annotated.symbols).any():
        reporter.note(
            "With positions and no genes, as in DNA copy number, `edges` will link distant regions "
            "of the genome that rise and fall together."
        )


def _write_values(
    study: Study, symbols: Strings, plan: TransformPlan, writer: DatasetWriter, reporter: Reporter
) -> Variables:
    """Write the transformed values, and return the variables that were kept.

    Checking their IDs takes as long, so it goes on meanwhile.
    """
    n_rows, kept, start = len(study.ids), plan.kept, 0
    with ThreadPoolExecutor(1) as pool, reporter.task("Writing the dataset", n_rows) as advance:
        naming = pool.submit(_name_variables, study.ids, symbols, reporter)
        if thread_count() == 1:
            naming.result()
        for block in plan.apply(study.values):
            writer.append(block, None if kept is None else kept[start : start + len(block)])
            start += len(block)
            advance(len(block))
    if kept is None:
        return naming.result()
    writer.describe_dropped(naming.result()[~kept])
    return naming.result()[kept]


def _name_variables(ids: Strings, symbols: Strings, reporter: Reporter) -> Variables:
    report_dates(ids, "ID", reporter)
    if arrow.lengths(symbols).any() and not symbols.equals(ids):
        report_dates(symbols, "gene symbol", reporter)
    report_repeats(ids, repeated := repeats(ids), "ID", reporter)
    if len(repeated):
        # Rows that shared an ID measure one thing, so they must not be joined by an edge.
        rows, bare = np.arange(len(ids)), repeated[arrow.lengths(symbols)[repeated] == 0]
        rows[bare] += len(ids)
        symbols = arrow.take(arrow.joined([symbols, ids]), rows)
        # But rows that share a word such as NA have nothing else in common.
        names, which = arrow.distinct(arrow.take(symbols, repeated))
        rows = np.arange(len(ids))
        rows[repeated[np.array([not genes_in(name) for name in names])[which]]] = -1
        symbols = arrow.take_or_blank(symbols, rows)
    return Variables(arrow.to_labels(numbered(ids, repeated)), arrow.to_labels(symbols))


def _provenance(
    origin: Path | Accession, record: Record, plan: TransformPlan, job: Job, notices: list[str]
) -> Provenance:
    described = {
        "command": "fetch",
        "source": str(origin),
        "title": record.title,
        "accession": record.accession,
        "platform": record.platform,
        "organism": record.organism or job.options.organism,
        "sha256": job.checksums,
        **plan.provenance(),
        "options": {key: value for key, value in asdict(job.options).items() if value},
        "notices": notices,
    }
    return {key: value for key, value in described.items() if value}
