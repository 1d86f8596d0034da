import numpy as np
import pytest

from riccati_cli.store.dataset import Dataset
from riccati_cli.store.labels import Labels, Positions, Variables
from tests.support import write_dataset


def test_joined_variables_keep_the_positions_that_either_has():
    places = Positions(Labels.of(["chr8"]), np.array([100]))
    placed = Variables(Labels.of(["a"]), Labels.blank(1), places)
    joined = Variables(Labels.of(["bb"]), Labels.of(["MYC"])).followed_by(placed)
    assert (joined.ids.tolist(), joined.symbols.tolist()) == (["bb", "a"], ["MYC", ""])
    assert joined.positions.chromosomes.tolist() == ["", "chr8"]
    assert joined.positions.bases.tolist() == [0, 100]


def test_round_trip_keeps_values_text_and_order():
    values = np.array([[1, np.nan], [3, 4]])
    keys = {"z/y": ["a", ""], ".": ["é", "b"], "50%2F": ["1", "2"]}
    write_dataset("d.h5", values, ids=["NA", "β"], symbols=["A///B", ""], **keys)
    with Dataset("d.h5") as dataset:
        np.testing.assert_array_equal(dataset.values[:], values)
        assert dataset.variables.ids.tolist() == ["NA", "β"]
        assert dataset.variables.symbols.tolist() == ["A///B", ""]
        assert list(dataset.samples.characteristics.items()) == list(keys.items())


def test_one_long_label_does_not_pad_the_rest():
    ids = ["x" * 5000, *map(str, range(2000))]
    path = write_dataset("d.h5", np.zeros((len(ids), 2)), ids=ids)
    assert path.stat().st_size < 500_000
    with Dataset(path) as dataset:
        assert dataset.variables.ids.tolist() == ids


@pytest.mark.parametrize("long", ["long", "x" * 2**21], ids=["padded", "unpadded"])
def test_positions_match_whole_labels(long):
    known = Labels.of(["b", "ab", long, "a"])
    assert Labels.of(["a", "abc", "zz", "b"]).positions_in(known).tolist() == [3, -1, -1, 0]
    assert known.positions_in(Labels.of(["a", "lo"])).tolist() == [-1, -1, -1, 0]
