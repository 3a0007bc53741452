"""Run as a program: prints how R was reached, and exits with 0 if that was through rpy2."""

import sys

from . import route, versions

if __name__ == "__main__":
    versions([])
    print(route()[0])
    sys.exit(route()[0] != "rpy2")
