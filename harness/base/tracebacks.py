"""Say where in a user's code an exception came from."""

import os
import traceback
from pathlib import Path

from harness.errors import BadInput


def describe(error: BaseException) -> str:
    """An exception in one line, with the last place in the user's code that it passed."""
    ours = (str(Path(__file__).parent.parent) + os.sep, "<")
    causes = [error, error.__cause__] if isinstance(error, BadInput) and error.__cause__ else [error]
    frames = [
        frame
        for cause in causes
        for frame in traceback.extract_tb(cause.__traceback__)
        if not frame.filename.startswith(ours) and "site-packages" not in frame.filename
    ]
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"
