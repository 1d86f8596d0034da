"""Platforms that give positions on the genome."""

from contextlib import ExitStack

import pytest

from riccati_cli.core.errors import InputError
from riccati_cli.core.progress import Reporter
from riccati_cli.ingest import arrow
from riccati_cli.ingest.annotate import annotate
from riccati_cli.ingest.job import Job
from riccati_cli.ingest.options import FetchOptions
from riccati_cli.ingest.study import Assay, Record, Study
from riccati_cli.store.samples import Samples

SNP_ARRAY = """^PLATFORM = GPL1
!platform_table_begin
ID\tChromosome\tRANGE_GB\tRANGE_START\tRANGE_STOP\tSTRAND\tPhysical Position\tSNP_ID
AFFX-1\t---\t\t\t\t\t---\t
SNP_1\t8\tNC_000008.10\t90\t110\t+\t100\trs1
CN_1\tX\tNC_000023.10\t5000\t5024\t+\t\t
SNP_2\tMT\t\t\t\t+\t7\trs2
!platform_table_end
"""


def annotated(folder, ids, table=None, genomic=False):
    path = folder / "annotation.txt"
    path.write_text(table or "")
    with ExitStack() as cleanup:
        job = Job(FetchOptions(annotation=path if table else None), Reporter(), folder, cleanup)
        record = Record(Samples(["a"]), platform="GPL1", genomic=genomic)
        return annotate(
            Study(record, arrow.strings(ids), job.disk_matrix(1), Assay.ARRAY), True, job
        )


def places(found):
    return list(zip(found.positions.chromosomes.tolist(), found.positions.bases, strict=True))


@pytest.mark.parametrize("by_accession", [True, False])
def test_a_snp_array_gives_positions_in_the_order_of_the_data(tmp_path, geo, by_accession):
    geo.add_platform_record("GPL1", SNP_ARRAY)
    ids = ["CN_1", "other", "SNP_2", "AFFX-1", "snp_1"]
    found = annotated(tmp_path, ids, None if by_accession else SNP_ARRAY)
    assert places(found) == [("chrX", 5000), ("", 0), ("chrM", 7), ("", 0), ("chr8", 100)]
    assert found.symbols.to_pylist() == [""] * 5


@pytest.mark.parametrize(
    "table",
    [
        "Name,Chr,MapInfo\na,2,30\nb,XY,40\n",
        "#chrom\tstart\tend\tname\nchr2\t30\t35\ta\nchrX\t40\t45\tb\n",
        "probe,chromosome,position\na,02,30.0\nb,23,40.0\n",
        "ID\tCHROMOSOMAL_LOCATION\na\tchr2:000000030-000000089\nb\tchrX:40-99\n",
        "ID\tRANGE_GB\tRANGE_START\na\tNC_000002.11\t30\nb\tNC_000023.10\t40\n",
    ],
)
def test_positions_are_read_in_their_usual_spellings(tmp_path, table):
    assert places(annotated(tmp_path, ["a", "b"], table)) == [("chr2", 30), ("chrX", 40)]


def test_positions_beside_genes_are_kept_only_for_dna(tmp_path):
    table = "ID,Symbol,Chr,Position\na,MYC,8,100\n"
    assert annotated(tmp_path, ["a"], table).positions is None
    found = annotated(tmp_path, ["a"], table, genomic=True)
    assert (found.symbols.to_pylist(), places(found)) == (["MYC"], [("chr8", 100)])


def test_positions_of_other_probes_are_refused(tmp_path):
    with pytest.raises(InputError, match="gives no variable a position"):
        annotated(tmp_path, ["p1"], SNP_ARRAY)
