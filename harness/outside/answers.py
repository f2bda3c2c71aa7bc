"""A solver's outputs in an exported folder, served as a scheme."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from harness.base.rounding import SINGLE, printed_rounding
from harness.base.values import Array
from harness.convergence.experiment import Drawn, Experiment
from harness.convergence.precision import FIRST_STEPS
from harness.equation.problem import Problem
from harness.errors import BadInput
from harness.noise.record import Noise
from harness.outside.formats import output_file, read_output
from harness.outside.layout import check_order, require_start
from harness.outside.manifest import FILE, Manifest, Part, kept, kept_width, noise_from
from harness.schemes.scheme import Outside

SAME_PATH = 0.01  # of the usual distance between two paths: a solver's rounding may differ from row to row
LONG_PAUSE, PAUSE_RATIO = 600, 20  # seconds, and times the usual pause between two outputs: a run began anew


class Outputs:
    """The files of a folder."""

    def __init__(self, folder: Path, manifest: Manifest, problem: Problem) -> None:
        self.folder, self.manifest, self.problem = folder, manifest, problem
        if missing := [stem for stem in manifest.twins if not self._path(stem).is_file()]:
            names = _some([str(self._path(stem).relative_to(folder)) for stem in missing], 3)
            raise BadInput(f"{folder} lacks {len(missing)} of the solver's {len(manifest.twins)} outputs: {names}")

    def note_on_age(self) -> str:
        """A rerun that stopped halfway leaves outputs of two versions of the solver."""
        written = sorted((self._path(stem).stat().st_mtime, stem) for stem in self.manifest.twins)
        times = np.array([time for time, _ in written])
        pauses = np.diff(times)
        if pauses.max() < max(LONG_PAUSE, PAUSE_RATIO * np.quantile(pauses, 0.9, method="lower")):
            return ""
        old = [str(self._path(stem).relative_to(self.folder)) for _, stem in written[: pauses.argmax() + 1]]
        return (
            f"Warning: {len(old)} of the {len(written)} outputs are {pauses.max() / 3600:,.1f} hours older than the "
            f"rest, and may be from an earlier version of the solver: {_some(old, 10)}. If so, run it on those again."
        )

    def read(self, stem: str, steps: int, u0: Array) -> Array:
        format, path, twin = self.manifest.settings.format, self._path(stem), self.manifest.twins.get(stem, len(u0))
        if twin >= len(u0):
            raise BadInput(f"{self.folder / FILE} is damaged: it does not list {stem} rightly")
        try:
            V = read_output(path, format, (len(u0) + 1, steps + 1, self.problem.m), self.problem.M)
            check_order(V, np.vstack([u0, u0[[twin]]]), table=format == "csv")
            require_start(V[:-1], u0, self.problem)
            _require_twins(V, twin)
        except BadInput as error:
            raise BadInput(f"{path} cannot be used: {error}") from None
        return V[:-1]

    def single(self, part: Part) -> Array:
        return self.read(part.stem(part.levels[0]), part.levels[0], self.starts(part))

    def in_turn(self, parts: list[Part]) -> "InTurn":
        return InTurn(self.single(part) for part in parts)

    def starts(self, part: Part) -> Array:
        """Of the paths as drawn: half of them, where they come in pairs."""
        rows = part.paths // (2 if part.role in ("window", "fine") else 1)
        return np.array(kept(self.folder, part.name, (rows, self.problem.m)))

    def noise(self, part: Part, steps: int, rows: slice, paths: int) -> Noise:
        """With only the array that a reference reads."""
        array = kept(self.folder, part.stem(steps), (paths, steps, kept_width(self.problem)))
        return noise_from(self.problem, part.grid(steps), array[rows])

    def _path(self, stem: str) -> Path:
        format = self.manifest.settings.format
        return output_file(self.folder / f"{stem}.out.{format}", format)


class InTurn(Outside):
    """Answers the calls of a probe, which come in a fixed order. One on fewer paths is for the last ones."""

    def __init__(self, answers: Iterator[Array]) -> None:
        self._answers = answers

    def __call__(self, problem: Problem, u0: Array, noise: Noise) -> Array:
        if (V := next(self._answers, None)) is None:
            raise BadInput(f"{FILE} is damaged: it lacks a probe")
        return V[-len(u0) :]


class Answers(Outside):
    """The paths of one part. `draw` gives its next chunk of noise, and calls are then answered for that chunk.

    `own_start` is where the solver starts whatever it is given, if it does.
    """

    __name__ = "the exported solver"

    def __init__(self, outputs: Outputs, part: Part, own_start: Array | None = None) -> None:
        self._outputs, self._part, self._own_start = outputs, part, own_start
        self._u0, self._rows, self._read = outputs.starts(part), slice(0, 0), dict[int, Array]()

    def draw(self, experiment: Experiment, seed: np.random.SeedSequence, paths: int) -> Drawn:
        self._rows = rows = slice(self._rows.stop, self._rows.stop + paths)
        noises = [self._outputs.noise(self._part, n, rows, len(self._u0)) for n in self._part.kept]
        if self._own_start is not None:
            return Drawn(np.tile(self._own_start, (paths, 1)), noises)
        starts, counts = np.unique(self._u0, axis=0, return_counts=True)
        common = (self._u0[rows] == starts[counts.argmax()]).all(axis=1)
        has_common = experiment.paired and counts.max() > len(self._u0) / 4
        return Drawn(self._u0[rows], noises, marked=common.astype(float) if has_common else None)

    def __call__(self, problem: Problem, u0: Array, noise: Noise) -> Array:
        steps, part, copies = len(noise.h), self._part, self._part.paths // len(self._u0)
        V = self._read.pop(steps, None)
        if V is None:
            V = self._outputs.read(part.stem(steps), steps, np.tile(self._u0, (copies, 1)))
        if self._rows.stop < len(self._u0):  # it will be asked for again
            self._read[steps] = V
        return np.concatenate([half[self._rows] for half in np.split(V, copies)])


def _some(names: list[str], most: int) -> str:
    return ", ".join(names[:most]) + ", ..." * (len(names) > most)


def _require_twins(V: Array, twin: int) -> None:
    """The last row has the same inputs as its twin. Only the first steps count."""
    with np.errstate(all="ignore"):
        V = np.nan_to_num(V[:, : 1 + FIRST_STEPS], posinf=0, neginf=0)
        size, apart = np.abs(V[twin]).max(axis=0), np.abs(V[:-1] - V[-1]).max(axis=1)
        slack = 2 * printed_rounding(V, size) + 4 * SINGLE * size
        if (apart[twin] > SAME_PATH * np.median(apart, axis=0) + slack).any():
            raise BadInput(
                f"its last row and row {twin + 1} differ, though their inputs are the same. It may be left from "
                "another export; or the solver draws noise of its own, mixes up the paths, or transposes V"
            )
