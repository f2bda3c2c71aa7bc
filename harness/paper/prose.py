"""A section's LaTeX: the table, the set-up, and the floats. It needs graphicx and booktabs."""

import itertools
import math
from collections.abc import Iterable, Mapping

from harness.convergence.reference import EXACT
from harness.convergence.study import Study
from harness.convergence.sweeps import Sweep, formula_of
from harness.equation.channels import hurst_text
from harness.paper.section import Section, by_scheme, studies_of
from harness.report.labels import symbol, words
from harness.report.latex import tex

BESIDE = 4  # studies in the table
NORMS = {
    "sup": r"\max_k (\mathrm{E}|V_k - U(t_k)|^{p})^{1/p}",
    "final": r"(\mathrm{E}|V_n - U(T)|^{p})^{1/p}",
    "pathwise": r"(\mathrm{E}\max_k |V_k - U(t_k)|^{p})^{1/p}",
    "integral": r"(\mathrm{E}\,\mathrm{mean}_k |V_k - U(t_k)|^{p})^{1/p}",
}
PREVIEW = r"""\documentclass{article}
\usepackage{graphicx,booktabs}
\begin{document}
\input{section}
\end{document}
"""
# \input and \includegraphics look beside the main file, so a paper that keeps this folder elsewhere says where.
PREAMBLE = r"""% Needs \usepackage{graphicx,booktabs}.
% From another folder: \def\fbmfolder{results/}\input{results/section}
\providecommand{\fbmfolder}{}
\providecommand{\fbmfit}[1]{{\sbox0{#1}%
  \ifdim\wd0>\linewidth\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi
  \ifdim\dimexpr\ht0+\dp0>0.8\textheight\sbox0{\resizebox*{!}{0.8\textheight}{\usebox0}}\fi
  \usebox0}}
"""


def error_table(section: Section) -> str:
    """Blocks of up to four studies that share their scheme and their steps."""
    blocks = []
    for label, sweep in by_scheme(section):
        named = [(_setting(sweep, value), study) for value, study in zip(sweep.values, sweep.studies, strict=True)]
        lines = []
        for _, group in itertools.groupby(named, lambda each: each[1].steps.tolist()):
            alike = list(group)
            lines += [_block(alike[start : start + BESIDE]) for start in range(0, len(alike), BESIDE)]
        width = 1 + 2 * min(BESIDE, len(named))
        blocks.append(
            rf"\multicolumn{{{width}}}{{l}}{{\textit{{{tex(label)}}}}} \\" + "\n" + "\\addlinespace\n".join(lines)
        )
    body = "\\midrule\n".join(blocks)
    return rf"\begin{{tabular}}{{{'r' * width}}}" + f"\n\\toprule\n{body}\\bottomrule\n\\end{{tabular}}%\n"


def _block(named: list[tuple[str, Study]]) -> str:
    studies = [study for _, study in named]
    rules = "".join(rf"\cmidrule(lr){{{2 * i + 2}-{2 * i + 3}}}" for i in range(len(named)))
    lines = [_row(["", *(rf"\multicolumn{{2}}{{c}}{{{name}}}" for name, _ in named)]) + rules]
    lines.append(_row(["$n$", *["error", "order"] * len(named)]))
    for k, n in enumerate(studies[0].steps):
        cells = ((_error(x.errors[k]), _order(x.local_orders[k - 1] if k else math.nan)) for x in studies)
        lines.append(_row([str(n), *itertools.chain(*cells)]))
    return "\n".join(lines) + "\n"


def _row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _error(value: float) -> str:
    return tex(f"{value:.2e}") if math.isfinite(value) else "diverged" if value == math.inf else "--"


def _order(value: float) -> str:
    return f"${value:z.2f}$" if math.isfinite(value) else "--"


def _symbol(sweep: Sweep) -> str:
    return symbol(sweep.parameter, lambda name: tex(words(name, mathematics=False)))


def _setting(sweep: Sweep, value: object) -> str:
    return f"{_symbol(sweep)} = {tex(str(value))}"


def set_up(section: Section) -> str:
    """What a referee asks for."""
    first, sweep = studies_of(section)[0], section.sweeps[0]
    norm = NORMS[first.norm].replace("{p}", f"{{{first.moment:g}}}").replace("1/p", f"1/{first.moment:g}")
    runs: dict[str, list[str]] = {}
    for value, study in zip(sweep.values, sweep.studies, strict=True):
        runs.setdefault(_run(study), []).append(tex(str(value)))
    sentences = [f"For {_symbol(sweep)} = {_listed(values)} we use {run}." for run, values in runs.items()]
    if len(hurst := {study.hurst for study in sweep.studies}) == 1 and sweep.parameter != "hurst":
        sentences.append(f"The Hurst index is {tex(hurst_text(hurst.pop()))}.")
    sentences.append(
        f"The error is ${norm}$. The noise is drawn exactly, and all schemes and step sizes share each of its paths "
        r"with the reference. The bars on errors are 95\% intervals."
    )
    if sweep.found:
        sentences.append(
            "Each order is the slowest rate in further experiments, on much finer steps and on short time windows, "
            "and its interval has the nominal confidence $1 - 10^{-6}$."
        )
    versions = ", ".join(f"{tex(name)} {tex(version)}" for name, version in first.versions.items())
    return "\n".join([*sentences, f"The seed is {first.seed}, and the software is {versions}."]) + "\n"


def _run(study: Study) -> str:
    reference = tex(words(study.reference, mathematics=False))
    if not study.reference.startswith(EXACT):
        reference = f"the scheme {reference} on {study.reference_steps} steps"
    grid = f"{_listed(list(map(str, study.steps)))} {'equal' if study.uniform else 'graded'} steps"
    return f"{study.paths} paths and {grid} on $[{study.t0:g}, {study.T:g}]$, with {reference} as the reference"


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def floats(section: Section, panels: Mapping[str, int]) -> str:
    """For figures with so many panels. What is wider than a column spans both."""
    slopes = "the orders that were found" if section.slopes is None else "given for reference"
    guessed = " The grey lines are guesses: the simplest formulas that fit." * any(map(formula_of, section.sweeps))
    open_ends = any(math.isinf(end) for each in section.sweeps for found in each.found for end in found.interval)
    captions = {
        "errors": "Errors against the step size."
        + f" The slopes of the grey lines are {slopes}." * (section.slopes != ()),
        "orders": f"Orders against {_symbol(section.sweeps[0])}, with their intervals.{guessed}"
        + " An arrow marks an interval with no known end on that side." * open_ends,
        "work-precision": "Errors against the time for one path on one core, with the drawing of its noise.",
    }
    parts = [PREAMBLE, r"\input{\fbmfolder set-up}" + "\n"]
    for name, count in panels.items():
        picture = rf"\fbmfit{{\includegraphics{{\fbmfolder {name}.pdf}}}}"
        parts.append(_float("figure", count > 1, [picture, rf"\caption{{{captions[name]}}}\label{{fig:{name}}}"]))
    caption = (
        r"\caption{Errors on $n$ steps, and the observed orders from the level before.}\label{tab:errors}\smallskip"
    )
    table = r"\fbmfit{\small\input{\fbmfolder errors-table}\unskip}"
    return "\n".join([*parts, _float("table", len(section.sweeps[0].values) > 1, [caption, table])])


def _float(kind: str, wide: bool, lines: list[str]) -> str:
    name = kind + "*" * wide
    return "\n".join([rf"\begin{{{name}}}[tp]", r"\centering", *lines, rf"\end{{{name}}}", ""])
