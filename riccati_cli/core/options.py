"""The base of each workflow's object of options. It needs no NumPy."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from enum import StrEnum
from typing import Any, Self

from riccati_cli.core.choices import choice


@dataclass(frozen=True, kw_only=True)
class Options:
    """A command's options as typed fields, each with its default."""

    @classmethod
    def of(cls, **given: Any) -> Self:
        """Return the options from values as users give them.

        A choice may be a string, and a list may be one item or None. Numbers, such as an array's
        IDs, count as text in a list of names.
        """
        for field in fields(cls):
            if field.name not in given:
                continue
            value = given[field.name]
            if isinstance(field.default, StrEnum):
                given[field.name] = choice(type(field.default), field.name, value)
            elif isinstance(field.default, tuple):
                is_list = isinstance(value, Iterable) and not isinstance(value, str)
                items = () if value is None else value if is_list else [value]
                item_type = field.type.__args__[0]  # type: ignore[union-attr]
                given[field.name] = tuple(dict.fromkeys(map(item_type, items)))
        return cls(**given)
