"""Small studies with known answers, and ways to read a page, with a browser or without."""

import html
import json
import re
from pathlib import Path

import h5py
import numpy as np
import pandas as pd

from tests.support import write_dataset

MUSCLE = ["ACTG2", "CNN1", "DES", "MYH11", "TAGLN", "LMOD1", "MYL9", "ACTA2", "MYLK", "CALD1"]
MUSCLE += ["LOC1///TPM1///TPM2"]
CYCLE = ["TOP2A", "CCNB1", "BUB1", "MKI67", "PRC1", "CDK1", "PLK1", "AURKA", "KIF11", "CENPE"]
# This one runs against the others.
CYCLE += ["CDKN1A"]
CONTROLS = [f"AFFX-Bio{letter}_at" for letter in "ABCDEFGH"]


def planted_study(path, muscle=MUSCLE, tissues=("tumour", "normal"), key="tissue"):
    """Three modules among noise. MUSCLE follows the tissue, and CONTROLS are the tightest."""
    rng = np.random.default_rng(1)
    n_samples, n_noise = 48, 400
    tissue = np.arange(n_samples) % 2
    drivers = rng.normal(size=(3, n_samples))
    drivers[0] = 2.0 * tissue - 1 + 0.2 * drivers[0]
    blocks = [
        driver + noise * rng.normal(size=(len(names), n_samples))
        for driver, names, noise in zip(
            drivers, (muscle, CYCLE, CONTROLS), (0.25, 0.3, 0.1), strict=True
        )
    ]
    blocks[1][-1] *= -1
    background = rng.normal(size=(n_noise, n_samples)) + 0.25 * drivers[0]
    symbols = [*muscle, *CYCLE, *[""] * len(CONTROLS), *(f"G{i}" for i in range(n_noise))]
    ids = [f"{i}_at" for i in range(len(symbols))]
    ids[len(muscle) + len(CYCLE) : -n_noise] = CONTROLS
    characteristics = {
        "title": [f"sample {t}" for t in range(n_samples)],
        "batch": np.arange(n_samples) // 16,
        key: np.array(tissues)[tissue],
        "age": ["NA", *rng.integers(20, 90, n_samples - 1)],
    }
    return write_dataset(path, np.vstack([*blocks, background]), ids, symbols, **characteristics)


def write_sets(path, **sets):
    """A GMT file, by default of the planted modules, and of noise to match the background."""
    sets = sets or {"muscle": MUSCLE[:-1], "cell cycle": CYCLE}
    sets["noise"] = [f"G{i}" for i in range(0, 400, 2)]
    lines = ["\t".join([name, "", *genes]) + "\n" for name, genes in sets.items()]
    Path(path).write_text("".join(lines), encoding="utf-8")
    return path


def record_origin(dataset, **provenance):
    with h5py.File(dataset, "r+") as file:
        file.attrs["provenance"] = json.dumps(provenance)


def read_table(path):
    return pd.read_csv(path, sep="\t", keep_default_na=False)


def data_of(page):
    return json.loads(
        _between(page, '<script type="application/json" id="report-data">', "</script>")
    )


def text_of(page, start="<body>", end="</main>"):
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", _between(page, start, end))).split())


def methods_of(page):
    return text_of(page, '<div id="methods-text">', "</div>")


def find(page, query):
    page.fill("#search", query)
    page.press("#search", "Enter")


def rows(page, table):
    return page.locator(f"#{table} tbody tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].map("
        "cell => cell.querySelector('[data-node], span')?.title || cell.textContent))"
    )


def _between(page, start, end):
    return Path(page).read_text(encoding="utf-8").partition(start)[2].partition(end)[0]
