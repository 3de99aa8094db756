"""Running the program in the wheel, with its errors as exceptions and its warnings as Python's."""

import re
import subprocess
import sys
import warnings
from pathlib import Path

PROGRAM = Path(__file__).parent / "bin" / ("cphfmu.exe" if sys.platform == "win32" else "cphfmu")
WRONG_USAGE = 2
# A message begins at the margin with one of these, and goes on to the next.
MESSAGE = re.compile(r"^(error: |warning: |note: |wrote |Usage: |For more information)", re.MULTILINE)


class Error(Exception):
    """The circuit cannot be read or solved, or a file cannot be written. The text names cause and remedy."""

    __module__ = "cphfmu"


class UsageError(Error, ValueError):
    """An option has a value that it cannot take."""

    __module__ = "cphfmu"


class CircuitWarning(UserWarning):
    """Something in the circuit was assumed, ignored or changed."""

    __module__ = "cphfmu"


def run(*arguments: str) -> str:
    """Returns what the program prints. Warnings point at the caller of the public function."""
    # Or else a program without a console would flash one up.
    hidden = getattr(subprocess, "CREATE_NO_WINDOW", 0)
    done = subprocess.run(
        [PROGRAM, *arguments],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        creationflags=hidden,
    )
    _, *parts = MESSAGE.split(done.stderr)
    messages = [(kind, text.rstrip()) for kind, text in zip(parts[::2], parts[1::2], strict=True)]
    for kind, text in messages:
        if kind == "warning: ":
            warnings.warn(text, CircuitWarning, stacklevel=3)
    if done.returncode != 0:
        errors = "\n".join(text for kind, text in messages if kind == "error: ")
        unexplained = f"cphfmu ended with status {done.returncode}\n{done.stderr}".rstrip()
        raise (UsageError if done.returncode == WRONG_USAGE else Error)(errors or unexplained)
    return done.stdout
