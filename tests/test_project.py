"""What is installed where, and what the test run itself says."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from tests.support import ROOT


@pytest.mark.parametrize(
    ("system", "machine", "wanted"),
    [
        ("linux", "x86_64", True),
        ("win32", "AMD64", True),
        ("darwin", "x86_64", False),
        ("darwin", "arm64", False),
        ("linux", "aarch64", False),
        ("win32", "ARM64", False),
    ],
)
def test_numba_is_installed_only_where_it_has_wheels_and_is_used(system, machine, wanted):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    markers = {each.name: each.marker for each in map(Requirement, project["dependencies"])}
    for name in ("numba", "llvmlite"):
        assert (
            markers[name].evaluate({"sys_platform": system, "platform_machine": machine}) == wanted
        )


@pytest.mark.parametrize(
    ("options", "status", "said"),
    [([], 0, "real data that were skipped: 1. To run"), (["--require-real-data"], 1, "1 error")],
)
def test_a_skip_for_want_of_real_data_is_counted_or_fails(options, status, said):
    shutil.copy(ROOT / "tests/conftest.py", ".")
    tests = "import pytest\ndef test_real(shared): pass\ndef test_other(): pytest.skip('No R')"
    Path("test_two.py").write_text(tests)
    variables = {"PYTHONPATH": str(ROOT), "RICCATI_TEST_DATA": "", "PYTEST_ADDOPTS": ""}
    variables["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    command = [sys.executable, "-m", "pytest", *options]
    done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
    assert done.returncode == status
    assert said in done.stdout
