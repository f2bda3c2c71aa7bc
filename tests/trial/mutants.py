"""Exponential Euler with one realistic slip each, and the case that catches it."""

import numpy as np
import scipy.linalg

import harness

MUTANTS = {}


def mutant(case):
    def register(parts):
        def scheme(problem, u0, noise):
            return exponential_euler(problem, u0, noise, **parts(problem, u0, noise))

        scheme.__name__ = parts.__name__
        MUTANTS[parts.__name__] = scheme, case
        return scheme

    return register


def exponential_euler(problem, u0, noise, *, E=None, P=None, f=None, I=None, start=None, finish=None):
    """V_{k+1} = E V_k + P f(V_k) + I_k on a uniform grid; a mutant replaces one of the parts."""
    h = noise.h[0]
    exp, phi1, _ = problem.propagators(h)
    E, P, f = exp if E is None else E, h * phi1 if P is None else P, f or problem.f
    I = noise.convolution if I is None else I
    V = [u0 if start is None else start]
    for k in range(len(noise.h)):
        V.append(V[-1] @ E.T + f(V[-1]) @ P.T + I[:, k])
    V = np.stack(V, axis=1)
    return finish(V) if finish else V


@mutant("scalar_sin")
def wrong_sign_of_f(problem, u0, noise):
    return {"f": lambda u: -problem.f(u)}


@mutant("scalar_sin")
def wrong_sign_of_A(problem, u0, noise):
    return {"E": np.linalg.inv(problem.propagators(noise.h[0]).exp)}


@mutant("scalar_sin")
def phi1_without_h(problem, u0, noise):
    return {"P": problem.propagators(noise.h[0]).phi1}


@mutant("scalar_sin")
def phi2_for_phi1(problem, u0, noise):
    return {"P": noise.h[0] * problem.propagators(noise.h[0]).phi2}


@mutant("scalar_sin")
def noise_times_root_h(problem, u0, noise):
    return {"I": noise.convolution * np.sqrt(noise.h[0])}


@mutant("scalar_sin")
def noise_rescaled_as_brownian(problem, u0, noise):
    return {"I": noise.convolution * noise.h[0] ** (0.5 - problem.hurst)}


@mutant("scalar_sin")
def noise_of_wrong_hurst(problem, u0, noise):
    """The same draws, filtered to the spectrum of H - 0.05."""
    n = len(noise.h)
    gain = (2 * np.pi * np.maximum(1, np.arange(n // 2 + 1))) ** 0.05
    return {"I": np.fft.irfft(np.fft.rfft(noise.convolution, axis=1) * gain[:, None], n, axis=1)}


@mutant("scalar_sin")
def draws_its_own_noise(problem, u0, noise):
    return {"I": harness.fgn(len(noise.h), problem.hurst, problem.T, len(u0), seed=1)[..., None]}


@mutant("scalar_sin")
def noise_one_percent_too_large(problem, u0, noise):
    return {"I": 1.01 * noise.convolution}


@mutant("scalar_sin")
def noise_one_step_late(problem, u0, noise):
    return {"I": np.pad(noise.convolution, ((0, 0), (1, 0), (0, 0)))}


@mutant("scalar_sin")
def output_index_off_by_one(problem, u0, noise):
    return {"finish": lambda V: np.concatenate([V[:, :1], V[:, :-1]], axis=1)}


@mutant("damped_oscillator")
def transposed_A(problem, u0, noise):
    return {"E": problem.propagators(noise.h[0]).exp.T}


@mutant("damped_oscillator")
def entrywise_exponential(problem, u0, noise):
    return {"E": np.exp(problem.A * noise.h[0])}


@mutant("advection_diffusion")
def treats_A_as_symmetric(problem, u0, noise):
    values, Q = np.linalg.eigh(problem.A)
    return {"E": Q * np.exp(values * noise.h[0]) @ Q.T}


@mutant("singular")
def pseudo_inverse_for_phi1(problem, u0, noise):
    return {"P": scipy.linalg.pinv(problem.A) @ (problem.propagators(noise.h[0]).exp - np.eye(problem.m))}


@mutant("varying_noise")
def b_frozen_at_t0(problem, u0, noise):
    return {"I": noise.dB @ problem.b(problem.t0).T}


@mutant("varying_noise")
def clock_starts_at_zero(problem, u0, noise):
    return {"I": np.einsum("kij,pkj->pki", [problem.b(t - problem.t0) for t in noise.t[:-1]], noise.dB)}


@mutant("jordan_block")
def channels_swapped(problem, u0, noise):
    return {"I": noise.dB[..., ::-1] @ problem.b(problem.t0).T}


@mutant("random_start")
def one_start_for_all_paths(problem, u0, noise):
    return {"start": np.tile(u0[0], (len(u0), 1))}


@mutant("ornstein_uhlenbeck")
def constant_in_f_dropped(problem, u0, noise):
    return {"f": lambda u: problem.f(u) - problem.f(0 * u)}


@mutant("one_channel")
def f_frozen_at_u0(problem, u0, noise):
    return {"f": lambda u: problem.f(u0)}


@mutant("stiff_laplacian")
def increment_for_convolution(problem, u0, noise):
    return {"I": noise.dB @ (problem.propagators(noise.h[0]).phi1 @ problem.b(problem.t0)).T}
