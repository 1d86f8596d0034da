"""The commands' tables as DataFrames. One with no rows has the same types of column."""

from dataclasses import dataclass

import pandas as pd

from riccati_cli.core.progress import counted
from riccati_cli.modules.study import ModuleStudy
from riccati_cli.modules.tables import study_tables
from riccati_cli.network.export import columns_of, edge_columns
from riccati_cli.network.genes import COLUMNS, GeneTable
from riccati_cli.network.network import Network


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
    series : DataFrame or None
        For a consensus, a row for each module and series, with the module's strength there.
    survival : DataFrame or None
        A row for each module and survival endpoint, with its hazard ratio, if there is an endpoint.
    candidates : DataFrame or None
        A row for each gene of each module, with its own association with `trait`, if one was named.
    validation : DataFrame or None
        A row for each module and each trait or endpoint that the other data has too, with its
        effect in both, and whether it `replicated`.
    validation_eigengenes : DataFrame or None
        As `eigengenes`, for the samples of the other data.
    """

    modules: pd.DataFrame
    members: pd.DataFrame
    eigengenes: pd.DataFrame
    traits: pd.DataFrame
    enrichment: pd.DataFrame
    preservation: pd.DataFrame | None = None
    series: pd.DataFrame | None = None
    survival: pd.DataFrame | None = None
    candidates: pd.DataFrame | None = None
    validation: pd.DataFrame | None = None
    validation_eigengenes: pd.DataFrame | None = None

    @classmethod
    def of(cls, study: ModuleStudy) -> "ModuleTables":
        """Return the tables of a study."""
        frames = {
            name: pd.DataFrame(table.rows, columns=list(table.columns)).astype(table.columns)
            for name, table in study_tables(study).items()
        }
        return cls(**frames)

    def __repr__(self) -> str:
        names = ", ".join(name for name, frame in vars(self).items() if frame is not None)
        return f"<Tables of {counted(len(self.modules), 'module')}: {names}>"


def edge_frame(network: Network) -> pd.DataFrame:
    """Return the table of `riccati edges` or `riccati diff`."""
    names, edges = edge_columns(network), network.edges()
    columns = dict(zip(names, columns_of(network.nodes, edges, str), strict=True))
    if network.evidence is not None and edges.evidence is not None:
        # As numbers, where `columns_of` has them as text.
        columns |= dict(zip(network.evidence.names, edges.evidence.T, strict=True))
    kinds = {
        name: str if name.startswith(("source", "target")) else int if name[:2] == "n_" else float
        for name in names
    }
    return pd.DataFrame(columns).astype(kinds)


def gene_frame(table: GeneTable) -> pd.DataFrame:
    """Return the table of `riccati genes`."""
    frame = pd.DataFrame(table.rows(), columns=COLUMNS)
    frame["important"] = frame["important"] == "true"
    return frame.astype({"strongest": float, "degree": int, "strength": float, "module": "Int64"})
