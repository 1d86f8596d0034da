"""Which columns are samples, in layouts other than those of tests/ingest/inputs."""

import numpy as np
import pytest

from tests.ingest.helpers import fetched, read, refusal, write

N = 60
NAMES = ["oak", "elm", "ash", "fir"]
GENES = [f"ZQ{k}" for k in range(N)]
RNG = np.random.default_rng(0)
COUNTS = RNG.poisson(np.exp(RNG.normal(5, 1.5, (N, 1)) + RNG.normal(0, 0.2, (N, 4)))) + 1
LOGS = np.log2(COUNTS).round(2)
UNIFORM = RNG.uniform(size=(N, 4)).round(3)
LARGE = RNG.integers(10**5, 10**7, N)


def named(values, pattern="{}", names=NAMES):
    return {pattern.format(name): column for name, column in zip(names, values.T, strict=True)}


def text(columns, first="gene", ids=GENES):
    rows = [[first, *columns], *zip(ids, *columns.values(), strict=True)]
    return "".join("\t".join(map(str, row)) + "\n" for row in rows)


NOT_SAMPLES = {
    "young": LOGS[:, :2].mean(axis=1).round(2),
    "Avg (all)": LOGS.mean(axis=1).round(),
    "a_vs_b.P.Value": UNIFORM[:, 0],
    "a_vs_b_FDR": UNIFORM[:, 0],
    "CI.L": LOGS[:, 0] - 1,
    "FC": UNIFORM[:, 0] * 2 - 1,
    "GC": 30 + 30 * UNIFORM[:, 0],
    "Total": LOGS.sum(axis=1).round(2),
    "taxon_key": LARGE,
    "where": [*range(1, 21), *range(1, 21), *"XY" * 10],
    "cytoband": ["0" if k % 3 else f"{k}q1" for k in range(N)],
    "spare": [""] * N,
}


@pytest.mark.parametrize("name", NOT_SAMPLES)
def test_a_column_that_is_no_sample_is_set_aside_and_named(name):
    stored = read(text(named(LOGS) | {name: NOT_SAMPLES[name]}))
    assert stored.samples == NAMES
    assert name in stored.err


@pytest.mark.parametrize(
    "names",
    [
        "Total Poly Start End",
        "SD_1 SD_2 FDR_1 FDR_2",
        "norm_1 norm_2 cov_1 cov_2",
        "meth_1 meth_2 unmeth_1 unmeth_2",
        "alpha_1 alpha_2 beta_1 beta_2",
        "Tpm_1 Tpm_2 Tem_1 Tem_2",
        "Signal_A Signal_B Signal_C Signal_D",
        "oak_mean elm_mean ash_mean fir_mean",
        "A B F t",
    ],
)
def test_samples_may_be_named_like_other_things(names):
    stored = read(text(named(COUNTS, names=names.split())))
    assert stored.samples == names.split()
    assert "Warning" not in stored.err


