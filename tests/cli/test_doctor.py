import json

from bidcredit.demo.services import free_port
from tests.support import commands
from tests.support.dumps import dump_store
from tests.support.events import as_lines, bid
from tests.worker.test_unsafe_settings import diagnosis


def test_from_no_topics_to_a_running_engine(bare):
    assert "Run `bidcredit topics create`" in bare.run("doctor", status=1).stdout
    bare.create_topics()
    bare.send("bids", bid("wheel"), key=b"ACME")
    bare.run("rebuild")
    bare.send("bids", bid("wheel", bid_id="B2"), key=b"ACME")
    before = dump_store(bare)
    found = diagnosis(bare, 1)
    assert (found["workers"], found["lag"], found["keys"]) == ("warning", "unsafe", "ok")
    assert diagnosis(bare, 1, "--tariff", "nyiso-2010")["identity"] == "unsafe"
    assert dump_store(bare) == before

    worker = bare.start_worker()
    found = diagnosis(bare, 0, "--patience", 60)
    assert {check for check, level in found.items() if level != "ok"} == {"replicas", "appendfsync"}
    assert found["workers"] == found["lag"] == "ok"
    worker.kill()
    worker.wait()

    found = diagnosis(bare, 2, "--redis", f"redis://127.0.0.1:{free_port()}")
    assert (found["kafka"], found["redis"]) == ("ok", "unchecked")
    bare.redis.delete(*bare.redis.keys(f"{bare.name}:*"))
    assert diagnosis(bare, 1)["store"] == "unsafe"


def test_a_database(tmp_path):
    def status_of(path, status):
        done = commands.run("doctor", "--db", path, "--format", "json", status=status, is_forked=True)
        return json.loads(done.stdout)["status"]

    path = tmp_path / "desk?.db"
    assert (status_of(path, 2), path.exists()) == ("unchecked", False)
    commands.run("feed", "-", "--db", path, stdin=as_lines([bid("wheel")]), is_forked=True)
    whole = path.read_bytes()
    assert (status_of(path, 0), path.read_bytes()) == ("ok", whole)
    half = len(whole) // 2
    path.write_bytes(whole[:half] + b"\xff" * half)
    assert status_of(path, 1) == "unsafe"
    path.write_text("customer,hour\n" * 100)
    assert status_of(path, 2) == "unchecked"
