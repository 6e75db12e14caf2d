"""Whether a token may store some lines with no verdict, whether they came as events or from a sheet."""

from collections.abc import Iterable
from contextlib import suppress

from bidcredit.events.catalog import MODELS
from bidcredit.events.decode import decode_object
from bidcredit.events.refusal import Refusal
from bidcredit.files.logs import Line
from bidcredit.web.roles import why_not
from bidcredit.web.tokens import Grant


def first_forbidden(grant: Grant, lines: Iterable[Line]) -> str | None:
    """A bad event is judged by its type too, since its rejection would be stored.

    A line of no known type can only be rejected, and the book should then know that it lacks something.
    """
    for source, raw in lines:
        with suppress(Refusal):
            kind = decode_object(bytes(raw)).get("type")
            if isinstance(kind, str) and kind in MODELS and not grant.may(kind):
                return f"{source}: {why_not(grant.role, kind)} Nothing was stored."
    return None
