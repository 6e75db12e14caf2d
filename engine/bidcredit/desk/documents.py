"""Explanations as tables, and those as workbooks and CSV in which users' text stays text."""

import csv
import io
from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from bidcredit.errors import BidcreditError
from bidcredit.events.messages import Cause
from bidcredit.events.reports import ChangeExplanation, ExplainedTerm, Explanation
from bidcredit.ledger.totals.snapshot import BIDDING, OPERATING, TOTALS, label
from bidcredit.tariff.calendar import NEW_YORK

Cell = str | int | Decimal

DISCLAIMER = "Computed by bidcredit. These are not NYISO's own figures."

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_WIDEST_COLUMN = 70
_SHEET_ROWS = 1_048_576
_CELL_CHARACTERS = 32_767


class Sheet(NamedTuple):
    name: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]


def when(time: datetime) -> str:
    return f"{time.astimezone(NEW_YORK):%Y-%m-%d %H:%M:%S %Z}"


def hour_beginning(hour: datetime | None) -> str:
    return f"{hour.astimezone(NEW_YORK):%Y-%m-%d HB%H %Z}" if hour else ""


def named_by(cause: Cause) -> str:
    """What an event is about, such as its bid and hour."""
    names: list[str | date | None] = [cause.bid_id, cause.payment_id, cause.tcc_id, cause.charge_id]
    names += [cause.resource_id, cause.credit_id, cause.month, cause.day, hour_beginning(cause.hour)]
    return " ".join(map(str, filter(None, names)))


def cause_label(event_type: str) -> str:
    return "time passing" if event_type == "clock_advanced" else event_type.replace("_", " ")


def rates_of(term: ExplainedTerm) -> str:
    return "; ".join(
        f"{each.group} from the {each.table} table" if each.table else f"no {each.group}"
        for each in term.rates
    )


def position_notes(estimated: int, overdue: int = 0, overdue_amount: Decimal | None = None) -> list[str]:
    notes = []
    if estimated:
        notes.append(f"{_positions(estimated)} estimated from prices, by bidcredit's rules and not NYISO's.")
    if overdue:
        holding = "" if overdue_amount is None else f", holding ${overdue_amount:,}"
        notes.append(
            f"{_positions(overdue)} overdue{holding}: still open three days after the hour. "
            "Send the results (dam_posted, rt_completed, settled), or the prices with --estimate."
        )
    return notes


def _positions(count: int) -> str:
    return f"{count:,} position{'s' * (count > 1)}"


def notes_on(report: Explanation | ChangeExplanation) -> list[str]:
    amount = report.overdue_amount if isinstance(report, Explanation) else None
    return position_notes(report.estimated_positions, report.overdue_positions, amount)


def marks_of(term: ExplainedTerm) -> str:
    return ", ".join(filter(None, (term.mark, "estimated" * term.estimated, "overdue" * term.overdue)))


def title_of(report: Explanation | ChangeExplanation) -> str:
    if isinstance(report, Explanation):
        bid = f", bid {report.bid_id}," if report.bid_id else ""
        return f"{report.customer}{bid} as of {when(report.as_of)}, under {report.tariff}"
    return f"{report.customer} from {when(report.start)} to {when(report.end)}, under {report.tariff}"


def sheets_of(report: Explanation | ChangeExplanation) -> list[Sheet]:
    """The last has the finest detail."""
    return _term_sheets(report) if isinstance(report, Explanation) else _change_sheets(report)


def _term_sheets(report: Explanation) -> list[Sheet]:
    totals: list[list[Cell]] = [
        [label(name), amount] for name, amount in report.totals.items() if amount or name == OPERATING
    ]
    terms: list[list[Cell]] = [
        [
            *(
                label(term.total),
                term.section,
                term.subject,
                ", ".join(term.bid_ids),
                hour_beginning(term.hour),
            ),
            *(
                term.phase or "",
                term.formula,
                rates_of(term),
                marks_of(term),
                "; ".join(term.missing),
                term.amount,
            ),
        ]
        for term in report.terms + report.bidding_terms
    ]
    headings = [
        "Total",
        "Section",
        "Subject",
        "Bids",
        "Hour",
        "Phase",
        "Formula",
        "Rates",
        "Mark",
        "Missing",
        "Amount",
    ]
    return [Sheet("Totals", ["Total", "Amount"], totals), Sheet("Terms", headings, terms)]


