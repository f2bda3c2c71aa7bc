"""Write every input of a verdict at once, for a solver that is run by hand."""

import math
import shutil
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from harness.base.floats import usual_errors
from harness.base.memory import require_memory
from harness.base.values import Array, count, number, substream
from harness.convergence import design, hard_coded, plain, terms
from harness.convergence.experiment import Experiment, Sample
from harness.convergence.measurement import STREAM
from harness.convergence.order import REFINE, Request, strong_request
from harness.convergence.pilot import PATHS
from harness.convergence.precision import nudged_paths
from harness.convergence.probes import Probes
from harness.convergence.reference import is_slow
from harness.engine.threads import one_thread
from harness.equation.problem import Problem, multiplier
from harness.errors import BadInput, Unsupported
from harness.noise.record import Noise, grid_of
from harness.outside.formats import require_format, write_input
from harness.outside.instructions import instructions
from harness.outside.manifest import (
    KEPT,
    Manifest,
    Part,
    Settings,
    Source,
    fingerprint,
    keep,
    kept_noise,
    kept_width,
    write_manifest,
)
from harness.outside.variables import BY_PATH, needed, variables
from harness.schemes import stand_in

# No paths can be added later, so each experiment has about what a verdict ends with, within so many numbers.
STUDY_PATHS, FEWEST_PATHS, NUMBERS = 1024, 256, 2**22
ALONE = 4  # times as many, where the study has no other experiments beside it
PAIRS, FEWEST_PAIRS = {"window": 1024, "whole": 256, "plain": 16}, 32
ROLES = {"study": "study", "window": "window", "whole": "fine"}
TEXT_BYTES = 25  # of a number with all its digits

Planned = tuple[str, Experiment, np.random.SeedSequence, int]  # a name, what is drawn, and the paths or pairs


@usual_errors
def export(problem: Problem, case: Source, folder: Path, settings: Settings) -> Manifest:
    """The folder is made whole or not at all."""
    require_format(settings.format)
    settings = replace(settings, needs=list(needed(settings.needs or ())), refine=count("--refine", settings.refine))
    number("--effort", settings.effort, 0, 1e6)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise BadInput(f"--out must be a new or empty folder, so that no old output is judged; {folder} is not")
    existed = folder.exists()
    (folder / KEPT).mkdir(parents=True)
    try:
        with one_thread():
            manifest = _Export(request_of(problem, settings), case, folder, settings).write()
        (folder / "README.txt").write_text(instructions(manifest), encoding="utf-8")
        write_manifest(folder, manifest)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        if existed:
            folder.mkdir(exist_ok=True)
        raise
    return manifest


def request_of(problem: Problem, settings: Settings, **more: Any) -> Request:
    """The reference is a scheme, since the folder cannot hold an exact solution."""
    options = {name: getattr(settings, name) for name in ("steps", "paths", "reference_steps", "seed")}
    request = strong_request(problem, **{"scheme": stand_in(problem), **options, **more})
    choices = replace(request.choices, refinement=settings.refine, neighbours=is_slow(problem))
    reference = None if multiplier(problem) else request.survey.scheme
    return replace(request, choices=replace(choices, reference_scheme=reference))


