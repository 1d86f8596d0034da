"""The page: one HTML file that holds its figures, data, style and scripts."""

import base64
import hashlib
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np

from riccati_cli.core.progress import counted
from riccati_cli.core.version import __version__
from riccati_cli.network.consensus import Consensus
from riccati_cli.report import commands, drawing, methods, outliers
from riccati_cli.report.cautions import cautions, why_no_modules
from riccati_cli.report.contents import Contents, Fit
from riccati_cli.report.findings import topics
from riccati_cli.report.origin import Origin, without_folders
from riccati_cli.report.outcome_data import outcome_data
from riccati_cli.report.page_data import kept_edges, page_data
from riccati_cli.report.response_data import response_data
from riccati_cli.store.text import printable


def render_page(contents: Contents, charts: dict[str, bytes]) -> str:
    """Return the page. `charts` are SVG files, by name."""
    graph, names = contents.graph, contents.files
    if contents.fit:
        own_script, own = "samples", _of_one_model(contents, contents.fit)
    else:
        own_script, own = "series", _of_a_consensus(contents.consensus)
    # Each may use those before it.
    scripts = ["common", "genes", "plots", "modules", own_script, "module", "neighbours", "search"]
    scripts += ["tables", "responses", "outcomes", "address", "takeaway"]
    script = '"use strict";\n' + "\n".join(_asset(f"{name}.js") for name in scripts)
    kept = kept_edges(graph)
    data = page_data(contents, kept) | outcome_data(contents)
    data["responses"] = response_data(contents, data["nodes"]["name"])
    template = _environment().get_template("page.html")
    return template.render(
        **own,
        contents=contents,
        files=[printable(name) for name in names],
        notices=without_folders(contents.notices, [str(model.path) for model in contents.models]),
        version=__version__,
        methods=methods.methods_paragraph(contents),
        reference=methods.REFERENCE,
        command=commands.edges_command(contents),
        modules_command=commands.modules_command(contents),
        describe_command=commands.descriptive_command(contents),
        n_modules=len(contents.study.modules),
        no_modules=why_no_modules(contents),
        cautions=cautions(contents),
        topics=topics(contents),
        n_edges=len(graph.ends),
        n_kept_edges=len(kept),
        drawing=drawing,
        charts={name: _embedded(svg) for name, svg in charts.items()},
        data=data,
        style=_asset("page.css") + _asset("findings.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _of_one_model(contents: Contents, fit: Fit) -> dict[str, Any]:
    """Return the template's values for the heading, and for `samples.html` and `fit.html`."""
    model, origin = fit.model, Origin.of(fit.model)
    explained = np.cumsum(model.solution.spectrum) / model.solution.spectrum.sum()
    return {
        "consensus": None,
        "title": origin.title or origin.accession or origin.source or printable(model.path.name),
        "stem": printable(model.path.name.removesuffix(".h5").removesuffix(".model")),
        "kickers": [origin.accession, origin.platform, origin.organism],
        "n_variables": model.n_variables,
        "fit": fit,
        "origin": origin,
        "facts": methods.facts(contents, fit, origin),
        "refit": commands.refit_command(model, np.flatnonzero(fit.outliers.flagged)),
        "least_z": outliers.LEAST_Z,
        "least_ratio": outliers.LEAST_RATIO,
        "components_for": lambda share: int(np.searchsorted(explained, share)) + 1,
    }


def _of_a_consensus(consensus: Consensus) -> dict[str, Any]:
    """Return the template's values for the heading, and for `series.html`."""
    origins = [Origin.of(each.model) for each in consensus.series]
    return {
        "consensus": consensus,
        "title": f"Consensus of {len(origins):,} series",
        "stem": "consensus",
        "kickers": sorted({origin.organism for origin in origins}),
        "n_variables": len(consensus.rows),
        "origins": origins,
        "by_weight": np.argsort(-consensus.weights, kind="stable").tolist(),
        "described_by": [
            key for key in ("platform", "title") if any(getattr(each, key) for each in origins)
        ],
        "preparations": [methods.series_paragraph(each) for each in consensus.series],
    }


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
