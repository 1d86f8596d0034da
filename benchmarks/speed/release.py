"""The released version, installed from this repository's history, on the same libraries."""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.speed.process import ROOT, Command, riccati, with_variables

COMMIT = "ddb8fd6"


def released(*arguments: object) -> Command:
    """Return a command line of the release, which is installed in this folder on first use."""
    target = Path(f"release-{COMMIT}").resolve()
    if not target.exists():
        with tempfile.TemporaryDirectory(dir=".") as folder:
            archive, installed = (Path(folder, name).resolve() for name in ("source.tar", "site"))
            git = ["git", "-C", str(ROOT), "archive", "--prefix=source/", f"--output={archive}"]
            subprocess.run([*git, COMMIT], check=True)
            pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"]
            subprocess.run([*pip, f"--target={installed}", str(archive)], check=True)
            installed.rename(target)
    return with_variables(riccati(*arguments), PYTHONPATH=target)
