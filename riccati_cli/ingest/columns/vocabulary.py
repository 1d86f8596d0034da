"""What a column's name proposes. Nothing here decides: the values must bear a proposal out."""

import re
from enum import Enum
from typing import NamedTuple

from riccati_cli.ingest.study import Assay
from riccati_cli.ingest.tables.cells import plain_name


class Role(Enum):
    """What a column holds. Each value names one in a message."""

    ID = "IDs"
    SAMPLE = "sample"
    GENE = "gene"
    VALUES = "values"
    SAMPLE_NAMES = "sample names"
    CHARACTERISTIC = "characteristic"
    ANNOTATION = "annotation"
    STATISTIC = "statistic"
    SUMMARY = "summary"
    OTHER_UNIT = "other unit"


# A column's role and the reason for it, and those of columns by their positions.
Verdict = tuple[Role, str]
Verdicts = dict[int, Verdict]


class Proposal(NamedTuple):
    """The role that a name suggests. It is not `sure` if samples are often named so too.

    `weight` is its vote on what the table's samples look like. A plain name has 1.
    """

    role: Role
    sure: bool
    weight: float


class Unit(NamedTuple):
    """A measure of a sample, and the words for it. The `doubtful` ones also name samples."""

    name: str
    assay: Assay
    words: str
    doubtful: str = "(?!)"


POSITION = re.compile(
    r"(gene|tx|transcript|feature|exon|cds|chrom|chr)?(start|end|stop)(position|pos|bp)?|"
    r"(gene)?(chr|chrom|chromosome|strand)|chromosomename|seqnames?|pos|position|mapinfo|locus|"
    r"(genomic)?coordinates?"
)
SPREAD = r"sd|se|sem|cv|var|variance|std ?(err|dev)|stdev"
# The first that fits holds. Those between ^ and $ are whole names, which are tried without spaces.
_PROPOSALS = {
    r"^(gc|pos|start|end|stop|id|len)$": Proposal(Role.ANNOTATION, False, 0.3),
    rf"^({POSITION.pattern}|"
    r"(gene|transcript|exon|exonic|effective|eff|feature|cds)?(length|len|width)"
    r"(bp|kb)?|(gene|percent|percentage|percentagegene|pct)?gc(content|percent)?|"
    r"(ncbi)?(entrez|entrezgene|gene|tax|hgnc|probe|transcript|locuslink)ids?|entrez(gene)?|index|"
    r"unnamed\d+|(gene)?(description|symbol|name|biotype)|notes?|comments?|score|rank|"
    r"molweight(kda)?)$": Proposal(Role.ANNOTATION, True, 0),
    r"^(fdr|disp(ersion|geneest|fit|map)|maxcooks|(adj|adjusted)?[pq]val(ue)?|"
    r".*detection(pval|pvalue)?\d*)$": Proposal(Role.STATISTIC, True, 0),
    r"[pq] ?val(ue)?s?|p ?adj(ust(ed)?)?|adj p|lfcse|std ?(err|dev)|stdev|n ?beads|"
    r"bead (counts?|n)|narrays|conf (lo|hi|low|high)|ci (l|r|low(er)?|high|upper)|"
    r"(lower|upper) (ci|bound|limit)|[tzf] ?stat(istic)?": Proposal(Role.STATISTIC, True, 0),
    r"log ?2? ?fc|(log ?2? ?)?fold ?change": Proposal(Role.STATISTIC, True, 0.1),
    r"^(sum|aveexpr|logcpm)$": Proposal(Role.SUMMARY, True, 0),
    r"(base ?)?mean[ab]?|average|avg(?! (signal|beta))|median": Proposal(Role.SUMMARY, True, 0.4),
    r"min|max|sum|total": Proposal(Role.SUMMARY, False, 0.5),
    rf"{SPREAD}|fc|lfc|fdr|lr|ci|stat|statistic|score|zscore|ratio|diff|vs|change": Proposal(
        Role.STATISTIC, False, 0.3
    ),
    r"chr|length|size|weight|rank|cluster|module|number|id": Proposal(Role.ANNOTATION, False, 0.3),
}
_PROPOSAL_PATTERNS = [(re.compile(rf"\b({w})\b"), w[0] == "^", p) for w, p in _PROPOSALS.items()]
PLAIN = Proposal(Role.SAMPLE, False, 1)

BETA = Unit("beta values", Assay.PROPORTION, r"avg beta|beta ?values?", "beta")
METHYLATED = Unit(
    "methylated signals", Assay.INTENSITY, r"meth(ylated)? ?(signal|intensity)",
    r"meth(ylated)?|signal ?b",
)  # fmt: skip
UNMETHYLATED = Unit(
    "unmethylated signals", Assay.INTENSITY, r"un ?meth(ylated)? ?(signal|intensity)",
    r"un ?meth(ylated)?|signal ?a",
)  # fmt: skip
COUNTS = Unit("counts", Assay.COUNTS, r"((raw|read|expected|est|total) ?)?counts?|(num ?)?reads")
NO_UNIT = Unit("", Assay.UNKNOWN, "(?!)")
# Best first. Counts keep the depth, which the others have lost.
UNITS = [
    BETA,
    METHYLATED,
    UNMETHYLATED,
    Unit("LFQ intensities", Assay.INTENSITY, r"(max ?)?lfq( intensity)?"),
    Unit("reporter intensities", Assay.INTENSITY, r"reporter intensity corrected"),
    Unit("signals", Assay.INTENSITY, r"avg ?signal|(reporter )?intensity", "signal"),
    Unit("iBAQ", Assay.INTENSITY, r"ibaq"),
    COUNTS,
    Unit("TPM", Assay.ABUNDANCE, r"tpm"),
    Unit("FPKM", Assay.ABUNDANCE, r"fpkm"),
    Unit("RPKM", Assay.ABUNDANCE, r"rpkm"),
    Unit("CPM", Assay.ABUNDANCE, r"cpm|rpm"),
    Unit(
        "normalised values",
        Assay.UNKNOWN,
        r"norm(ali[sz]ed)? ?(read )?counts?|normali[sz]ed|vst|rlog",
        "norm$",
    ),
    NO_UNIT,
    Unit("spectral counts", Assay.UNKNOWN, r"(ms ms|spectral) counts?|(razor )?(unique )?peptides"),
    Unit("p-values or flags", Assay.UNKNOWN, r"flags?$|calls?$", "p$"),
    Unit("coverage", Assay.UNKNOWN, r"(sequence )?coverage", "cov$"),
]
_UNIT_PATTERNS = {unit: re.compile(rf"\b({unit.words}|{unit.doubtful})\b") for unit in UNITS}
_ANY_UNIT = re.compile("|".join(pattern.pattern for pattern in _UNIT_PATTERNS.values()))

