import os
import sys
import sysconfig
from collections import Counter
from statistics import median

# Before NumPy loads: under xdist each worker has one core.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Of each published order, the first value of its parameters is in CI's sample."""
    published = [item for item in items if item.originalname == "test_the_published_order_shows"]
    for item in {item.callspec.id.partition("-")[0]: item for item in reversed(published)}.values():
        item.add_marker("sample")


@pytest.fixture
def seed(request):
    """Every statistical test draws from this, so `pytest --fbm-seed N` shows that none depends on its seed."""
    return request.config.getoption("fbm_seed")


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `fbm-harness ...` in an empty folder, and returns (exit status, all output)."""
    from harness.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        output = "".join(capsys.readouterr())
        assert "Traceback" not in output
        return status, output

    return run


@pytest.fixture
def record_figure(request):
    """A measured figure for the manual, shown at the end of the run."""
    return lambda text: request.node.user_properties.append(("figure", text))


def pytest_terminal_summary(terminalreporter):
    reports = terminalreporter.getreports("passed") + terminalreporter.getreports("failed")
    for text in sorted(text for report in reports for name, text in report.user_properties if name == "figure"):
        terminalreporter.write_line(text)
    contests = [row for report in reports for name, row in report.user_properties if name == "contest"]
    for group, kind in sorted({tuple(row[:2]) for row in contests}):
        rows = [row for row in contests if tuple(row[:2]) == (group, kind)]
        seconds, counts = [row[3] for row in rows], dict(Counter(row[2] for row in rows))
        terminalreporter.write_line(
            f"{group}, {kind}: {counts}; median {median(seconds):.1f} s, most {max(seconds):.0f} s"
        )
        for row in rows:
            if row[2] != "right":
                terminalreporter.write_line(f"  {row[2]}: {row[4]}")


@pytest.fixture
def libraries_to_keep():
    kept = {}
    yield kept
    sys.modules.update(kept)


@pytest.fixture
def pytester(libraries_to_keep, pytester):
    """pytest's own unloads all that a test imported first, and some compiled modules cannot be loaded twice."""
    yield pytester
    homes = sysconfig.get_path("platlib"), sysconfig.get_path("stdlib")
    for name, module in sys.modules.copy().items():
        if str(getattr(module, "__file__", "")).startswith(homes) or name.partition(".")[0] == "harness":
            libraries_to_keep[name] = module
