"""Writing a report's page."""

from typing import TextIO

from riccati_cli.report.contents import Contents
from riccati_cli.report.figures import page_charts
from riccati_cli.report.page import render_page
from riccati_cli.report.style import house_style, render


def write_page(contents: Contents, stream: TextIO) -> None:
    with house_style():
        drawn = {name: render(figure, "svg") for name, figure in page_charts(contents).items()}
    stream.write(render_page(contents, drawn))
