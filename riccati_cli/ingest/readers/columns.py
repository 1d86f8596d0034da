"""Which columns of a user's table are the IDs, the samples and the annotation.

A column is judged by its name where that leaves no doubt, and otherwise by its values.
"""

import re
from collections import Counter
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

import numpy as np

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter, listed
from riccati_cli.ingest.options import FetchOptions
from riccati_cli.ingest.readers import derived, likeness
from riccati_cli.ingest.readers.measures import MeasureColumns, assay_of, choose_measure, words_of
from riccati_cli.ingest.row_numbers import are_row_numbers
from riccati_cli.ingest.tables.cells import is_word, plain_name, shown
from riccati_cli.ingest.tables.header import TableHead, is_text, names_ids

_POSITION = (
    r"(gene|tx|transcript|feature|exon|cds|chrom|chr)?(start|end|stop)(position|pos|bp)?|"
    r"(gene)?(chr|chrom|chromosome|strand)|chromosomename|seqnames?|pos|position|mapinfo|locus|"
    r"(genomic)?coordinates?"
)
# Whole names, without punctuation.
_GENE_ANNOTATION = re.compile(
    rf"{_POSITION}|(gene|transcript|exon|exonic|effective|eff|feature|cds)?(length|len|width)(bp|kb)?|"
    r"(gene|percent|percentage|percentagegene|pct)?gc(content|percent)?|"
    r"(ncbi)?(entrez|entrezgene|gene|tax|hgnc|probe|transcript|locuslink)ids?|entrez|entrezgene|"
    r"id|index|unnamed\d+|basemean|aveexpr|logcpm|lfcse|stat|fdr|padj|(log2?)?(fc|foldchange)|"
    r"disp(ersion|geneest|fit|map)|maxcooks|"
    r"(adj|adjusted)?[pq]val(ue)?|.*detection(pval|pvalue)?\d*|total|sum|mean|average|median|sd|"
    r"(gene)?(description|symbol|name|biotype)|notes?|comments?|score|rank|molweight(kda)?"
)
# Of those, the ones that also name tissues, controls, fractions and times.
_ALSO_SAMPLES = re.compile(r"fc|gc|sd|pos|stat|start|end|stop|total|id|len")
_FOLD_CHANGE = r"log ?2? ?fc|(log ?2? ?)?fold ?change"
# Words anywhere in a name, as in treated_vs_control.pvalue.
_STATISTIC = re.compile(
    rf"\b([pq] ?val(ue)?s?|p ?adj(ust(ed)?)?|adj p|{_FOLD_CHANGE}|lfcse|"
    r"std ?(err|dev)|stdev|n ?beads|bead (counts?|n)|narrays|conf (lo|hi|low|high)|"
    r"ci (l|r|low(er)?|high|upper)|(lower|upper) (ci|bound|limit)|[tzf] ?stat(istic)?)\b"
)
_SUMMARY = re.compile(r"\b((base ?)?mean[ab]?|average|avg(?! (signal|beta))|median)\b")
_DOUBTFUL = re.compile(
    r"\b(fc|lfc|fdr|lr|sd|se|sem|cv|ci|var|variance|stat|statistic|score|zscore|ratio|diff|min|max|"
    r"sum|total|chr|length|size|weight|rank|cluster|module|number|id)\b"
)
# These stand among the genes, so they must not be genes: GC, MAX and SET are.
_SAMPLE_ANNOTATION = re.compile(
    r"age|sex|gender|batch|group|class|label|condition|treatment|status|stage|grade|time|"
    r"timepoint|day|dose|replicate|bmi|rin|(sample|patient|subject|donor)(id)?|id|index|unnamed\d+"
)
_SAMPLES_HEADING = re.compile(r"(sample|patient|subject|donor|mouse|animal)s?(id|name)?s?")
_SAMPLE_ID = re.compile(r"GSM\d+|[SED]RR\d+|TCGA[-.]\w\w[-.]")
# The last number in a name, or a last letter by itself: WT_1, WT1_fpkm, WT_a.
_REPLICATE = re.compile(r"\d+(?=\D*$)|\b[a-z]$")
_CHROMOSOME = re.compile(r"[1-3]?\d|[XYZW]|MT?|Un")


