from itertools import islice
from pathlib import Path
from typing import Annotated

from typer import Option

from riccati_cli.cli.commands.edges import edges
from riccati_cli.cli.commands.fetch import fetch
from riccati_cli.cli.commands.fit import fit
from riccati_cli.cli.commands.modules import modules
from riccati_cli.cli.options import quoted
from riccati_cli.cli.terminal import say

_SHOWN_EDGES = 10


def demo(
    folder: Annotated[
        Path, Option("--output", "-o", metavar="FOLDER", help="Where to put the files.")
    ] = Path(),
) -> None:
    """Run fetch, fit, edges and modules on the bundled bladder cancer study.

    Needs no network. Writes bladder.h5, bladder.model.h5, bladder.edges.tsv and the folder
    bladder.modules.

    \b
    Example:
      riccati demo
    """
    from riccati_cli.store.discovery import default_output

    folder.mkdir(parents=True, exist_ok=True)
    matrix = _sample_file("bladder_series_matrix.txt.gz")
    symbols = _sample_file("GPL96_symbols.tsv.gz")
    dataset = default_output(folder / "bladder.h5", "dataset")
    model = default_output(folder / "bladder.model.h5", "model")
    table = default_output(folder / "bladder.edges.tsv", b"weight\tscaled_pcor")
    tables = folder / "bladder.modules"

    say(f"$ riccati fetch {matrix.name} --annotation {symbols.name}")
    fetch([str(matrix)], dataset, annotation=str(symbols))
    say("\n$ riccati fit")
    fit([dataset], model)
    say(f"\n$ riccati edges -o {quoted(table)}")
    edges([model], table)
    say(f"\n$ head -{_SHOWN_EDGES + 1} {quoted(table)}")
    with table.open(encoding="utf-8") as rows:
        print("".join(islice(rows, _SHOWN_EDGES + 1)), end="", flush=True)
    say("\nAs on any array, close gene families lead. Modules show more of the biology.")
    say(f"\n$ riccati modules -o {quoted(tables)}")
    modules([model], tables)
    say(f"\n`riccati report {quoted(model)}` draws them, with their traits.")
    say("Data: Dyrskjøt et al. (2004), Cancer Research 64:4040, from Bioconductor's bladderbatch.")


def _sample_file(name: str) -> Path:
    """Inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parents[2]
    shipped = package / "sample_data" / name
    return shipped if shipped.exists() else package.parent / "sample_data" / name
