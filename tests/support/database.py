"""A database, used as a person would use it. It answers to the same calls as `Live`."""

import json
import sqlite3
from contextlib import closing

from tests.support import commands
from tests.support.events import as_lines


class Db:
    def __init__(self, path):
        self.path = path
        self.env = commands.environment(db=path)

    def run(self, *arguments, **options):
        return commands.run(*arguments, env=self.env, is_forked=True, **options)

    def refusal(self, *arguments):
        return commands.refusal(*arguments, env=self.env, is_forked=True)

    def feed(self, events, *flags, status=0):
        return self.run("feed", "-", "--clock", "events", *flags, stdin=as_lines(events), status=status)

    def totals(self):
        return json.loads(self.run("totals", "--format", "json", status=None).stdout)["customers"]

    def requirement(self, customer="ACME"):
        return self.totals()[customer]["operating_requirement"]

    def sql(self, statement, *values):
        with closing(sqlite3.connect(self.path, timeout=60)) as connection, connection:
            return connection.execute(statement, values).fetchall()
