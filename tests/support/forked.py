"""Runs `bidcredit` in a process of its own that has done its imports, which are most of a short command."""

import multiprocessing
import os
import sys
import threading
from contextlib import contextmanager, suppress
from pathlib import Path
from subprocess import CompletedProcess, TimeoutExpired
from tempfile import TemporaryDirectory

from bidcredit.demo.services import pauses_until, sleep_through

# Polars starts threads, which would not survive the fork.
_IMPORTED = (
    "cli.live cli.database cli.check cli.explain cli.operate cli.dismiss cli.undo cli.replay cli.submit "
    "cli.watch cli.worker sources.live sources.database desk.database_desk desk.live_notes worker.run "
    "cli.doctor worker.doctor"
)
_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload([f"bidcredit.{name}" for name in _IMPORTED.split()])


def run(arguments, stdin, env, timeout):
    with TemporaryDirectory() as folder:
        outputs = [Path(folder, name) for name in ("out", "err")]
        process = _CONTEXT.Process(target=_main, args=(arguments, stdin, env, Path.cwd(), outputs))
        process.start()
        try:
            process.join(timeout)
            if process.exitcode is None:
                raise TimeoutExpired(arguments, timeout)
        finally:
            process.kill()
        out, err = (each.read_bytes() for each in outputs)
    return CompletedProcess(arguments, process.exitcode, out, err)


class Running:
    """A command that goes on, with as much of `Popen` as the tests use."""

    def __init__(self, arguments, env, log):
        self._process = _CONTEXT.Process(target=_main, args=(arguments, b"", env, log.parent, [log, log]))
        log.touch()
        self._process.start()
        self.pid, self.kill, self.terminate = self._process.pid, self._process.kill, self._process.terminate

    def poll(self):
        return self._process.exitcode

    returncode = property(poll)

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise TimeoutExpired("bidcredit", timeout)
        return self.poll()


@contextmanager
def running(arguments, env, log, has_started):
    process = Running(arguments, env, log)
    try:
        sleep_through(pauses_until(has_started, process, log))
        yield process
    finally:
        process.terminate()
        with suppress(TimeoutExpired):
            process.wait(10)
        process.kill()
        process.wait()


def _main(arguments, stdin, env, cwd, outputs):
    from bidcredit.cli import main

    for number, path in enumerate(outputs, start=1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND), number)
    reading, writing = os.pipe()
    os.dup2(reading, 0)
    threading.Thread(target=_write, args=(writing, stdin), daemon=True).start()
    threading.Thread(target=_end_with_parent, daemon=True).start()
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    sys.argv = ["bidcredit", *arguments]
    main()


def _end_with_parent():
    multiprocessing.parent_process().join()
    os._exit(1)


def _write(descriptor, data):
    with suppress(BrokenPipeError), open(descriptor, "wb") as pipe:  # noqa: PTH123
        pipe.write(data)
