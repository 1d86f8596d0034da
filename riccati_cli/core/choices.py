"""Named choices. They need no NumPy, so that the command line can list them quickly."""

from enum import StrEnum
from typing import TypeVar

from riccati_cli.core.errors import UsageError

Choice = TypeVar("Choice", bound=StrEnum)

# The fewest that can be fitted: one to leave out, and two that vary.
MIN_SAMPLES = 3


class PenaltyKind(StrEnum):
    """The penalty on the precision matrix: its squared Frobenius norm, or its trace."""

    RICCATI = "riccati"
    TIKHONOV = "tikhonov"


class Scaling(StrEnum):
    """What each variable is divided by: its standard deviation, that of its noise, or nothing."""

    SD = "sd"
    NOISE = "noise"
    NONE = "none"


class Measure(StrEnum):
    """The score of an edge: the scaled partial correlation, or the plain one."""

    SCALED = "scaled"
    PCOR = "pcor"


class Level(StrEnum):
    """What a node of the network stands for."""

    GENE = "gene"
    PROBE = "probe"
    REGION = "region"


class Sign(StrEnum):
    """Which edges to keep, by the sign of their score."""

    BOTH = "both"
    POSITIVE = "positive"
    NEGATIVE = "negative"


class Search(StrEnum):
    """How the strongest pairs are found: by scoring all, by hashing, or as the size suggests."""

    AUTO = "auto"
    EXACT = "exact"
    FAST = "fast"


class NetworkFormat(StrEnum):
    """The file formats in which a network can be written."""

    TSV = "tsv"
    GRAPHML = "graphml"
    SIF = "sif"


class FigureFormat(StrEnum):
    """The file formats in which a report's figures can be written."""

    SVG = "svg"
    PNG = "png"
    PDF = "pdf"


class Thresholding(StrEnum):
    """Whether the entries that pass a threshold are shrunk by it (soft) or kept (hard)."""

    SOFT = "soft"
    HARD = "hard"


class Method(StrEnum):
    """The estimators that `riccati evaluate` compares."""

    RICCATI = "riccati"
    RICCATI_SPARSE = "riccati-sparse"
    TIKHONOV = "tikhonov"
    INDEPENDENT = "independent"
    GLASSO = "glasso"


def choice(kind: type[Choice], option: str, value: str) -> Choice:
    """Return the member of `kind` that `value` names, or raise UsageError."""
    try:
        return kind(value)
    except ValueError:
        known = ", ".join(repr(each.value) for each in kind)
        raise UsageError(f"{option} must be one of {known}, not {value!r}.") from None
