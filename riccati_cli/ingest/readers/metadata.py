"""GEO's metadata as a Record. Series matrices and family files have the same fields."""

import re
from collections import Counter
from collections.abc import Mapping

from riccati_cli.design.labels import all_numbers, stored_labels
from riccati_cli.ingest import limits
from riccati_cli.ingest.study import Record
from riccati_cli.store.samples import Samples

# Each field, less its '!Series_' or '!Sample_', with one value for each line that has it.
Fields = Mapping[str, list[str]]

_USED = re.compile(
    r"title|geo_accession|type|relation|supplementary_file|sample_id|platform_id|description|"
    r"data_row_count|library_strategy|(source_name|organism|characteristics)_ch\d"
)
_LONGEST_KEY = 100


def is_used(field: str) -> bool:
    """Return whether a field of GEO's metadata is one that riccati keeps.

    Protocols and addresses, repeated for each sample, are most of a file's metadata.
    """
    return bool(_USED.fullmatch(field))


def first(fields: Fields, name: str) -> str:
    """Return the first value of the field `name`, or '' if it has none."""
    return next(iter(fields.get(name, [])), "")


def declared_rows(sample: Fields) -> int:
    """Return the number of rows that a sample's fields declare, or 0 if they do not."""
    count = re.fullmatch(r"([0-9]{1,12})([.,]0)?", first(sample, "data_row_count"))
    return int(count[1]) if count else 0


def describe(series: Fields, ids: list[str], samples: list[Fields]) -> Record:
    """Return the record of a series, from its fields and those of the samples named in `ids`."""

    def usual(name: str) -> str:
        return Counter(first(sample, name) for sample in samples).most_common(1)[0][0]

    n_descriptions = min(5, max(len(sample.get("description", [])) for sample in samples))
    padded = [[*sample.get("description", []), *[""] * n_descriptions] for sample in samples]
    descriptions = [
        [lines[k].removeprefix("Library name: ") for lines in padded] for k in range(n_descriptions)
    ]
    relations = " ".join(series.get("relation", []))
    return Record(
        samples=Samples(ids, as_columns([_characteristics(sample) for sample in samples])),
        title=first(series, "title"),
        accession=first(series, "geo_accession"),
        platform=usual("platform_id"),
        organism=usual("organism_ch1"),
        genomic=usual("type") == "genomic",
        sequencing=usual("type") == "SRA" or bool(usual("library_strategy")),
        declared_rows=max(map(declared_rows, samples)),
        subseries=re.findall(r"SuperSeries of: (GSE\d+)", relations),
        supplementary_files=[
            address.rpartition("/")[2]
            for address in series.get("supplementary_file", [])
            if "/" in address
        ],
        aliases=descriptions,
    )


def as_columns(samples: list[list[tuple[str, str]]]) -> dict[str, list[str]]:
    """Turn each sample's (key, value) pairs into one column of values for each key.

    Keys match in any letter case, and a repeated key's values are joined.
    """
    spelling: dict[str, str] = {}
    columns: dict[str, list[str]] = {}
    for position, pairs in enumerate(samples):
        gathered: dict[str, dict[str, None]] = {}
        for key, value in pairs:
            if key.casefold() not in spelling and len(spelling) >= limits.CHARACTERISTICS:
                if not value:
                    continue
                key, value = "characteristics", f"{key}: {value}"
            gathered.setdefault(spelling.setdefault(key.casefold(), key), {})[value] = None
        for key, values in gathered.items():
            if key not in columns:
                columns[key] = [""] * len(samples)
            columns[key][position] = "; ".join(filter(None, values))
    for key, column in columns.items():
        if all_numbers(labels := stored_labels(column)):
            columns[key] = labels
    return {key: values for key, values in columns.items() if any(values)}


def _characteristics(sample: Fields) -> list[tuple[str, str]]:
    pairs = [("title", first(sample, "title"))]
    for channel, suffix in (("ch1", ""), ("ch2", " (ch2)")):
        pairs.append(("source_name" + suffix, first(sample, f"source_name_{channel}")))
        for cell in filter(None, sample.get(f"characteristics_{channel}", [])):
            key, colon, value = (part.strip() for part in cell.partition(":"))
            if not (colon and 0 < len(key) <= _LONGEST_KEY):
                key, value = "characteristics", cell
            pairs.append((key + suffix, value))
    return pairs
