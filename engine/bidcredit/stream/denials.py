"""Kafka's refusals for want of an ACL, which do not say what was being done."""

from bidcredit.errors import BidcreditError


class Denied(BidcreditError):
    def __init__(self, operation: str, kind: str, names: object) -> None:
        """`names` is one name or several, as aiokafka's errors hold them."""
        super().__init__(operation, kind, names)

    def __str__(self) -> str:
        operation, kind, names = self.args
        named = ", ".join(sorted(names)) if isinstance(names, set | list) else names
        return f"Kafka does not let this user {operation} the {kind} {named}. Add an ACL that allows it."
