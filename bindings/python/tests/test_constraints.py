"""Signals and exact constraints, against dense transcriptions and SciPy's optimisers."""

import pickle

import numpy as np
import pytest
import rcadmm
from scipy.optimize import least_squares, minimize


def complex_normal(random, *shape):
    return random.normal(size=shape) + 1j * random.normal(size=shape)


def truncated(x, rank):
    u, s, vh = np.linalg.svd(x, full_matrices=False)
    return u[:, :rank] * s[:rank] @ vh[:rank]


def psd_part(x, rank):
    values, vectors = np.linalg.eigh((x + x.conj().T) / 2)
    kept = vectors[:, -rank:]
    return kept * np.maximum(values[-rank:], 0) @ kept.conj().T


def hankel_means(cells, rank):
    """The projection for a Hankel matrix whose entries are these cells of X."""

    def project(x):
        sums = np.zeros(x.size, x.dtype)
        np.add.at(sums, cells, truncated(x.ravel()[cells], rank))
        return (sums / np.bincount(cells.ravel())).reshape(x.shape)

    return project


def assert_transcribed(random, start, projections, **options):
    """Each of six iterates is that of ADMM written out with whole matrices."""
    count, mu, is_complex = start.size // 2, 1.7, np.iscomplexobj(start)
    a = complex_normal(random, count, start.size + 1)
    a, b = np.hsplit(a if is_complex else a.real, [start.size])
    b, weights, seen = b.ravel(), random.random(count) + 0.5, []
    rcadmm.sense(
        a,
        b,
        shape=start.shape,
        weights=weights,
        method="admm",
        mu=mu,
        start=rcadmm.Solution.from_factors(start, np.eye(start.shape[1])),
        callback=lambda current: seen.append(np.asarray(current)) or len(seen) == 6,
        **options,
    )
    normal = 2 * a.conj().T * weights
    system = normal @ a + len(projections) * mu * np.eye(start.size)
    x, multipliers = start, [0 * start for _ in projections]
    assert len(seen) == 6
    for iterate in seen:
        ys = [p(x + m / mu) for p, m in zip(projections, multipliers, strict=True)]
        assert np.allclose(iterate, ys[0], rtol=0, atol=1e-7)
        pull = mu * sum(ys) - sum(multipliers)
        x = np.linalg.solve(system, normal @ b + pull.ravel()).reshape(start.shape)
        multipliers = [m + mu * (x - y) for m, y in zip(multipliers, ys, strict=True)]


@pytest.mark.parametrize("is_complex", [False, True])
def test_hankel_admm_follows_its_transcription(random, is_complex):
    start = complex_normal(random, 11, 5)
    start = start if is_complex else start.real
    cells = np.arange(start.size).reshape(start.shape)
    windows = np.lib.stride_tricks.sliding_window_view
    block = windows(cells, 3, axis=0).reshape(9, 15)
    options = {"rank": 2, "window": 3}
    assert_transcribed(
        random, start, [hankel_means(block, 2)], structure="hankel", **options
    )
    two_level = windows(cells, (3, 3)).reshape(27, 9)
    assert_transcribed(
        random, start, [hankel_means(two_level, 2)], structure="hankel2", **options
    )


@pytest.mark.filterwarnings("ignore::rcadmm.RecoveryWarning")
def test_admm_with_every_block_follows_its_transcription(random):
    c, d = random.normal(size=(3, 36)), random.normal(size=3)
    projections = [
        lambda x: psd_part(x, 2),
        lambda x: x + np.diag(0.7 - np.diag(x)),
        lambda x: x - (np.linalg.pinv(c) @ (c @ x.ravel() - d)).reshape(6, 6),
        lambda x: np.maximum(x, 0),
    ]
    options = {"psd": True, "diagonal": 0.7, "equalities": (c, d), "rank": 2}
    # The callback's matrices are clipped at 0 too, so the first block is seen without X >= 0.
    assert_transcribed(random, random.normal(size=(6, 6)), projections[:3], **options)
    seen = []
    rcadmm.fit(
        (b := random.normal(size=(6, 6))),
        method="admm",
        nonnegative=True,
        callback=lambda y: seen.append(y.svd()) or len(seen) == 6,
        **options,
    )
    x, multipliers = b, [0 * b for _ in projections]
    for u, s, v in seen:
        ys = [p(x + m) for p, m in zip(projections, multipliers, strict=True)]
        assert np.allclose(u * s @ v.T, ys[0], rtol=0, atol=1e-8)
        x = (2 * b + sum(ys) - sum(multipliers)) / (2 + len(ys))
        multipliers = [m + x - y for m, y in zip(multipliers, ys, strict=True)]


