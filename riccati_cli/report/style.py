"""How every figure looks, how its text is measured, and how it becomes bytes."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.font_manager import get_font

from riccati_cli.store.text import printable

INK, MUTED, FAINT, PAPER = "#1d2733", "#5b6775", "#d5dae0", "#f6f8fa"
BLUE, RED, GREY = "#1f6fb2", "#c8402f", "#97a1ad"
# The first seven are Okabe and Ito's, which colour-blind readers can tell apart.
LEVEL_COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#f0e442"),
    *("#5d3a9b", "#8c564b", "#1d2733"),
)
# Dark enough to carry white text.
MODULE_COLOURS = (
    *("#1f6fb2", "#b85c00", "#17805c", "#7b4fb0", "#b23a74", "#0e7c8c"),
    *("#85701a", "#4a5bc4", "#4f7d21", "#9a4f3a", "#52667a", "#96409c"),
)

# In each file's metadata, by which a later run knows that it may replace the file.
CREATOR = "riccati report, with Matplotlib"

_DOTS_PER_INCH = 200
# The usual widths of one, one and a half, and two columns of a journal, in inches.
_JOURNAL_WIDTHS = (85 / 25.4, 114 / 25.4, 180 / 25.4)
# Text of 9 points is then at 5, the least that journals take.
_LEAST_ZOOM = 5 / 9
_SETTINGS = {
    "font.size": 10.5,
    "text.color": INK,
    # A $ in a gene's name is a $.
    "text.parse_math": False,
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.labelpad": 6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "legend.frameon": False,
    "legend.fontsize": 10,
    # Text stays editable, and the same figure gives the same bytes.
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "svg.hashsalt": "riccati",
}


@contextmanager
def house_style() -> Iterator[None]:
    """Figures are made and rendered inside this, whatever the user's matplotlibrc says."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        # An SVG's viewer brings its own fonts. A PNG shows a box for such a character.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        yield


def render(figure: Figure, kind: str) -> bytes:
    """`kind` is 'svg', 'png' or 'pdf'."""
    if kind == "pdf":
        return _pdf(figure)
    buffer = io.BytesIO()
    metadata = {"Date": None, "Creator": CREATOR} if kind == "svg" else {"Software": CREATOR}
    figure.savefig(buffer, format=kind, dpi=_DOTS_PER_INCH, metadata=metadata)
    return buffer.getvalue()


def _pdf(figure: Figure) -> bytes:
    """Return the figure at the least of a journal's widths at which its text can be read."""
    pdf: Any = import_module("matplotlib.backends.backend_pdf")
    buffer, (width, height) = io.BytesIO(), figure.get_size_inches()
    zooms = [each / width for each in _JOURNAL_WIDTHS]
    zoom = next((each for each in zooms if each >= _LEAST_ZOOM), zooms[-1])
    # savefig cannot scale a page, and a smaller figure would keep the size of its text.
    file = pdf.PdfFile(buffer, metadata={"Creator": CREATOR, "CreationDate": None})
    file.newPage(zoom * width, zoom * height)
    file.output(zoom, 0, 0, zoom, 0, 0, pdf.Op.concat_matrix)
    # The renderer leaves out whatever lies beyond these.
    file.width, file.height = width, height
    dots, figure.dpi = figure.dpi, 72
    figure.draw(renderer := pdf.RendererPdf(file, 72, height, width))
    figure.dpi = dots
    renderer.finalize()
    file.finalize()
    file.close()
    return buffer.getvalue()


def text_width(text: str, size: float) -> float:
    """In matplotlib's own font, which is wider than those that browsers use."""
    return size * sum(map(_advance, text))


@cache
def _advance(character: str) -> float:
    """Return the width that a character takes, in ems. One that the font lacks may take a whole."""
    font = get_font(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"))
    if not font.get_char_index(ord(character)):
        return 1.0
    font.set_size(100, 72)
    return float(font.load_char(ord(character)).linearHoriAdvance) / 65536 / 100


def signed(value: float) -> str:
    """Return a value to two decimals, with a true minus sign."""
    return f"{value:.2f}".replace("-", "−")


def shortened(text: str, most: int) -> str:
    """Cut in the middle, since long names tend to differ at their ends."""
    text = printable(text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"
