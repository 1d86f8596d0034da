"""The page: one HTML file that holds its figures, data, style and scripts."""

import base64
import hashlib
from importlib.resources import files

import jinja2
import numpy as np

from riccati_cli.core.progress import counted
from riccati_cli.core.version import __version__
from riccati_cli.report import commands, drawing, methods, outliers
from riccati_cli.report.contents import Contents
from riccati_cli.report.origin import Origin
from riccati_cli.report.page_data import kept_edges, page_data
from riccati_cli.store.text import printable

# Each may use those before it.
_SCRIPTS = ("common", "plots", "samples", "module", "modules", "neighbours", "search", "tables")


def render_page(contents: Contents, charts: dict[str, bytes]) -> str:
    """`charts` are SVG files, by name."""
    model, graph = contents.model, contents.graph
    origin = Origin.of(model, contents.notices)
    script = '"use strict";\n' + "\n".join(_asset(f"{name}.js") for name in _SCRIPTS)
    kept = kept_edges(graph)
    explained = np.cumsum(model.solution.spectrum) / model.solution.spectrum.sum()
    template = _environment().get_template("page.html")
    return template.render(
        contents=contents,
        origin=origin,
        title=origin.title or origin.accession or origin.source or printable(model.path.name),
        version=__version__,
        facts=methods.facts(contents, origin),
        methods=methods.methods_paragraph(contents, origin),
        reference=methods.REFERENCE,
        command=commands.edges_command(model, contents.options.edges),
        modules_command=commands.modules_command(model, contents.options),
        describe_command=commands.descriptive_command(model, contents.options),
        refit=commands.refit_command(model, np.flatnonzero(contents.outliers.flagged)),
        least_z=outliers.LEAST_Z,
        least_ratio=outliers.LEAST_RATIO,
        n_modules=len(contents.study.modules),
        no_modules=methods.why_no_modules(contents),
        components_for=lambda share: int(np.searchsorted(explained, share)) + 1,
        n_edges=len(graph.ends),
        n_kept_edges=len(kept),
        drawing=drawing,
        charts={name: _embedded(svg) for name, svg in charts.items()},
        data=page_data(contents, kept),
        style=_asset("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _embedded(svg: bytes) -> str:
    """In the page's own typeface."""
    return base64.b64encode(svg.replace(b"'DejaVu Sans',", b"Helvetica, Arial,")).decode()


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters.update(counted=counted, printable=printable, grouped="{:,}".format)
    return environment


def _asset(name: str) -> str:
    return (files("riccati_cli.report") / "templates" / name).read_text(encoding="utf-8")
