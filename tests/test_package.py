import configparser
import re
import subprocess
import sys
import tomllib
import venv

import pytest

import harness
from support import ROOT


def test_every_public_name_loads_is_typed_and_is_in_the_manual():
    manual = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    typed = re.findall(r"(\w+) as \1", (ROOT / "harness" / "__init__.py").read_text())
    assert sorted(typed) == harness.__all__
    for name in harness.__all__:
        assert getattr(harness, name).__name__ == name
        assert re.search(rf"`{name}\b", manual), name


def test_the_oldest_environment_pins_the_declared_lower_bounds():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    tox = configparser.ConfigParser()
    tox.read(ROOT / "tox.ini")
    pins = tox["testenv:oldest"]["deps"].split()
    for requirement in project["dependencies"] + project["optional-dependencies"]["dask"]:
        assert any(
            re.fullmatch(re.escape(requirement.partition(";")[0].replace(">=", "==")) + r"(\.0)?", pin) for pin in pins
        )


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["wheel", "sdist", "git"])
def test_an_install_reproduces_the_paper_from_another_folder(kind, tmp_path):
    source = f"git+{ROOT.as_uri()}"
    if kind != "git":
        subprocess.run([sys.executable, "-m", "build", f"--{kind}", "-o", tmp_path / "dist", ROOT], check=True)
        (source,) = (tmp_path / "dist").iterdir()
    venv.create(tmp_path / "env", with_pip=True)
    scripts = tmp_path / "env" / ("Scripts" if sys.platform == "win32" else "bin")
    subprocess.run([scripts / "pip", "install", "--quiet", source], check=True)
    run = subprocess.run([scripts / "fbm-harness", "reproduce"], cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert (run.returncode, "8 measured, 7 pass" in run.stdout) == (0, True), run.stdout + run.stderr
    assert len(list((tmp_path / "fbm-harness-results").glob("paper-*.png"))) == 7
