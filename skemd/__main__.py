"""Run the command as `python -m skemd`."""

import sys

from skemd.cli import main

if __name__ == "__main__":
    sys.exit(main())
