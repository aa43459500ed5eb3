"""Lets a benchmark that is run as a script import the problems of validation/."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parent.parent))
