"""Write every input of a verdict at once, for a solver that is run by hand."""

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
from harness.engine.threads import one_thread
from harness.equation.grid import Grid
from harness.equation.problem import Problem, multiplier, parts
from harness.errors import BadInput
from harness.noise.record import Noise, coarsen, grid_of, linear_array, mapped
from harness.noise.sampler import Sampler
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
    kept_field,
    write_manifest,
)
from harness.outside.variables import needed, variables
from harness.schemes import BUILT_IN
from harness.studies.order import Request, strong_request
from harness.studies.pilot import PATHS
from harness.studies.plan import Plan
from harness.studies.precision import nudged_paths
from harness.views import moving, terms
from harness.views.look import ERROR_LEVELS, Look, second_half
from harness.views.lookout import LENGTHS, Lookout
from harness.views.probes import SUBSTEPS, Probes
from harness.views.source import FEWEST_FIRST

# No second look can be taken, so the first has about what a verdict ends with. Each is held to so many numbers.
STUDY_PATHS, FEWEST_PATHS, STUDY_NUMBERS = 1024, 256, 2**22
ALONE = 4  # times as many, where the study has no other views beside it
PAIRS, PAIRS_WITH_G, PLAIN_PAIRS, LOOK_NUMBERS = {"window": 512, "fine": 64}, 2, 64, 2**22
RESTARTED = 3  # of the windows that resolve every time scale, the longest so many are restarted
BETWEEN = (2.0**-2, 2.0**-6, 2.0**-11, 2.0**-17)  # more lengths of window, where the steps are refined
STAND_IN = BUILT_IN["exponential_euler_increment"]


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
    request = strong_request(problem, **{"scheme": STAND_IN, **options, **more})
    choices = replace(request.choices, refinement=settings.refine, neighbours=bool(multiplier(problem)))
    reference = None if multiplier(problem) else request.survey.scheme
    return replace(request, choices=replace(choices, reference_scheme=reference))