@pytest.mark.parametrize("odd", [COUNTS[:, 0] * 1000, COUNTS[::-1, 0], np.arange(N) % 9 // 8])
def test_a_sample_unlike_the_others_is_kept_and_named(odd):
    stored = read(text(named(COUNTS) | {"yew": odd}))
    assert stored.samples == [*NAMES, "yew"]
    assert "unlike the others': yew" in stored.err


def test_a_column_like_no_sample_is_kept_only_if_it_stands_among_them():
    odd = {"yew": LARGE}
    first, last = named(COUNTS[:, :2], names=NAMES[:2]), named(COUNTS[:, 2:], names=NAMES[2:])
    assert read(text(first | last | odd)).samples == NAMES
    stored = read(text(first | odd | last))
    assert stored.samples == [*first, "yew", *last]
    assert "unlike the others': yew" in stored.err


def test_a_sample_that_starts_with_gaps_is_kept():
    late = [""] * 1500 + ["2.5"] * 10
    stored = read(text({"a": np.arange(1510) / 7, "b": late}, ids=[f"g{k}" for k in range(1510)]))
    assert stored.values[-1, 1] == 2.5


def test_the_user_chooses_another_measure():
    table = text(named(COUNTS) | named(LOGS, "FPKM.{}"))
    assert read(table).samples == NAMES
    assert np.allclose(read(table, "--keep-column", "*FPKM*").values, LOGS)


def test_any_ending_that_all_samples_have_is_a_measure():
    stored = read(text(named(LOGS, "{}_FPKM") | named(LOGS - 1, "{}_lo")))
    assert stored.samples == [f"{name}_FPKM" for name in NAMES]


def test_a_sample_that_lacks_the_chosen_measure_is_named():
    table = text(named(COUNTS[:, :3], "{}_count", NAMES[:3]) | named(LOGS, "{}_tpm"))
    assert "no counts: fir_tpm" in read(table).err


@pytest.mark.parametrize(
    "words", [("Methylated Signal", "Unmethylated Signal"), ("Signal_B", "Signal_A")]
)
def test_methylation_signals_become_beta_values(words):
    m, u = (9000 * UNIFORM).round(), (9000 * (1 - UNIFORM)).round()
    table = text(named(u[:, ::-1], "{}." + words[1], NAMES[::-1]) | named(m, "{}." + words[0]))
    stored = fetched(write(table))
    assert stored.samples == NAMES
    assert np.allclose(stored.values, m / (m + u + 100))


def test_samples_in_rows_need_names_and_values_to_agree():
    turned = named(COUNTS.T, names=GENES)
    assert np.array_equal(read(text(turned, "Patient", NAMES)).values, COUNTS)
    totals = "\t".join(["Total", *map(str, 1000 * COUNTS.sum(axis=1))])
    assert read(text(turned, "Patient", NAMES) + totals).samples == NAMES
    assert read(text(named(COUNTS), "sample")).ids == GENES
    assert "--transpose" in refusal(write(text(turned, "", NAMES)))
    assert read(text(turned, "", NAMES), "--id-column", "1").ids == NAMES


def test_an_unnamed_sample_may_start_with_a_gap():
    stored = read("A,B,C\n,2.5,3\n4.5,5,6\n7.5,8,9\n", "--transpose")
    assert stored.content()[-1] == [[None, 4.5, 7.5], [2.5, 5, 8], [3, 6, 9]]


def test_entrez_ids_are_not_row_numbers():
    ids = ["1", "2", "3", *map(str, range(9, N + 6))]
    stored = read(text({"symbol": GENES} | named(COUNTS), "", ids))
    assert (stored.ids, stored.symbols) == (ids, GENES)
    assert read(text({"gene_id": GENES} | named(COUNTS), "", ids[::-1])).ids == GENES


def test_groups_above_the_names_are_passed_over():
    assert read("\till\till\twell\twell\n" + text(named(COUNTS))).samples == NAMES


def test_merged_groups_above_repeated_names_are_joined_to_them():
    table = "\till\t\twell\t\n" + text(named(COUNTS)).replace("ash\tfir", "oak\telm")
    assert read(table).samples == ["ill oak", "ill elm", "well oak", "well elm"]


SERIES = "!Series_title\tA\n!series_matrix_table_begin\n{}!series_matrix_table_end\n"


@pytest.mark.parametrize("frame", ["{}", SERIES])
def test_the_user_names_what_is_missing(frame):
    table = frame.format("ID_REF\tGSM1\tGSM2\nx\tn.d.\t-999.0\ny\tN.D.\t2.5\nz\t1.5\t3\n")
    stored = read(table, "--na", "n.d.", "--na", "-999")
    assert stored.content()[-1] == [[None, None], [None, 2.5], [1.5, 3]]


def test_a_row_may_lack_its_last_text_and_no_number():
    table = "ID,a,b,note\nx,1,2,seen\ny,3,4\nz,5,6,seen\n"
    assert read(table).values.tolist() == [[1, 2], [3, 4], [5, 6]]
    assert "line 3" in refusal(write(table.replace("3,4", "3")))


def test_a_gct_file_is_held_to_what_it_declares():
    table = text({"Description": LARGE} | named(COUNTS, names=["Length", *NAMES[1:]]), "Name")
    assert read(f"#1.2\n{N}\t4\n{table}").samples == ["Length", *NAMES[1:]]
    assert f"declares {N + 1} rows" in read(f"#1.2\n{N + 1}\t4\n{table}").err
    assert "declares 5 samples" in read(f"#1.2\n{N}\t5\n{table}", "--keep-column", "Length").err
    assert "line 2" in refusal(write(f"#1.2\n{table}"))


@pytest.mark.parametrize("seed", range(12))
def test_a_table_of_nothing_but_samples_loses_none(seed):
    rng = np.random.default_rng(seed)
    n_samples = rng.integers(3, 30)
    depth = rng.normal(0, 0.7, n_samples)
    logs = rng.normal(3, 2, (N, 1)) + depth + rng.normal(0, rng.uniform(0.05, 2), (N, n_samples))
    kinds = [rng.poisson(np.exp(logs)), np.exp(logs), logs, logs - logs.mean(axis=1)[:, None]]
    names = [f"{chr(97 + k % 26)}{'x' * (k // 26)}y" for k in range(n_samples)]
    assert read(text(named(kinds[seed % 4].round(2), names=names))).samples == names
