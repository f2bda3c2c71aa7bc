"""fbm-harness export and judge"""

import contextlib
import hashlib
from argparse import Namespace
from dataclasses import fields, replace
from functools import partial
from pathlib import Path

from harness.base.files import read_text
from harness.base.shell import for_the_shell
from harness.catalogue.case import Variant, origin_of
from harness.catalogue.finding import case_path, load_case
from harness.cli import choosing
from harness.cli.arguments import literal
from harness.cli.tasks import Task, entry_of, work_through
from harness.engine.progress import Progress
from harness.errors import BadInput
from harness.outside.export import export as write_folder
from harness.outside.judging import judge_folder, settling
from harness.outside.manifest import Manifest, Settings, Source, read_manifest
from harness.report import terminal
from harness.report.entry import Entry
from harness.verdict.claim import Claim


def export(arguments: Namespace) -> int:
    variant, folder = choosing.chosen_variant(arguments), arguments.out
    given = {field.name: getattr(arguments, field.name) for field in fields(Settings)}
    settings = replace(Settings(**given), steps=arguments.steps or list(variant.case.steps or ()) or None)
    place, path = origin_of(variant.case).place, case_path(arguments.case).resolve()
    own = (str(path), _digest(path)) if place != path.stem else (place, "")
    source = Source(*own, {name: repr(value) for name, value in variant.values.items()})
    inputs, format = len(write_folder(variant.problem, source, folder, settings).twins), settings.format
    size = sum(file.stat().st_size for file in folder.rglob("*"))
    terminal.say(f"Wrote {inputs} inputs for {variant} to {folder} ({size / 1e6:,.0f} MB); see its README.txt.")
    terminal.say(f"Write NAME.out.{format} beside each NAME.in.{format}, and then run:")
    terminal.say(f"    {for_the_shell(['fbm-harness', 'judge', str(folder)])} --order P")
    return 0


def judge(arguments: Namespace) -> int:
    """A folder that cannot be read is a result too, and takes the place of an earlier verdict on it."""
    words = ["fbm-harness", "judge", str(arguments.folder), *["--case", arguments.case] * bool(arguments.case)]
    command, folder = for_the_shell([*words, *choosing.flags(arguments)]), arguments.folder.resolve()
    try:
        manifest = read_manifest(arguments.folder)
        variant = _variant(manifest.case, folder, arguments.case)
    except BadInput as error:
        if not (arguments.out and arguments.out.is_dir()):
            raise
        name, description, run = folder.name, "", partial(_refused, error)
    else:
        name, description, run = str(variant), variant.case.description, partial(_judged, variant, manifest, arguments)
    task = Task(name, description, command, "", run, f"judge {folder}", folder.name)
    return work_through([task], f"fbm-harness: {arguments.folder}", arguments)


def _refused(error: BadInput, _: Progress) -> Entry:
    raise error


def _judged(variant: Variant, manifest: Manifest, arguments: Namespace, _: Progress) -> Entry:
    stated = arguments.order is not None
    at_least = arguments.at_least or (variant.case.at_least and not stated)
    claim = Claim(arguments.order if stated else variant.order, arguments.tolerance, at_least)
    norm = {"norm": arguments.norm, "moment": arguments.moment}
    verdict = judge_folder(arguments.folder, manifest, variant.problem, claim, arguments.alpha, **norm)
    entry = entry_of(verdict, "(from --order)" if stated else "(the case's)", variant.problem)
    if verdict.outcome == "inconclusive" and (settings := settling(verdict, manifest.settings)):
        advice = f"To settle it: {_export_command(variant, settings, arguments.folder)}"
        return replace(entry, lines=[*entry.lines, advice])
    return entry


def _export_command(variant: Variant, settings: Settings, folder: Path) -> str:
    folder = folder.resolve() if folder.name in ("", "..") else folder
    following = next(path for n in range(2, 10**6) if not (path := Path(f"{folder}-{n}")).exists())
    command = choosing.repeat_command(Namespace(command="export", **vars(settings)), variant)
    return f"{command} --out {for_the_shell([str(following)])}"


def _variant(source: Source, folder: Path, chosen: str | None) -> Variant:
    """The folder may have been anywhere, so it can name only a built-in case, or a file that is as it was."""
    path = case_path(chosen or source.place).resolve()
    if path.is_relative_to(folder):
        raise BadInput(f"the case {path} is inside {folder}, and no code found there is run. Give --case, outside it.")
    if not chosen and source.place != path.stem and (not path.is_file() or _digest(path) != source.digest):
        raise BadInput(f"the case {path} has moved or changed since the export. Give it as --case FILE.")
    with contextlib.chdir(folder.parent if Path.cwd().is_relative_to(folder) else "."):  # cases import from here too
        case = load_case(str(path) if (chosen or source.place) != path.stem else path.stem)
    return Variant(case, {name: literal(value) for name, value in source.values.items()})


def _digest(path: Path) -> str:
    return hashlib.sha256(read_text(path, python=True).encode()).hexdigest()
