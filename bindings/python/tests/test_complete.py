import ctypes
import os

import numpy as np
import pytest
import rcadmm
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

M = [[1, 2, 3], [2, 4, 6], [3, 6, np.nan]]


@pytest.mark.parametrize(
    "form",
    [
        np.asfortranarray,
        np.ascontiguousarray,
        np.ndarray.tolist,
        lambda x: x.astype(">f8"),
        lambda x: np.repeat(x, 2, axis=1)[:, ::2],
        lambda x: np.where(np.isnan(x), None, x),
        lambda x: np.ma.array(np.nan_to_num(x, nan=999), mask=np.isnan(x)),
        lambda x: list(np.ma.array(np.nan_to_num(x, nan=999), mask=np.isnan(x))),
    ],
)
def test_arrays_keep_their_known_cells(form, gapped, truth):
    data = form(gapped.copy())
    before = repr(data)
    filled = rcadmm.complete(data, 2)
    known = ~np.isnan(gapped)
    assert_allclose(filled, truth, atol=1e-6)
    assert_array_equal(filled[known], gapped[known])
    assert repr(data) == before


@pytest.mark.filterwarnings("ignore::rcadmm.RecoveryWarning")
def test_the_result_is_that_of_the_c_function(gapped, random):
    noisy = np.asfortranarray(gapped + random.normal(0, 0.1, gapped.shape))
    filled = rcadmm.complete(noisy)
    library, solver = ctypes.CDLL(os.environ["RCADMM_LIBRARY"]), ctypes.c_void_p()
    assert library.rcadmm_solver_new(ctypes.byref(solver)) == 0
    shape = map(ctypes.c_int64, noisy.shape)
    assert library.rcadmm_complete(solver, *shape, noisy.ctypes, None) == 0
    library.rcadmm_solver_free(solver)
    assert_allclose(filled, noisy, atol=1e-12)


def test_masked_integers_come_back_masked_and_whole():
    data = np.ma.masked_equal([[1, 2, 3], [2, 4, 6], [3, 6, -1]], -1)
    filled = rcadmm.complete(data, 1)
    assert np.ma.isMaskedArray(filled) and not filled.mask.any()
    assert filled[2, 2] == pytest.approx(9)


def test_complex_cells():
    assert rcadmm.complete([[1, 2j], [3j, np.nan]], 1)[1, 1] == pytest.approx(-6)


@pytest.mark.parametrize("form", ["coo_matrix", "csr_array", "csc_matrix"])
def test_a_stored_zero_is_known(form):
    entries = [5.0, 3.0, 0.0], ([0, 0, 1], [0, 1, 0])
    matrix = getattr(scipy.sparse, form)(entries, shape=(2, 2))
    fit = rcadmm.fit(matrix, 1)
    assert fit.info["empty_rows"] == 0
    assert_allclose(fit, [[5, 3], [0, 0]], atol=1e-8)


@pytest.mark.filterwarnings("ignore::rcadmm.RecoveryWarning")
def test_triplets_may_have_real_indices_and_repeats(gapped, truth):
    row, col = np.nonzero(~np.isnan(gapped))
    triplets = row.astype(float), col.astype(np.uint8), truth[row, col]
    assert_allclose(rcadmm.complete(triplets, 2), truth, atol=1e-6)
    twice = [0, 0], [0, 0], [4, 1.5]
    assert rcadmm.complete(twice, 1, ridge=0)[0, 0] == 2.75
    assert rcadmm.fit(twice, 1, ridge=0, weights=[1, 4]).predict(0, 0) == pytest.approx(
        2
    )


@pytest.mark.filterwarnings("ignore::rcadmm.RecoveryWarning")
def test_fit_never_forms_the_matrix():
    last = 10**5 - 1
    solution = rcadmm.fit(([0, 0, last], [0, last, 0], [1, 2, 3]), 1, max_iter=1)
    assert solution.shape == (10**5, 10**5)


@pytest.mark.parametrize("sparse", [False, True])
def test_a_weight_of_zero_leaves_a_cell_out(gapped, truth, sparse):
    weights = np.ones(truth.shape)
    gapped[3, 7], weights[3, 7] = 1000, 0
    weights = scipy.sparse.csr_matrix(weights) if sparse else weights
    assert_allclose(rcadmm.fit(gapped, 2, weights=weights), truth, atol=1e-6)


