"""The gate on a database. One transaction decides a batch, and stores its verdicts with its bids."""

from bidcredit.counting.submission import Submission
from bidcredit.database import books
from bidcredit.database.batch_books import BatchBooks
from bidcredit.database.database import Database
from bidcredit.database.record import OF_THE_GATE, next_number, record
from bidcredit.database.transaction import Transaction
from bidcredit.errors import BidcreditError
from bidcredit.events.messages import encode
from bidcredit.events.verdicts import SubmitResult, Verdict
from bidcredit.gate.request import GateRequest, booked_lines
from bidcredit.settings import Clock


class _NeedsWholeBook(Exception):
    """It rolls the transaction back."""


def submit(database: Database, submission: Submission) -> SubmitResult:
    """What it returns is on the disk."""
    part = BatchBooks(submission.requests, database.rules, database.clock is Clock.WALL)
    try:
        with database.writing(part.load) as transaction:
            result = _decided(database, transaction, submission)
            if not part.were_enough():
                raise _NeedsWholeBook
    except _NeedsWholeBook:
        with database.writing() as transaction:
            result = _decided(database, transaction, submission)
    return result


def _decided(database: Database, transaction: Transaction, submission: Submission) -> SubmitResult:
    database.keep_locations(transaction)
    verdicts = {}
    for request in submission.requests:
        verdict = books.find_verdict(transaction.connection, request.customer, request.batch_id)
        if verdict is None:
            verdict = transaction.decide(request, transaction.now if database.clock is Clock.WALL else None)
            _book(transaction, request, verdict)
        verdicts[request.customer] = verdict
    return submission.result(verdicts)


def _book(transaction: Transaction, request: GateRequest, verdict: Verdict) -> None:
    connection, lines = transaction.connection, list(booked_lines(request, verdict))
    what = encode([f"batch {request.batch_id}"]).decode()
    feed = connection.execute(
        "INSERT INTO feeds (identity, what, fed_at, is_finished, first_event, events, author) "
        "VALUES (?, ?, ?, 1, ?, ?, ?)",
        (OF_THE_GATE, what, transaction.now, next_number(connection), len(lines), request.by),
    ).lastrowid
    for rejected in transaction.count(record(connection, feed, lines)):
        raise BidcreditError(f"There is no verdict, and nothing was booked: {rejected}")
