"""Lets the pytest plugin hear the verdicts of assertions without importing NumPy itself."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

listener: ContextVar[Callable[[Any], None] | None] = ContextVar("listener", default=None)
