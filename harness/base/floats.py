"""Keep the harness apart from its caller's floating-point settings, and its inner errors from its caller."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import numpy as np

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Halt(Exception):
    """Carries an error past the handlers that try again or do without, up to `usual_errors`."""


def usual_errors(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Run under NumPy's default error state, whatever the caller's: exponentials underflow on purpose."""

    @functools.wraps(function)
    def wrapped(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        __tracebackhide__ = True
        with np.errstate(all="warn", under="ignore"):
            try:
                return function(*arguments, **keywords)
            except Halt as halt:
                raise halt.args[0] from None

    return wrapped
