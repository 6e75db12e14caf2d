"""`notify`, `serve` and `start`, in processes of their own."""

import asyncio
import json
import signal

from aiokafka.admin import NewTopic

from bidcredit.events.topics import OPTIONAL, TOPIC_CONFIGS, Topic
from bidcredit.stream.kafka import open_admin
from tests.notices.receivers import HANG, SECRET
from tests.notices.rig import credit, settings_text, using, verdict
from tests.support import commands
from tests.support.commands import eventually
from tests.support.events import as_lines, rates
from tests.support.in_process import runner
from tests.support.live import PARTITIONS
from tests.support.processes import read_until, started


def test_a_test_notice_goes_to_every_destination(desk, web, mail, capsys, monkeypatch):
    web.answers["dead"] = 404, ""
    chats = {name: f'{name} = "{web.url(name)}"\nkinds = ["call"]' for name in ("slack", "teams")}
    desk.configure(mail.table(), team='email = "credit@example.com"', dead=web.url("dead"), **chats)
    monkeypatch.setattr("bidcredit.cli.notify.set_up_logging", lambda **_: None)
    done = runner(capsys, monkeypatch)("notify", desk.settings, "--test", "--format", "json", status=1)
    assert [each["delivered"] for each in json.loads(done.out)["destinations"]] == [1, 0, 1, 1]
    assert done.err == "dead: It answered 404.\n"
    assert mail.messages[0]["Subject"] == web.titles("slack")[0] == "A test notice from bidcredit"
    assert not desk.state.exists()


def test_a_hanging_destination_delays_no_other_and_a_kill_loses_nothing(desk, web, capsys, monkeypatch):
    desk.configure(stuck=web.url("stuck"), hook=web.url("hook"))
    desk.once()
    web.answers["stuck"] = HANG
    monkeypatch.setattr("bidcredit.cli.notify.set_up_logging", lambda **_: None)
    run, words = runner(capsys, monkeypatch), ("notify", desk.settings, "--db", desk.db)
    with started(*words, env=commands.environment()) as process:
        desk.feed(using(85))
        eventually(lambda: web.got("stuck"))
        desk.feed(using(101))
        read_until(process, "ACME reached 100%")
        assert (len(web.got()), len(web.got("stuck"))) == (2, 1)
        assert "another notifier is using it" in run(*words, "--once", status=2).err
        process.send_signal(signal.SIGKILL)
        process.wait()
    del web.answers["stuck"]
    desk.publish(Topic.VERDICTS, verdict("while-it-was-down"))
    report = json.loads(run(*words, "--once", "--format", "json").out)
    assert [(each["delivered"], each["waiting"]) for each in report["destinations"]] == [(3, 0), (1, 0)]
    assert web.got("stuck") == [web.got()[0], *web.got()]


def test_serve_sends_them_too_and_stops_though_a_destination_hangs(desk, web):
    desk.configure(
        stuck=f'apprise = "{web.url("stuck").replace("http", "json")}?rto=100"', hook=web.url("hook")
    )
    web.answers["stuck"] = HANG
    with started(
        "serve", "--db", desk.db, "--port", "0", env=commands.environment(notices=desk.settings)
    ) as process:
        said = read_until(process, "The desk is at")
        desk.feed(using(85))
        eventually(lambda: web.got() and web.got("stuck"))
        process.terminate()
        said += process.communicate()[0]
    assert process.returncode == 0
    assert SECRET not in said and "Traceback" not in said


def test_on_kafka_it_finds_new_topics_drops_repeats_and_tells_of_a_dead_worker(bare, web, tmp_path):
    async def create_the_released_topics():
        async with open_admin(bare.settings) as admin:
            wanted = [each for each in Topic if each not in OPTIONAL]
            await admin.create_topics(
                [
                    NewTopic(bare.settings.topic(each), PARTITIONS, 1, topic_configs=TOPIC_CONFIGS[each])
                    for each in wanted
                ]
            )

    asyncio.run(create_the_released_topics())
    worker = bare.start_worker()
    (file := tmp_path / "notices.toml").write_text(
        settings_text("stale_after_seconds = 0", hook=web.url("hook"))
    )
    bare.feed([rates(), credit(), using(101), using(50), using(85)])
    with started("notify", file, env=bare.env) as process:
        read_until(process, f"Kafka has no topic {bare.name}.verdicts")
        eventually(web.got)
        repeats = bare.records("credit-alerts")
        bare.send("credit-alerts", *(each.value for each in repeats), key=b"ACME")
        bare.create_topics()
        bare.run("submit", "-", "--batch-id", "b1", stdin=as_lines([using(200)]), status=1)
        bare.send("verdicts", eventually(lambda: bare.records("verdicts"))[0].value, key=b"ACME")
        bare.feed([using(400)])
        read_until(process, "ACME reached 100%")
        eventually(lambda: len(web.got()) == 4)
        worker.terminate()
        eventually(lambda: len(web.got()) == 5)
        process.terminate()
        said = process.communicate()[0]
    assert sorted(web.titles()) == [
        "ACME reached 100% of its credit, and is $12,000.00 short",
        "ACME reached 80% of its credit, with $600.00 left",
        "ACME: an estimated call for $12,000.00 of collateral is due by 2019-07-16 09:00 EDT",
        "ACME: the batch b1 was refused (insufficient_credit)",
        "No worker is running",
    ]
    assert process.returncode == 0
    assert "Held" not in said and "Traceback" not in said