@dataclass(frozen=True)
class Roles:
    """What each column holds. Only samples in rows may have no column of IDs."""

    id_column: int | None
    measure: MeasureColumns
    set_aside: list[int]
    transposed: bool


def assign_roles(head: TableHead, options: FetchOptions, name: str, reporter: Reporter) -> Roles:
    """Decide what each column of the table called `name` holds, and report what is in doubt."""
    header = head.header
    text = [is_text(head.column(k)) for k in range(len(header))]
    id_column = _id_column(head, text, options, name)
    kept = named_columns(options.keep_columns, header, name) - {id_column}
    dropped = named_columns(options.drop_columns, header, name) - kept
    others = [k for k in range(len(header)) if k != id_column and (header[k] or head.column(k))]
    free = [k for k in others if k not in dropped and k >= head.first_sample]
    numeric = [k for k in free if header[k] and not text[k]]
    if head.first_sample:
        measure = MeasureColumns(free)
    else:
        candidates = _not_annotation(head, numeric, id_column or 0)
        measure = choose_measure(head, sorted({*candidates, *kept}), kept)
    transposed = options.transpose or (
        not head.first_sample
        and _has_samples_in_rows(head, id_column or 0, measure.columns, options, name, reporter)
    )
    if transposed:
        genes = [k for k in numeric if not describes_samples(header[k])]
        measure = MeasureColumns(genes)
    elif not measure.unmethylated:
        doubtful = _doubtful(head, measure.columns, numeric)
        summaries = set() if head.first_sample else _summaries(head, candidates, doubtful) - kept
        samples = [k for k in measure.columns if k not in summaries]
        samples = _judge_values(head, samples, doubtful, kept, reporter)
        measure = replace(measure, columns=samples, assay=assay_of(head, samples))
    if not measure.unmethylated:
        measure = replace(measure, columns=sorted({*measure.columns, *kept}))
    if not measure.columns:
        raise InputError(
            f"{name} has no columns of measurements; its columns are: {listed(header, 10)}. "
            "A table of symbols goes to --annotation, and a sample sheet to --samples."
        )
    set_aside = sorted(set(others) - {*measure.columns, *measure.unmethylated})
    return Roles(id_column, measure, set_aside, transposed)


def describes_samples(name: str) -> bool:
    """Return whether a name among those of genes is that of a characteristic, such as `batch`."""
    return bool(_SAMPLE_ANNOTATION.fullmatch(plain_name(name)))


def named_columns(patterns: tuple[str, ...], header: list[str], name: str) -> set[int]:
    """Return the columns with these names, or else that match them as shell patterns."""
    columns: set[int] = set()
    for pattern in patterns:
        found = {k for k, column in enumerate(header) if column == pattern} or {
            k for k, column in enumerate(header) if fnmatchcase(column.lower(), pattern.lower())
        }
        if not found:
            raise InputError(
                f"{name} has no column {shown(pattern)}. It has: {listed(header, 20)}."
            )
        columns |= found
    return columns


def _not_annotation(head: TableHead, numeric: list[int], id_column: int) -> list[int]:
    """Leave out the columns that are plainly annotation, statistics or group means."""

    def is_annotation(k: int) -> bool:
        name, cells = plain_name(head.lower_name(k)), head.column(k)
        if _GENE_ANNOTATION.fullmatch(name):
            return len(cells) < likeness.FEWEST_ROWS or not _ALSO_SAMPLES.fullmatch(name)
        if k < id_column and len(cells) >= likeness.FEWEST_ROWS and are_row_numbers("", cells):
            return True
        return all(map(_CHROMOSOME.fullmatch, cells)) and any(map(is_word, cells))

    columns = [k for k in numeric if not is_annotation(k)]
    words = {k: words_of(head.header[k]) for k in columns}
    # A table of nothing but fold changes, or of means, has those for its samples.
    columns = (
        [k for k in columns if not _STATISTIC.search(words[k])]
        or [k for k in columns if re.search(rf"\b({_FOLD_CHANGE})\b", words[k])]
        or columns
    )
    plain = [k for k in columns if not _SUMMARY.search(words[k])]
    errors, n_means = {k for k in plain if _DOUBTFUL.search(words[k])}, len(columns) - len(plain)
    if len(plain) - len(errors) >= max(2, n_means):
        return plain
    return [k for k in columns if k not in errors] if n_means >= max(2, len(errors)) else columns


