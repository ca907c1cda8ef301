"""The `aoilab` command."""

import sys

from .commands import command_line


def main() -> None:
    sys.exit(command_line(sys.argv[1:]))


if __name__ == "__main__":
    main()