class _Export:
    def __init__(self, request: Request, case: Source, folder: Path, settings: Settings) -> None:
        self._request, self._problem, self._folder, self._settings = request, request.survey.problem, folder, settings
        self._manifest, self._needs = Manifest(case, settings, [], {}), tuple(settings.needs or ())

    def write(self) -> Manifest:
        survey = self._request.survey
        variables(self._problem, survey.starts, survey.noise(4), self._needs)  # one that does not exist is refused now
        study = replace(self._request, paths=FEWEST_PATHS // 2).measure().experiment  # a right scheme is stable on it
        probes = _Rehearsed(self._request, study.steps[1])
        starts = np.random.default_rng(0).choice(probes.states, PATHS)
        keep(self._folder, "states", starts)
        keep(self._folder, "equation", fingerprint(self._problem, starts))
        self._single("nudged", "nudged", self._problem, *nudged_paths(survey, starts, study.steps[0]))
        windows, steps = self._settings.windows, self._settings.steps
        more = 1 if windows or (windows is None and steps is None) else ALONE
        room = more * NUMBERS // (study.fine.n * study.width)
        paths = self._settings.paths or _share(more * STUDY_PATHS, FEWEST_PATHS, room, self._settings.effort)
        planned = [("study", study, np.random.SeedSequence(self._request.seed), paths)]
        if windows is not False:
            planned += self._others(probes, study.steps[-1])
        self._require_disk(sum(self._bytes(experiment, paths) for _, experiment, _, paths in planned))
        for each in planned:
            self._experiment(*each)
        return self._manifest

    def _require_disk(self, size: float) -> None:
        if size > (free := shutil.disk_usage(self._folder).free):
            raise Unsupported(
                f"this export and the solver's outputs would need about {size / 1e9:,.3g} GB, but the disk of "
                f"{self._folder} has {free / 1e9:,.3g} GB free. Use fewer paths, steps or effort, or another disk."
            )

    def _bytes(self, experiment: Experiment, paths: int) -> float:
        """Of its inputs, its outputs and the noise that is kept."""
        m, M = self._problem.m, self._problem.M
        widths = {"convolution": m, "time_integral": M, "iterated": M * M, "volterra": m * M, "near": m * M}
        width = M + m + sum(widths.get(name, 0) for name in self._needs)
        steps = {grid.n for grid in (*experiment.levels, *experiment.halved)}
        rows = paths * (1 + experiment.paired)
        numbers = sum(rows * n * width + m * m + n * m * M * ("b" in self._needs) for n in steps)
        each = TEXT_BYTES if self._settings.format == "csv" else 8
        return float(each * numbers + 8 * paths * experiment.fine.n * kept_width(self._problem))

    def _others(self, probes: "_Rehearsed", steps: int) -> Iterator[Planned]:
        """The small probes are written at once."""
        experiments = [*design.first_windows(probes), *design.first_on_the_interval(probes, steps, finer=False)]
        for i, call in enumerate(probes.kicks, start=1):
            self._single(f"placement{i}", "placement", *call)
        if affine := plain.probe(probes.survey, probes.steps):
            self._single("affine", "affine", self._problem, *affine)
        if terms.apply_to(self._problem):
            problem, grid, starts = probes.place_of_terms()
            u0, fine = terms.drawn(problem, grid, starts)
            for i, noise in enumerate(terms.signed(problem, grid, fine), start=1):
                self._single(f"terms{i}", "terms", problem, u0, noise, fine)
        seed = substream(np.random.SeedSequence(self._request.seed), STREAM)
        for i, experiment in enumerate(experiments, start=1):
            for _ in range(math.ceil(math.log(self._settings.refine, REFINE) - 1e-9)):
                experiment = design.refined(experiment, probes) or experiment
            usual = PAIRS[experiment.place if experiment.noise == "fbm" else "plain"]
            room = NUMBERS // (2 * experiment.fine.n * experiment.width)
            pairs = _share(
                usual, min(usual, FEWEST_PAIRS), room, self._settings.effort if experiment.noise == "fbm" else 1
            )
            yield f"{ROLES[experiment.place]}{i}", experiment, substream(seed, i), pairs

    def _experiment(self, name: str, experiment: Experiment, seed: np.random.SeedSequence, paths: int) -> None:
        """A study is drawn in its own chunks, so that it has the noise that it would have here."""
        experiment = replace(experiment, turns=False)
        grids = {grid.n: grid for grid in (*experiment.levels, *experiment.halved)}
        rows, size = paths * (1 + experiment.paired), paths if experiment.paired else experiment.chunks.size
        areas = experiment.substeps if "iterated" in self._needs else 1
        require_memory(32 * rows * sum(grids) * experiment.width * (areas + len(self._needs)), "so large an export")
        levels = list(grids) if experiment.paired else experiment.steps
        kept = [experiment.fine.n] if experiment.noise == "fbm" else levels
        part = self._part(name, ROLES[experiment.place], rows, experiment.problem, levels, kept, drive=experiment.noise)
        width = kept_width(self._problem)
        paths_of = [self._folder / KEPT / f"{part.stem(n)}.npy" for n in kept]
        files = [
            np.lib.format.open_memmap(path, "w+", float, (paths, n, width))
            for path, n in zip(paths_of, kept, strict=True)
        ]
        found, starts = {n: list[dict[str, Array]]() for n in grids}, []
        for i, first in enumerate(range(0, paths, size)):
            drawn = experiment.source(experiment, substream(seed, i), min(size, paths - first))
            starts.append(drawn.u0)
            for file, noise in zip(files, drawn.noises, strict=True):
                file[first : first + size] = kept_noise(self._problem, noise)
                file.flush()
            sample = Sample(experiment, drawn)
            for n, grid in grids.items():
                found[n].append(variables(experiment.problem, sample.u0, sample.noise(grid), self._needs))
        keep(self._folder, part.name, np.concatenate(starts))
        for n in grids:
            self._input(part.stem(n), _joined(found.pop(n), np.concatenate))

    def _single(self, name: str, role: Any, problem: Problem, u0: Array, noise: Noise, *kept: Noise) -> None:
        part = self._part(name, role, len(u0), problem, [grid_of(noise).n], [grid_of(each).n for each in kept])
        keep(self._folder, part.name, u0)
        for each in kept:
            keep(self._folder, part.stem(grid_of(each).n), kept_noise(self._problem, each))
        self._input(part.stem(part.levels[0]), variables(problem, u0, noise, self._needs))

    def _part(
        self,
        name: str,
        role: Any,
        paths: int,
        on: Problem,
        levels: list[int],
        kept: list[int],
        **more: Any,
    ) -> Part:
        part = Part(name, role, paths, on.t0, on.T, levels, kept, **more)
        self._manifest.parts.append(part)
        return part

    def _input(self, stem: str, given: dict[str, Array]) -> None:
        twin = self._manifest.twins[stem] = zlib.crc32(given["dB"][:, 0].tobytes()) % len(given["u0"])
        source, target = (self._folder / f"{stem}.{way}.{self._settings.format}" for way in ("in", "out"))
        write_input(source, target, self._settings.format, _joined([given], lambda x: np.vstack([*x, x[0][[twin]]])))


class _Rehearsed(Probes):
    """With a right scheme in the solver's place. `kicks` are the calls of the probe that moves it into a window."""

    def __init__(self, request: Request, steps: int) -> None:
        super().__init__(request, steps)
        self.kicks = list[tuple[Problem, Array, Noise]]()

    @cached_property
    def placement(self) -> hard_coded.Placement | None:
        u0 = hard_coded.probe_starts(self.problem, self.states)
        for time in hard_coded.times_to_try(self.survey):
            if hard_coded.follows(self.survey, self._noted, time, u0, self.steps):
                return hard_coded.Placement(time, self.states, "")
            self.kicks.clear()
        return None

    def _noted(self, problem: Problem, u0: Array, noise: Noise) -> Array:
        self.kicks.append((problem, u0, noise))
        return stand_in(problem)(problem, u0, noise)


def _share(usual: int, fewest: int, room: int, effort: float) -> int:
    """A power of two."""
    return 1 << max(int(effort * max(min(usual, room), fewest)), min(fewest, FEWEST_PATHS // 2)).bit_length() - 1


def _joined(chunks: list[dict[str, Array]], join: Callable[[list[Array]], Array]) -> dict[str, Array]:
    """`join` makes each variable that has a row for each path."""
    by_path = chunks[0].keys() & BY_PATH
    found = chunks[0] | {name: join([chunk[name] for chunk in chunks]) for name in by_path}
    return found | {"sizes": np.array([len(found["u0"]), *found["sizes"][1:]])}
