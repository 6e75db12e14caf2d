"""What a table has no column for, from the mapping, the options, its titles or its tab's name."""

from collections.abc import Iterable
from dataclasses import dataclass

from bidcredit.events.refusal import quote
from bidcredit.sheets.sheet import Sheet
from bidcredit.sheets.table import Unreadable
from bidcredit.sheets.titles import implied_by

NO_CUSTOMER_COLUMN = "no column gives the customer."

_MAPPING = "the mapping"


@dataclass(frozen=True)
class Given:
    sheet_name: str
    named_customer: str | None
    may_be_its_own: bool
    """Whether rows that name no customer may go under the sheet's name."""

    def values(self, sheet: Sheet, lacking: Iterable[str], only_mapped: Iterable[str] = ()) -> dict[str, str]:
        mapped, found = sheet.table.mapping.texts(), dict[str, str]()
        for column in dict.fromkeys((*(lacking := list(lacking)), *only_mapped)):
            if column in mapped and column not in sheet.labels:
                found |= _taken(sheet, column, mapped[column], _MAPPING)
            elif column in lacking and (implied := implied_by(sheet.table, column)):
                found |= _taken(sheet, column, *implied)
        return found

    def customer(self, sheet: Sheet, cells: set[str]) -> dict[str, str]:
        """For the rows that name none. `cells` are those of its column."""
        names, option = cells - {""}, self.named_customer
        if names or not cells:
            if option and names and option not in names:
                sheet.note(f"{sheet.name} names its own customers, so {quote(option)} was not used.")
            return {"customer": option} if option and names == {option} else {}
        if mapped := sheet.table.mapping.texts().get("customer"):
            return _taken(sheet, "customer", mapped, _MAPPING)
        if option:
            return _taken(sheet, "customer", option, "--customer")
        if implied := implied_by(sheet.table, "customer"):
            return _taken(sheet, "customer", *implied)
        if self.may_be_its_own:
            return _taken(sheet, "customer", self.sheet_name, "the sheet's name, for want of --customer")
        raise Unreadable(sheet.table.line, f"{NO_CUSTOMER_COLUMN} Add one, or give --customer NAME.")


def _taken(sheet: Sheet, column: str, text: str, origin: str) -> dict[str, str]:
    sheet.labels.setdefault(column, column)
    sheet.given[column] = f"{quote(text)}, from {origin}"
    return {column: text}
