"""Commands that are printed for the user to run."""

import re
import shlex
import sys
from collections.abc import Iterable


def for_the_shell(words: Iterable[str]) -> str:
    """Quoted for this system's shell: cmd.exe knows double quotes alone."""
    return " ".join(map(_for_windows, words)) if sys.platform == "win32" else shlex.join(words)


def _for_windows(word: str) -> str:
    """A backslash is doubled only before a quote, as the C runtime reads it."""
    if re.fullmatch(r"[\w+=:./\\-]+", word):
        return word
    escaped = re.sub(r'(\\*)"', r'\1\1\\"', word)
    return '"' + re.sub(r"(\\+)$", r"\1\1", escaped) + '"'
