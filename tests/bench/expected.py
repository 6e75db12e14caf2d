"""What every timed run's totals must be."""

import json
import re
from decimal import Decimal

from tests.support import naive

_CUSTOMER = re.compile(rb'"customer":"([^"]+)"')


class Expected:
    """The separate calculation is slow, so it checks one customer. All must agree from run to run."""

    def __init__(self, log):
        with log.open("rb") as file:
            owners = [found and found[1] for found in map(_CUSTOMER.search, file)]
        self.events = len(owners)
        self._customers = {owner.decode() for owner in owners if owner}
        last = max(self._customers).encode()
        with log.open("rb") as file:
            own = [
                json.loads(line) for line, owner in zip(file, owners, strict=True) if owner in (last, None)
            ]
        self._sample = naive.totals(own)
        self._first = None

    def check(self, customers):
        cents = {
            customer: {name: int(Decimal(amount) * 100) for name, amount in totals.items()}
            for customer, totals in customers.items()
        }
        assert cents.keys() == self._customers
        for customer, totals in self._sample.items():
            assert cents[customer].items() >= totals.items(), f"{customer} has the wrong totals"
        self._first = self._first or cents
        assert cents == self._first, "two runs gave different totals"
