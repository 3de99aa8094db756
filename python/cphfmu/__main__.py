"""The `cphfmu` command, which is also `python -m cphfmu`."""

import os
import signal
import subprocess
import sys

from ._program import PROGRAM


def main() -> None:
    if sys.platform == "win32":
        # Windows cannot replace a process. Ctrl-C reaches both, and this one waits for the other's status.
        signal.signal(signal.SIGINT, lambda *_: None)
        sys.exit(subprocess.call([PROGRAM, *sys.argv[1:]]))
    else:
        os.execv(PROGRAM, ["cphfmu", *sys.argv[1:]])


if __name__ == "__main__":
    main()
