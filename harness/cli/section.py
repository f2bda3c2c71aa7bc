"""fbm-harness section"""

from argparse import Namespace
from dataclasses import replace

from harness.base.floats import usual_errors
from harness.base.shell import for_the_shell
from harness.cli import choosing
from harness.engine.progress import progress_bar
from harness.paper.writing import measured_section, section_folder, write_section
from harness.report import terminal
from harness.report.entry import exit_status


@usual_errors
def section(arguments: Namespace) -> int:
    """The status is that of `measure`, for the worst order."""
    variant, (options, _) = choosing.chosen_variant(arguments), choosing.study_options(arguments)
    schemes = [choosing.chosen_scheme(name)[0] for name in arguments.scheme or []] or [variant.case.scheme]
    values, folder = [value for several in arguments.values for value in several], section_folder(arguments.folder)
    with choosing.machines(arguments) as machines, progress_bar(str(variant), at_once=True) as progress:
        given = variant.values, arguments.label, arguments.slopes, {**options, **machines, "progress": progress}
        found = measured_section(variant.case, schemes, arguments.parameter, values, *given)
    command = choosing.repeat_command(arguments, variant, arguments.parameter, *values)
    write_section(replace(found, command=f"{command} --out {for_the_shell([str(folder)])}"), folder)
    outcomes = []
    terminal.say(str(found))
    for label, sweep in zip(found.labels, found.sweeps, strict=True):
        for value, order in zip(values, sweep.found, strict=True):
            if order.study.diagnosis or not order.settled:
                outcomes.append("fail" if order.study.diagnosis else "inconclusive")
                text = order.study.diagnosis or order.summary
                terminal.headline(outcomes[-1], f"{label}, {arguments.parameter} = {value}: {text}")
    terminal.say(f"Written to {folder}. To see it all, run pdflatex preview.tex there.")
    return exit_status(outcomes)