def test_the_exported_parts_give_the_matrix(gapped, truth):
    solution = rcadmm.fit(gapped + np.arange(20), 2, offsets=True)
    (u, s, v), (overall, rows, cols) = solution.svd(), solution.offsets()
    whole = u * s @ v.T + overall + rows[:, None] + cols
    assert_allclose(whole, truth + np.arange(20), atol=1e-4)
    assert_allclose(solution.predict(*np.ogrid[:30, :20]), whole, atol=1e-10)
    assert_allclose(solution, whole, atol=1e-10)


def test_fold_in():
    solution = rcadmm.fit(M, 1)
    assert_allclose(solution.fold_in_rows([[5, None, None]]), [[5, 10, 15]])
    assert_allclose(solution.fold_in_rows(([0], [0], [5])), [[5, 10, 15]])
    assert_allclose(solution.fold_in_cols([[None], [8], [None]]), [[4], [8], [12]])
    with pytest.raises(ValueError, match="2 columns, but the solution has 3"):
        solution.fold_in_rows([[5, None]])


def test_every_option_and_result_passes_through(gapped):
    solution = rcadmm.fit(
        gapped, np.int8(2), method="admm", mu=np.float32(0.5), tol=1e-3
    )
    assert dict(solution.info).keys() == rcadmm.results().keys()
    assert (solution.rank, solution.info["mu"], solution.info["phase"]) == (
        2,
        0.5,
        "admm",
    )
    defaults = dict.fromkeys(rcadmm.options())
    assert_array_equal(rcadmm.fit(gapped, **defaults), rcadmm.fit(gapped))


def test_a_start_is_used(gapped):
    cold = rcadmm.fit(gapped, 2)
    u, s, v = cold.svd()
    warm = rcadmm.fit(gapped, 2, start=rcadmm.Solution.from_factors(u * s, v))
    assert warm.info["iterations"] < cold.info["iterations"] / 2


def test_warnings_point_at_the_caller():
    with pytest.warns(rcadmm.RecoveryWarning) as caught:
        rcadmm.complete([[1, 2, None], [2, 4, None], [3, 6, None]], 1)
    assert "column 3" in str(caught[0].message)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("data", "keywords", "kind", "message"),
    [
        ([[[1, 2, np.nan]]], {}, ValueError, "2 dimension"),
        ([["1", "2"]], {}, TypeError, "must hold numbers"),
        ([[1, "a", None]], {}, TypeError, "has 'a'"),
        ([[1, np.inf]], {}, ValueError, r"\[0, 1\] is inf"),
        ([[np.nan]], {}, ValueError, "no known entry"),
        (np.empty((0, 3)), {}, ValueError, "no known entry"),
        (([0, 1], [0, 1], [1, np.nan]), {}, ValueError, r"\[1, 1\] is nan"),
        (([0.5], [0], [1]), {}, ValueError, "0.5, which is not an index"),
        (([-1], [0], [1]), {}, rcadmm.InputError, "-1"),
        (([0, 1], [0], [1]), {}, ValueError, "one length"),
        (([0], [0], [1, 2]), {}, ValueError, "shape"),
        (([0], [0], [1]), {"shape": (2**64 + 1, 1)}, ValueError, "64 bits"),
        (((1, 2), (2, 4)), {}, TypeError, "tuple"),
        (scipy.sparse.eye(3, format="dia"), {}, TypeError, "known zero"),
        (M, {"shape": (3, 4)}, ValueError, "shape"),
        (M, {"weights": np.ones(8)}, ValueError, "shape"),
        (M, {"rank": 1.5}, rcadmm.InputError, "whole number"),
        (M, {"max_iters": 5}, rcadmm.InputError, "nearest is `max_iter`"),
        (M, {"tol": [1]}, TypeError, "a number or a string"),
        (M, {"start": np.eye(3)}, TypeError, "Solution"),
        (M, {"columns": [0]}, TypeError, "DataFrames"),
    ],
)
def test_refusals(data, keywords, kind, message):
    with pytest.raises(kind, match=message):
        rcadmm.complete(data, **keywords)
