import csv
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

_SHOWN_EDGES, _SHOWN_MODULES, _SHOWN_HUBS = 10, 8, 3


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
    say("\nThe modules with the clearest functions:\n")
    for line in _named_modules(tables):
        say(line)
    say(f"\n`riccati report {quoted(model)}` draws them, with their traits.")
    say("Data: Dyrskjøt et al. (2004), Cancer Research 64:4040, from Bioconductor's bladderbatch.")


def _named_modules(tables: Path) -> list[str]:
    """Return the lines of a table of the most enriched modules, one for each function."""

    def read(name: str) -> list[dict[str, str]]:
        with (tables / f"{name}.tsv").open(encoding="utf-8", newline="") as stream:
            return list(csv.DictReader(stream, delimiter="\t"))

    by_number = {row["module"]: row for row in read("modules")}
    named: dict[str, dict[str, str]] = {}
    for term in sorted(read("enrichment"), key=lambda term: float(term["p_value"])):
        row = by_number[term["module"]]
        if row["function"] and term["set"].startswith(row["function"]) and not row["flag"]:
            named.setdefault(row["function"], row)
    shown = list(named.values())[:_SHOWN_MODULES]
    width = max((len(row["function"]) for row in shown), default=0)
    lines = [f"  Module  Genes  {'Function':<{width}}  Hubs"]
    for row in shown:
        hubs = dict.fromkeys(hub.strip().partition("///")[0] for hub in row["hubs"].split(","))
        facts = f"{row['module']:>8}  {row['size']:>5}  {row['function']:<{width}}"
        lines.append(f"{facts}  {', '.join(islice(hubs, _SHOWN_HUBS))}")
    return lines


def _sample_file(name: str) -> Path:
    """Inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parents[2]
    shipped = package / "sample_data" / name
    return shipped if shipped.exists() else package.parent / "sample_data" / name