def _change_sheets(report: ChangeExplanation) -> list[Sheet]:
    shown = [name for name in TOTALS if name == OPERATING or report.before[name] or report.after[name]]
    summary: list[list[Cell]] = [
        [label(n), report.before[n], report.after[n], report.change[n]] for n in shown
    ]
    causes: list[list[Cell]] = [
        [label(c.total), cause_label(c.cause), c.steps, c.amount] for c in report.causes if c.total != BIDDING
    ]
    causes.append(
        [
            label(OPERATING),
            "all causes",
            sum(c.steps for c in report.causes if c.total != BIDDING),
            report.change[OPERATING],
        ]
    )
    causes += [
        [label(c.total), cause_label(c.cause), c.steps, c.amount] for c in report.causes if c.total == BIDDING
    ]
    steps: list[list[Cell]] = [
        [
            *(when(step.at), cause_label(step.cause.type), named_by(step.cause)),
            *(
                f"{step.phase.old or 'new'} to {step.phase.new}" if step.phase else "",
                label(step.total),
                step.amount,
            ),
        ]
        for step in report.steps
    ]
    return [
        Sheet("Totals", ["Total", "Before", "After", "Change"], summary),
        Sheet("Causes", ["Total", "Cause", "Steps", "Amount"], causes),
        Sheet("Steps", ["When", "Cause", "Of", "Phase", "Total", "Amount"], steps),
    ]


def as_workbook(report: Explanation | ChangeExplanation) -> bytes:
    import xlsxwriter

    output = io.BytesIO()
    notes = [title_of(report), DISCLAIMER, *report.tariff_notes, *notes_on(report)]
    notes += [f"Missing: {what}" for what in getattr(report, "missing", ())]
    with xlsxwriter.Workbook(output, {"in_memory": True}) as workbook:
        bold, money = workbook.add_format({"bold": True}), workbook.add_format({"num_format": "#,##0.00"})
        for name, headings, rows in sheets_of(report):
            if len(rows) + len(notes) + 2 > _SHEET_ROWS:
                raise BidcreditError(
                    f"{len(rows):,} rows do not fit in a worksheet. Narrow it down, or use CSV."
                )
            sheet = workbook.add_worksheet(name)
            for number, row in enumerate([*([note] for note in notes), [], headings, *rows]):
                for column, cell in enumerate(row):
                    if isinstance(cell, str):
                        # Written as a string, so that it can never be a formula or a link.
                        text = cell if len(cell) <= _CELL_CHARACTERS else f"{cell[: _CELL_CHARACTERS - 3]}..."
                        sheet.write_string(
                            number, column, text, bold if row is headings or not number else None
                        )
                    else:
                        sheet.write_number(number, column, cell, money if isinstance(cell, Decimal) else None)
            for column, cells in enumerate(zip(headings, *rows, strict=True)):
                sheet.set_column(
                    column, column, min(max(len(str(cell)) for cell in cells) + 5, _WIDEST_COLUMN)
                )
            sheet.freeze_panes(len(notes) + 2, 0)
    return output.getvalue()


def as_csv(report: Explanation | ChangeExplanation) -> bytes:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    sheet, output = sheets_of(report)[-1], io.StringIO()
    for row in (sheet.headings, *sheet.rows):
        risky = (
            isinstance(cell, str)
            and (cell.startswith(_FORMULA_STARTS) or cell.lstrip().startswith(_FORMULA_STARTS))
            for cell in row
        )
        csv.writer(output, quoting=csv.QUOTE_NONNUMERIC).writerow(
            f"'{cell}" if bad else cell for cell, bad in zip(row, risky, strict=True)
        )
    return output.getvalue().encode("utf-8-sig")