_ID_NAME = re.compile(
    r"|x\d?|v1|unnamed0\d?|index|idref|ids?|.*(gene|probe|probeset|feature|transcript|protein|"
    r"sample|patient|subject|variable|entrez|ensembl|symbol|name|identifier|accession)(id)?s?"
)
# As a word of its own: not the gene BID, nor a sample called Organoid.
_ENDS_IN_ID = re.compile(r".*([\W_][iI]|[a-z]I)[dD]s?")
# What R and pandas put above row numbers, or call a blank heading when they read one.
NO_HEADING = re.compile(r"(?i)|x(\.\d)?|\.\.\.\d|unnamed: 0(\.\d)*|index|level_0")

# These are matched against a plain name.
GENES_HEADING = re.compile(r".*(gene|probe|feature|transcript|protein|entrez|ensembl|symbol|ref).*")
SAMPLES_HEADING = re.compile(r"(sample|patient|subject|donor|mouse|animal)s?(id|name)?s?")
VALUES_HEADING = re.compile(r"values?|(gene)?expr(ession)?(value|level)?|abundance|c[tq]|log2.*")
# These stand among the genes, so they must not be genes: GC, MAX and SET are.
CHARACTERISTIC = re.compile(
    r"age|sex|gender|batch|group|class|label|condition|treatment|status|stage|grade|time|"
    r"timepoint|day|dose|replicate|bmi|rin|(sample|patient|subject|donor)(id)?|id|index|unnamed\d+"
)
CLINICAL_WORD = re.compile(
    rf"\b({CHARACTERISTIC.pattern}|os|[dpre]fs|dss|survival|event|days|weeks|months|years|weight|"
    r"height|size|score|purity|response|outcome|relapse|recurrence|death|dead|smok\w+)\b"
)

PLAIN_WORDS = re.compile(r"[a-z]{4,}|[A-Za-z]{2,}[ _][A-Za-z].*")
SAMPLE_ID = re.compile(r"GSM\d+|[SED]RR\d+|TCGA[-.]\w\w[-.]")
GENE_ID = re.compile(
    r"ENS[A-Z]*[GT]\d{11}|[NX][MR]_\d|ILMN_\d|cg\d{8}|A_\d\d_P\d|\w+_at$|AT\dG\d{5}|FBgn\d|"
    r"WBGene\d|Y[A-P][LR]\d{3}[WC]|[a-z]{3}-(mi[Rr]|let)-"
)


def words_of(name: str) -> str:
    """Return a column's name in lower case, with one space for any punctuation."""
    return re.sub(r"[\W_]+", " ", name[:200]).strip().lower()


def stem_of(name: str) -> str:
    """Return a name without what numbers a replicate, as in WT_1, WT1_fpkm and WT_a."""
    words = words_of(name)
    return " ".join(re.sub(r"\d+(?=\D*$)|(?<= )[a-z]$", "", words).split())


def propose(name: str, whole_name: str = "") -> Proposal:
    """Return what a name suggests. `whole_name` includes any header row above it."""
    plain, words = plain_name(name[:200]), words_of(whole_name or name)
    for pattern, is_whole, proposal in _PROPOSAL_PATTERNS:
        if pattern.match(plain) if is_whole else pattern.search(words):
            return proposal
    if name in ("t", "B", "F", "z", "p", "q"):
        return Proposal(Role.STATISTIC, False, 0.3)
    if words and not split_unit(words)[2]:  # As MaxQuant's Intensity sums its samples'.
        return Proposal(Role.SUMMARY, False, 0.5)
    return Proposal(Role.ANNOTATION, False, 0.3) if names_ids(name) else PLAIN


def split_unit(words: str) -> tuple[Unit, str, str]:
    """Return the unit that these words give, the words for it, and the other words."""
    if not _ANY_UNIT.search(words):
        return NO_UNIT, "", words
    # The last is taken, as in Tpm_1_counts; and of those that end together, the longest.
    found = [(m, unit) for unit, pattern in _UNIT_PATTERNS.items() for m in pattern.finditer(words)]
    match, unit = max(found, key=lambda each: (each[0].end(), len(each[0][0])))
    return unit, match[0], " ".join((words[: match.start()] + words[match.end() :]).split())


def names_ids(name: str) -> bool:
    """Return whether a column's name is one that IDs stand under, such as ID_REF or gene."""
    return len(name) < 100 and bool(
        _ID_NAME.fullmatch(plain_name(name)) or _ENDS_IN_ID.fullmatch(name)
    )
