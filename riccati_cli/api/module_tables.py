"""What `Model.modules` returns."""

from dataclasses import dataclass

import pandas as pd

from riccati_cli.core.progress import counted
from riccati_cli.modules.study import ModuleStudy
from riccati_cli.modules.tables import study_tables


@dataclass(frozen=True, eq=False)
class ModuleTables:
    """The tables of `riccati modules`, each with the columns of the file of that name.

    Attributes
    ----------
    modules : DataFrame
        A row for each module: its size, q-value, hubs, function, flag and best trait.
    members : DataFrame
        A row for each gene of each module, with its membership.
    eigengenes : DataFrame
        A row for each `sample`, and a column for each module, named "1", "2" and so on.
    traits : DataFrame
        A row for each module and trait, with Pearson's r and its q-value.
    enrichment : DataFrame
        A row for each gene set that is over-represented in a module.
    preservation : DataFrame or None
        A row for each module, with its z in the other data, if that was given.
    """

    modules: pd.DataFrame
    members: pd.DataFrame
    eigengenes: pd.DataFrame
    traits: pd.DataFrame
    enrichment: pd.DataFrame
    preservation: pd.DataFrame | None = None

    @classmethod
    def of(cls, study: ModuleStudy) -> "ModuleTables":
        """Return the tables of a study. One with no rows has the same types of column."""
        frames = {
            name: pd.DataFrame(table.rows, columns=list(table.columns)).astype(table.columns)
            for name, table in study_tables(study).items()
        }
        return cls(**frames)

    def __repr__(self) -> str:
        names = ", ".join(name for name, frame in vars(self).items() if frame is not None)
        return f"<Tables of {counted(len(self.modules), 'module')}: {names}>"
