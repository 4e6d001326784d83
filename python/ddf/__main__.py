"""The ddf command."""

import os
import signal
import sys

from . import _core


def main() -> int:
    """Runs the command line, and returns its exit status."""
    # The commands expect the signals of a plain process, which Python has changed.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    return _core.run_command([os.fsencode(word) for word in sys.argv])


if __name__ == "__main__":
    sys.exit(main())