def _doubtful(head: TableHead, columns: list[int], numeric: list[int]) -> set[int]:
    """Return the columns whose names could be those of annotation or of samples."""
    # Beside a p-value, t and B are limma's.
    has_tests = any(_STATISTIC.search(words_of(head.header[k])) for k in numeric)
    return {
        k
        for k in columns
        if _ALSO_SAMPLES.fullmatch(plain_name(name := head.lower_name(k)))
        or _DOUBTFUL.search(words_of(name))
        or names_ids(name)
        or (has_tests and name in ("t", "B", "F", "z", "p", "q"))
    }


def _summaries(head: TableHead, columns: list[int], doubtful: set[int]) -> set[int]:
    """Return the columns that summarise a run of others, a set of replicates, or all samples."""
    if not 2 < len(columns) <= derived.MOST_COLUMNS:
        return set()
    stems = np.array([_REPLICATE.sub("#", words_of(head.header[k])) for k in columns])
    replicates = [np.flatnonzero(stems == stem) for stem in np.unique(stems)]
    replicated = np.flatnonzero([(stems == stem).sum() > 1 for stem in stems])
    groups = [*replicates, replicated, np.flatnonzero(~np.isin(columns, list(doubtful)))]
    values = head.numbers(columns)
    found = derived.find_summaries(values, [group for group in groups if len(group) > 1])
    # WT beside WT_1 and WT_2 may be their mean in another unit, or one more replicate.
    for place, k in enumerate(columns):
        name = words_of(head.header[k])
        if len(group := np.flatnonzero(np.isin(stems, [f"{name} #", f"{name}#"]))) > 1:
            found[place] |= derived.is_near_mean(values[:, place], values[:, group])
    return {k for k, is_summary in zip(columns, found, strict=True) if is_summary}


def _judge_values(
    head: TableHead, columns: list[int], doubtful: set[int], kept: set[int], reporter: Reporter
) -> list[int]:
    """Return the columns that are samples by their values, and name any that are unlike the rest.

    One with a `doubtful` name is set aside if it differs in any way. Any other must differ in
    every way, and stand before or after the samples, since a failed library is still a sample.
    """
    if len(head.rows) < likeness.FEWEST_ROWS or not columns:
        return columns
    values, names = head.numbers(columns), np.array([head.header[k] for k in columns], object)
    in_doubt = np.isin(columns, list(doubtful))
    free = ~np.isin(columns, list(kept)) & (not head.first_sample)
    # One column with a plain name is too little to judge the others by.
    found = likeness.compare_columns(values, ~in_doubt | ((~in_doubt).sum() < 2))
    odd = found.off_scale | found.unrelated
    stems = [re.sub(r"[\W\d_]+", "", name) for name in names]
    has_replicate = np.isin(stems, [stem for stem, no in zip(stems, odd, strict=True) if not no])
    between = np.logical_or.accumulate(~odd) & np.logical_or.accumulate(~odd[::-1])[::-1]
    alien = found.other_kind | (found.off_scale & found.unrelated)
    alien &= ~(found.correlated | found.mostly_zero | between | in_doubt)
    # Odd columns that are named alike may be a group of samples, so they must be fewer still.
    named_alike = np.isin(stems, [stem for stem, n in Counter(stems).items() if n > 1])
    alien &= free & ~has_replicate & (alien.sum() * (1 + named_alike) < (~odd).sum())
    aside = alien | (odd & in_doubt & free & ~has_replicate)
    if alien.any():
        reporter.warn(
            f"Not read as samples, as their values are nothing like the others': "
            f"{listed(list(names[alien]))}. If they are samples, use --keep-column."
        )
    if (strange := odd & ~aside).any():
        reporter.warn(
            f"Read as samples, but their values are unlike the others': "
            f"{listed(list(names[strange]))}. If they are not samples, use --drop-column."
        )
    return [k for k, is_aside in zip(columns, aside, strict=True) if not is_aside]


