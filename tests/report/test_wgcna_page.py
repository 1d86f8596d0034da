"""The commands of "Coming from WGCNA", run as written."""

import os
import re
import shlex
import shutil
from pathlib import Path

import pytest

from tests.support import ROOT


def test_the_commands_run_and_write_the_files_that_the_page_names(riccati, no_charts):
    folder = Path(os.environ.get("RICCATI_TEST_DATA", "absent")) / "modules"
    if not folder.is_dir():
        pytest.skip("RICCATI_TEST_DATA has no folder of modules")
    for name in ("liver_female.tsv.gz", "liver_male.tsv.gz", "ClinicalTraits.csv"):
        shutil.copy(folder / name, name)
    page = (ROOT / "docs" / "wgcna.md").read_text("utf-8")
    for line in "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL)).splitlines():
        program, *words = shlex.split(line)
        if program == "riccati":
            riccati(*words)
        else:
            assert len(Path(words[-1]).read_text("utf-8").splitlines()) > 5
    for name in re.findall(r"`(figures/.*?|female.report.html)`", page):
        assert Path(name).exists()
