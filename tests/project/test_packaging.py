import json
import shutil
import subprocess
import sys
import sysconfig

import yaml

from bidcredit.demo.programs import why_no_servers
from tests.support import commands
from tests.support.events import replayed
from tests.support.manual import run_page
from tests.support.shared import ROOT


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(folder): path.read_bytes() for path in files}


def test_the_wheel_runs_the_readme_and_the_demo_outside_the_checkout(tmp_path):
    def call(*command):
        env = commands.environment() | {"XDG_CACHE_HOME": str(tmp_path / "cache")}
        return subprocess.run(command, cwd=tmp_path, env=env, check=True, stdout=subprocess.PIPE).stdout

    pip = [sys.executable, "-m", "pip", "--quiet"]
    call(*pip, "wheel", "--no-deps", ROOT)
    call(sys.executable, "-m", "venv", "--without-pip", "venv")
    python = tmp_path / "venv/bin/python"
    call(*pip, "--python", python, "install", "--no-deps", *tmp_path.glob("*.whl"))
    # The dependencies are borrowed, to save installing them again. The checkout's own link is not followed.
    [site] = tmp_path.glob("venv/lib/*/site-packages")
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    bidcredit = tmp_path / "venv/bin/bidcredit"
    call(bidcredit, "examples")
    assert contents(tmp_path / "examples") == contents(ROOT / "examples")
    log = tmp_path / "examples/bids.jsonl"

    assert call(python, "-c", "import bidcredit; print(bidcredit.__file__)").decode().startswith(str(site))
    in_use = call(python, "-c", "import bidcredit; print(bidcredit.compiled.in_use())")
    assert in_use.strip() == b"True" or not shutil.which("cc")
    overdue = {"positions": 3, "amount": "2082.50"}  # The export, wheel and virtual: 712.50 + 330 + 1,040.
    for command in (["replay", log], ["demo", "--log", log]):
        printed = call(bidcredit, *command, "--format", "json")
        assert json.loads(printed) == {"customers": replayed(log), "overdue": {"MADE-UP": overdue}}
    assert (
        why_no_servers()
        or not shutil.which("mvn")
        or any(tmp_path.glob("cache/bidcredit/kafka-*/kafka_*.jar"))
    )
    assert run_page(ROOT / "README.md", tmp_path, programs=bidcredit.parent) > 0


def test_the_compose_file_is_durable_checked_and_on_loopback():
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    ports = [port for service in services.values() for port in service.get("ports", [])]
    assert ports == ["127.0.0.1:9092:9092", "127.0.0.1:6379:6379"]
    assert "--appendonly yes --appendfsync always" in " ".join(services["redis"]["command"])
    assert [name for name, service in services.items() if "healthcheck" not in service] == ["topics"]
