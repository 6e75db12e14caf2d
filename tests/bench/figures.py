"""Timing things in turn, and a row of the table."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

from tests.support import commands


class Figure(NamedTuple):
    name: str
    ours: float
    against: str
    baseline: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None
    """Bounds on ours over the baseline."""

    def row(self):
        ratio, target = self.ours / self.baseline, ""
        if self.at_least:
            target = f"at least {self.at_least:g}: {'met' if ratio >= self.at_least else 'NOT MET'}"
        if self.at_most:
            target = f"at most {self.at_most:g}: {'met' if ratio <= self.at_most else 'NOT MET'}"
        ours, baseline = (f"{_short(each)} {self.unit}" for each in (self.ours, self.baseline))
        return f"| {self.name} | {ours} | {self.against} | {baseline} | {_short(ratio)} | {target} |"


HEADING = "| Figure | Ours | Baseline | Its figure | Ratio | Target |\n|---|--:|---|--:|--:|---|"


def _short(number):
    return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"


def medians(runs, **contenders):
    """Each contender returns its own measurement. They take turns, so that a slow minute falls on all."""
    return medians_of([{name: run() for name, run in contenders.items()} for _ in range(runs)])


def medians_of(rounds):
    """Each round's figures go to standard error, to show their spread."""
    for name in rounds[0]:
        print(f"  {name}:", *(_short(each[name]) for each in rounds), file=sys.stderr)
    return {name: median(each[name] for each in rounds) for name in rounds[0]}


def resident_bytes(process):
    return int(Path(f"/proc/{process}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


def timed(command):
    """A whole process's seconds, and its output."""
    started = time.perf_counter()
    done = subprocess.run(list(map(str, command)), capture_output=True, env=commands.environment())
    seconds = time.perf_counter() - started
    assert done.returncode == 0, done.stderr.decode()[-2000:]
    return seconds, done.stdout


def replay_seconds(log, expected, *flags, program=commands.COMMAND):
    seconds, output = timed([*program, "replay", log, "--format", "json", *flags])
    expected.check(json.loads(output)["customers"])
    return seconds
