"""Runs the command line, as `python -m mpbern`."""

import sys

from mpbern._front.cli import main

if __name__ == "__main__":
    sys.exit(main())
