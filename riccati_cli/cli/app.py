"""The command tree, and the options that every command takes."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from riccati_cli.cli.commands.classify import classify
from riccati_cli.cli.commands.de import de
from riccati_cli.cli.commands.demo import demo
from riccati_cli.cli.commands.diff import diff
from riccati_cli.cli.commands.edges import edges
from riccati_cli.cli.commands.evaluate import evaluate
from riccati_cli.cli.commands.fetch import fetch
from riccati_cli.cli.commands.fit import fit
from riccati_cli.cli.commands.genes import genes
from riccati_cli.cli.commands.impute import impute
from riccati_cli.cli.commands.info import info
from riccati_cli.cli.commands.loglik import loglik
from riccati_cli.cli.commands.modules import modules
from riccati_cli.cli.commands.query import query
from riccati_cli.cli.commands.report import report
from riccati_cli.cli.commands.samples import samples
from riccati_cli.cli.commands.simulate import simulate
from riccati_cli.cli.commands.sparsify import sparsify
from riccati_cli.cli.commands.vectors import vectors
from riccati_cli.cli.output import warn_of_endings
from riccati_cli.cli.several import expanded
from riccati_cli.core.version import __version__

Threads = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Use at most N threads. Default: all permitted CPUs."),
]
Debug = Annotated[bool, typer.Option("--debug", help="Show a traceback on failure.")]


def riccati(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
    threads: Threads = None,
    debug: Debug = False,
) -> None:
    """Turn a GEO series into a gene network.

    \b
    Example:
      riccati fetch GSE33848
      riccati fit --rho-path
      riccati edges --threshold 0.1 > genes.tsv
    """
    if version:
        print(f"riccati {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def _with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add --threads and --debug, which may stand before or after the command's name.

    Patterns among the arguments are expanded first, and a misleading output name is told last.
    """

    @functools.wraps(command)
    def run(context: typer.Context, threads: int | None, debug: bool, **options: Any) -> None:
        from riccati_cli.core.parallel import limit_threads

        for parameter in context.command.params:
            if parameter.param_type_name == "argument" and parameter.name:
                options[parameter.name] = expanded(options[parameter.name])
        with limit_threads(threads or context.find_root().params["threads"]):
            command(**options)
        warn_of_endings(command.__name__, options)

    signature = inspect.signature(command)
    keyword = functools.partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)
    shared = [
        keyword("context", annotation=typer.Context),
        keyword("threads", annotation=Threads, default=None),
        keyword("debug", annotation=Debug, default=False),
    ]
    parameters = [*signature.parameters.values(), *shared]
    run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


# In the order of the help page.
COMMANDS: list[Callable[..., None]] = [
    fetch,
    samples,
    de,
    fit,
    edges,
    genes,
    modules,
    query,
    vectors,
    diff,
    report,
    loglik,
    sparsify,
    classify,
    impute,
    evaluate,
    simulate,
    info,
    demo,
]


@functools.cache
def build_app(first_argument: str | None = None) -> typer.Typer:
    """With just the command that the first argument names, if it names one: each takes time."""
    # Plain help, because importing rich would triple the time that it takes.
    app = typer.Typer(
        rich_markup_mode=None,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback(invoke_without_command=True)(riccati)
    named = [command for command in COMMANDS if command.__name__ == first_argument]
    for command in named or COMMANDS:
        app.command()(_with_shared_options(command))
    return app
