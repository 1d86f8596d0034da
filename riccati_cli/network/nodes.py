"""The nodes of a network: which variables take part, and which gene each one measures."""

import difflib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, combinations

import numpy as np

from riccati_cli.core.arrays import Floats, Indices, Mask, row_blocks
from riccati_cli.core.choices import Level
from riccati_cli.core.errors import InputError, UsageError
from riccati_cli.core.parallel import parallel_map
from riccati_cli.core.progress import Reporter, counted, listed
from riccati_cli.network.options import NetworkOptions
from riccati_cli.search.pair_set import RowGroups
from riccati_cli.search.pairs import pair_keys
from riccati_cli.store.labels import Labels, Variables
from riccati_cli.store.model import Model

GENE_SEPARATOR = "///"
# How the IDs or symbols of control probes begin: Affymetrix's, Agilent's, and RNA spike-ins.
_CONTROLS = ("AFFX-", "(+)", "(-)", "DarkCorner", "GE_BrightCorner", "E1A_r60", "ERCC-0", "SIRV")
# Copies of a row differ only by the rounding of the products that they went through.
_ROUNDING = 1e-9
# Near matches are slow to find, so they are sought for a few names, among a genome's worth of IDs.
_SUGGESTED_FOR = 5
_COMPARED_IDS = 60_000


@dataclass(frozen=True, eq=False)
class Nodes:
    """The nodes' `names`, and in `codes` each variable's place among them.

    `overlaps` holds the sorted keys of the pairs of nodes that share a gene, like A and A///B.
    """

    variables: Variables
    names: Labels
    codes: Indices
    overlaps: Indices

    @classmethod
    def of(cls, variables: Variables, level: Level) -> "Nodes":
        """Return a node for each gene or each probe. A variable with no symbol is its own node."""
        has_symbol = variables.symbols.filled()
        if level != Level.GENE or not has_symbol.any():
            return cls(
                variables,
                variables.ids,
                np.arange(len(variables), dtype=np.int32),
                np.empty(0, np.int64),
            )
        labels = np.where(has_symbol, variables.symbols.encoded, variables.ids.encoded)
        names, codes = np.unique(labels, return_inverse=True)
        symbols = np.unique(codes[has_symbol])
        by_gene = _by_gene(Labels(names[symbols]).tolist(), symbols.tolist())
        shared = [pair for nodes in by_gene.values() for pair in combinations(nodes, 2)]
        ends = np.array(shared, np.int64).reshape(-1, 2)
        return cls(variables, Labels(names), codes, np.unique(pair_keys(*ends.T)))

    @property
    def merges_variables(self) -> bool:
        """Whether any node has more than one variable."""
        return len(self.names) < len(self.codes)

    @property
    def groups(self) -> RowGroups:
        """The nodes as the search takes them: variables that share a gene are no pair."""
        return RowGroups(self.codes, self.overlaps)


def mean_values(model: Model, codes: Indices, weights: Floats) -> Floats:
    """Return the weighted mean (n_codes, T) of the variables with each code, in one pass.

    `codes` and `weights` are (N,), and a code of -1 leaves a variable out. The values are centred
    and adjusted as in the fit, and in the data's own units.
    """
    # The last row takes the variables that are left out.
    sums, solution = np.zeros((int(codes.max()) + 2, model.rank)), model.solution
    for rows in row_blocks(model.factor.shape):
        np.add.at(
            sums, codes[rows], model.factor[rows] * (model.scale[rows] * weights[rows])[:, None]
        )
    means = sums[:-1] / np.bincount(codes + 1, weights)[1:, None]
    values: Floats = means * np.sqrt(solution.spectrum) @ solution.pc_scores.T
    return values


def control_probes(variables: Variables) -> Mask:
    """Return a mask of the variables that are an array's controls, or spike-ins."""
    return variables.ids.start_with(_CONTROLS) | variables.symbols.start_with(_CONTROLS)


def first_copies(variables: Variables, profiles: Floats, moments: Sequence[Floats]) -> Indices:
    """Return for each variable the one that stands for all those with identical values.

    `profiles` (N, K) are the standardised rows in any coordinates, and `moments` the means and
    scales, each (N,), that were taken out of them. Among copies a named gene is preferred.
    """
    # Sorting by a generic combination of all these numbers brings copies together.
    mixture = np.sin(np.arange(1, profiles.shape[1] + 1))

    def combined(rows: slice) -> Floats:
        terms = (np.arcsinh(each[rows]) * np.sqrt(k + 2) for k, each in enumerate(moments))
        return sum(terms, profiles[rows] @ mixture)

    keys = np.concatenate(list(parallel_map(combined, row_blocks(profiles.shape))))
    order = np.argsort(keys)
    close = np.flatnonzero(np.diff(keys[order]) < _ROUNDING)
    left, right = order[close], order[close + 1]
    same = np.abs(profiles[left] - profiles[right]).max(axis=1) < _ROUNDING
    for each in moments:
        same &= np.isclose(each[left], each[right], rtol=_ROUNDING, atol=_ROUNDING)
    # Rows that sparsifying has emptied say nothing of their values.
    same &= profiles[left].any(axis=1)

    first = np.arange(len(keys), dtype=np.int32)
    places = np.union1d(close[same], close[same] + 1)
    copies, sets = order[places], np.cumsum(~np.isin(places, close[same] + 1)) - 1
    named = variables[copies]
    ranked = np.lexsort((copies, ~named.symbols.filled(), control_probes(named), sets))
    first[copies] = copies[ranked][np.searchsorted(sets[ranked], sets)]
    return first