def test_the_poles_are_those_of_least_squares(random):
    t = np.arange(300)

    def signal(p):
        frequency, decay, amplitude, phase = p.reshape(4, -1, 1)
        waves = np.exp(-decay * t) * np.cos(2 * np.pi * frequency * t + phase)
        return (amplitude * waves).sum(axis=0)

    planted = np.array([0.31, 0.05, 0.004, -0.002, 3, 1, 1, -2])
    x = signal(planted) + 0.05 * random.normal(size=300)
    weights = (random.random(300) < 0.4) * (0.5 + random.random(300))
    best = least_squares(
        lambda p: weights**0.5 * (signal(p) - x), planted, x_scale="jac"
    )
    fit = rcadmm.fit(x[:, None], structure="hankel", weights=weights[:, None])
    info = pickle.loads(pickle.dumps(fit)).info
    found = np.r_[
        info["frequencies"], info["decays"], info["amplitudes"], info["phases"]
    ]
    assert (info["hankel_rank"], info["converged"]) == (4, 1)
    assert found == pytest.approx(best.x, rel=1e-4)
    assert info["objective"] == pytest.approx(2 * best.cost, rel=1e-6)
    assert np.allclose(np.ravel(fit), signal(found))


def test_the_nearest_correlation_matrix_is_highams(random):
    noise = random.normal(size=(12, 12))
    target = np.eye(12) + 0.4 * (noise + noise.T)
    x, correction = target, 0
    for _ in range(2000):
        psd = psd_part(x - correction, 12)
        correction = psd - (x - correction)
        x = psd + np.diag(1 - np.diag(psd))
    fit = rcadmm.fit(target, psd=True, diagonal=1)
    assert np.allclose(fit, x, atol=1e-3)
    assert np.allclose(np.diag(fit), 1, rtol=0, atol=1e-12)
    assert fit.info["objective"] == pytest.approx(np.sum((x - target) ** 2), rel=1e-6)


@pytest.mark.parametrize("ridge", [0, 0.3])
def test_a_constrained_fit_is_that_of_slsqp(random, ridge):
    factors = random.random((13, 2)) ** 3
    truth = factors[:7] @ factors[7:].T
    data = truth + 0.05 * random.normal(size=(7, 6))
    weights, sums = 0.5 + random.random((7, 6)), truth.sum(axis=1)

    def product(p):
        return p.reshape(13, 2)[:7] @ p.reshape(13, 2)[7:].T

    best = minimize(
        lambda p: np.sum(weights * (product(p) - data) ** 2) + 0.1 * ridge * p @ p,
        factors.ravel(),
        method="SLSQP",
        constraints=[
            {"type": "eq", "fun": lambda p: product(p).sum(axis=1) - sums},
            {"type": "ineq", "fun": lambda p: product(p).ravel()},
        ],
        options={"ftol": 1e-13, "maxiter": 1000},
    )
    options = {"weights": weights, "equalities": (np.kron(np.eye(7), np.ones(6)), sums)}
    fit = rcadmm.fit(
        data, 2, nonnegative=True, ridge=0.1 * ridge, restarts=2, **options
    )
    value = fit.info["objective"] + 0.2 * ridge * fit.svd().s.sum()
    assert best.success and product(best.x).min() < 1e-9
    assert value == pytest.approx(best.fun, rel=1e-4)
    assert fit.info["converged"] and fit.info["violation"] < 1e-8


def test_equalities_take_functions_and_are_checked(truth, gapped):
    total = rcadmm.Operator.functions(
        lambda x: [x.sum()], lambda w: np.full(truth.shape, w[0]), truth.shape, 1
    )
    filled = rcadmm.complete(gapped, 2, equalities=(total, [truth.sum()]))
    assert np.allclose(filled, truth, atol=1e-6)
    with pytest.raises(TypeError, match="a pair"):
        rcadmm.fit(gapped, 2, equalities=total)
    with pytest.raises(ValueError, match="`d`"):
        rcadmm.fit(gapped, 2, equalities=(total, [1, 2]))
