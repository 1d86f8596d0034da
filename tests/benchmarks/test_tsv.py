from benchmarks.tsv import save_tables


def test_each_printed_table_becomes_a_file(tmp_path):
    printed = "A note.\n\n## fit\n\n| N × T | s |\n|---|---|\n| 9 × 3 |  |\n"
    printed += "\n| No true edge | Runs |\n| --- | ---: |\n| Pairs, rare | 0 of 20 |\n"
    save_tables(printed, tmp_path / "tables")
    assert {path.name: path.read_text("utf-8") for path in (tmp_path / "tables").iterdir()} == {
        "fit.tsv": "N × T\ts\n9 × 3\t\n",
        "no-true-edge.tsv": "No true edge\tRuns\nPairs, rare\t0 of 20\n",
    }
