"""What 26.4.2.2.1(1), 26.4.2.2.2(1) and 26.4.2.6 fix about support rates."""

from bidcredit.tariff.calendar import month_start, parse_month

PERCENTILE = 97
HISTORY_START = month_start(parse_month("2005-04"))
