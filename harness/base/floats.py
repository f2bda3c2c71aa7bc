"""Keep the harness apart from its caller's floating-point settings."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import numpy as np

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def usual_errors(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Run under NumPy's default error state, whatever the caller's: exponentials underflow on purpose."""

    @functools.wraps(function)
    def wrapped(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        __tracebackhide__ = True
        with np.errstate(all="warn", under="ignore"):
            return function(*arguments, **keywords)

    return wrapped
