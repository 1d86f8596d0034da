"""The group and the subject that samples' titles imply, as WT_rep1 and LCS-039A do."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from riccati_cli.store.samples import Samples

GROUP, SUBJECT = "title_group", "title_subject"

_SUBJECT_WORDS = "patient|subject|donor|individual|participant|pair|mouse|rat|animal|case|pt"
# A word for a subject and its number; or letters and a number, as in P1 or LCS-039.
_SUBJECT = re.compile(
    rf"(?i:(?<![a-z])({_SUBJECT_WORDS})[ _.#-]*(?:\d+|[a-z](?![a-z])))|(TCGA)-\w\w-\w{{4}}"
    r"|(?<![A-Za-z\d])([A-Za-z]{1,4})(?:[_.-](?=\d{3}))?\d+(?!\.\d)"
)
# These number a replicate, a time or an array, which samples of different subjects share.
_NO_SUBJECT = re.compile(r"(?i)rep|r|n|s|br|tr|run|lane|l|gsm|srr|t|tp|day|h|hr|w|wk|week|e|x|v")
_REPLICATE = re.compile(
    r"(?i)[\W_]*(?:(?<![a-z])(?:(?:biol?(?:ogical)?|tech(?:nical)?)[\W_]*)?"
    r"(?:rep(?:licate)?|repeat|sample|mouse|animal|clone|[rns])[\W_]*)?(?<![\d.]\d)\d+\W*$"
    r"|[\W_]+(?:rep(?:licate)?[\W_]*)?[a-h]$"
)
_WORD = re.compile(r"[^\s_,;:()]+")
_MOST = 0.8


def implied_columns(samples: Samples) -> dict[str, list[str]]:
    """Return the columns `GROUP` and `SUBJECT`, as far as the titles or else the IDs imply them."""
    titles = next((v for k, v in samples.characteristics.items() if k.casefold() == "title"), None)
    titles = [title[:200].replace("’", "'") for title in titles or samples.ids]
    subjects = _subjects(titles)
    rest = (
        [t.replace(s, " ", 1) for t, s in zip(titles, subjects or [" "] * len(titles), strict=True)]
        if subjects
        else titles
    )
    words = Counter(word for title in rest for word in set(_WORD.findall(title)))

    def without_serials(title: str) -> str:
        found = _WORD.findall(title)
        return " ".join(w for w in found if words[w] > 1 or not any(map(str.isdigit, w)))

    cuts = [[_REPLICATE.sub("", title) for title in rest], list(map(without_serials, rest))]
    candidates = (_distinctive(each) for each in ([rest] if subjects else []) + cuts)
    groups = min(filter(_are_groups, candidates), key=lambda each: len(set(each)), default=None)
    # With no group that varies within them, such numbers are as likely to be the groups.
    if (
        subjects
        and not groups
        and _are_groups(own := _distinctive([_REPLICATE.sub("", t) for t in titles]))
    ):
        groups, subjects = own, subjects if re.match(f"(?i){_SUBJECT_WORDS}", subjects[0]) else None
    return {key: each for key, each in ((GROUP, groups), (SUBJECT, subjects)) if each}


def values_of(samples: Samples, key: str) -> list[str]:
    """Return the column `key`, be it stored or implied. Raises InputError if it is neither."""
    return with_implied(samples, [key]).values(key)


def with_implied(samples: Samples, options: Iterable[str | None]) -> Samples:
    """Return the samples with those implied columns that these options, such as KEY=VALUE, name."""
    keys = {re.split(r"[!=:]", option)[0].strip() for option in options if option}
    if not (wanted := keys & ({GROUP, SUBJECT} - set(samples.characteristics))):
        return samples
    added = {key: values for key, values in implied_columns(samples).items() if key in wanted}
    return replace(samples, characteristics=samples.characteristics | added)


def _subjects(titles: list[str]) -> list[str] | None:
    """Return each title's subject or '', if most have one of one form that another title has."""
    found = [
        {(m[1] or m[2] or m[3]).lower(): m[0] for m in _SUBJECT.finditer(title)} for title in titles
    ]
    for prefix, count in Counter(prefix for each in found for prefix in each).most_common():
        subjects = [each.get(prefix, "") for each in found]
        sizes = Counter(filter(None, subjects))
        n_repeated = sum(size for size in sizes.values() if size > 1)
        is_usual = count >= _MOST * len(titles) and not _NO_SUBJECT.fullmatch(prefix)
        # Few and large sets, such as D0 and D7 in triplicate, are a study's groups.
        is_many = len(sizes) >= max(sizes.values()) or re.fullmatch(_SUBJECT_WORDS, prefix)
        if is_usual and is_many and len(sizes) > 1 and 2 * n_repeated >= len(titles):
            return subjects
    return None


def _distinctive(names: list[str]) -> list[str]:
    """Return the names less the words with which all of them begin or end."""
    split = [[w.strip(".-") for w in _WORD.findall(name) if w.strip(".-")] for name in names]
    for end in (0, -1):
        while all(len(words) > 1 and words[end] == split[0][end] for words in split):
            for words in split:
                del words[end]
    return ["_".join(words) for words in split]


def _are_groups(names: list[str]) -> bool:
    sizes = Counter(names)
    n_grouped = sum(size for name, size in sizes.items() if size > 1 and _REPLICATE.sub("", name))
    return 1 < len(sizes) <= len(names) / 2 and n_grouped >= _MOST * len(names)
