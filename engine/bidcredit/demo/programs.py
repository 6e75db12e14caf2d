"""The programs that run Kafka and Redis: which are on the PATH, and Kafka's jars from Maven Central."""

import hashlib
import os
import re
import shutil
import subprocess
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from filelock import FileLock, Timeout

from bidcredit.demo.services import POLL_SECONDS, Pauses, child, last_words, pauses_while_running
from bidcredit.errors import BidcreditError

_POM = Path(__file__).with_name("pom.xml")
_OLDEST_JAVA = 17
_ANSWER_SECONDS = 30
_FETCH_SECONDS = 1200
_IN_WORDS = {
    "java": f"Java {_OLDEST_JAVA} or later",
    "mvn": "Maven",
    "valkey-server": "valkey-server or redis-server",
}
_ADVICE = (
    "On Debian or Ubuntu, run `apt install default-jre-headless maven redis-server`. "
    "In a checkout, scripts/demo and scripts/test install what is missing if micromamba is on the PATH."
)


class KafkaNotFetched(BidcreditError):
    pass


def missing() -> list[str]:
    """Maven is needed only until it has fetched Kafka."""
    found = {
        "java": _java_version() >= _OLDEST_JAVA,
        "mvn": kafka_jars().exists() or shutil.which("mvn"),
        "valkey-server": redis_program(),
    }
    return [name for name, is_found in found.items() if not is_found]


def why_no_servers() -> str | None:
    """With how to get them. None if they can run."""
    names = "; ".join(_IN_WORDS[name] for name in missing())
    return f"Kafka and Redis need programs that are not on the PATH: {names}. {_ADVICE}" if names else None


def redis_program() -> str | None:
    return _located("valkey-server") or _located("redis-server")


def java_program() -> str | None:
    return _located("java")


def kafka_jars() -> Path:
    """The folder exists only once it has them all. A checkout keeps its own."""
    engine = _POM.parents[2]
    if engine.name == "engine" and engine.with_name("pyproject.toml").exists():
        cache = engine.with_name(".cache")
    else:
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute() / "bidcredit"
    return cache / f"kafka-{hashlib.sha256(_POM.read_bytes()).hexdigest()[:12]}"


def fetching_kafka(stack: ExitStack, say: Callable[[str], None] = lambda _: None) -> Pauses:
    """Unless that has been done. If the pauses are left unfinished, `stack` stops Maven."""
    jars = kafka_jars()
    if jars.exists():
        return
    say(f"Fetching Apache Kafka with Maven, into {jars}. This happens once.")
    try:
        with stack.enter_context(ExitStack()) as own:
            jars.parent.mkdir(parents=True, exist_ok=True)
            yield from _taking_turn(own, FileLock(jars.with_name("lock")))
            if not jars.exists():
                yield from _running_maven(own, jars)
    except OSError as error:
        raise KafkaNotFetched(f"Apache Kafka could not be fetched: {error}.") from None


def _taking_turn(stack: ExitStack, lock: FileLock) -> Pauses:
    while not lock.is_locked:
        try:
            stack.enter_context(lock.acquire(blocking=False))
        except Timeout:
            yield POLL_SECONDS


def _running_maven(stack: ExitStack, jars: Path) -> Pauses:
    scratch = Path(stack.enter_context(TemporaryDirectory(prefix="fetching-", dir=jars.parent)))
    # Maven writes beside the file, and an installed package's folder may be read-only.
    shutil.copy(_POM, scratch)
    log, goal = scratch / "maven.log", "org.apache.maven.plugins:maven-dependency-plugin:copy-dependencies"
    command = [_located("mvn") or "mvn", "--quiet", "--batch-mode", goal, "-DoutputDirectory=jars"]
    maven = stack.enter_context(child(command, log))
    yield from pauses_while_running(maven, _FETCH_SECONDS)
    if maven.returncode != 0:
        error = re.search(r"\[ERROR\] (.*?)( -> \[Help.*)?$", log.read_text(errors="replace"), re.MULTILINE)
        reason = (error[1] if error else last_words(log)) or "It did not finish"
        raise KafkaNotFetched(
            f"Maven could not fetch Apache Kafka. Check that it can reach Maven Central. It said: {reason}"
        )
    (scratch / "jars").rename(jars)


def _located(name: str) -> str | None:
    """Absolute, since a child runs in another folder. A link stays one, since Redis goes by its name."""
    path = shutil.which(name)
    return path and str(Path(path).absolute())


def _java_version() -> int:
    """0 if there is none. macOS has a `java` even then, which only says so."""
    if (java := java_program()) is None:
        return 0
    try:
        banner = subprocess.run([java, "-version"], capture_output=True, timeout=_ANSWER_SECONDS).stderr
    except (OSError, subprocess.TimeoutExpired):
        return 0
    version = re.search(rb'version "(\d+)', banner)
    return int(version[1]) if version else 0
