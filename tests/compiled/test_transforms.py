"""Our own transforms, against SciPy's. They are used for large work alone, so the thresholds are lowered here."""

import numpy as np
import pytest
import scipy.fft

import harness
from harness import Linear, Problem, Spectral
from harness.compiled.batched_fft import BatchedFFT
from harness.compiled.long_sum import LongSum
from harness.compiled.switch import can_use
from harness.equation.grid import make_grid
from harness.noise import circulant, increments, sampler
from support import laplacian

SIZES = [2, 4, 8, 32, 256, 512, 1024, 8192]


def spectra(modes, frequencies):
    return np.random.default_rng(0).standard_normal((modes, 2 * frequencies)).view(complex)


@pytest.mark.parametrize("paths", [1, 2])
@pytest.mark.parametrize("modes", [1, 16, 21])
@pytest.mark.parametrize("size", SIZES)
def test_the_complex_transform(size, modes, paths):
    z, room = spectra(modes, size), np.zeros((size + 1, 3, modes + 1))
    expected = scipy.fft.ifft(z, norm="ortho").T
    BatchedFFT(size).complex(z / size**0.5, found := room[:size, :paths, :modes].swapaxes(0, 1))
    np.testing.assert_allclose(found, [expected.real, expected.imag][:paths], rtol=0, atol=1e-14)
    found[:] = 0
    assert not room.any()


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("size", SIZES)
def test_the_real_transform_into_an_odd_number_of_times(size, order):
    z, found = spectra(21, size // 2 + 1), np.empty((size - 1, 21), order=order)
    BatchedFFT(size).real(z / size**0.5, found)
    np.testing.assert_allclose(found, scipy.fft.irfft(z, norm="ortho").T[:-1], rtol=0, atol=1e-14)


def test_a_mode_gets_no_rounding_from_its_neighbours():
    z, units = spectra(21, 33), 2.0 ** np.arange(-500, 550, 50)
    plain, scaled = np.empty((2, 32, 21))
    BatchedFFT(64).real(z, plain)
    BatchedFFT(64).real(z * units[:, None], scaled)
    np.testing.assert_array_equal(scaled, plain * units)


@pytest.mark.long
@pytest.mark.parametrize("N", [256, 512, 2**15])
def test_the_long_sum(N):
    terms, room = np.random.default_rng(0).standard_normal((N + 1, 2)) / N**0.5, np.zeros(N)
    expected = scipy.fft.dct(terms[:-1, 0], 3) + scipy.fft.dst(terms[1:, 1], 3)
    LongSum(N)(terms, room[:-3])
    np.testing.assert_allclose(room, [*expected[:-3], 0, 0, 0], rtol=0, atol=2e-14)


@pytest.mark.parametrize(
    "wrong",
    [
        lambda: BatchedFFT(12),
        lambda: BatchedFFT(8).complex(spectra(3, 9), np.empty((1, 4, 3))),
        lambda: BatchedFFT(8).real(spectra(3, 8), np.empty((4, 3))),
        lambda: BatchedFFT(8).real(spectra(3, 5), np.empty((9, 3))),
        lambda: BatchedFFT(8).real(spectra(3, 5), np.empty((4, 4))),
        lambda: LongSum(1000),
        lambda: LongSum(32),
    ],
)
def test_shapes_that_do_not_fit_are_refused(wrong):
    with pytest.raises(ValueError, match=r"circle|power of two|modes"):
        wrong()


def counted(monkeypatch):
    assert can_use("batched_fft") is can_use("long_sum") is True  # their own checks are not to be counted
    calls, lanes = [], BatchedFFT.lanes
    monkeypatch.setattr(BatchedFFT, "lanes", lambda *arguments: calls.append(1) or lanes(*arguments))
    return calls


@pytest.mark.parametrize("steps", [16, 31])
@pytest.mark.parametrize("wide", [False, True])
@pytest.mark.parametrize(
    "given",
    [{"A": laplacian(19), "b": 0.5}, {"A": Spectral(-(np.arange(33.0) ** 3), None), "b": Spectral(range(33), None)}],
    ids=["dense", "diagonal"],
)
def test_a_seed_gives_the_same_noise_with_either_transform(monkeypatch, given, wide, steps):
    problem, calls = Problem(hurst=0.3, f=Linear(-1), **given), counted(monkeypatch)
    monkeypatch.setattr(sampler, "WIDE", 1 if wide else 256)

    def draw():
        source = sampler.Sampler(problem, make_grid(problem, steps), problem.linear.C).source
        first, second = source.draw(np.random.SeedSequence(0), 3)
        return first.convolution, second.convolution, first.dB, first.time_integral

    expected = draw()
    assert not calls
    monkeypatch.setattr(circulant, "BATCHED_FROM", 1)
    for found, wanted in zip(draw(), expected, strict=True):
        assert (np.abs(found - wanted).max(axis=(0, 1)) <= 1e-13 * np.abs(wanted).max(axis=(0, 1))).all()
    assert calls


@pytest.mark.parametrize("steps", [1023, 1024])
def test_a_seed_gives_the_same_long_paths_with_either_transform(monkeypatch, steps):
    monkeypatch.setattr(increments, "LONG_PATH", 1)
    calls, expected = counted(monkeypatch), harness.fgn(steps, 0.8, T=steps, paths=2, seed=0)
    assert not calls
    monkeypatch.setattr(increments, "ONE_TRANSFORM_FROM", 1)
    np.testing.assert_allclose(harness.fgn(steps, 0.8, T=steps, paths=2, seed=0), expected, rtol=0, atol=1e-13)
    assert calls
