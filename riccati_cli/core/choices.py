"""Named choices. They need no NumPy, so that the command line can list them quickly."""

from enum import StrEnum

# The fewest that can be fitted: one to leave out, and two that vary.
MIN_SAMPLES = 3


class PenaltyKind(StrEnum):
    RICCATI = "riccati"
    TIKHONOV = "tikhonov"


class Scaling(StrEnum):
    SD = "sd"
    NOISE = "noise"
    NONE = "none"


class Measure(StrEnum):
    SCALED = "scaled"
    PCOR = "pcor"


class Level(StrEnum):
    GENE = "gene"
    PROBE = "probe"
    REGION = "region"


class Sign(StrEnum):
    BOTH = "both"
    POSITIVE = "positive"
    NEGATIVE = "negative"


class Search(StrEnum):
    AUTO = "auto"
    EXACT = "exact"
    FAST = "fast"


class NetworkFormat(StrEnum):
    TSV = "tsv"
    GRAPHML = "graphml"
    SIF = "sif"


class Thresholding(StrEnum):
    SOFT = "soft"
    HARD = "hard"


class Method(StrEnum):
    RICCATI = "riccati"
    RICCATI_SPARSE = "riccati-sparse"
    TIKHONOV = "tikhonov"
    INDEPENDENT = "independent"
    GLASSO = "glasso"