def _has_samples_in_rows(
    head: TableHead,
    id_column: int,
    numeric: list[int],
    options: FetchOptions,
    name: str,
    reporter: Reporter,
) -> bool:
    """Return whether both names and values say so. Xena heads its column of genes 'sample'."""
    by_heading = bool(_SAMPLES_HEADING.fullmatch(plain_name(head.header[id_column])))
    by_ids = all(_SAMPLE_ID.match(row[id_column]) for row in head.rows)
    is_wide = len(numeric) > 2 * len(head.rows)
    if options.id_column is None and (by_heading or by_ids or is_wide):
        # A thousand columns show it as well as all.
        by_values = likeness.columns_look_like_genes(head.numbers(numeric[:1000]))
        if by_values and (by_heading or by_ids):
            reporter.note(
                "Reading each row as a sample, as the names and values suggest. "
                f"If rows are genes, add --id-column {id_column + 1}."
            )
            return True
        if by_values:
            raise InputError(
                f"{name} seems to have one row a sample: its columns differ in level, as genes do. "
                f"If so, add --transpose. If rows are genes, add --id-column {id_column + 1}."
            )
    if by_ids or (by_heading and is_wide and not _SAMPLE_ID.match(head.header[-1])):
        reporter.warn("The rows are named like samples. If they are, add --transpose.")
    return False


def _id_column(head: TableHead, text: list[bool], options: FetchOptions, name: str) -> int | None:
    header, wanted = head.header, options.id_column
    if wanted is not None:
        numbers = [str(k + 1) for k in range(len(header))]
        if wanted in numbers and wanted not in header:
            return numbers.index(wanted)
        return min(named_columns((wanted,), header, name))
    placed = [bool(re.fullmatch(_POSITION, plain_name(column))) for column in header]
    worded = [k for k in range(len(header)) if text[k] and not placed[k]]
    cells = head.column(0)
    if _starts_with_row_numbers(head, text):
        return 1
    if cells and not placed[0] and (names_ids(header[0]) or is_word(cells[0]) or text[0]):
        named = [0]
    else:
        named = [k for k, column in enumerate(header) if column and names_ids(column)] or worded
    if named and (first := head.column(named[0])):
        if not _are_classes(first):
            return named[0]
        better = [k for k in worded if len(set(head.column(k))) > 0.9 * len(head.rows)]
        return min(better, key=lambda k: not names_ids(header[k]), default=named[0])
    if options.transpose:
        return None
    raise InputError(
        f"{name} seems to have no column of IDs: its first column, {shown(header[0])}, holds "
        f"{shown(cells[0]) if cells else 'nothing'}. Add one, or name it with --id-column. "
        "If each row is a sample, add --transpose."
    )


def _are_classes(cells: list[str]) -> bool:
    """Return whether cells repeat too often to be IDs. A gene may have a few probes."""
    return len(set(cells)) <= min(len(cells) / 4, 30)


def _starts_with_row_numbers(head: TableHead, text: list[bool]) -> bool:
    header, cells = head.header, head.column(0)
    if len(header) < 2 or not header[1] or not (text[1] or names_ids(header[1])):
        return False
    if not are_row_numbers(header[0], cells, in_any_order=True):
        return False
    if cells in ([str(start + k) for k in range(len(cells))] for start in (0, 1)):
        return True
    # Filtered row numbers have gaps. So have Entrez IDs, which symbols or descriptions follow.
    return names_ids(header[1]) and not re.search("symbol|name", plain_name(header[1]))
