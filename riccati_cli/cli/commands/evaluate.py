from dataclasses import astuple, fields
from typing import Annotated

from typer import Option

from riccati_cli.cli import options
from riccati_cli.cli.output import say_written
from riccati_cli.cli.terminal import Terminal
from riccati_cli.core.choices import Method


def evaluate(
    dataset: options.DatasetArgument = None,
    output: options.TableOutput = None,
    method: Annotated[
        list[Method] | None, Option(help="Compare only these. Repeatable. Default: all but glasso.")
    ] = None,
    repetitions: Annotated[int, Option(metavar="N", help="Random splits of the samples.")] = 50,
    variables: Annotated[
        int | None,
        Option(metavar="N", help="Draw N variables for each repetition. Up to 500 adds glasso."),
    ] = None,
    glasso: Annotated[
        bool, Option("--glasso", help="Add the graphical lasso, by components of at most 500.")
    ] = False,
    strict: Annotated[
        bool, Option("--strict", help="Standardise by the training samples alone.")
    ] = False,
    max_missing: options.MaxMissing = 0.2,
    where: options.Where = None,
    group_by: options.GroupBy = None,
    seed: options.Seed = 0,
) -> None:
    """Compare Riccati with other estimators, by test likelihood.

    Each repetition fits on a third of the samples, chooses rho on a second and scores the last.

    \b
    Examples:
      riccati evaluate
      riccati evaluate bladder.h5 --variables 200 --strict
    """
    from riccati_cli.evaluation.evaluate import EvaluateOptions, MethodResult
    from riccati_cli.evaluation.evaluate import evaluate as compare
    from riccati_cli.store.atomic import refuse_overwriting
    from riccati_cli.store.dataset import Dataset
    from riccati_cli.store.discovery import resolve
    from riccati_cli.store.text import open_output, write_table

    chosen = EvaluateOptions(
        methods=tuple(method or ()),
        repetitions=repetitions,
        variables=variables,
        glasso=glasso,
        strict=strict,
        max_missing=max_missing,
        where=tuple(where or ()),
        group_by=group_by,
        seed=seed,
    )
    terminal = Terminal()
    path = resolve(dataset, "dataset", terminal)
    refuse_overwriting(output, path)
    with Dataset(path) as opened, open_output(output) as stream:
        results = compare(opened, chosen, terminal)
        write_table(stream, [column.name for column in fields(MethodResult)], map(astuple, results))
    say_written(output, "the comparison of the methods")
