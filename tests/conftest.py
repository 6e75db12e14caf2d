import pytest

pytest.register_assert_rewrite("tests.support")

from bidcredit.demo.services import embedded_broker, embedded_redis  # noqa: E402
from tests.support import apache_kafka  # noqa: E402
from tests.support.live import Live  # noqa: E402
from tests.support.tls import Certificates  # noqa: E402

BROKER_USED = pytest.StashKey[str]()


def pytest_addoption(parser):
    parser.addoption("--broker", choices=["apache", "tansu"], help="insist on this broker for the live tests")


def pytest_terminal_summary(terminalreporter, config):
    if BROKER_USED in config.stash:
        terminalreporter.write_line(f"Live tests ran on {config.stash[BROKER_USED]}.")


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    return Certificates(tmp_path_factory.mktemp("certificates"))


@pytest.fixture(scope="session")
def use_apache(pytestconfig):
    wanted, available = pytestconfig.getoption("--broker"), apache_kafka.is_available()
    if wanted == "apache" and not available:
        pytest.exit("Apache Kafka needs Java 17 or later and Maven. Install them.", returncode=1)
    chosen = available and wanted != "tansu"
    pytestconfig.stash[BROKER_USED] = "Apache Kafka" if chosen else "Tansu, not Apache Kafka"
    return chosen


@pytest.fixture(scope="session")
def apache(use_apache, certificates, tmp_path_factory):
    if not use_apache:
        pytest.skip("needs Apache Kafka, and so Java 17 and Maven")
    kafka = apache_kafka.ApacheKafka(tmp_path_factory.mktemp("kafka"), certificates)
    with kafka.running():
        yield kafka


@pytest.fixture(scope="session")
def broker(use_apache, request, tmp_path_factory):
    if use_apache:
        yield request.getfixturevalue("apache").address
    else:
        with embedded_broker(tmp_path_factory.mktemp("tansu")) as address:
            yield address


@pytest.fixture(scope="session")
def redis_url(tmp_path_factory):
    with embedded_redis(tmp_path_factory.mktemp("redis")) as url:
        yield url


@pytest.fixture
def bare(broker, redis_url, tmp_path):
    """A prefix of its own, with no topics yet."""
    with Live(broker, redis_url, tmp_path) as live:
        yield live


@pytest.fixture
def live(bare):
    bare.create_topics()
    return bare
