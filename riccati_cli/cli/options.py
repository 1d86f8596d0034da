"""Arguments and options that several commands share."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from riccati_cli.core.choices import Level, Measure, NetworkFormat, Search, Sign
from riccati_cli.core.progress import Reporter

DatasetArgument = Annotated[
    Path | None,
    Argument(metavar="DATASET", show_default=False, help="Default: the newest dataset here."),
]
ModelArgument = Annotated[
    Path | None,
    Argument(metavar="MODEL", show_default=False, help="Default: the newest model here."),
]
ModelsArgument = Annotated[
    list[Path] | None,
    Argument(
        metavar="MODEL...",
        show_default=False,
        help="Several give their consensus. Default: the newest model here.",
    ),
]
TableOutput = Annotated[
    Path | None,
    Option("--output", "-o", metavar="FILE", help="Write here, not to stdout; .gz is gzipped."),
]
Seed = Annotated[int, Option(min=0, metavar="N", help="Seed of every random choice.")]
Where = Annotated[
    list[str] | None,
    Option(metavar="KEY=VALUE", help="Use only these samples; also KEY!=VALUE. Repeatable."),
]
Sheet = Annotated[
    Path | None,
    Option("--samples", metavar="SHEET", help="Add or replace the samples' columns, for this run."),
]
Survival = Annotated[
    list[str] | None,
    Option(metavar="TIME,EVENT", help="A survival endpoint, beside the usual pairs. Repeatable."),
]
GroupBy = Annotated[
    str | None,
    Option(metavar="KEY", help="Keep samples with one value of KEY, such as a subject, together."),
]
Adjust = Annotated[
    list[str] | None,
    Option(metavar="KEY", help="Remove a batch or other covariate. Repeatable."),
]
RankNormal = Annotated[
    bool, Option("--rank-normal", help="Use normal scores of ranks, against wild outliers.")
]
MaxMissing = Annotated[
    float, Option(metavar="FRACTION", help="Drop variables missing in more of the samples.")
]

Threshold = Annotated[float, Option(metavar="X", help="Least weight (absolute score) of an edge.")]
Fdr = Annotated[float, Option(metavar="Q", help="False discovery rate; 1 turns it off.")]
Top = Annotated[int, Option(metavar="N", help="Most edges to keep; 0 for all.")]
MeasureOption = Annotated[
    Measure, Option(help="Scaled partial correlation, or the plain one, which fades with N.")
]
LevelOption = Annotated[
    Level,
    Option(help="What a node is. With positions and no genes, gene means region."),
]
GeneOrProbe = Annotated[
    Level, Option(metavar="gene|probe", help="Average a gene's probes, or keep them apart.")
]
Cis = Annotated[bool, Option("--cis", help="Keep pairs of regions on one chromosome.")]
SignOption = Annotated[Sign, Option(help="List and test only the pairs of this sign.")]
Controls = Annotated[
    bool, Option("--controls", help="Keep control probes, which gene level leaves out.")
]
AllGenes = Annotated[
    bool,
    Option(
        "--all-genes", help="Keep pseudogenes, unnamed rows and all else that gene level omits."
    ),
]
NoParalogues = Annotated[
    bool, Option("--no-paralogues", help="Leave out the pairs within one gene family.")
]
OtherDataset = Annotated[
    Path | None,
    Option(metavar="DATASET", help="Test the modules and their traits again in this dataset."),
]
OtherWhere = Annotated[
    list[str] | None,
    Option(metavar="KEY=VALUE", help="Use only these samples of --data. Repeatable."),
]
MinAgreeing = Annotated[
    int, Option(min=0, metavar="N", help="With several models, the fewest that must agree.")
]
BySeries = Annotated[bool, Option("--by-series", help="With several models, add each one's score.")]
GeneList = Annotated[
    Path | None, Option(metavar="FILE", help="More genes, as for --gene: one a line.")
]
FormatOption = Annotated[
    NetworkFormat | None, Option(help="Default: by the ending of -o, or else tsv.")
]
EdgeRho = Annotated[
    float | None,
    Option(metavar="X", help="The paper's scores at this rho: not clipped or reweighted."),
]
SearchOption = Annotated[
    Search, Option(help="Scan all pairs, or only likely ones. auto chooses by size and cut.")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Scan on the Dask cluster at this address.")
]

Resolution = Annotated[
    float, Option(metavar="X", help="Above 1 makes modules finer, and below 1 coarser.")
]
ModuleFolder = Annotated[
    Path | None,
    Option(metavar="FOLDER", help="Use the modules of this run, whatever the other options."),
]
GeneSets = Annotated[
    list[Path] | None,
    Option(metavar="FILE.gmt", help="Name modules by these sets, not the bundled. Repeatable."),
]


def quoted(path: Path) -> str:
    """A path as it must be typed in a suggested command."""
    return shlex.quote(path.as_posix())


def named_genes(names: list[str] | None, listing: Path | None, reporter: Reporter) -> list[str]:
    """Return the genes of --gene, and then those of --gene-list."""
    if listing is None:
        return names or []
    from riccati_cli.ingest.gene_list import read_gene_list

    return [*(names or ()), *read_gene_list(listing, reporter)]


def de_command(dataset: Path, flags: str, sheet: Path | None, where: Sequence[str]) -> str:
    """Return the `de` command with these flags, on the samples that the other two describe."""
    chosen = [f"--samples {quoted(sheet)}"] if sheet else []
    chosen += [f"--where {shlex.quote(condition)}" for condition in where]
    return " ".join(["riccati de", quoted(dataset), flags, *chosen])
