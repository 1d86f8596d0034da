"""Running fetch and reading back what it stored."""

import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import openpyxl

from riccati_cli.store.dataset import Dataset
from tests.support import run_in_process

VALUES = np.array([[1.5, 2.25, 3.0], [4.0, -5.5, 6.125], [7.75, 8.0, 0.5], [2.0, 1.0, 9.5]])
GENES = ["TP53", "BRCA1", "EGFR", "MYC"]
ROWS = [
    ["gene", "a", "b", "c"],
    *([g, *row] for g, row in zip(GENES, VALUES.tolist(), strict=True)),
]


@dataclass
class Stored:
    values: np.ndarray
    ids: list
    symbols: list
    samples: list
    characteristics: dict
    provenance: dict
    err: str

    def content(self):
        cells = np.where(np.isnan(self.values), None, self.values).tolist()
        return self.ids, self.symbols, self.samples, self.characteristics, cells


def load(path, err=""):
    with Dataset(path) as dataset:
        return Stored(
            dataset.values[:],
            dataset.variables.ids.tolist(),
            dataset.variables.symbols.tolist(),
            dataset.samples.ids,
            dataset.samples.characteristics,
            dataset.provenance,
            err,
        )


def write(content, name="input.txt"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return Path(name)


def fetched(source, *options):
    return load("out.h5", run_in_process("fetch", source, "-o", "out.h5", *options).err)


def read(content, *options):
    """What is stored for a file with this content, untransformed."""
    return fetched(write(content), "--transform", "none", *options)


def refusal(source, *options, status=1):
    """The error, which must be brief and leave nothing behind."""
    before = sorted(Path().iterdir())
    err = run_in_process("fetch", source, *options, status=status).err
    error = err[err.index("Error: ") :]
    assert len(error.splitlines()) <= 2
    assert sorted(Path().iterdir()) == before
    return error


def table(delimiter="\t", header=("gene", "a", "b", "c"), spell=str):
    rows = [header, *([gene, *map(spell, row)] for gene, row in zip(GENES, VALUES, strict=True))]
    return "".join(delimiter.join(row) + "\n" for row in rows)


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def family(samples, platforms="", series=""):
    """A family file. `samples` maps an accession to its platform, its rows and any more lines."""
    text = f"^DATABASE = GeoMiame\n^SERIES = GSE1\n!Series_title = A study\n{series}"
    text += "".join(f"!Series_sample_id = {name}\n" for name in samples) + platforms
    for name, (platform, rows, *more) in samples.items():
        lines = [f"^SAMPLE = {name}", *more, f"!Sample_platform_id = {platform}"]
        lines.append(f"!Sample_data_row_count = {len(rows)}")
        if rows:
            lines += ["#VALUE = signal", "!sample_table_begin", "ID_REF\tCALL\tVALUE"]
            lines += [*(f"{probe}\tP\t{value}" for probe, value in rows), "!sample_table_end"]
        text += "\n".join(lines) + "\n"
    return text


DATASET = """^DATABASE = Geo
^DATASET = GDS1
!dataset_title = A curated study
!dataset_platform = GPL1
!dataset_feature_count = 3
!dataset_sample_count = 2
^SUBSET = GDS1_1
!subset_description = ill
!subset_sample_id = GSM2
!subset_type = disease state
^SUBSET = GDS1_2
!subset_description = well
!subset_sample_id = GSM1
!subset_type = disease state
^DATASET = GDS1
#ID_REF = Platform reference identifier
#GSM1 = Value for GSM1: first; src: liver
#GSM2 = Value for GSM2: second; src: lung
!dataset_table_begin
ID_REF\tIDENTIFIER\tGSM1\tGSM2
007\tTP53\t1.5\t2.5
NA\tAA467053\tnull\t4
p3\t--Control\t5\t6
!dataset_table_end
"""
