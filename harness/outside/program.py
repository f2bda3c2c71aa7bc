"""Any executable as a scheme."""

import os
import shlex
from collections.abc import Iterable, Sequence
from pathlib import Path

from harness.base.files import scratch_folder
from harness.base.shell import for_the_shell
from harness.base.signals import cleaning_up_first
from harness.base.values import Array, number, shown
from harness.equation.problem import Problem
from harness.errors import BadInput, BadType, SchemeError
from harness.noise.record import Noise
from harness.outside.formats import output_file, read_output, require_format, write_input
from harness.outside.layout import check_order, marked, require_start
from harness.outside.process import run_command
from harness.outside.variables import needed, variables
from harness.schemes.scheme import Outside


class Program(Outside):
    """A scheme that runs `command`, with no shell, and with two more arguments: the paths to read and to write.

    It reads t (n+1), u0 (paths, m), dB (paths, n, M), hurst, A and sizes, and writes V (paths, n+1, m).

    command  its words, or a string that is split into them as a shell would. It runs in the folder that is current now
    format   "mat" or "npz": one file each way. "csv": two folders, with a file a variable and a row a path
    timeout  seconds for each launch, or None
    needs    more variables, of "convolution", "time_integral", "iterated", "h" and "b"; and of "volterra", "near" (at
             lag 1), "alpha" and "correlation"
    """

    def __init__(
        self,
        command: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
        format: str = "mat",
        timeout: float | None = 600,
        needs: Iterable[str] = (),
    ) -> None:
        self._words, self._folder = command_words(command), os.getcwd()
        self._format, self._needs = require_format(format), needed(needs)
        self._timeout = None if timeout is None else number("timeout", timeout, above=0)
        self.__name__ = " ".join(os.path.basename(word) if os.path.isabs(word) else word for word in self._words)

    def __repr__(self) -> str:
        return f"Program({list(self._words)}, format={self._format!r})"

    def __call__(self, problem: Problem, u0: Array, noise: Noise) -> Array:
        given = variables(problem, u0, noise, self._needs)
        V, told = self._launch(problem, given)
        if not told:
            self._launch(problem, {**given, "u0": marked(u0, V)})
        return V

    def _launch(self, problem: Problem, given: dict[str, Array]) -> tuple[Array, bool]:
        """V, and whether its starts showed the order of its axes. In a new folder, no output can be an old one."""
        paths, n, m, M = map(int, given["sizes"])
        with cleaning_up_first(), scratch_folder() as folder:
            source, target = (Path(folder, f"{name}.{self._format}") for name in ("in", "out"))
            write_input(source, target, self._format, given)
            fault, last_words = run_command([*self._words, str(source), str(target)], self._folder, self._timeout)
            file = output_file(target, self._format)
            if not fault and not file.parent.is_dir():
                fault = "removed the folder that its output belongs in"
            if not fault and not file.is_file():
                others = [path.name for path in file.parent.iterdir() if path not in (source, target)]
                where = "V.csv in the folder" if self._format == "csv" else "the file"
                fault = f"did not write {where} that its last argument names" + f", but {others}" * bool(others)
            if not fault:
                try:
                    V = read_output(file, self._format, (paths, n + 1, m), M)
                    told = check_order(V, given["u0"], table=self._format == "csv")
                    require_start(V, given["u0"], problem)
                    return V, told
                except BadInput as error:
                    fault = f"wrote output that cannot be used: {error}"
        raise SchemeError(f"the program `{for_the_shell(self._words)}`, on {n} steps, {fault}.{last_words}")


def command_words(command: object) -> tuple[str, ...]:
    if isinstance(command, str):
        try:
            command = shlex.split(command.replace("\\", "\\\\") if os.name == "nt" else command)
        except ValueError as error:
            raise BadInput(f"the command {command!r} cannot be split into words: {error}") from None
    words = [command] if isinstance(command, os.PathLike) else command
    if not isinstance(words, Sequence) or not all(isinstance(word, str | os.PathLike) for word in words):
        raise BadType(f'the command must be words, such as ["octave", "-q", "solver.m"], got {shown(command)}')
    if not words:
        raise BadInput("the command must name a program, got no words")
    return tuple(map(os.fspath, words))
