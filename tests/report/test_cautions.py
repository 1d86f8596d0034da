"""Warnings that change the conclusion."""

import re
from pathlib import Path

import pandas as pd

from tests.support import factor_data


def test_a_duplicated_sample_is_named_at_the_top_and_in_the_methods(riccati):
    values = pd.DataFrame(factor_data(60, 16) + 10).rename(index="G{}".format, columns="s{}".format)
    values.assign(s1=values.s0).to_csv("t.csv")
    riccati("fetch", "t.csv")
    riccati("fit")
    riccati("report")
    page = Path("t.report.html").read_text("utf-8")
    assert re.search("Duplicated samples.{0,60}Some samples have the same values", page, re.DOTALL)
    # Once more, among the notes of the fetch.
    assert page.count("s0 = s1") >= 3