def tested_variables(
    variables: Variables,
    first_copy: Indices,
    queries: Indices,
    options: NetworkOptions,
    reporter: Reporter,
) -> Indices:
    """Return the variables that may have edges, and say which were left out.

    Of rows with identical values only the `first_copy` stays. Control probes go at gene level,
    unless `options` keeps them or they are among the `queries` that the user named.
    """
    kept = first_copy == np.arange(len(variables))
    if len(copies := np.flatnonzero(~kept)):
        example = copies[variables.symbols[copies].filled().argmax()]
        copy, first = _shown_names(variables[np.array([example, first_copy[example]])])
        reporter.note(
            f"Left out {counted(len(copies), 'variable')} with the same values as another, such "
            f"as {copy}, which repeats {first}. Identical rows are one measurement."
        )
    if options.leaves_out_controls:
        controls = control_probes(variables) & kept
        controls[first_copy[queries]] = False
        if controls.any():
            example = variables.ids[controls][:1].tolist()[0]
            reporter.note(
                f"Left out {counted(int(controls.sum()), 'control probe')}, such as {example}. "
                "--controls keeps them."
            )
        kept &= ~controls
    return np.flatnonzero(kept).astype(np.int32)


def _shown_names(variables: Variables) -> list[str]:
    """Return each variable as 'TP53 (7157)', or as its ID alone if its symbol adds nothing."""
    labels = zip(variables.ids.tolist(), variables.symbols.tolist(), strict=True)
    return [name if symbol in ("", name) else f"{symbol} ({name})" for name, symbol in labels]


def find_variables(variables: Variables, wanted: Sequence[str], reporter: Reporter) -> Indices:
    """Return the variables with the `wanted` symbols or IDs, in ascending order.

    Letter case counts only where it tells two apart. Unknown names get a warning with near
    matches, or an InputError if no name is known.
    """
    if not wanted:
        return np.empty(0, np.intp)
    if not all(name.strip() for name in wanted):
        raise UsageError("--gene was given an empty name.")
    with_symbol = np.flatnonzero(variables.symbols.filled())
    by_gene = _by_gene(variables.symbols[with_symbol].tolist(), with_symbol.tolist())
    found = {name: by_gene[name] for name in wanted if name in by_gene}
    if rest := [name for name in wanted if name not in found]:
        found |= _find_loosely(variables, by_gene, rest)
    if unknown := [name for name in wanted if name not in found]:
        message = _describe_unknown(unknown, [*by_gene, *variables.ids[:_COMPARED_IDS].tolist()])
        if any("," in name for name in unknown):
            message += " For several genes, repeat --gene."
        elif not by_gene:
            message += (
                f"\nThe model has only IDs, such as {variables.ids[:1].tolist()[0]}. "
                "`riccati fetch --annotation` adds gene symbols."
            )
        if not found:
            raise InputError(message)
        reporter.warn(message)
    return np.unique(np.concatenate(list(found.values())))


def _find_loosely(
    variables: Variables, by_gene: dict[str, list[int]], wanted: list[str]
) -> dict[str, list[int]]:
    """Return each name's rows: by ID, by a whole symbol such as A///B, or in another case."""
    folded = {name.casefold() for name in wanted}
    exactly, loosely = defaultdict(list), defaultdict(list)
    labels = chain(enumerate(variables.ids.tolist()), enumerate(variables.symbols.tolist()))
    for row, name in chain(labels, ((row, gene) for gene in by_gene for row in by_gene[gene])):
        if name.casefold() in folded:
            exactly[name].append(row)
            loosely[name.casefold()].append(row)
    return {name: rows for name in wanted if (rows := exactly[name] or loosely[name.casefold()])}


def _by_gene(symbols: list[str], values: list[int]) -> dict[str, list[int]]:
    by_gene = defaultdict(list)
    for symbol, value in zip(symbols, values, strict=True):
        for gene in {gene.strip() for gene in symbol.split(GENE_SEPARATOR)} - {""}:
            by_gene[gene].append(value)
    return by_gene


def _describe_unknown(unknown: list[str], known: list[str]) -> str:
    by_case = {name.upper(): name for name in known}
    described = []
    for name in unknown[:_SUGGESTED_FOR]:
        near = [by_case[match] for match in difflib.get_close_matches(name.upper(), by_case)]
        described.append(f"'{name}'" + (f" (did you mean {', '.join(near)}?)" if near else ""))
    names = listed(described + unknown[_SUGGESTED_FOR:], _SUGGESTED_FOR)
    verb = "is" if len(unknown) == 1 else "are"
    return f"{counted(len(unknown), 'name')} {verb} not among the model's genes or IDs: {names}."