class _Export:
    def __init__(self, request: Request, case: Source, folder: Path, settings: Settings) -> None:
        self._request, self._problem, self._folder, self._settings = request, request.survey.problem, folder, settings
        self._manifest, self._needs = Manifest(case, settings, [], {}), tuple(settings.needs or ())

    def write(self) -> Manifest:
        survey = self._request.survey
        variables(self._problem, survey.starts, survey.noise(4), self._needs)  # one that does not exist is refused now
        plan = replace(self._request, paths=FEWEST_PATHS // 2).measure().job.plan  # on which a right scheme is stable
        probes = _Rehearsed(self._request, [level.n for level in plan.levels], areas="iterated" in self._needs)
        starts = np.random.default_rng(0).choice(probes.states, PATHS)
        keep(self._folder, "states", starts)
        keep(self._folder, "equation", fingerprint(self._problem, starts))
        self._single("nudged", "nudged", self._problem, *nudged_paths(survey, starts, plan.levels[0].n))
        self._study(plan)
        if self._settings.windows is not False:
            self._looks(probes)
        return self._manifest

    def _study(self, plan: Plan) -> None:
        windows, steps = self._settings.windows, self._settings.steps
        more = 1 if windows or (windows is None and steps is None) else ALONE
        room = more * STUDY_NUMBERS // (plan.fine.n * plan.width)
        usual = _share(more * STUDY_PATHS, FEWEST_PATHS, room, self._settings.effort)
        paths, grids = self._settings.paths or usual, {grid.n: grid for grid in (*plan.halved, *plan.levels)}
        part = self._part("study", "study", paths, self._problem, [level.n for level in plan.levels], [plan.fine.n])
        require_memory(32 * paths * sum(grids) * plan.width * (1 + len(self._needs)), "so large an export")
        path, shape = self._folder / KEPT / f"{part.stem(plan.fine.n)}.npy", (paths, plan.fine.n)
        width = self._problem.M if multiplier(self._problem) else self._problem.m
        fine = np.lib.format.open_memmap(path, "w+", float, (*shape, width))
        found: dict[int, list[dict[str, Array]]] = {n: [] for n in grids}
        for rows, u0, noise in self._chunks(plan, paths):
            fine[rows] = linear_array(noise, kept_field(self._problem))
            for n, grid in grids.items():
                level = coarsen(noise, grid, parts(self._problem).operator)
                found[n].append(variables(self._problem, u0, level, self._needs))
        fine.flush()
        for n in grids:
            given = _joined(found.pop(n), np.concatenate)
            self._input(part.stem(n), given)
        keep(self._folder, part.name, given["u0"])

    def _chunks(self, plan: Plan, paths: int) -> Iterator[tuple[slice, Array, Noise]]:
        sampler, size = Sampler(self._problem, plan.fine), plan.chunks.size
        for i, start in enumerate(range(0, paths, size)):
            draw = sampler.draw(substream(np.random.SeedSequence(self._request.seed), i), min(size, paths - start))
            yield slice(start, start + size), draw.u0, draw.noise

    def _looks(self, probes: "_Rehearsed") -> None:
        refine, with_g = self._settings.refine, bool(multiplier(self._problem))
        sources = Lookout(probes).first_sources(sorted(LENGTHS + BETWEEN * (refine > 1), reverse=True), refine)
        for i, call in enumerate(probes.calls, start=1):
            self._single(f"placement{i}", "placement", *call)
        if terms.apply_to(self._problem):
            problem, grid, starts = probes.place_of_terms()
            u0, fine = terms.drawn(problem, grid, starts)
            for i, noise in enumerate(terms.signed(problem, grid, fine), start=1):
                self._single(f"terms{i}", "terms", problem, u0, noise, fine)
        resolved = [s for s in sources if s.look.restart is not None and s.length * probes.rate <= 1 and not with_g]
        for i, source in enumerate(sources, start=1):
            restarted = source in resolved[:: 1 + (refine > 1)][:RESTARTED]
            look = replace(source.look, restart=source.look.restart if restarted else None, turns=False)
            usual = PAIRS[source.place] * (PAIRS_WITH_G if with_g else 1) if look.drive == "fbm" else PLAIN_PAIRS
            numbers = 2 * look.levels[-1].n * max(self._problem.m, self._problem.M)
            pairs = _share(usual, FEWEST_FIRST, LOOK_NUMBERS // numbers, self._settings.effort)
            require_memory(100 * pairs * numbers * look.substeps, "so large an export")
            self._look(f"{source.place}{i}", source.place, look, source.seed, pairs)

    def _look(self, name: str, place: Any, look: Look, seed: np.random.SeedSequence, pairs: int) -> None:
        drawn, levels = look.draw(seed, pairs), [grid.n for grid in look.levels]
        part = self._part(
            name,
            place,
            2 * pairs,
            look.problem,
            levels,
            levels[-len(drawn.noises) :],
            drive=look.drive,
            restart=look.restart,
        )
        self._keep(part, drawn.u0, drawn.noises)
        u0, noises = look.paired(drawn)
        for n, noise in zip(levels, noises, strict=True):
            self._input(part.stem(n), variables(look.problem, u0, noise, self._needs))
            if look.restart is not None and n in levels[-ERROR_LEVELS:]:
                half_way = _half_way(look.problem, u0, noise)
                keep(self._folder, part.stem(n // 2, again=True), half_way)
                problem, later = second_half(look.problem, noise, look.restart)
                self._input(part.stem(n // 2, again=True), variables(problem, half_way, later, self._needs))

    def _single(self, name: str, role: Any, problem: Problem, u0: Array, noise: Noise, *kept: Noise) -> None:
        part = self._part(name, role, len(u0), problem, [grid_of(noise).n], [grid_of(each).n for each in kept])
        self._keep(part, u0, list(kept))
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

    def _keep(self, part: Part, u0: Array, noises: list[Noise]) -> None:
        keep(self._folder, part.name, u0)
        for noise in noises:
            keep(self._folder, part.stem(grid_of(noise).n), linear_array(noise, kept_field(self._problem)))

    def _input(self, stem: str, given: dict[str, Array]) -> None:
        twin = self._manifest.twins[stem] = zlib.crc32(given["dB"][:, 0].tobytes()) % len(given["u0"])
        source, target = (self._folder / f"{stem}.{way}.{self._settings.format}" for way in ("in", "out"))
        write_input(source, target, self._settings.format, _joined([given], lambda x: np.vstack([*x, x[0][[twin]]])))


class _Rehearsed(Probes):
    """With a right scheme in the solver's place. `calls` are those of the probe that moves it into a window."""

    def __init__(self, request: Request, steps: list[int], *, areas: bool) -> None:
        super().__init__(request, steps)
        self.substeps = SUBSTEPS if areas and self.problem.M > 1 else 1
        self.rate, self.calls = request.survey.fastest_rate, list[tuple[Problem, Array, Noise]]()

    @cached_property
    def placement(self) -> moving.Placement | None:
        survey, u0 = self.request.survey, moving.probe_starts(self.problem, self.states)
        for time in moving.times_to_try(survey):
            if moving.follows(survey, self._noted, time, u0, self.steps[1]):
                return moving.Placement(time, self.states, "")
            self.calls.clear()
        return None

    def _noted(self, problem: Problem, u0: Array, noise: Noise) -> Array:
        self.calls.append((problem, u0, noise))
        return STAND_IN(problem, u0, noise)


def _share(usual: int, fewest: int, room: int, effort: float) -> int:
    """A power of two."""
    return 1 << max(int(effort * max(min(usual, room), fewest)), min(fewest, FEWEST_PATHS // 2)).bit_length() - 1


def _joined(chunks: list[dict[str, Array]], join: Callable[[list[Array]], Array]) -> dict[str, Array]:
    """`join` makes each variable that has a row for each path."""
    by_path = chunks[0].keys() & {"u0", "dB", "convolution", "time_integral", "iterated"}
    found = chunks[0] | {name: join([chunk[name] for chunk in chunks]) for name in by_path}
    return found | {"sizes": np.array([len(found["u0"]), *found["sizes"][1:]])}


def _half_way(problem: Problem, u0: Array, noise: Noise) -> Array:
    """States near those that the solver will reach half-way."""
    whole = grid_of(noise)
    grid = Grid(whole.t[: whole.n // 2 + 1], whole.h[: whole.n // 2], uniform=True)
    with np.errstate(all="ignore"):
        V = BUILT_IN["exponential_euler"](problem, u0, mapped(noise, lambda array: array[:, : grid.n], grid))[:, -1]
    return np.where(np.isfinite(V).all(axis=1, keepdims=True), V, u0)
