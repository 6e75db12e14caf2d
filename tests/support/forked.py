"""Runs `bidcredit` in a process of its own that has done its imports, which are most of a short command."""

import multiprocessing
import os
import sys
import threading
from contextlib import suppress
from pathlib import Path
from subprocess import CompletedProcess, TimeoutExpired
from tempfile import TemporaryDirectory

# Polars starts threads, which would not survive the fork.
_IMPORTED = (
    "cli.live cli.database cli.check cli.explain cli.operate cli.dismiss cli.undo cli.replay cli.submit "
    "sources.live sources.database desk.database_desk desk.live_notes"
)
_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload([f"bidcredit.{name}" for name in _IMPORTED.split()])


def run(arguments, stdin, env, timeout):
    with TemporaryDirectory() as folder:
        process = _CONTEXT.Process(target=_main, args=(arguments, stdin, env, Path.cwd(), Path(folder)))
        process.start()
        try:
            process.join(timeout)
            if process.exitcode is None:
                raise TimeoutExpired(arguments, timeout)
        finally:
            process.kill()
        out, err = (Path(folder, str(number)).read_bytes() for number in (1, 2))
    return CompletedProcess(arguments, process.exitcode, out, err)


def _main(arguments, stdin, env, cwd, folder):
    from bidcredit.cli import main

    for number in (1, 2):
        os.dup2(os.open(folder / str(number), os.O_WRONLY | os.O_CREAT), number)
    reading, writing = os.pipe()
    os.dup2(reading, 0)
    threading.Thread(target=_write, args=(writing, stdin), daemon=True).start()
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    sys.argv = ["bidcredit", *arguments]
    main()


def _write(descriptor, data):
    with suppress(BrokenPipeError), open(descriptor, "wb") as pipe:  # noqa: PTH123
        pipe.write(data)
