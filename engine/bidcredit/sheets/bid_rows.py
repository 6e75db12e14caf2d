"""A table of bids in any layout, as a row for each block."""

import re
from collections.abc import Iterator

from bidcredit.events.refusal import Code, Refusal, quote
from bidcredit.files.cells import Note
from bidcredit.sheets.blocks import are_cumulative, label_blocks, make_incremental, signed
from bidcredit.sheets.columns import BIDS, HOURS, RESULTS
from bidcredit.sheets.given import Given
from bidcredit.sheets.hour_column import HourColumn, range_of
from bidcredit.sheets.kinds import ANY_KIND, Kinds, Route, kinds_meant, kinds_named, route_of
from bidcredit.sheets.layout import RANGES, Block
from bidcredit.sheets.limits import Allowance
from bidcredit.sheets.mapping import IGNORE
from bidcredit.sheets.names import find_location
from bidcredit.sheets.sheet import BadRow, Row, Sheet, blaming, name_in
from bidcredit.sheets.table import Cells, Table, Unreadable
from bidcredit.sheets.tidying import tidied
from bidcredit.sheets.titles import NUMBERINGS
from bidcredit.sheets.totals import check_totals
from bidcredit.sheets.unused import account_for_the_rest, check_units, is_nothing
from bidcredit.tariff.locations import Locations

_ACROSS = {"HE": "hour_ending", "HB": "hour_beginning"}


