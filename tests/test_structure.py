"""The borders between modules. `lint-imports` checks the layers; this checks private names."""

import ast
import re
import subprocess
import sys
from pathlib import Path
from shutil import copy, copytree

import pytest

from support import ROOT

FOREIGN = {"_mpf_", "_check_value", "_replace", "_asdict", "_getframe"}  # documented by their libraries


def is_private(name):
    return name.startswith("_") and not name.startswith("__") and name not in FOREIGN


def borrowed_names(source):
    """The private names that a module imports, or reads from an object, without defining them itself."""
    nodes = list(ast.walk(ast.parse(source)))
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    own |= {node.target.id for node in nodes if isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name)}
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    own |= {node.attr for node in attributes if isinstance(node.ctx, ast.Store) and ast.unparse(node.value) == "self"}
    imported = [node.name for node in nodes if isinstance(node, ast.alias)]
    imported += [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom)]
    used = {node.attr for node in attributes} - own | {part for name in imported for part in name.split(".")}
    return set(filter(is_private, used))


def test_a_private_name_is_used_in_its_own_module_alone():
    found = {str(file): borrowed_names(file.read_text(encoding="utf-8")) for file in (ROOT / "harness").rglob("*.py")}
    assert len(found) > 50
    assert not {file: names for file, names in found.items() if names}


@pytest.mark.parametrize("source", ["study._x()", "a._x = 1", "from a import _x", "import a._x", "from ._x import a"])
def test_a_borrowed_name_is_seen(source):
    assert borrowed_names(source) == {"_x"}


def test_exact_answers_take_no_propagator_from_the_problem():
    for file in (ROOT / "harness" / "exact").glob("*.py"):
        used = {node.attr for node in ast.walk(ast.parse(file.read_bytes())) if isinstance(node, ast.Attribute)}
        assert not used & {"operator", "propagators"}


@pytest.mark.long
@pytest.mark.parametrize(
    ("folder", "line"),
    [
        ("noise", "import harness.base.values"),
        ("noise", "import harness.convergence.study"),
        ("noise", "from harness import verdict"),
        ("noise", "from harness import Study"),
        ("noise", "from ..report import text"),
        ("exact", "from harness.noise import legendre"),
        ("exact", "from harness.equation.propagators import matrix_phi"),
    ],
)
def test_an_import_against_the_layers_is_seen(folder, line, tmp_path):
    copytree(ROOT / "harness", tmp_path / "harness")
    copy(ROOT / "pyproject.toml", tmp_path)
    (tmp_path / "harness" / folder / "added.py").write_text(line)
    run = subprocess.run([Path(sys.executable).with_name("lint-imports")], cwd=tmp_path, capture_output=True, text=True)
    assert (f"harness.{folder}.added" in run.stdout, run.returncode) == ((False, 0) if "base" in line else (True, 1))


def test_numba_is_known_to_one_folder_alone():
    importing = re.compile(r"^\s*(import|from) (numba|llvmlite)", re.MULTILINE)
    files = [file for file in (ROOT / "harness").rglob("*.py") if importing.search(file.read_text(encoding="utf-8"))]
    assert {file.parent.name for file in files} == {"compiled"}
