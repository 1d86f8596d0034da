"""Where the data came from and what was said on the way, with no folder of the user's in it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import PureWindowsPath
from typing import Any

from riccati_cli.store.model import Model
from riccati_cli.store.text import printable

_FOLDERS = re.compile(r"(?<![^\s'\"(])(?:/|[A-Za-z]:\\)(?:[^\s/\\]+[/\\])+")


@dataclass(frozen=True)
class Origin:
    """A text is '', and a number 0, where the model does not record it."""

    title: str
    source: str
    accession: str
    platform: str
    organism: str
    transform: str
    min_expression: float
    cofactor: float
    floor: float
    imputed: bool
    fit_options: dict[str, Any]
    notices: list[str]

    @classmethod
    def of(cls, model: Model, later_notices: Iterable[str]) -> "Origin":
        fitted = model.provenance
        fetched = fitted.get("dataset", {})
        notices = [*fetched.get("notices", []), *fitted.get("notices", []), *later_notices]
        paths = [fetched.get("source"), *fetched.get("options", {}).values()]

        # A dataset that records no filter had the fixed one for counts.
        unrecorded = {"min_expression": 10 if fetched.get("transform") == "counts" else 0}

        def text(key: str) -> str:
            return printable(str(fetched.get(key, "")))

        return cls(
            title=text("title"),
            source=printable(file_name(str(fetched.get("source", "")))),
            accession=text("accession"),
            platform=text("platform"),
            organism=text("organism"),
            transform=text("transform"),
            min_expression=fetched.get("filter", unrecorded)["min_expression"],
            cofactor=fetched.get("cofactor", 0),
            floor=fetched.get("floor", 0),
            imputed="imputed" in fetched,
            fit_options=fitted.get("options", {}),
            notices=list(dict.fromkeys(_without_folders(str(n), paths) for n in notices)),
        )


def file_name(path: str) -> str:
    """Return the last part of a path."""
    # The model may have been made on another system, and Windows's rules take both separators.
    return PureWindowsPath(path).name


def _without_folders(notice: str, known_paths: list[Any]) -> str:
    """Known paths go first, as a pattern cannot tell where a folder with a space ends."""
    for path in known_paths:
        if isinstance(path, str):
            notice = notice.replace(path, file_name(path))
    return printable(_FOLDERS.sub("", notice).replace("\n", " "))
