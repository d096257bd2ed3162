"""The `mjsim` command, as pip installs it."""

import signal
import sys

from ._native import command_line


def main() -> int:
    """Runs the command and returns its exit status."""
    # Python's own handler would wait until the command returns. An ignored Ctrl-C stays ignored.
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return command_line(["mjsim", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
