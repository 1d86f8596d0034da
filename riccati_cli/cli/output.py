"""What commands do with -o: choose the format, and say what was written."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from riccati_cli.cli.terminal import say
from riccati_cli.core.choices import NetworkFormat

# What riccati writes, with the endings that suit it.
_ENDINGS = {
    "tsv": ("a tab-separated table", "tsv tab txt"),
    "graphml": ("GraphML", "graphml xml txt"),
    "sif": ("SIF", "sif tsv tab txt"),
    "html": ("an HTML page", "html htm"),
    "hdf5": ("riccati's own HDF5 file", "h5 hdf5 hdf"),
    "folder": ("a folder", ""),
}
# Formats that a user may hope to get by naming them.
_OTHER_ENDINGS = (
    "csv xls xlsx xlsm ods json jsonl yaml parquet feather arrow rds rda rdata mat npy npz pkl "
    "h5ad loom mtx gct gmt db sqlite cx cx2 cys cyjs xgmml gml gexf dot gv pdf png svg jpg jpeg "
    "tif tiff eps doc docx pptx md tex gz zip tar tgz bz2 xz zst 7z"
)
# What -o gets, where it is no table or network.
_OUTPUTS = dict.fromkeys(("fetch", "fit", "sparsify", "impute", "simulate"), "hdf5")
_OUTPUTS |= {"modules": "folder", "demo": "folder", "report": "html"}


def format_by_ending(output: Path | None) -> NetworkFormat:
    """Return the format that the file's name asks for, or else TSV."""
    ending = output.name.lower().removesuffix(".gz").rpartition(".")[2] if output else ""
    return NetworkFormat(ending) if ending in list(NetworkFormat) else NetworkFormat.TSV


def warn_of_endings(command: str, options: Mapping[str, Any]) -> None:
    """Warn of each output of a command whose name ends like a format that it does not have."""
    written = _OUTPUTS.get(command, "tsv")
    if "format" in options:
        written = options["format"] or format_by_ending(options["output"])
    known = " ".join([_OTHER_ENDINGS, *(endings for _, endings in _ENDINGS.values())]).split()
    for option, kind in {"output": written, "sets": "tsv", "figures": "folder"}.items():
        if (path := options.get(option)) and kind in _ENDINGS:
            name, (what, suitable) = path.name.lower(), _ENDINGS[kind]
            # Only text is gzipped.
            name = name if kind in ("hdf5", "folder") else name.removesuffix(".gz")
            if (ending := Path(name).suffix[1:]) in known and ending not in suitable.split():
                advice = f" Name it .{suitable.split()[0]}." if suitable else ""
                say(f"{path} is {what}, and not the format .{ending}.{advice}", "Warning")


def say_written(output: Path | None, contents: str) -> None:
    """Say that `output` now has these contents, unless they went to standard output."""
    if output is not None and str(output) not in ("-", "/dev/stdout"):
        say(f"Wrote {output}: {contents}.")
