"""Where the data came from and what was said on the way, with no folder of the user's in it."""

import re
from collections.abc import Iterable, Sequence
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
    def of(cls, model: Model) -> "Origin":
        fitted = model.provenance
        fetched = fitted.get("dataset", {})
        notices = [*fetched.get("notices", []), *fitted.get("notices", [])]
        paths = [fetched.get("source"), *fetched.get("options", {}).values()]

        # A dataset that records no filter had the fixed one for counts.
        unrecorded = {"min_expression": 10 if fetched.get("transform") == "counts" else 0}

        def text(key: str) -> str:
            return printable(str(fetched.get(key, "")))

        return cls(
            title=text("title"),
            source=printable(_file_name(str(fetched.get("source", "")))),
            accession=text("accession"),
            platform=text("platform"),
            organism=text("organism"),
            transform=text("transform"),
            min_expression=fetched.get("filter", unrecorded)["min_expression"],
            cofactor=fetched.get("cofactor", 0),
            floor=fetched.get("floor", 0),
            imputed="imputed" in fetched,
            fit_options=fitted.get("options", {}),
            notices=without_folders(map(str, notices), paths),
        )


def _file_name(path: str) -> str:
    """Return the last part of a path."""
    # The model may have been made on another system, and Windows's rules take both separators.
    return PureWindowsPath(path).name


def without_folders(notices: Iterable[str], known_paths: Sequence[Any]) -> list[str]:
    """Return the distinct notices, with only the last part of each path in them."""
    cleaned = []
    for notice in notices:
        text = notice
        # Known paths go first, as a pattern cannot tell where a folder with a space ends.
        for path in known_paths:
            if isinstance(path, str):
                text = text.replace(path, _file_name(path))
        cleaned.append(printable(_FOLDERS.sub("", text).replace("\n", " ")))
    return list(dict.fromkeys(cleaned))
