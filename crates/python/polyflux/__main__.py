"""The `polyflux` command."""

import signal
import sys

from . import _native


def main() -> None:
    """Runs the command in the process's arguments, and exits with its status."""
    # The command handles Ctrl-C itself.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.command(["polyflux", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
