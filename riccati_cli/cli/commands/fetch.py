from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from riccati_cli.cli.options import quoted
from riccati_cli.cli.several import run_each
from riccati_cli.cli.terminal import Terminal, say
from riccati_cli.core.choices import MIN_SAMPLES
from riccati_cli.core.progress import counted, listed
from riccati_cli.ingest.options import FetchOptions, Transform

if TYPE_CHECKING:
    from riccati_cli.ingest.fetch import Fetched


def fetch(
    source: Annotated[
        list[str],
        Argument(
            metavar="SOURCE...", help="A GSE or GDS accession, its address, a file or a folder."
        ),
    ],
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Default: NAME.h5, here.")
    ] = None,
    transform: Annotated[Transform, Option(help="What to do to the values.")] = Transform.AUTO,
    platform: Annotated[
        str | None, Option(metavar="GPL", help="Default: the platform with most samples.")
    ] = None,
    file: Annotated[
        str | None, Option(metavar="NAME", help="Take this submitter's file from the series.")
    ] = None,
    annotation: Annotated[
        str | None, Option(metavar="FILE", help="Gene symbols: a table, or a GPL accession.")
    ] = None,
    samples: Annotated[
        Path | None, Option(metavar="FILE", help="Characteristics: a sample sheet or GEO file.")
    ] = None,
    transpose: Annotated[
        bool, Option("--transpose", help="The table has one row a sample.")
    ] = False,
    sheet: Annotated[
        str | None,
        Option(metavar="NAME", help="The sheet of a workbook, or the files of an archive."),
    ] = None,
    id_column: Annotated[
        str | None, Option(metavar="NAME", help="The table's column of IDs.")
    ] = None,
    keep_column: Annotated[
        list[str] | None, Option(metavar="NAME", help="Read this column as values. Repeatable.")
    ] = None,
    drop_column: Annotated[
        list[str] | None, Option(metavar="NAME", help="Set this column aside. Repeatable.")
    ] = None,
    refresh: Annotated[bool, Option("--refresh", help="Download again what is cached.")] = False,
    na: Annotated[
        list[str] | None, Option(metavar="WORD", help="A further word for missing. Repeatable.")
    ] = None,
    organism: Annotated[
        str | None, Option(metavar="NAME", help="Whose gene IDs these are: human, mouse, ...")
    ] = None,
    pseudobulk: Annotated[
        str | None, Option(metavar="KEY", help="Sum an AnnData's cells by this column of obs.")
    ] = None,
    layer: Annotated[
        str | None, Option(metavar="NAME", help="Read this layer of an AnnData, or X or raw.X.")
    ] = None,
    min_expression: Annotated[
        float | None,
        Option(metavar="X", help="Drop genes that seldom reach X. Default: 10 reads, or 1 FPKM."),
    ] = None,
    keep_symbols: Annotated[
        bool, Option("--keep-symbols", help="Keep a platform's outdated gene symbols.")
    ] = False,
    explain: Annotated[
        bool, Option("--explain", help="Print the role of each column of a table, and why.")
    ] = False,
) -> None:
    """Store a GEO series, or your own table, as a dataset.

    Reads series matrices, SOFT files, tables (TSV, CSV, Excel, GCT), AnnData, and archives or
    folders with one file a sample. For RNA-seq it takes NCBI's read counts. Several sources give
    a dataset each.

    \b
    Examples:
      riccati fetch GSE33848
      riccati fetch counts.csv --samples sheet.csv --drop-column '*_tpm'
    """
    from riccati_cli.ingest.fetch import default_name
    from riccati_cli.ingest.fetch import fetch as run

    options = FetchOptions(
        output=output,
        transform=transform,
        platform=platform,
        file=file,
        annotation=annotation,
        samples=samples,
        transpose=transpose,
        sheet=sheet,
        id_column=id_column,
        keep_columns=tuple(keep_column or ()),
        drop_columns=tuple(drop_column or ()),
        refresh=refresh,
        na=tuple(na or ()),
        organism=organism,
        pseudobulk=pseudobulk,
        layer=layer,
        min_expression=min_expression,
        keep_symbols=keep_symbols,
        explain=explain,
    )

    def store(each: str) -> None:
        fetched = run(each, options, Terminal())
        summarise(fetched)
        if len(fetched.samples) >= MIN_SAMPLES:
            ready.append(fetched.path)

    ready: list[Path] = []
    run_each(source, output, default_name, store)
    if ready:
        say(f"Next: riccati fit {' '.join(map(quoted, ready))}")


def summarise(fetched: "Fetched") -> None:
    from riccati_cli.design.sheet import offer

    samples = fetched.samples
    sizes = f"{counted(fetched.n_variables, 'variable')} × {counted(len(samples), 'sample')}"
    say(f"Wrote {fetched.path}: {sizes} ({listed(samples.ids, 3)}).")
    if fetched.title:
        say(f"Title: {fetched.title}")
    if samples.characteristics:
        say(f"Characteristics: {listed(list(samples.characteristics), 12)}.")
    if implied := offer(samples):
        say(implied)
