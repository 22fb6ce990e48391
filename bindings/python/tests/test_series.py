"""A vector or a Series is one column, and comes back in the form given."""

import pickle

import numpy as np
import pandas as pd
import pytest
import rcadmm

TIME = np.arange(120)
TRUTH = 50 + 0.1 * TIME + 4 * np.sin(TIME * np.pi / 6)
GAPS = (TIME % 7 == 3) | (abs(TIME - 60) < 5)
SEEN = np.where(GAPS, np.nan, TRUTH + 0.1 * np.random.default_rng(0).normal(size=120))


@pytest.mark.parametrize(
    "data",
    [SEEN, [None if np.isnan(x) else x for x in SEEN], np.ma.masked_invalid(SEEN)],
    ids=["array", "list", "masked"],
)
def test_a_vector_comes_back_as_one(data):
    result = rcadmm.complete(data, full_output=True)
    assert np.ma.isMaskedArray(result.filled) == np.ma.isMaskedArray(data)
    assert result.filled.shape == result.outliers.shape == (120,)
    assert np.array_equal(result.filled[~GAPS], SEEN[~GAPS])
    assert np.abs(result.filled - TRUTH)[GAPS].max() < 0.25
    assert np.array_equal(np.isnan(result.standard_errors), ~GAPS)
    twin = pickle.loads(pickle.dumps(result.solution))
    errors = twin.standard_errors(TIME[GAPS], 0 * TIME[GAPS])
    assert np.array_equal(errors, result.standard_errors[GAPS])


@pytest.mark.parametrize("name", [None, "id", ("site", 2)])
@pytest.mark.parametrize("dtype", ["float32", "Float64"])
def test_a_series_keeps_its_index_name_and_type(name, dtype):
    index = pd.date_range("2000", periods=120, freq="MS")
    series = pd.Series(SEEN, index, dtype, name)
    result = rcadmm.complete(series, full_output=True)
    pd.testing.assert_series_equal(result.filled[~GAPS], series[~GAPS])
    assert np.abs(result.filled - TRUTH)[GAPS].max() < 0.25
    assert result.standard_errors.index.equals(index)
    assert result.standard_errors.name == name and series.isna().any()


def test_weights_and_links_are_indexed_like_the_vector():
    spoilt = SEEN + 9 * (TIME == 30)
    for form in (np.array, pd.Series):
        filled = rcadmm.complete(form(spoilt), weights=form(1.0 * (TIME != 30)))
        assert abs(filled[31] - TRUTH[31]) < 0.25
    gain = np.array([1.0, 2.0, 4.0])
    fit = rcadmm.fit(8 * np.ones(3), 1, link=lambda z, k: (gain[k] * z, gain[k]))
    assert np.allclose(np.ravel(fit), [8, 4, 2])


@pytest.mark.parametrize(
    ("data", "keywords", "error", "text"),
    [
        (SEEN, {"weights": [1, 2]}, ValueError, r"\(120,\), not \(2,\)"),
        (SEEN, {"columns": ["a"]}, TypeError, "vector"),
        (pd.Series(SEEN), {"weights": pd.Series(1, TIME + 1)}, ValueError, "index"),
        (pd.Series(["a", None]), {}, TypeError, "must hold numbers"),
        (np.full(3, np.nan), {}, ValueError, "no known entry"),
    ],
)
def test_refusals(data, keywords, error, text):
    with pytest.raises(error, match=text):
        rcadmm.complete(data, **keywords)
