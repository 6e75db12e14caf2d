"""Runs a made-up market through two workers under a seeded schedule of faults, and checks the end state."""

import argparse
import logging
import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path
from random import Random

from bidcredit.demo.programs import why_no_servers
from tests.chaos.faults import FAULTS, inflict
from tests.chaos.rig import Rig

_FINDINGS_SHOWN = 20


def schedule(seed, count, names):
    """Every kind comes once before any comes again."""
    random, chosen = Random(seed), []
    while len(chosen) < count:
        chosen += random.sample(names, len(names))
    return chosen[:count]


def main():
    parser = argparse.ArgumentParser(prog="scripts/chaos", description=__doc__)
    parser.add_argument(
        "--seed", type=int, default=1, help="fixes the market and the schedule, not the timing"
    )
    parser.add_argument("--faults", type=int, default=len(FAULTS))
    parser.add_argument("--only", choices=FAULTS, action="append", metavar="FAULT", help=", ".join(FAULTS))
    parser.add_argument(
        "--break-commit", choices=["outbox", "open"], help="leave these keys out of every commit"
    )
    options = parser.parse_args()
    if options.faults < 1:
        parser.error("--faults must be at least 1")
    if reason := why_no_servers():
        parser.error(reason)

    # Its clients report each attempt to reach a broker that has been killed on purpose.
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    names = schedule(options.seed, options.faults, options.only or list(FAULTS))
    folder = Path(tempfile.mkdtemp(prefix="bidcredit-chaos-"))
    print(f"The servers' and workers' logs are in {folder}, which is removed if all is well.")
    with Rig(folder, options.seed, len(names), options.break_commit) as rig:
        for number, name in enumerate(names, start=1):
            print(f"{number}/{len(names)} {name}", flush=True)
            inflict(rig, name)
        findings = rig.findings()
        changes = Counter(record.value for record in rig.live.records("requirement-changes"))
        findings = findings or rig.trader.faults_in_retries() or rig.findings_after_a_rebuild()
        verdicts = [
            each.outcome for _, result in rig.trader.batches.values() for each in result.customers.values()
        ]
    print(
        f"{len(names)} faults, {len(rig.sent):,} events, {len(rig.bad)} bad records, "
        f"{len(changes):,} changes, {changes.total() - len(changes):,} repeats, "
        f"{len(verdicts):,} verdicts, {verdicts.count('refused'):,} refused, {len(findings)} findings."
    )
    print(*findings[:_FINDINGS_SHOWN], sep="\n", end="\n" if findings else "")
    if findings:
        sys.exit(1)
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
