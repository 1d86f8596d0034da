"""The consensus of several models, as users see it."""

from collections.abc import Iterable, Mapping
from copy import copy
from os import PathLike
from pathlib import Path

from riccati_cli.api.calls import File
from riccati_cli.api.model import UNSAVED, Model, open_model
from riccati_cli.api.networks import NetworkMethods
from riccati_cli.core.errors import UsageError
from riccati_cli.core.progress import listed
from riccati_cli.store.discovery import derived_name
from riccati_cli.store.labels import Labels
from riccati_cli.store.model import Model as StoredModel


class Consensus(NetworkMethods):
    """Several series pooled into one network. `consensus` gives one.

    It has the methods `edges`, `genes`, `modules`, `vectors` and `report` of a `Model`. Series are
    pooled on the scaled measure, so `measure` must keep its default.
    """

    def __init__(self, members: list[tuple[str | None, Model]]) -> None:
        self._members = members

    @property
    def _models(self) -> list[StoredModel]:
        models = [copy(model._stored) for _, model in self._members]
        for stored, (name, _) in zip(models, self._members, strict=True):
            if name:
                # Messages name a series by its file, which an unsaved model lacks.
                stored.series_name, stored.path = name, Path(f"{name}.model.h5")
        return models

    def __repr__(self) -> str:
        names = [name or str(derived_name(model._file.path, "")) for name, model in self._members]
        return f"<Consensus of {len(names)} series: {listed(names)}>"


def consensus(models: Iterable[Model | File] | Mapping[str, Model | File]) -> Consensus:
    """Pool several series into one network, as the commands do when given several models.

    Parameters
    ----------
    models : list or dict of Model or path
        One model for each series. A dict's keys name the series in the results. In a list, a saved
        model is named by its file, and an unsaved one by its place: series1, series2 and so on.

    Returns
    -------
    Consensus
        An object with the methods `edges`, `genes`, `modules`, `vectors` and `report`. They raise
        a RiccatiError if the models share samples, or hardly any genes.

    Raises
    ------
    RiccatiError
        If there are fewer than two models, or a file cannot be read.
    """
    given = models.values() if isinstance(models, Mapping) else models
    listing = [given] if isinstance(given, Model | str | PathLike) else list(given)
    if len(listing) < 2:
        raise UsageError(f"A consensus needs at least two models, and was given {len(listing)}.")
    if not all(isinstance(each, Model | str | PathLike) for each in listing):
        raise UsageError("A consensus takes models, or their files' names. Fit each series first.")
    opened = [each if isinstance(each, Model) else open_model(each) for each in listing]
    names: list[str | None] = [
        f"series{place}" if model._stored.path.name == UNSAVED else None
        for place, model in enumerate(opened, 1)
    ]
    if isinstance(models, Mapping):
        names = list(Labels.of(map(str, models)).tolist())
        if not all(names) or len(set(names)) < len(names):
            raise UsageError(f"Each series needs a name of its own, and these are {names}.")
    return Consensus(list(zip(names, opened, strict=True)))
