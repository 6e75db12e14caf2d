import json
import shutil
import subprocess
import sys
import sysconfig

import yaml

from tests.support import commands
from tests.support.events import replayed
from tests.support.shared import ROOT


def test_the_wheel_runs_the_demo_and_replay_outside_the_checkout(tmp_path):
    def call(*command):
        env = commands.environment()
        return subprocess.run(command, cwd=tmp_path, env=env, check=True, stdout=subprocess.PIPE).stdout

    pip = [sys.executable, "-m", "pip", "--quiet"]
    call(*pip, "wheel", "--no-deps", ROOT)
    call(sys.executable, "-m", "venv", "--without-pip", "venv")
    python = tmp_path / "venv/bin/python"
    call(*pip, "--python", python, "install", "--no-deps", *tmp_path.glob("*.whl"))
    # The dependencies are borrowed, to save installing them again. The checkout's own link is not followed.
    [site] = tmp_path.glob("venv/lib/*/site-packages")
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    log = shutil.copy(ROOT / "examples/bids.jsonl", tmp_path)

    assert call(python, "-c", "import bidcredit; print(bidcredit.__file__)").decode().startswith(str(site))
    in_use = call(python, "-c", "import bidcredit; print(bidcredit.compiled.in_use())")
    assert in_use.strip() == b"True" or not shutil.which("cc")
    for command in (["replay", log], ["demo", "--log", log]):
        printed = call(tmp_path / "venv/bin/bidcredit", *command, "--format", "json")
        assert json.loads(printed) == {"customers": replayed(log)}


def test_the_compose_file_is_durable_checked_and_on_loopback():
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    ports = [port for service in services.values() for port in service.get("ports", [])]
    assert ports == ["127.0.0.1:9092:9092", "127.0.0.1:6379:6379"]
    assert "--appendonly yes --appendfsync always" in " ".join(services["redis"]["command"])
    assert [name for name, service in services.items() if "healthcheck" not in service] == ["topics"]
