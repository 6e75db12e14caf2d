"""Runs a made-up market through two workers under a seeded schedule of faults, and checks the end state."""

import argparse
import logging
import shutil
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from random import Random

from bidcredit.demo.programs import why_no_servers
from tests.chaos.faults import FAULTS, inflict
from tests.chaos.replicated import ReplicatedRig
from tests.chaos.replicated_faults import REPLICATED_FAULTS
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
    parser.add_argument("--faults", type=int, help="default: each kind once")
    parser.add_argument("--replicated", action="store_true", help="three brokers, and a Redis with a replica")
    every_kind = ", ".join(FAULTS | REPLICATED_FAULTS)
    parser.add_argument("--only", action="append", metavar="FAULT", help=every_kind)
    parser.add_argument(
        "--break-commit", choices=["outbox", "open"], help="leave these keys out of every commit"
    )
    options = parser.parse_args()
    kinds = REPLICATED_FAULTS if options.replicated else FAULTS
    if not set(options.only or ()) <= kinds.keys():
        parser.error(f"--only must be among {', '.join(kinds)}")
    if options.faults is not None and options.faults < 1:
        parser.error("--faults must be at least 1")
    if reason := why_no_servers():
        parser.error(reason)

    # Its clients report each attempt to reach a broker that has been killed on purpose.
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    chosen = options.only or list(kinds)
    names = schedule(options.seed, options.faults or len(chosen), chosen)
    folder = Path(tempfile.mkdtemp(prefix="bidcredit-chaos-"))
    print(f"The servers' and workers' logs are in {folder}, which is removed if all is well.")
    with (ReplicatedRig if options.replicated else Rig)(
        folder, options.seed, len(names), options.break_commit
    ) as rig:
        for number, name in enumerate(names, start=1):
            print(f"{time.strftime('%H:%M:%S')} {number}/{len(names)} {name}", flush=True)
            inflict(rig, kinds[name])
        findings = rig.findings()
        changes = Counter(record.value for record in rig.live.records("requirement-changes"))
        findings = findings or rig.trader.faults_in_retries() or rig.findings_after_a_rebuild()
        verdicts = [
            each.outcome for _, result in rig.trader.batches.values() for each in result.customers.values()
        ]
    if options.replicated:
        answers = ", ".join(f"{count:,} {word}" for word, count in rig.status.answers.most_common())
        print(f"The status was {answers}.")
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
