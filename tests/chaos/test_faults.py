import subprocess
import sys

import pytest

from tests.chaos.faults import FAULTS, inflict
from tests.chaos.rig import Rig
from tests.support import commands
from tests.support.shared import ROOT

pytestmark = pytest.mark.usefixtures("needs_servers")


class TestEachFault:
    @pytest.fixture(scope="class")
    @classmethod
    def rig(cls, tmp_path_factory):
        with Rig(tmp_path_factory.mktemp("chaos"), seed=1, faults=len(FAULTS)) as rig:
            yield rig

    @pytest.mark.parametrize("fault", FAULTS)
    def test_nothing_is_lost_or_doubled(self, rig, fault):
        inflict(rig, FAULTS[fault])
        assert rig.findings() == []


def chaos(tmp_path, *flags):
    command = [sys.executable, "-m", "tests.chaos.schedule", *flags]
    env = commands.environment() | {"TMPDIR": str(tmp_path)}
    return subprocess.run(command, cwd=ROOT, env=env, stdout=subprocess.PIPE, text=True)


def test_a_short_schedule_on_replicas_finds_nothing(tmp_path):
    kinds = "freeze_a_leader", "demote_the_primary_ahead_of_its_replica", "cut_a_worker_from_redis"
    done = chaos(tmp_path, "--replicated", *(f"--only={each}" for each in kinds))
    assert (done.returncode, done.stdout.endswith(" 0 findings.\n")) == (0, True), done.stdout


def test_a_commit_that_leaves_out_its_messages_is_caught(tmp_path):
    done = chaos(
        tmp_path, "--faults", "1", "--only", "kill_between_commit_and_publish", "--break-commit", "outbox"
    )
    assert done.returncode == 1
    # The lost commit may also hold a rate table for the other partitions, whose findings come first.
    signs = "a gap before change", "end at another sequence", "differ from replay's"
    assert any(sign in done.stdout for sign in signs), done.stdout
