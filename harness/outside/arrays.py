"""Read the variable V from the binary and text files of NumPy, MATLAB and Octave.

Each reader learns the shape first, and hands it to `check`, so that no array is unpacked that is not wanted.
"""

import re
import zipfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from harness.base.files import read_text
from harness.errors import BadInput

Check = Callable[[tuple[int, ...]], None]

HDF5, MATLAB_HEADER = b"\x89HDF\r\n\x1a\n", 512  # v7.3 is HDF5 after a header of so many bytes
USE_V7 = "Write it with save('-v7', file, 'V')"


def read_npz(path: Path, check: Check) -> Any:
    with zipfile.ZipFile(path) as archive:
        _require_v(name.removesuffix(".npy") for name in archive.namelist())
        with archive.open("V.npy") as member:
            first = np.lib.format.read_magic(member) == (1, 0)
            read_header = np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
            shape, _, kind = read_header(member)
        _require_real(kind.kind in "iuf", str(kind))
        check(shape)
        with archive.open("V.npy") as member:
            return np.lib.format.read_array(member, allow_pickle=False)


def read_mat(path: Path, check: Check) -> Any:
    with path.open("rb") as file:
        start = file.read(MATLAB_HEADER + len(HDF5))
    if start.startswith(HDF5) or start[MATLAB_HEADER:] == HDF5:
        return _read_hdf5(path, check)
    if start.startswith(b"#"):
        return _read_octave_text(path, check)
    if not start.startswith(b"MATLAB") and not any(byte == 0 for byte in start[:4]):  # v4 begins with a small integer
        raise BadInput(f"it is not a MATLAB file: it begins with {start[:12]!r}. {USE_V7}")
    listed = {name: (shape, kind) for name, shape, kind in scipy.io.whosmat(path)}
    _require_v(listed)
    shape, kind = listed["V"]
    _require_real(kind in ("double", "single"), kind)
    check(tuple(shape))
    return scipy.io.loadmat(path, variable_names=["V"])["V"]


def _read_hdf5(path: Path, check: Check) -> Any:
    """The axes are stored in reverse. Octave keeps the numbers one level down, as `value`."""
    import h5py

    with h5py.File(path, "r") as file:
        _require_v(file)
        found = file
        for name in ("V", "value"):
            if isinstance(found, h5py.Group) and isinstance(found.get(name, getlink=True), h5py.HardLink):
                found = found[name]
        if not isinstance(found, h5py.Dataset) or found.external or found.is_virtual:
            raise BadInput(f"V must be a plain array inside that file. {USE_V7}")
        _require_real(found.dtype.kind == "f", str(found.dtype))
        check(found.shape[::-1])
        return found[()].T


def _read_octave_text(path: Path, check: Check) -> Any:
    """A matrix is written row by row; more axes, one number a line with the first axis running fastest."""
    _, *pieces = re.split(r"(?m)^# name: (\S+)\s*$", text := read_text(path))
    blocks = dict(zip(pieces[::2], pieces[1::2], strict=True))
    _require_v(blocks)
    fields = dict(re.findall(r"(?m)^# (\w+): (.*?)\s*$", blocks["V"]))
    _require_real(fields.get("type", "").removeprefix("global ") in ("matrix", "float matrix"), fields.get("type", "?"))
    words, axes = re.sub(r"(?m)^#.*", "", blocks["V"]).replace("NA", "nan").split(), int(fields.get("ndims", 0))
    check(shape := tuple(map(int, words[:axes] or (fields["rows"], fields["columns"]))))
    if not text[-1].isspace():
        raise BadInput("it is cut off")
    return np.array(words[axes:], dtype=float).reshape(shape, order="F" if axes else "C")


def _require_v(names: Iterable[str]) -> None:
    if "V" not in (found := list(names)):
        raise BadInput(f"it has no variable V, only: {', '.join(found[:10]) or 'none'}")


def _require_real(real: bool, kind: str) -> None:
    if not real:
        raise BadInput(f"V must be an array of real numbers, got the type {kind}")
