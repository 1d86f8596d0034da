from pathlib import Path

from tests.compatibility.interface import promises


def test_nothing_that_was_released_is_removed_or_changed():
    released = Path(__file__).with_name("interface.txt").read_text(encoding="utf-8").splitlines()
    assert len(released) > 400
    assert sorted(set(released) - set(promises())) == []
