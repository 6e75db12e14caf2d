import gc
from contextlib import ExitStack

import pytest

pytest.register_assert_rewrite("tests.support", "tests.web.rig")

from bidcredit.cli import ALLOCATIONS_PER_COLLECTION  # noqa: E402
from bidcredit.demo import programs  # noqa: E402
from bidcredit.demo.servers import RedisServer  # noqa: E402
from bidcredit.demo.services import sleep_through  # noqa: E402
from tests.support import commands  # noqa: E402
from tests.support.live import Live  # noqa: E402
from tests.support.redis_groups import RedisCluster  # noqa: E402
from tests.support.secured_kafka import secured_kafka  # noqa: E402
from tests.support.shared import is_for_want_of_files  # noqa: E402
from tests.support.tls import Certificates  # noqa: E402


class NoSkips:
    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(self):
        return self._failed_if_skipped((yield))

    @pytest.hookimpl(wrapper=True)
    def pytest_make_collect_report(self):
        return self._failed_if_skipped((yield))

    @staticmethod
    def _failed_if_skipped(report):
        if (
            report.skipped
            and not hasattr(report, "wasxfail")
            and not is_for_want_of_files(report.longrepr[2])
        ):
            report.outcome, report.longrepr = "failed", f"--no-skips forbids this. {report.longrepr[2]}"
        return report


def pytest_addoption(parser):
    parser.addoption(
        "--no-skips",
        action="store_true",
        help="fail a test that would be skipped, unless for want of NYISO's files",
    )
    parser.addoption("--redis-cluster", action="store_true", help="run all live tests on a Redis Cluster")
    parser.addoption("--broker", choices=["apache"], help="stop at once if the live tests cannot run")


def pytest_configure(config):
    if config.getoption("--no-skips"):
        config.pluginmanager.register(NoSkips())
    if config.getoption("--broker") and (reason := programs.why_no_servers()):
        raise pytest.UsageError(reason)


def pytest_collection_finish():
    """As the command does. The collector would walk all that is imported, for a fifth of a test's time."""
    gc.freeze()
    gc.set_threshold(ALLOCATIONS_PER_COLLECTION)


@pytest.fixture(scope="session")
def anyio_backend():
    return "asyncio"


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    return Certificates(tmp_path_factory.mktemp("certificates"))


@pytest.fixture(scope="session")
def needs_servers():
    """For any test that starts Kafka or Redis."""
    if reason := programs.why_no_servers():
        pytest.skip(reason)
    with ExitStack() as stack:
        sleep_through(programs.fetching_kafka(stack))


@pytest.fixture(scope="session")
def kafka(needs_servers, certificates, tmp_path_factory):
    with secured_kafka(tmp_path_factory.mktemp("kafka"), certificates).running() as server:
        yield server


@pytest.fixture(scope="session")
def broker(kafka):
    return kafka.address


@pytest.fixture(scope="session")
def single_redis(needs_servers, tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("redis")).running() as server:
        yield server


@pytest.fixture(scope="session")
def redis_cluster(needs_servers, tmp_path_factory):
    with RedisCluster(tmp_path_factory.mktemp("cluster")) as cluster:
        yield cluster.start()


@pytest.fixture(scope="session")
def redis_url(request):
    is_cluster = request.config.getoption("--redis-cluster")
    return request.getfixturevalue("redis_cluster" if is_cluster else "single_redis").url


@pytest.fixture(params=["database", "kafka"])
def demo_env(request, tmp_path):
    """An environment in which `demo` runs on that host, with its files in `tmp_path`."""
    env = commands.environment() | {"TMPDIR": str(tmp_path)}
    if request.param == "database":
        return env | {"PATH": ""}
    request.getfixturevalue("needs_servers")
    return env


@pytest.fixture
def bare(request, broker, redis_url, tmp_path):
    """A prefix of its own, with no topics yet. `on_either_redis` and `on_single_redis` choose its Redis."""
    if server := getattr(request, "param", None):
        redis_url = request.getfixturevalue(server).url
    with Live(broker, redis_url, tmp_path) as live:
        yield live
    for log in sorted(tmp_path.glob("worker-*.log")):
        print(log.read_text())


@pytest.fixture
def live(bare):
    bare.create_topics()
    return bare
