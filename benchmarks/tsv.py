"""Save the Markdown tables that a benchmark prints, each as a TSV file in a folder.

    python -m benchmarks.calibration | python -m benchmarks.tsv docs/benchmarks/calibration

A file is named for the heading above its table, or else for the table's first cell.
"""

import argparse
import re
import sys
from itertools import groupby
from pathlib import Path


def save_tables(text: str, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    heading = ""
    for is_table, lines in groupby(text.splitlines(), lambda line: line.startswith("|")):
        if not is_table:
            heading = "".join(line for line in lines if line.startswith("#"))
            continue
        header, _rule, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
        name = "-".join(re.findall(r"[a-z0-9]+", (heading or header[0]).lower()))
        table = "".join("\t".join(row) + "\n" for row in [header, *rows])
        (folder / f"{name}.tsv").write_text(table, "utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    save_tables(sys.stdin.read(), folder)
