"""The exceptions that callers are meant to catch."""


class BidcreditError(Exception):
    """Work cannot go on. The message is one line: where, what, and how to fix it."""


class NotFound(BidcreditError):
    """No such customer or bid."""
