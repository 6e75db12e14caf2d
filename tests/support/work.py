"""Work, counted in lines of the engine that are run. Unlike time, it is the same on every machine."""

import json
import os
import subprocess
import sys
from pathlib import Path


def lines_run(action):
    count = 0

    def trace(frame, event, _):
        nonlocal count
        if event == "call":
            return trace if "/bidcredit/" in frame.f_code.co_filename else None
        count += 1
        return trace

    earlier = sys.gettrace()
    sys.settrace(trace)
    try:
        action()
    finally:
        sys.settrace(earlier)
    return count


def interpreted(module):
    """What the module prints, as JSON. Compiled code runs no lines, so it has a process that uses none."""
    environment = os.environ | {"BIDCREDIT_INTERPRETED": "1"}
    root = Path(__file__).parents[2]
    command = [sys.executable, "-m", module]
    return json.loads(subprocess.run(command, cwd=root, env=environment, stdout=-1, check=True).stdout)
