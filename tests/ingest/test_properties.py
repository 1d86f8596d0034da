import csv
import io
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fuzz.readers import SEEDS, try_every_role
from riccati_cli.core.errors import InputError
from riccati_cli.ingest import arrow
from riccati_cli.ingest.identifiers import numbered, repeats
from riccati_cli.ingest.tables.layout import Layout
from riccati_cli.ingest.tables.rows import FallbackParser, FastParser
from riccati_cli.ingest.tables.text import LineBlock
from tests.ingest.helpers import read

PLAIN = ["1", "-2.5", "3,5", "+4e-2", ".5", "", "NA", "nUll", " 7 ", '"8"', "inf", "1e39"]
ODD = ["x", '"a,b"', '"a\tb"', '"', 'a"b', ' "c"', '"d""e"', '"f\ng"', "0x1", "1e", "-", "é"]


def test_the_fast_parser_never_disagrees_with_the_fallback():
    rng, n_fast = random.Random(0), 0
    for _ in range(3000):
        delimiter, decimal, quoted = rng.choice("\t,;"), rng.choice("..,"), rng.random() < 0.8
        layout = Layout(list("abcd"), [0, 2], rng.choice([[1, 3], [3]]), delimiter, decimal, quoted)
        rows = [
            [
                rng.choice(PLAIN if rng.random() < 0.9 else ODD)
                for _ in range(rng.choice([3, 5] + [4] * 20))
            ]
            for _ in range(rng.randint(1, 3))
        ]
        data = "".join(delimiter.join(row) + "\n" for row in rows).encode()
        block = LineBlock(data, 1, data.count(b"\n"))
        if (fast := FastParser(layout).parse(block)) is None:
            continue
        n_fast += 1
        try:
            fallback = FallbackParser(layout, "block").parse(block)
        except InputError as error:
            pytest.fail(f"{data!r} was read quickly, but: {error}")
        assert fast.texts == fallback.texts, data
        assert np.array_equal(fast.numbers, fallback.numbers, equal_nan=True), data
    assert n_fast > 500


NAMES = st.text('abcXYZ019 ,;"é-', min_size=1, max_size=6).map(lambda name: f"q{name}q")


@given(
    st.lists(NAMES, min_size=2, max_size=9, unique=True),
    st.lists(NAMES, min_size=2, max_size=5, unique=True),
    st.sampled_from("\t,;"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "latin-1"]),
    st.integers(0, 999),
)
def test_a_written_table_is_read_back(ids, samples, delimiter, encoding, seed):
    rng = np.random.default_rng(seed)
    shape = len(ids), len(samples)
    values = (rng.normal(size=shape) * 10.0 ** rng.integers(-9, 9, shape)).astype(np.float32)
    text = io.StringIO()
    rows = [[name, *row] for name, row in zip(ids, values, strict=True)]
    csv.writer(text, delimiter=delimiter).writerows([["ID", *samples], *rows])
    stored = read(text.getvalue().encode(encoding))
    assert (stored.ids, stored.samples) == (ids, samples)
    assert np.array_equal(stored.values, values)


@settings(max_examples=100)
@given(st.lists(st.text("a#2", min_size=1, max_size=3) | st.text("ab", min_size=9, max_size=10)))
def test_numbered_ids_are_unique_and_the_first_of_each_is_unchanged(names):
    ids = arrow.strings(names)
    unique = numbered(ids, repeats(ids)).to_pylist()
    assert len(set(unique)) == len(names)
    assert all(unique[names.index(name)] == name for name in names)


@pytest.mark.parametrize("seed", range(len(SEEDS)))
def test_a_damaged_file_gives_a_dataset_or_one_of_our_errors(tmp_path, seed):
    rng, n_read = random.Random(seed), try_every_role(SEEDS[seed], tmp_path)
    assert n_read
    for _ in range(12):
        data = bytearray(SEEDS[seed])
        start = rng.randrange(len(data))
        data[start : start + rng.choice([0, 1, 9, 999])] = rng.choice(
            [b"", *(bytes([b]) for b in b'\t\n",!^\0\xff')]
        )
        try_every_role(bytes(data), tmp_path)
