"""Shifts the clock of a process that has this folder on its PYTHONPATH. The product has no such setting."""

import os
import time
from pathlib import Path

_SHIFT, _real_ns = Path(os.environ["SET_CLOCK_FILE"]), time.time_ns


def _shifted_ns():
    return _real_ns() + int(_SHIFT.read_text())


time.time_ns = _shifted_ns
time.time = lambda: _shifted_ns() / 1e9
