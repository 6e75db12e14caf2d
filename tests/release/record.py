"""Records what a release offers and stores: `python -m tests.release.record FOLDER`, in its checkout.

The folder goes into tests/fixtures as release-COMMIT, and is never written again. All its data is made up.
"""

import asyncio
import json
import shutil
import sys
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from urllib.request import urlopen

from bidcredit import client
from bidcredit.demo.servers import KafkaServer, RedisServer
from tests.release.surface import describe
from tests.support import commands
from tests.support.dumps import dump_store
from tests.support.events import as_lines
from tests.support.live import Live
from tests.support.random_logs import random_log
from tests.support.shared import ROOT

EXAMPLES = ROOT / "examples"
RULES = {"tariff": "edition.toml", "locations": "locations.toml"}


def record(folder):
    folder.mkdir(parents=True)
    _write_json(folder / "surface.json", describe())
    _record_files(folder)
    with TemporaryDirectory() as name:
        scratch = Path(name)
        with (
            KafkaServer(scratch).running() as kafka,
            RedisServer(scratch).running() as redis,
            Live(kafka.address, redis.url, scratch) as live,
        ):
            _record_store(folder, live)


def _record_files(folder):
    run = commands.run
    shutil.copy(EXAMPLES / "illustration-2023.toml", folder / "edition.toml")
    shutil.copy(EXAMPLES / "locations.toml", folder)
    run("prices", "import", folder / "prices", EXAMPLES / "prices")
    tokens = {
        "all": run("token", folder / "tokens.toml", "--all-customers", "--read", "--write"),
        "acme": run("token", folder / "tokens.toml", "--customer", "ACME", "--read", "--name", "made up"),
    }
    _write_json(folder / "made-up-tokens.json", {name: done.stdout.strip() for name, done in tokens.items()})

    converted = run("convert", EXAMPLES / "bids.csv", "--prices", EXAMPLES / "prices").stdout.encode()
    log = random_log(Random(12))
    logs = [converted, (EXAMPLES / "full-desk.jsonl").read_bytes(), as_lines(log[::2])]
    (folder / "events.jsonl").write_bytes(b"".join(logs))
    (folder / "later.jsonl").write_bytes(as_lines(log[1::2]))
    for name, logs in {"totals": ["events"], "later-totals": ["events", "later"]}.items():
        done = run("replay", *(folder / f"{each}.jsonl" for each in logs), "--format", "json", status=None)
        _write_json(folder / f"{name}.json", json.loads(done.stdout)["customers"])
    rules = [part for flag, name in RULES.items() for part in (f"--{flag}", folder / name)]
    done = run(
        "explain", "MADE-UP", "--log", EXAMPLES / "bids.jsonl", *rules, "--format", "json", status=None
    )
    _write_json(folder / "rules-name.json", json.loads(done.stdout)["tariff"])


def _record_store(folder, live):
    live.create_topics()
    worker = live.start_worker()
    live.run("feed", "-", "--wait", stdin=(folder / "events.jsonl").read_bytes())
    with urlopen(f"http://127.0.0.1:{worker.port}/metrics") as answer:
        _write_json(folder / "metrics.json", metric_names(answer.read().decode()))
    (folder / "cursor.json").write_text(asyncio.run(_cursor(live)).replace(live.name, "PREFIX"))
    worker.terminate()
    worker.wait()
    _write_json(folder / "store.json", dump_store(live))


async def _cursor(live):
    async with client.subscribe(live.settings, customers=["MADE-UP"], start="beginning") as changes:
        await anext(changes)
        await anext(changes)
        return changes.cursor


def metric_names(text):
    return sorted(
        line.split(maxsplit=2)[2] for line in text.splitlines() if line.startswith("# TYPE bidcredit")
    )


def _write_json(path, value):
    """A line for each key, which keeps a large record short enough to read."""
    if isinstance(value, dict):
        rows = (
            f"{json.dumps(key)}: {json.dumps(each, sort_keys=True)}" for key, each in sorted(value.items())
        )
        path.write_text("{\n" + ",\n".join(rows) + "\n}\n")
    else:
        path.write_text(json.dumps(value, indent=0) + "\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
