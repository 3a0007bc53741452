"""The version of both halves, which is written in the R package's DESCRIPTION."""

from pathlib import Path

_HERE = Path(__file__).resolve().parent
# It is inside this package in a wheel, and beside it in a checkout.
R_PACKAGE = (_HERE if (_HERE / "r_scripts").is_dir() else _HERE.parent) / "r_scripts"

__version__ = (R_PACKAGE / "DESCRIPTION").read_text("utf-8").split("\nVersion:")[1].split()[0]
