import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riccati_cli.core.choices import Sign
from riccati_cli.search import compiled
from riccati_cli.search.pair_set import PairSet, RowGroups
from riccati_cli.search.partners import nearest_neighbours
from riccati_cli.search.scan import LOCAL_EXACT
from tests.search.brute_force import check_paths, check_worst_rounding, dense, hard_scores

SEEDS, RANKS = st.integers(0, 10**6), st.sampled_from([1, 2, 3, 5, 14, 29, 64, 99, 154, 399, 1001])
SEARCH = """
import sys
import numpy as np
from riccati_cli.search import compiled
from riccati_cli.search.pair_set import PairSet, RowGroups
from riccati_cli.search.pairs import ScoreRange
from riccati_cli.search.scan import LOCAL_EXACT
from tests.search.brute_force import check_paths, check_several, hard_scores
"""
# Where the processor lacks VNNI, that one instruction is spelled out in plain vector arithmetic,
# so that all the rest of its path is still run.
EMULATED_VNNI = """
from llvmlite import ir
from riccati_cli.search import simd

def multiply_add(builder, sums, columns, row):
    as_bytes, wide = (ir.VectorType(ir.IntType(bits), 64) for bits in (8, 32))
    unsigned, signed = (builder.bitcast(each, as_bytes) for each in (columns, row))
    products = builder.mul(builder.zext(unsigned, wide), builder.sext(signed, wide))
    for k in range(4):
        every_fourth = simd._SUMS(list(range(k, 64, 4)))
        sums = builder.add(sums, builder.shuffle_vector(products, products, every_fourth))
    return sums

simd.INSTRUCTIONS, simd._multiply_add = simd.VNNI, multiply_add
simd._SUMS = simd._WORDS = ir.VectorType(ir.IntType(32), 16)
"""


@pytest.fixture(scope="module")
def instructions():
    """The name of the kernel's instruction set. Only a processor without one skips."""
    simd = pytest.importorskip("riccati_cli.search.simd", exc_type=ImportError)
    assert compiled.load_kernel() is not None
    return simd.INSTRUCTIONS.name


def python(code, **variables):
    variables["PYTHONPATH"] = str(Path(__file__).parents[2])
    command = [sys.executable, "-c", SEARCH + code]
    done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.usefixtures("instructions")
@given(SEEDS, RANKS, st.floats(0.05, 1), st.integers(0, 2), st.sampled_from(Sign), st.booleans())
def test_every_path_equals_brute_force(seed, rank, cutoff, scaled, sign, mirrored):
    check_paths(seed, rank, cutoff, scaled, sign, mirrored)


@pytest.mark.usefixtures("instructions")
@given(SEEDS, RANKS)
def test_rows_that_round_as_badly_as_can_be_lose_no_pair(seed, rank):
    check_worst_rounding(seed, rank)


def test_the_other_instruction_set_equals_brute_force_with_no_folder_to_cache_in(instructions):
    Path("file").touch()
    uncached = {
        "NUMBA_CACHE_DIR": str(Path("file/folder").absolute()),
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
    }
    check = "check_several(); assert compiled.load_kernel().stats.cache_path is None"
    if instructions == "AVX2":
        python(EMULATED_VNNI + check, **uncached)
    else:
        python(check, NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES="+avx,+avx2,+fma", **uncached)


@pytest.mark.parametrize(
    ("first", "variables"),
    [
        ("sys.modules['numba'] = None", {}),
        ("", {"NUMBA_CPU_NAME": "generic"}),
        ("", {"NUMBA_DISABLE_JIT": "1"}),
    ],
)
def test_numpy_serves_without_numba_or_the_instructions(first, variables):
    python(f"{first}\ncheck_paths(0, 29, 0.6); assert compiled.load_kernel() is None", **variables)


@pytest.mark.usefixtures("instructions")
def test_only_a_long_search_starts_numba_which_leaves_scipy_usable():
    python("""
for n, starts in [(2000, False), (22_000, True)]:
    scores = hard_scores(np.random.default_rng(0), n, 56, 0.9, 0)
    LOCAL_EXACT.collect(PairSet.all_pairs(scores, RowGroups.singletons(n)), ScoreRange(9, 0.8))
    assert ("numba" in sys.modules) == starts
import scipy.linalg.cython_blas
""")


@pytest.mark.usefixtures("instructions")
def test_another_thread_can_import_scipy_while_the_kernel_loads():
    python("""
from concurrent.futures import ThreadPoolExecutor
imported = []

def meanwhile(event, arguments):
    if event == "import" and arguments[0] == "numba" and not imported:
        imported.append(ThreadPoolExecutor().submit(__import__, "scipy.linalg.cython_blas"))
        imported[0].exception()

sys.addaudithook(meanwhile)
assert compiled.load_kernel() and imported[0].result()
""")


@pytest.mark.usefixtures("instructions")
def test_the_cached_kernel_is_not_used_once_its_instructions_change():
    changed = Path("simd.py").absolute()
    changed.write_bytes(Path(compiled.__file__).with_name("simd.py").read_bytes() + b"# Changed.")
    cached = compiled.load_kernel()._cache._impl.filename_base
    python(f"""
import numba
from numba.core.caching import FunctionCache
from riccati_cli.search import simd
# Compiling would take seconds, and the name of the cache's files is known before it.
numba.njit = lambda *_, **__: lambda function: function
for source, same in [(simd.__file__, True), ({str(changed)!r}, False)]:
    simd.__file__ = source
    sys.modules.pop("riccati_cli.search.kernel", None)
    kernel = compiled.load_kernel.__wrapped__()
    assert (FunctionCache(kernel)._impl.filename_base == {cached!r}) == same
""")


@pytest.mark.parametrize(("n_queries", "k", "n_groups"), [(7, 1, 300), (300, 1, 300), (300, 4, 90)])
def test_nearest_neighbours_equal_the_dense_ones(n_queries, k, n_groups):
    scores, codes = hard_scores(np.random.default_rng(0), 300, 9, 0.9, 1), np.arange(300) % n_groups
    pairs = PairSet(scores, RowGroups(codes, np.empty(0, int)), np.arange(300), n_queries)
    found = nearest_neighbours(pairs, k, LOCAL_EXACT, lambda _: None)
    true = (np.abs(dense(scores)) * (codes[:, None] != codes))[:n_queries]
    by_group = np.transpose([true[:, codes == code].max(axis=1) for code in range(n_groups)])
    best = -np.sort(-by_group)[:, :k]
    np.testing.assert_allclose(found.weights[:n_queries], best, atol=1e-14)
    np.testing.assert_allclose(np.take_along_axis(true, found.partners[:n_queries], 1), best)
