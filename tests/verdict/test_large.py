"""Studies and verdicts on wide problems, and the memory that they take."""

import subprocess
import sys
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest

import harness
from harness import Problem, Spectral
from harness.base import memory
from harness.convergence.survey import Survey
from harness.equation.domain import find_domain
from harness.schemes import BUILT_IN
from support import Z, exponential_euler

spectral_laplacian, coloured_heat = map(harness.load_case, ("spectral_laplacian", "coloured_heat"))


@pytest.fixture
def never_dense(monkeypatch):
    monkeypatch.setattr(Spectral, "toarray", lambda self: pytest.fail("an (m, m) array was formed"))


@pytest.mark.long
@pytest.mark.parametrize("m", [8, 260])
def test_a_study_has_the_exact_errors(m, seed):
    """Each mode is a scalar problem, and past the first 30 their errors add less than 1e-4."""
    problem, steps = coloured_heat(m=m), [4, 16]
    study = harness.strong_order(problem, steps=steps, paths=2000, norm="final", seed=seed)
    k = np.arange(1, m + 1)
    Q = np.sqrt(2 / (m + 1)) * np.sin(np.pi * np.outer(k, k) / (m + 1))
    modes = zip(problem.A.eigenvalues[:30], problem.b(0).eigenvalues, Q @ problem.u0, Q.sum(axis=0), strict=False)
    scalars = [Problem(A=a, b=b, u0=u0, f=harness.Linear(-1, c), hurst=0.7, T=0.1) for a, b, u0, c in modes]
    exact = [np.linalg.norm([harness.exact_error(each, n, "final") for each in scalars]) for n in steps]
    assert (np.abs(study.errors - exact) < Z * study.standard_errors).all()


@pytest.mark.parametrize("scheme", BUILT_IN)
def test_each_scheme_gives_the_paths_of_the_dense_form(scheme):
    spectral = harness.load_case("heat_2d")(rows=2, columns=3)
    dense = spectral.replace(A=np.asarray(spectral.A))

    def on_the_same_noise(problem, u0, noise):
        return BUILT_IN[scheme](dense, u0, noise)

    found, expected = (harness.solve(spectral, 8, each, paths=3, seed=0).u for each in (scheme, on_the_same_noise))
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12)


@pytest.mark.usefixtures("never_dense")
def test_no_square_array_is_formed():
    m = 6000  # one such array of booleans is 36 MB
    problem = spectral_laplacian(m=m)
    harness.fgn(2048, 0.7, paths=1000)  # loads the compiler
    tracemalloc.start()
    try:
        for scheme in BUILT_IN.values():
            assert scheme.order(problem).value >= 1
            assert harness.solve(problem.replace(T=1e-9), 2, scheme).u.shape == (1, 3, m)
        harness.assert_a4(problem, L=1, C=1)
        assert tracemalloc.get_traced_memory()[1] < m * m
    finally:
        tracemalloc.stop()


@harness.stepper
def users_euler(problem, u, step):
    exp, phi1, _ = problem.propagators(step.h)
    return u @ exp.T + step.h * problem.f(u) @ phi1.T + step.convolution


def one_component_off(problem, u0, noise):
    noise.convolution[:, :, 123] *= 1.001
    return exponential_euler(problem, u0, noise)


@pytest.mark.long
@pytest.mark.usefixtures("never_dense")
def test_verdicts_on_blocks_of_components(seed):
    problem = coloured_heat(m=260, decay=0.25)
    harness.assert_strong_order(problem, 1, scheme=users_euler, seed=seed)
    with pytest.raises(harness.OrderMismatch, match=r"in U\[117:126\].*noise is off"):
        harness.assert_strong_order(problem, 1, scheme=one_component_off, seed=seed)
    assert harness.check_assumptions(problem.replace(f=np.sin), L=1, C=1).violated == ()
    assert harness.check_assumptions(problem.replace(f=np.abs)).violated == ("A2",)


@pytest.mark.slow
@pytest.mark.fbm(tags="large")
def test_the_large_cases(fbm_case):
    fbm_case.assert_order()
    assert fbm_case.variant.assumptions().violated == ()
    with pytest.raises(harness.OrderMismatch):
        fbm_case.assert_order("exponential_euler_increment", order=1.2)


