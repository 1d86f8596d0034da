from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

from typer import Option

from riccati_cli.cli import options
from riccati_cli.cli.output import say_written
from riccati_cli.cli.terminal import Terminal, say
from riccati_cli.core.errors import InputError, UsageError
from riccati_cli.core.progress import counted
from riccati_cli.differential.options import DeOptions


def de(
    dataset: options.DatasetArgument = None,
    by: Annotated[
        str | None, Option(metavar="KEY", help="The column to test. Without it, list those.")
    ] = None,
    case: Annotated[
        str | None, Option(metavar="VALUE", help="The change is this level less the control.")
    ] = None,
    control: Annotated[
        str | None, Option(metavar="VALUE", help="Default: the level named as controls are.")
    ] = None,
    output: options.TableOutput = None,
    adjust: options.Adjust = None,
    where: options.Where = None,
    group_by: options.GroupBy = None,
    samples: options.Sheet = None,
    sets: Annotated[
        Path | None, Option(metavar="FILE", help="Also write the tests of gene sets here.")
    ] = None,
    gene_sets: options.GeneSets = None,
    level: options.GeneOrProbe = DeOptions.level,
) -> None:
    """List the genes that respond to a factor or follow a number, as limma's moderated t does.

    \b
    Examples:
      riccati de
      riccati de --by infection --adjust tissue --sets sets.tsv > genes.tsv
      riccati de --by status --case lactating --control virgin --where cell=luminal
      riccati de --by treatment --group-by donor
    """
    from riccati_cli.api import workflows
    from riccati_cli.differential.tables import SET_COLUMNS, set_rows, write_genes
    from riccati_cli.store.atomic import refuse_overwriting
    from riccati_cli.store.dataset import Dataset
    from riccati_cli.store.discovery import resolve
    from riccati_cli.store.text import open_output, write_table

    terminal = Terminal()
    path = resolve(dataset, "dataset", terminal)
    if by is None:
        if case or control or output or sets or gene_sets:
            raise UsageError("Name the column to test with --by. `riccati de` alone lists them.")
        _list_questions(path, samples, where or [], adjust or [], group_by, terminal)
        return
    chosen = DeOptions.of(
        by=by,
        case=case,
        control=control,
        adjust=adjust,
        where=where,
        group_by=group_by,
        level=level,
        gene_sets=gene_sets,
        samples=samples,
    )
    if sets is not None and str(sets) == str(output or "-"):
        raise UsageError("--sets and the table of genes need two different files.")
    for each in (output, sets):
        refuse_overwriting(each, path, samples, *chosen.gene_sets)
    with (
        Dataset(path) as opened,
        open_output(output) as stream,
        nullcontext() if sets is None else open_output(sets) as set_stream,
    ):
        response, found = workflows.de(opened, chosen, terminal, sets is not None)
        if set_stream is not None:
            write_table(set_stream, SET_COLUMNS, set_rows(response, found))
        write_genes(stream, response)
    say_written(output, counted(len(response.nodes), str(response.nodes.level)))
    say_written(sets, counted(len(found), "gene set"))


def _list_questions(
    path: Path,
    sheet: Path | None,
    where: list[str],
    adjust: list[str],
    group_by: str | None,
    terminal: Terminal,
) -> None:
    """Print the command for each contrast that could be tested."""
    from riccati_cli.analysis.describe import samples_in
    from riccati_cli.analysis.sheets import described
    from riccati_cli.differential.questions import questions
    from riccati_cli.store.text import printable

    samples = described(samples_in(path), sheet, (), terminal)
    found = list(questions(samples, where, adjust, group_by))
    if not found:
        raise InputError(
            "No column has two groups of two samples or more, or is a number. `riccati samples -o "
            "sheet.tsv` gives a sheet in which to add the groups, for --samples."
        )
    say("These could be tested, the likeliest first. `riccati samples` shows each column.")
    for question in found:
        print(printable(options.de_command(path, question.flags, sheet, where)))
