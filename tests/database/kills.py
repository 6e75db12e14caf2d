"""Two feeders at a time, killed at seeded moments. It is a program, so that it forks with no threads running.

Each feeder goes through a log in small feeds, and tells of each that has returned.
"""

import json
import os
import signal
import sys
import time
import traceback
from contextlib import closing
from pathlib import Path
from random import Random

from bidcredit.database import history
from bidcredit.database.audit import audit
from bidcredit.database.database import Database
from bidcredit.database.feeding import Feed
from bidcredit.database.remembered import Wanted
from bidcredit.files.logs import read_logs
from bidcredit.settings import Clock

KILLS = 100
LINES_PER_FEED = 20


def opened(path):
    return Database(path, print, Wanted(clock=Clock.EVENTS), creates=True)


class Feeder:
    def __init__(self, path, lines):
        self.path, self.acknowledged = path, 0
        self.lots = [lines[start : start + LINES_PER_FEED] for start in range(0, len(lines), LINES_PER_FEED)]

    def start(self, *, stays):
        """From the last feed that was acknowledged, so that some are fed twice."""
        self.first = max(self.acknowledged - 1, 0)
        self.reports, sending = os.pipe()
        self.process = os.fork()
        if self.process:
            os.close(sending)
            return
        try:
            with closing(opened(self.path)) as database:
                for lot in self.lots[self.first :]:
                    assert Feed(database, ["kills"]).add(lot) == []
                    os.write(sending, b".")
                while stays:
                    Feed(database, ["kills"]).add(self.lots[-1])
        except BaseException:
            traceback.print_exc()
            os._exit(1)
        os._exit(0)

    def wait_for_a_feed(self):
        self.first += len(os.read(self.reports, 1))

    def end(self, expected):
        assert os.waitstatus_to_exitcode(os.waitpid(self.process, 0)[1]) == expected
        with os.fdopen(self.reports, "rb") as reports:
            self.acknowledged = max(self.acknowledged, self.first + len(reports.read()))

    def owed(self):
        return {raw for lot in self.lots[: self.acknowledged] for _, raw in lot}


def main(path, log):
    random, lines = Random(14), list(read_logs([log]))
    feeders, unfinished = [Feeder(path, lines[::2]), Feeder(path, lines[1::2])], 0
    opened(path.with_name("warm-up.db")).close()
    for round_number in range(KILLS // 2):
        for feeder in feeders:
            feeder.start(stays=True)
        for feeder in random.sample(feeders, 2):
            # The first kills fall while the file is being made.
            if round_number > 5 and feeder.first < len(feeder.lots) - 1:
                for _ in range(random.randrange(3)):
                    feeder.wait_for_a_feed()
            time.sleep(random.uniform(0, 0.01))
            os.kill(feeder.process, signal.SIGKILL)
            feeder.end(-signal.SIGKILL)
            unfinished += feeder.acknowledged < len(feeder.lots)
        # In the other rounds, it is the next feeders that find the file as it was left.
        if round_number > 5 and round_number % 3 == 0:
            with closing(opened(path)) as database, database.reading() as connection:
                assert {raw for _, raw in history.accepted(connection)} >= feeders[0].owed() | feeders[
                    1
                ].owed()
                assert audit(database, lambda _: None)[1] == []
    for feeder in feeders:
        feeder.start(stays=False)
    for feeder in feeders:
        feeder.end(0)
    print(json.dumps({"kills_with_work_left": unfinished}))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
