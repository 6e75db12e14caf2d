import subprocess
import sys

from tests.support import commands
from tests.support.shared import ROOT

LIVE_TEST = "tests/client/test_subscribe.py::test_a_subscription_outlives_its_broker"


def test_without_the_servers_a_live_test_skips_and_says_why_unless_skips_are_forbidden():
    for flags, status, outcome in (([], 0, "1 skipped"), (["--no-skips"], 1, "1 error")):
        command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", LIVE_TEST, *flags]
        env = commands.environment() | {"PATH": ""}
        done = subprocess.run(command, cwd=ROOT, env=env, stdout=subprocess.PIPE, text=True)
        assert (done.returncode, outcome in done.stdout) == (status, True), done.stdout
        assert "not on the PATH: Java 17" in done.stdout