class BidTable:
    """It raises `Unreadable` unless every column that is needed is there, or is given some other way."""

    def __init__(
        self, table: Table, given: Given, locations: Locations, allowance: Allowance, note: Note
    ) -> None:
        self._table, self._locations, self._allowance = table, locations, allowance
        self._layout = layout = table.layout
        self.sheet = sheet = Sheet(table, BIDS, note)
        if layout.problem:
            raise Unreadable(table.line, layout.problem)
        label_blocks(table)
        sheet.meanings, sheet.has_hours_across = layout.meanings(), layout.is_across
        self._label_columns()
        check_units(sheet)
        self._check_numbering()
        is_cumulative = are_cumulative(table)
        data = tidied(table, table.data(sheet.meanings, self._needed(), note), note)
        self._name = given.sheet_name
        self.derives_ids = not any(each.at(layout.places.get("bid_id")) for each in data)
        self._values = self._fill_in(given, data)
        self._hint: Kinds = frozenset(kinds_named(table.grid.tab)) or ANY_KIND
        self._labels = {block: self._labels_of(block) for block in layout.blocks}
        for before, cells in zip([None, *data], data, strict=False):
            rows = list(self._rows(cells, before))
            allowance.spend(len(rows) - 1, sheet.name, cells.line)
            sheet.rows += rows
        if is_cumulative:
            make_incremental(sheet)
        self.hours = HourColumn(sheet, layout.hours_counted())
        check_totals(self.hours, data)
        account_for_the_rest(sheet, data)
        if self.derives_ids and sheet.rows:
            sheet.given["bid_id"] = f"derived, as {self._name}:KIND:LOCATION"

    def _label_columns(self) -> None:
        layout, label, labels = self._layout, self._table.label, self.sheet.labels
        labels |= {column: label(at) for column, at in layout.places.items()}
        for column, places in (("kind", layout.kinds), ("location", layout.locations)):
            if places:
                labels[column] = label(places[0])
        for column, ends in RANGES.items():
            if ends[0] in labels:
                labels[column] = " to ".join(labels[end] for end in ends)
        labels |= self._labels_of(layout.blocks[0])

    def _labels_of(self, block: Block) -> dict[str, str]:
        label = self._table.label
        labels = {"mwh": label(block.mwh)} | ({} if block.price is None else {"price": label(block.price)})
        return labels | ({_ACROSS[block.hour[:2]]: labels["mwh"]} if block.hour else {})

    def _check_numbering(self) -> None:
        for prefix, column in _ACROSS.items():
            other = NUMBERINGS["HB" if prefix == "HE" else "HE"]
            for at, unit in enumerate(self._table.units):
                if at == self._layout.places.get(column) and re.search(other, unit):
                    problem = f"{quote(unit)} contradicts the heading above it. Keep one."
                    raise Unreadable(self._table.rows[0][0], problem, self._table.label(at))

    def _needed(self) -> list[int]:
        """The cells that make a row a bid, whatever it says."""
        layout = self._layout
        columns = [at for each, at in layout.places.items() if each in ("customer", "bid_id")]
        first = layout.blocks[0]
        if "bid_id" not in layout.places:
            columns += [at for each, at in layout.places.items() if each.endswith(("date", *HOURS))]
            columns += layout.locations[:1]
        if not layout.is_across:
            columns.append(first.mwh)
        return [*columns, *layout.kinds[:1], *([] if first.price is None else [first.price])]

    def _fill_in(self, given: Given, data: list[Cells]) -> dict[str, str]:
        """The value of each column that it lacks."""
        layout, sheet = self._layout, self.sheet
        has_ends = "poi" in layout.places or "pow" in layout.places
        lacking = [each for each in ("date", "market", "location", "price") if each not in sheet.labels]
        if not (layout.has_kinds or has_ends or self._table.mapping.positive_mw):
            lacking.append("kind")
        if (has_ends or layout.has_locations) and "location" in lacking:
            lacking.remove("location")
        values = given.values(sheet, lacking, ["poi", "pow", *(["kind"] * (not layout.has_kinds))])
        values |= given.customer(sheet, {each.at(layout.places.get("customer")) for each in data})
        missing = [each for each in lacking if each not in values and each not in ("date", "market")]
        if "poi" in values or "pow" in values:
            missing = [each for each in missing if each == "price"]
        missing = [each for each in missing if not self._finds_by_its_cells(each, data)]
        if any(block.price is None for block in layout.blocks) and "price" not in (*values, *missing):
            missing.append("price of every hour")
        if missing and data:
            raise Unreadable(self._table.line, self._table.lacks(missing, sheet.meanings))
        return values

    def _finds_by_its_cells(self, column: str, data: list[Cells]) -> bool:
        """The kind or the location, where just one unused column holds nothing else."""
        table, sheet = self._table, self.sheet
        if column not in ("kind", "location"):
            return False

        def is_one(text: str, heading: str) -> bool:
            # A letter or a number alone could be anything.
            if (len(text) == 1 or text.isdigit()) and not heading.lower().startswith("z"):
                return False
            return bool(kinds_meant(text) if column == "kind" else find_location(text, self._locations))

        found = [
            at
            for at, name in enumerate(table.names)
            if at not in sheet.meanings
            and name != IGNORE
            and (texts := {table.mapping.word(each.at(at)) for each in data if not each.fault} - {""})
            and all(is_one(text, name) for text in texts)
        ]
        if len(found) != 1:
            return False
        (self._layout.kinds if column == "kind" else self._layout.locations).extend(found)
        sheet.meanings[found[0]], sheet.labels[column] = column, table.label(found[0])
        sheet.note(f"{sheet.name}: {quote(sheet.labels[column])} was taken for the {column}, from its cells.")
        return True

    def _rows(self, cells: Cells, before: Cells | None) -> Iterator[Row]:
        layout, table = self._layout, self._table
        if not (cells.fault or any(map(cells.at, self.sheet.meanings))):
            return
        shared = {column: cells.at(at) for column, at in layout.places.items()}
        shared |= {column: text for column, text in self._values.items() if not shared.get(column)}
        for column in shared.keys() & {"market", *HOURS}:
            shared[column] = table.mapping.word(shared[column])
        for column, ends in RANGES.items():
            if ends[0] in shared:
                shared[column] = range_of(column, *map(shared.pop, ends))
        doubt = self._merged_figure(cells, before, shared) if table.grid.copies else None
        blocks = [(layout.blocks[0], cells.at(layout.blocks[0].mwh))]
        if (len(layout.blocks) > 1 or layout.is_across) and not cells.fault:
            blocks = list(self._filled_blocks(cells)) or ([] if self._is_idle(cells) else blocks)
        if not blocks:
            self.sheet.note(f"{self.sheet.name} line {cells.line} has no quantity, so it is no bid.")
        for number, (block, mwh) in enumerate(blocks):
            own = {column: text for column, text in shared.items() if not (number and column in RESULTS)}
            own["mwh"], sign = signed(mwh, table)
            if block.price is not None:
                own["price"] = cells.at(block.price)
            if block.hour:
                own[_ACROSS[block.hour[:2]]] = block.hour
            row = Row(self.sheet, cells.line, own, cells.fault, labels=self._labels[block])
            self._route(row, cells, block, sign)
            if doubt and not row.problem:
                problem = (
                    "It is merged with the cell above, so it could be counted once or twice. Unmerge it."
                )
                row.problem = BadRow(row, doubt, problem)
            yield row

    def _filled_blocks(self, cells: Cells) -> Iterator[tuple[Block, str]]:
        """A quantity that is merged across hours is for each of them."""
        spans, merged, end = self._table.grid.spans.get(cells.line, {}), "", -1
        for block in self._layout.blocks:
            mwh = cells.at(block.mwh)
            if block.hour and block.mwh in spans:
                merged, end = mwh, spans[block.mwh]
            elif block.hour and block.mwh <= end:
                mwh = merged
                self.sheet.note(f"{self.sheet.name}: a quantity that is merged across hours is bid in each.")
            if not is_nothing(mwh) or not (mwh or block.hour or is_nothing(cells.at(block.price))):
                yield block, mwh

    def _is_idle(self, cells: Cells) -> bool:
        """Whether a row with no quantity means that. Any other is read as its first block, to be judged."""
        is_a_grid = self._layout.is_across or any(each.kind or each.location for each in self._layout.blocks)
        return is_a_grid or (
            any(cells.at(block.mwh) for block in self._layout.blocks)
            and not any(cells.at(self._layout.places.get(each)) for each in RESULTS)
            and cells.at(self._layout.blocks[0].mwh) != "0"
        )

    def _merged_figure(self, cells: Cells, before: Cells | None, shared: dict[str, str]) -> str | None:
        """The column of one that is in doubt. A result that is merged over one bid's rows is the bid's."""
        layout, copies = self._layout, self._table.grid.copies
        keys = [
            at for each, at in layout.places.items() if each.endswith(("customer", "bid_id", "date", *HOURS))
        ]
        is_same_bid = before and all(
            cells.at(at) == before.at(at) for at in (*keys, *layout.kinds, *layout.locations)
        )
        for column in RESULTS:
            if (cells.line, layout.places.get(column)) in copies:
                if not is_same_bid:
                    return column
                shared[column] = ""
        return (
            "mwh" if is_same_bid and any((cells.line, each.mwh) in copies for each in layout.blocks) else None
        )

    def _route(self, row: Row, cells: Cells, block: Block, sign: str) -> None:
        """Puts in its kind, its location and any derived ID."""
        word, own = self._table.mapping.word, row.cells
        kinds = [*map(cells.at, self._layout.kinds), own.get("kind", ""), block.kind, sign]
        places = [*map(cells.at, self._layout.locations), own.get("location", ""), block.location]
        words, names = (tuple(word(each) for each in texts if each) for texts in (kinds, places))
        own["kind"], own["location"] = " ".join(words), "".join(names[:1])
        if self.derives_ids:
            own["bid_id"], own["id_derived"] = "", "yes"
        try:
            with blaming(row, "location"):
                name_in(own["location"])
            poi, pow = (word(own.get(end, "")) for end in ("poi", "pow"))
            route = route_of(words, names, poi, pow, self._hint, self._locations)
        except Refusal as refusal:
            row.problem = BadRow(row, refusal.field, refusal.message, refusal.code)
        except BadRow as bad:
            row.problem = bad
        else:
            own |= route._asdict()
            if self.derives_ids:
                self._derive_id(row, route)

    def _derive_id(self, row: Row, route: Route) -> None:
        for column in ("location", "poi", "pow"):
            if location := self._locations.find(row.cells[column]):
                row.cells[column] = location.name
        places = ">".join(filter(None, map(row.cells.get, ("location", "poi", "pow"))))
        if places:
            whose = filter(None, [row.cells.get("sub_account")])
            row.cells["bid_id"] = ":".join([self._name, *whose, route.kind, places])
        else:
            row.problem = BadRow(row, "location", "It is empty. Fill it in.", Code.MISSING_FIELD)
