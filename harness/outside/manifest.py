"""What an exported folder holds. docs/formats.md describes the format."""

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np

from harness.base.documents import read_json, typed, write_json
from harness.base.values import Array, shown
from harness.convergence.reference import is_slow
from harness.equation.domain import values_or_nan
from harness.equation.grid import Grid
from harness.equation.problem import Problem, channels_of, memory_of, parts, rebuilt
from harness.errors import BadInput
from harness.noise.record import Noise, linear_array, replaced, straight

FORMAT, VERSION = "fbm-harness export", 2
FILE, KEPT = "export.json", "kept"
SAME_EQUATION = 1e-9  # relative: another machine may round f in another way

Role = Literal["study", "window", "fine", "nudged", "placement", "terms", "affine"]
Drive = Literal["fbm", "smooth", "signs", "swings", "zero"]  # format 1 has no noise at all in place of smooth noise


@dataclass(frozen=True)
class Part:
    """Input files that share their paths. `kept` are the step counts on which their noise is kept."""

    name: str
    role: Role
    paths: int
    """In each file, without its last row."""
    t0: float
    T: float
    levels: list[int]
    kept: list[int]
    drive: Drive = "fbm"

    def stem(self, steps: int) -> str:
        return f"{self.name}-{steps}"

    def grid(self, steps: int) -> Grid:
        return Grid(np.linspace(self.t0, self.T, steps + 1), np.full(steps, (self.T - self.t0) / steps), uniform=True)

    def moved(self, problem: Problem) -> Problem:
        return problem if (self.t0, self.T) == (problem.t0, problem.T) else rebuilt(problem, t0=self.t0, T=self.T)


@dataclass(frozen=True)
class Settings:
    """The options of an export, which `steps` and `windows` share with `assert_strong_order`."""

    format: str = "mat"
    needs: list[str] | None = None
    seed: int = 0
    effort: float = 1
    refine: int = 1
    steps: list[int] | None = None
    paths: int | None = None
    reference_steps: int | None = None
    windows: bool | None = None


@dataclass(frozen=True)
class Source:
    """The case: a built-in name or a path, the digest of that file, and its parameters as Python literals."""

    place: str
    digest: str
    values: dict[str, str]


@dataclass(frozen=True)
class Manifest:
    case: Source
    settings: Settings
    parts: list[Part]
    twins: dict[str, int]
    """For each file, the row that its last one repeats. An output in which those two differ is not of this input."""

    def having(self, *roles: Role) -> list[Part]:
        return [part for part in self.parts if part.role in roles]


def write_manifest(folder: Path, manifest: Manifest) -> None:
    write_json(folder / FILE, {"format": FORMAT, "version": VERSION, **vars(manifest)})


def read_manifest(folder: Path) -> Manifest:
    if not (path := folder / FILE).is_file():
        hint = ". To judge a saved study, use harness.judge(harness.load(path), order)" if folder.is_file() else ""
        cause = "it was not written by fbm-harness export, or that did not finish"
        raise BadInput(f"{folder} has no {FILE}: {cause}{hint}")
    document = read_json(path, FORMAT, VERSION)
    try:
        manifest: Manifest = typed("it", document, Manifest)
        for name in [*manifest.twins, *(part.name for part in manifest.parts)]:
            if not re.fullmatch(r"[a-z0-9-]+", name):
                raise BadInput(f"{shown(name)} is no name of a file in the folder")
        complete = all(_is_complete(part) for part in manifest.parts) and np.isfinite(manifest.settings.effort)
        if not (complete and len(manifest.having("study")) == len(manifest.having("nudged")) == 1):
            raise BadInput("its parts are not complete")
    except BadInput as error:
        raise BadInput(f"{path} is damaged: {error}") from None
    return manifest


def _is_complete(part: Part) -> bool:
    return bool(part.levels) and 0 < part.T - part.t0 < np.inf and min(part.levels + part.kept) > 0


def keep(folder: Path, name: str, array: Array) -> None:
    np.save(folder / KEPT / f"{name}.npy", array)


def kept(folder: Path, name: str, shape: tuple[int, ...] | None = None) -> Array:
    path = folder / KEPT / f"{name}.npy"
    try:
        array: Array = np.lib.format.open_memmap(path, mode="r")
    except (OSError, ValueError, EOFError) as error:
        raise BadInput(f"{path} is missing or damaged ({error}). Copy the whole folder, or export again.") from None
    if array.dtype.kind != "f" or array.shape != (shape or array.shape):
        raise BadInput(f"{path} does not fit this case or this export: it has the shape {array.shape}, not {shape}")
    return array


def kept_width(problem: Problem) -> int:
    """Of `kept_noise`."""
    return problem.M * (1 + len(memory_of(problem).kernels)) if is_slow(problem) else problem.m


def kept_noise(problem: Problem, noise: Noise) -> Array:
    """What the reference reads of it, (paths, n, width)."""
    if not problem.kernel:
        return noise.dB if is_slow(problem) else noise.convolution
    return np.concatenate([noise.dB, linear_array(noise, "memory").reshape(*noise.dB.shape[:2], -1)], axis=2)


def noise_from(problem: Problem, grid: Grid, array: Array) -> Noise:
    """That, and no more."""
    if not is_slow(problem):
        return Noise(grid, channels_of(problem), {"convolution": partial(np.array, array)})
    noise = straight(grid, channels_of(problem), np.array(array[..., : problem.M]))
    return replaced(noise, memory=lambda: np.array(array[..., problem.M :]).reshape(*array.shape[:2], -1, problem.M))


def fingerprint(problem: Problem, states: Array) -> Array:
    """Values of all that the equation is made of, so that a case which has changed is noticed."""
    channels, (_, _, diffusion, _) = channels_of(problem), parts(problem)
    found: list[Any] = [[problem.t0, problem.T], channels.hurst, channels.ito, states @ problem.A.T]
    found += [] if problem.correlation is None else [problem.correlation]
    if memory := memory_of(problem):
        found += [memory.index, *(kernel.means(memory.span / 4, 4) for kernel in memory.kernels)]
    with np.errstate(all="ignore"):
        for t in (problem.t0 + (problem.T - problem.t0) * np.array([0.1, 0.618])).tolist():
            dB = np.tile(np.cos(np.arange(problem.M)), (len(states), 1))
            found += [values_or_nan(problem, states, t), diffusion.kick(states, t, dB)]
    return np.concatenate([np.ravel(each) for each in found]).astype(float)
