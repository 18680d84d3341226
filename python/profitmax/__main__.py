"""The `profitmax` command."""

import signal
import sys

from . import _native
from ._calls import quieten_mesa


def main() -> None:
    """Runs the command on the program's arguments, and exits with its code."""
    # Python's own handler would not run until the command is over.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    quieten_mesa()
    sys.exit(_native.main(["profitmax", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
