"""The exceptions that callers are meant to catch."""


class BidcreditError(Exception):
    """Work cannot go on. The message is one line: where, what, and how to fix it."""


class NotFound(BidcreditError):
    """No such customer or bid."""


class BadBatch(BidcreditError):
    """The gate was not asked, or would not answer, so sending the same again would do no good."""


class BatchIdInUse(BadBatch):
    """Its ID has a verdict already, which was given for other content."""