def test_rates_and_walls_with_no_jacobian():
    m, gains = 300, np.linspace(1, 7, 300)
    survey = Survey(Problem(A=Spectral(-np.arange(1.0, m + 1)), f=lambda u: -gains * u, u0=1, hurst=0.7))
    assert (survey.drift_rate, survey.slowest_rate, survey.fastest_rate) == pytest.approx((7, 7, 307))
    pole = np.where(np.arange(m) == 17, 0.3, -50)
    problem = Problem(A=Spectral(np.zeros(m)), f=lambda u: 1 / (u - pole) + np.sin(u), u0=1, hurst=0.7)
    domain = find_domain(problem, problem.u0, np.full(m, -1.0), np.full(m, 3.0))
    assert (np.flatnonzero(np.isfinite(domain.low)).tolist(), domain.low[17]) == ([17], pytest.approx(0.3))
    assert np.isinf(domain.high).all()


@pytest.mark.usefixtures("never_dense")
def test_backward_euler_solves_its_equation_with_no_jacobian():
    problem = spectral_laplacian().replace(f=lambda u: -40 * u**3, b=0, u0=2)
    V = harness.solve(problem, 1, "backward_euler", paths=2).u[:, 1]
    np.testing.assert_allclose(V - 0.1 * (V @ problem.A.T + problem.f(V)), 2, rtol=1e-9)


@pytest.mark.long
@pytest.mark.parametrize(
    ("line", "file"), [("0::/box/job", "box/memory.max"), ("7:cpu,memory:/elsewhere", "memory/memory.limit_in_bytes")]
)
def test_a_containers_limit_and_the_workers_count(line, file, tmp_path, monkeypatch):
    (tmp_path / file).parent.mkdir()
    (tmp_path / file).write_text("1000000000\n")
    (tmp_path / "memory.max").write_text("max\n")
    (tmp_path / "own").write_text(f"{line}\n")
    monkeypatch.setattr(memory, "OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "GROUPS", tmp_path)
    monkeypatch.setattr(memory.psutil.Process, "memory_info", lambda _: SimpleNamespace(rss=2e8))
    problem = harness.load_case("scalar_sin")()
    with pytest.raises(harness.Unsupported, match="the container's limit is 1 GB"):
        harness.solve(problem, 2048, paths=30_000)
    with pytest.raises(harness.Unsupported, match="on 4 workers; the container's limit is 1 GB"):
        harness.strong_order(problem, paths=2048, workers=4)
    assert harness.strong_order(problem, paths=2048).paths == 2048


@pytest.mark.long
@pytest.mark.skipif(sys.platform != "linux", reason="others do not enforce ulimit -v")
def test_ulimit():
    code = """
import resource, harness, psutil, pytest, scipy.sparse
problem = harness.Problem(A=-1, hurst=0.7)
resource.setrlimit(resource.RLIMIT_AS, [psutil.Process().memory_info().vms + 10**9] * 2)
for work in (
    lambda: harness.fgn(2048, 0.7, paths=80_000),
    lambda: harness.solve(problem, 2048, paths=40_000),
    lambda: harness.Problem(A=scipy.sparse.eye(5000), hurst=0.7),
    lambda: harness.strong_order(harness.load_case("spectral_laplacian")(m=2000), steps=[4096, 8192]),
):
    with pytest.raises(harness.Unsupported, match="the ulimit -v limit"):
        work()
"""
    found = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert found.returncode == 0, found.stderr


@pytest.mark.long
@pytest.mark.parametrize(("rate", "steps"), [(1, 32), (30, 128)])
def test_a_wide_pilot_takes_more_steps_only_if_the_first_are_too_few(rate, steps):
    """U falls from 1 to e^-rate, with hardly any noise. At the rate 30, a run on 8 steps is unstable."""
    times = set()

    def f(t, u):
        times.add(t)
        return -rate * u

    survey = Survey(Problem(A=Spectral(np.zeros(4096), basis=None), f=f, b=1e-4, u0=1, hurst=0.7))
    times.clear()
    assert (survey.pilot.settled, len(times)) == (True, steps + 1)
    np.testing.assert_allclose(survey.spread, 1 - np.exp(-rate), atol=1e-3)
