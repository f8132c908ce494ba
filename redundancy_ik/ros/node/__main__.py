"""``python -m redundancy_ik.ros.node`` is ``redundancy_ik_node``."""

import sys

from redundancy_ik.ros.node import main

if __name__ == "__main__":
    sys.exit(main())
