"""An imitation of a copy-number series on a SNP array, such as GSE33848 on GPL6801."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tests.geo_server import series_matrix

# GRCh37, in megabases: chromosomes 1 to 22, and X.
LENGTHS = [249, 243, 198, 191, 181, 171, 159, 146, 141, 136, 135, 134, 115, 107, 103, 90, 81, 78]
LENGTHS += [59, 63, 48, 51, 155]
NAMES = [*map(str, range(1, 23)), "X"]
# Changes that occur together: each a chromosome, its first and last megabase, and its sign.
PLANTED = [
    (("8", 120, 135, 1), ("17", 2, 14, -1)),
    (("3", 170, 180, 1), ("11", 65, 72, 1)),
    (("9", 18, 26, -1), ("20", 48, 58, 1)),
]


@dataclass
class CopyNumber:
    chromosomes: np.ndarray
    bases: np.ndarray
    values: np.ndarray


def copy_number(n_probes, n_samples=30, seed=0):
    """Log ratios in a random order of probes: noise, each sample's own segments, and PLANTED."""
    rng = np.random.default_rng(seed)
    starts = np.cumsum([0, *LENGTHS])
    profile = np.zeros((starts[-1], n_samples), np.float32)
    for sample in range(n_samples):
        for chromosome in rng.choice(len(LENGTHS), 12, p=np.divide(LENGTHS, starts[-1])):
            first = rng.integers(starts[chromosome], starts[chromosome + 1])
            last = min(first + 1 + int(rng.exponential(25)), starts[chromosome + 1])
            profile[first:last, sample] += rng.choice([-0.5, 0.4])
    for changes in PLANTED:
        carriers = rng.permutation(n_samples)[: n_samples // 3]
        for name, first, last, sign in changes:
            start = starts[NAMES.index(name)]
            profile[start + first : start + last + 1, carriers] += 0.6 * sign
    places = rng.uniform(0, starts[-1], n_probes)
    chromosomes = np.searchsorted(starts, places, "right") - 1
    values = profile[places.astype(int)]
    values += 0.25 * rng.standard_normal(values.shape, np.float32)
    bases = ((places - starts[chromosomes]) * 1e6).astype(np.int64)
    return CopyNumber(np.array(NAMES)[chromosomes], bases, values)


def serve(geo, data):
    """Put the series and its platform, which has positions and no genes, on a GeoServer."""
    n_probes, n_samples = data.values.shape
    ids = pd.Index([f"CN_{row}" for row in range(n_probes)], name="ID")
    described = {"type": ["genomic"] * n_samples, "data_row_count": [n_probes] * n_samples}
    head, _, _ = series_matrix(data.values[:1], platform="GPL6801", **described).partition('"p0"')
    rows = pd.DataFrame(data.values.round(3), ids).to_csv(sep="\t", header=False)
    geo.add_matrix("GSE33848", f"{head}{rows}!series_matrix_table_end\n")
    columns = {"Chromosome": data.chromosomes, "RANGE_GB": "NC_000001.10", "STRAND": "+"}
    columns |= dict.fromkeys(["RANGE_START", "RANGE_STOP", "Physical Position"], data.bases)
    table = pd.DataFrame(columns | {"SNP_ID": ""}, ids).to_csv(sep="\t")
    record = f"^PLATFORM = GPL6801\n!platform_table_begin\n{table}!platform_table_end\n"
    geo.add_platform_record("GPL6801", record)


def planted_pair(source, target):
    """Which of PLANTED links two regions named like chr8:128Mb, or None."""

    def holds(change, region):
        name, megabase = region.removeprefix("chr").removesuffix("Mb").split(":")
        return name == change[0] and change[1] <= int(megabase) <= change[2]

    for number, (a, b) in enumerate(PLANTED):
        if (holds(a, source) and holds(b, target)) or (holds(b, source) and holds(a, target)):
            return number
    return None
