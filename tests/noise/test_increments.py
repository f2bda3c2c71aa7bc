import mpmath
import numpy as np
import pytest
import scipy.fft
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

import harness
from harness.compiled.switch import can_use
from harness.noise import increments, normals
from support import REFERENCE, assert_mean


def textbook(lag, hurst):
    with mpmath.workdps(60):
        power = 2 * mpmath.mpf(hurst)
        return float(((lag + 1) ** power - 2 * lag**power + abs(lag - 1) ** power) / 2)


@pytest.mark.parametrize("row", REFERENCE["fgn_autocovariance"])
def test_autocovariance_against_the_table(row):
    value = increments.autocovariance(np.array([float(row["lag"])]), row["hurst"])
    assert value[0] == pytest.approx(row["value"], rel=1e-12, abs=0)


@pytest.mark.parametrize("hurst", [1e-6, 0.1, 0.5, 0.500001, 0.99, 1 - 1e-9])
def test_autocovariance_does_not_cancel(hurst):
    lags = [0, 1, 2, 3, 1023, 1024, 10**9]
    expected = [textbook(lag, hurst) for lag in lags]
    np.testing.assert_allclose(increments.autocovariance(np.array(lags, float), hurst), expected, rtol=1e-13)


@pytest.mark.parametrize("long_path", [False, True])
@pytest.mark.parametrize("steps", [1, 2, 4, 7, 13])
@pytest.mark.parametrize("hurst", [0.01, 0.3, 0.5, 0.9, 0.999])
def test_three_paths_have_the_exact_law_and_are_independent(covariance_of, monkeypatch, hurst, steps, long_path):
    if long_path:
        monkeypatch.setattr(increments, "LONG_PATH", 1)
    one = scipy.linalg.toeplitz([textbook(lag, hurst) for lag in range(steps)]) * (0.1 / steps) ** (2 * hurst)
    found = covariance_of(lambda: harness.fgn(steps, hurst, T=0.1, paths=3, seed=0))
    np.testing.assert_allclose(found, np.kron(np.eye(3), one), rtol=0, atol=1e-13 * one[0, 0])


def test_a_long_path_near_h_one(seed):
    """Second differences have short memory, so one path measures them: to 0.14%, and 1% is 7 of those."""
    dB = harness.fgn(2**20, 0.99, seed=seed)[0]
    assert np.mean(np.diff(dB) ** 2) == pytest.approx((4 - 2**1.98) * 2.0 ** (-20 * 1.98), rel=0.01, abs=0)


def test_sampled_moments(seed):
    dB = harness.fgn(16, 0.7, T=16, paths=100_000, seed=seed)
    assert_mean(dB[:, 1] * dB[:, 0], REFERENCE["fgn_autocovariance"][0]["value"])
    assert_mean(harness.fgn(50, 0.75, T=0.1, paths=100_000, seed=seed).sum(axis=1) ** 2, 0.1**1.5)


def test_no_stale_cache_and_no_global_state():
    before = np.random.get_state()[1:3]  # noqa: NPY002
    first, _, again = (harness.fgn(steps, 0.7, seed=3) for steps in (1000, 100, 1000))
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(harness.fgn(8, 0.7), harness.fgn(8, 0.7))
    np.testing.assert_equal(np.random.get_state()[1:3], before)  # noqa: NPY002


@given(st.integers(1, 200), st.floats(1e-3, 1 - 1e-3), st.integers(0, 2**70))
def test_one_seed_gives_one_result(steps, hurst, seed):
    first, again, other = (harness.fgn(steps, hurst, paths=2, seed=each) for each in (seed, seed, seed + 1))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_generator_moves_on_and_a_seed_sequence_does_not():
    rng, sequence = np.random.default_rng(0), np.random.SeedSequence(0)
    assert not np.array_equal(harness.fgn(8, 0.7, seed=rng), harness.fgn(8, 0.7, seed=rng))
    assert np.array_equal(harness.fgn(8, 0.7, seed=sequence), harness.fgn(8, 0.7, seed=sequence))


@pytest.mark.parametrize("total", [0, normals.COMPILED_FROM], ids=["numpy", "compiled"])
def test_both_ways_to_draw_give_numpys_own_bits(total, monkeypatch):
    monkeypatch.setattr(normals, "is_loaded", lambda _: False)
    scale, out = np.linspace(1, 2, 500), np.empty((1000, 1000))
    normals.Normals(np.random.SeedSequence(5), total).fill(out, scale)
    assert can_use("ziggurat")  # else NumPy would have drawn them all
    expected = np.random.Generator(np.random.SFC64(5)).standard_normal(out.shape) * np.repeat(scale, 2)
    np.testing.assert_array_equal(out, expected)


@pytest.mark.parametrize("size", [2**15 + 1, 3**9 + 1, 20001])
def test_the_split_cosine_transform(size):
    x = np.random.default_rng(0).standard_normal(size)
    np.testing.assert_allclose(increments.even_spectrum(x), scipy.fft.dct(x, 1), rtol=0, atol=1e-11)


def test_a_negative_eigenvalue_is_refused_not_clipped(monkeypatch):
    monkeypatch.setattr(increments, "autocovariance", lambda lags, hurst: np.where(lags < 2, 1.0, 0.0))
    with pytest.raises(harness.Unsupported, match="not positive"):
        harness.fgn(4, 0.9)


@pytest.mark.parametrize(
    "bad", [{"steps": 0}, {"steps": 1.5}, {"hurst": 1}, {"T": -1}, {"paths": 0}, {"seed": -1}, {"seed": "a"}]
)
def test_bad_input_is_named(bad):
    with pytest.raises(harness.BadInput, match=f"{next(iter(bad))} must be"):
        harness.fgn(**{"steps": 4, "hurst": 0.7, **bad})


@pytest.mark.parametrize("hurst", [0.01, 0.5, 0.7, 0.99])
def test_runs_of_lags_against_mpmath(hurst):
    found = increments.all_lags(100_000, hurst)
    assert len(found) == 100_001
    with mpmath.workdps(60):
        for k in 2**14 - 1, 2**14, 2**14 + 255, 77_777, 100_000:
            exact = sum(w * mpmath.mpf(k + j) ** (2 * hurst) for w, j in ((0.5, 1), (-1, 0), (0.5, -1)))
            assert found[k] == pytest.approx(float(exact), rel=1e-14, abs=0)
