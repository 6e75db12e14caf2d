import pytest

pytest.register_assert_rewrite("tests.support", "tests.web.rig")

from bidcredit.demo.services import embedded_broker, embedded_redis  # noqa: E402
from tests.support import apache_kafka  # noqa: E402
from tests.support.live import Live  # noqa: E402
from tests.support.tls import Certificates  # noqa: E402


def pytest_addoption(parser):
    parser.addoption("--broker", choices=["apache", "tansu"], help="insist on this broker for the live tests")


def pytest_sessionstart(session):
    if session.config.getoption("--broker") == "apache" and not apache_kafka.is_available():
        raise pytest.UsageError("Apache Kafka needs Java 17 or later and Maven. Install them.")


def chooses_apache(config):
    return config.getoption("--broker") != "tansu" and apache_kafka.is_available()


def pytest_terminal_summary(terminalreporter, config):
    broker = "Apache Kafka" if chooses_apache(config) else "Tansu, not Apache Kafka"
    terminalreporter.write_line(f"The broker for live tests: {broker}.")


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    return Certificates(tmp_path_factory.mktemp("certificates"))


@pytest.fixture(scope="session")
def use_apache(pytestconfig):
    return chooses_apache(pytestconfig)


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
    for log in sorted(tmp_path.glob("worker-*.log")):
        print(log.read_text())


@pytest.fixture
def live(bare):
    bare.create_topics()
    return bare
