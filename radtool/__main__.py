"""``python -m radtool`` is the same as ``radtool``."""

import sys

from radtool.cli import main

if __name__ == "__main__":
    sys.exit(main())
