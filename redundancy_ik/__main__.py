"""``python -m redundancy_ik`` is the ``redundancy_ik`` command."""

import sys

from redundancy_ik.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
