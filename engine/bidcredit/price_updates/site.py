"""Where prices are fetched from."""

import re

from msgspec import Struct

from bidcredit.errors import BidcreditError
from bidcredit.tariff.calendar import Month

NYISO_URL = "https://mis.nyiso.com/public/csv"


class Site(Struct, frozen=True):
    url: str = NYISO_URL
    first: Month | None = None
    """By default, the first month that the tariff's rates rest on."""
    generators: bool = False
    refresh: bool = False
    asks_again: bool = False
    """For past months that the site lacked earlier today."""


def check_url(url: str, option: str) -> None:
    if not re.fullmatch(
        r"https?://([\w-]+(\.[\w-]+)*|\[[0-9a-f:]+\])(:\d{1,5})?(/[\w./~%+-]*)?", url, re.ASCII
    ):
        raise BidcreditError(f"{option}: write it like {NYISO_URL}, with no password or query.")
