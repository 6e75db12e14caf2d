"""A slow, plain recomputation of the TCC component, written from the tariff's text.

It shares no code with the engine. Events must be valid and name zones and buses canonically.
A month is a whole number that counts from January of year 0, so months can be added and compared.
"""

from datetime import date, timedelta
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cache

from tests.support import naive
from tests.support.naive import grouped, version

# The same few numbers are read again after every event.
cents, mwh, price = cache(naive.cents), cache(naive.mwh), cache(naive.price)

# Multiplier, constant, log-price slope, Zone J, Zone K, and the share of the price that is taken off.
LATER_CURVES = {
    "year": "1.909 10.9729 .6514 .6633 1.1607 1",
    "second_year": "1.909 10.9729 .6514 .6633 1.1607 0",
    "half": "2.565 11.6866 .4749 .4856 .8498 1",
    "month": "2.221 11.2682 .3221 1.3734 2.001 1",
}
CURVES_2010 = {
    "year": "1.909 10.9729 .6514 .6633 0 .9696",
    "half": "2.565 11.6866 .4749 .4856 0 .8166",
    "month": "2.221 11.2682 .3221 1.3734 2.001 .8152",
}
MONTH_VALUES = {
    "nyiso-2015": "0 -.0201 0 0 .8181 .2835 .5201 .7221 0 .32 -.7681 0",
    "nyiso-2010": "0 -.0201 .1065 -.3747 .8181 .2835 .5201 .7221 .242 .32 -.7681 -.3836",
}
UNTIL_SECOND_YEAR_IS_PAID = {"nyiso-2017": 6, "nyiso-2015": 3}
MAY = 4


class Guess(Fraction):
    """A number that a missing input went into."""

    def __sub__(self, other):
        return Guess(Fraction(self) - Fraction(other))

    def __rsub__(self, other):
        return Guess(Fraction(other) - Fraction(self))


def month_of(day):
    """The month of a date, or of text that begins with YYYY-MM."""
    text = str(day)
    return int(text[:4]) * 12 + int(text[5:7]) - 1


def first_day(month):
    return date(month // 12, month % 12 + 1, 1)


def days_in(month):
    return (first_day(month + 1) - first_day(month)).days


def standing(events, type_, *fields):
    """The winning events of one type: one for each combination of the fields."""
    groups = grouped([e for e in events if e["type"] == type_], lambda e: tuple(e.get(f) for f in fields))
    return [max(group, key=version) for group in groups.values()]


def entries(events, field):
    """One mapping made from those of several events, where the newest value of each key wins."""
    return {key: value for event in sorted(events, key=version) for key, value in event[field].items()}


def paid_for(events, component):
    payments = standing(events, "payment_recorded", "payment_id")
    return sum(cents(e["amount"]) for e in payments if e["component"] == component)


@cache
def curve(tariff, name, p, in_j, in_k, month):
    """Dollars per MW on one probability curve, for months that begin with `month`."""
    numbers = (CURVES_2010 if tariff == "nyiso-2010" else LATER_CURVES)[name].split()
    scale, constant, slope, j, k, share = map(Decimal, numbers)
    with localcontext(prec=40):
        size = Decimal(abs(p.numerator)) / p.denominator
        power = constant + slope * (size + Decimal(1).exp()).ln() + j * in_j + k * in_k
        if name == "half" and month % 12 == MAY:
            power -= Decimal(".0373")
        if name == "month":
            power += Decimal(MONTH_VALUES[tariff].split()[month % 12])
        return Fraction(scale * power.exp().sqrt()) - Fraction(share) * p


class Market:
    """Auction results, proxy prices and margins.

    A product is (months, first month, auction month). The last two differ only for a later month of a
    Balance-of-Period Auction.
    """

    def __init__(self, events):
        posted = [
            {"round": 1, "auction_month": e["first_month"]} | e | {"by_node": "nodes" in e}
            for e in events
            if e["type"] == "tcc_prices_posted"
        ]
        fields = ("months", "first_month", "auction_month", "round", "by_node")
        self.posted = grouped(
            standing(posted, "tcc_prices_posted", *fields),
            lambda e: (e["months"], month_of(e["first_month"]), month_of(e["auction_month"])),
        )
        self.final = {
            product: max(e["round"] for e in results if e.get("final"))
            for product, results in self.posted.items()
            if any(e.get("final") for e in results)
        }
        self.proxies = self.by_path(events, "tcc_proxy_price_set")
        self.margins = self.by_path(events, "tcc_margin_posted")

    @staticmethod
    def by_path(events, type_):
        winners = standing(events, type_, "poi", "pow", "first_month", "months")
        return {((e["poi"], e["pow"]), e["months"], month_of(e["first_month"])): e for e in winners}

    def has_finished(self, months, auction_month):
        return any((length, held_for) == (months, auction_month) for length, _, held_for in self.final)

    def in_round(self, path, product, number):
        results = [e for e in self.posted.get(product, []) if e["round"] == number]
        for result in results:
            for row in result.get("paths", []):
                if (row["poi"], row["pow"]) == path:
                    return price(row["price"])
        for result in results:
            nodes = result.get("nodes", {})
            if path[0] in nodes and path[1] in nodes:
                return price(nodes[path[1]]) - price(nodes[path[0]])
        proxy = self.proxies.get((path, product[0], product[1]))
        return price(proxy["price"]) if proxy else Guess(0)

    def closing(self, path, months, first):
        """The final round's price in the last finished auction that sold these months."""
        product = max((p for p in self.final if p[:2] == (months, first)), default=(months, first, first))
        return self.in_round(path, product, self.final.get(product))

    def most_recent(self, path, months):
        last = max((held_for for length, _, held_for in self.final if length == months), default=None)
        return self.in_round(path, (months, last, last), self.final.get((months, last, last)))

    def most_recent_second_round(self, path):
        reached = [p for p, found in self.posted.items() if p[0] == 6 and any(e["round"] == 2 for e in found)]
        return self.in_round(path, max(reached), 2) if reached else Guess(0)

    def margin(self, path, months, first):
        posted = self.margins.get((path, months, first))
        if not posted:
            return Guess(0)
        return price(posted["margin"]) * price(posted.get("index_ratio", 1)) * price(posted.get("factor", 1))


class Tcc:
    """One purchase, or one sale that is priced like a purchase.

    A formula is (dollars per MW, the months it is for). Months in the stages count from the TCC's start.
    """

    def __init__(self, event, market, tariff, today, second_year_paid=False, sales=()):
        self.market, self.tariff, self.now = market, tariff, month_of(today)
        self.second_year_paid, self.sales = second_year_paid, sales
        self.kind, self.path = event.get("kind", "auction"), (event["poi"], event["pow"])
        self.start, self.length = month_of(event["first_month"]), event["months"]
        self.mw, self.price = mwh(event["mw"]), price(event.get("price", 0))
        zones = [event.get("poi_zone", event["poi"]), event.get("pow_zone", event["pow"])]
        ends_in_j, ends_in_k = zones.count("N.Y.C."), zones.count("LONGIL")
        self.flags = ends_in_j == 1, ends_in_k == 1 and ends_in_j == 0

    def held(self, month):
        sold = [s for s in self.sales if 0 <= month - month_of(s["first_month"]) < s["months"]]
        return max(self.mw - sum(mwh(s["mw"]) for s in sold), 0)

    def months(self, begin, end):
        return range(self.start + begin, self.start + end)

    def on_curve(self, name, p, begin, end, times=1):
        per_mw = curve(self.tariff, name, p, *self.flags, self.start + begin)
        return [(Guess(times * per_mw) if isinstance(p, Guess) else times * per_mw, self.months(begin, end))]

    def closing(self, months, begin):
        return self.market.closing(self.path, months, self.start + begin)

    def recent(self, months):
        return self.market.most_recent(self.path, months)

    def finished(self, months, begin):
        return self.market.has_finished(months, self.start + begin)

    def reached(self, begin):
        return self.now >= self.start + begin

    def monthly_segment(self, begin, end):
        formulas = []
        for month in self.months(begin, end):
            p = self.market.closing(self.path, 1, month)
            if self.length < 6 and not any(product[:2] == (1, month) for product in self.market.final):
                p = self.price / self.length
            formulas.append((self.market.margin(self.path, 1, month) - p, [month]))
        return formulas

    def future_segment(self, begin):
        p = self.recent(12) - self.market.most_recent_second_round(self.path)
        return [(self.market.margin(self.path, 6, self.start + begin) - p, self.months(begin, begin + 6))]

    def year(self, p, begin=0):
        return self.on_curve("year", p, begin, begin + 12)

    def half(self, p, begin=0):
        return self.on_curve("half", p, begin, begin + 6)

    def second_year(self, two_year_price, one_year_price):
        return self.on_curve("second_year", two_year_price - one_year_price, 12, 24)

    def last_month(self):
        return self.on_curve("month", self.recent(1), self.length - 1, self.length)

    def opening_stages(self):
        """What 2015 and 2017 share: the stages that last until a TCC's own auction is over."""
        if self.length == 6:
            return [(True, self.half(self.price)), (self.finished(6, 0), self.half(self.closing(6, 0)))]
        if self.length == 12:
            return [(True, self.year(self.price)), (self.finished(12, 0), self.year(self.closing(12, 0)))]
        prior, current, both = self.closing(12, -6), self.closing(12, 0), self.closing(24, 0)
        return [
            (True, self.year(prior) + self.second_year(self.price, prior)),
            (self.finished(24, 0), self.year(prior) + self.second_year(both, prior)),
            (self.finished(12, 0), self.year(current) + self.second_year(both, current)),
        ]

    def stages_2017(self):
        monthly, future, finished = self.monthly_segment, self.future_segment, self.finished
        if self.length < 6:
            return [(True, monthly(0, self.length))]
        if self.length == 6:
            return [*self.opening_stages(), (finished(1, 0), monthly(0, 6))]
        if self.length == 12:
            return [
                *self.opening_stages(),
                (finished(1, 0), monthly(0, 6) + future(6)),
                (finished(6, 6), self.half(self.recent(6), 6)),
                (finished(1, 6), monthly(0, 12)),
            ]
        second, first = self.second_year(self.closing(24, 0), self.closing(12, 0)), monthly(0, 12)
        return [
            *self.opening_stages(),
            (finished(1, 0), monthly(0, 6) + future(6) + second),
            (finished(6, 6), self.half(self.closing(6, 6), 6) + second),
            (finished(1, 6), first + second),
            (finished(1, 6) and self.second_year_paid, first + self.year(self.closing(12, 0), 12)),
            (finished(12, 12), first + self.year(self.recent(12), 12)),
            (finished(1, 12), monthly(0, 18) + future(18)),
            (finished(6, 18), self.half(self.recent(6), 18)),
            (finished(1, 18), monthly(0, 24)),
        ]

    def older_stages(self):
        if self.length < 6:
            share = self.price / self.length
            return [(True, [f for n in range(self.length) for f in self.on_curve("month", share, n, n + 1)])]
        if self.length < 24:
            stages = self.opening_stages()
        elif self.tariff == "nyiso-2015":
            p = self.closing(12, 0)
            paid = self.finished(12, 0) and self.second_year_paid
            stages = [*self.opening_stages(), (paid, self.year(p) + self.year(p, 12))]
        else:
            stages = [
                (True, self.on_curve("year", self.closing(12, -6), 0, 24, times=2)),
                (self.finished(12, 0), self.on_curve("year", self.closing(12, 0), 0, 24, times=2)),
            ]
        if self.length == 24:
            stages.append((self.reached(12), self.year(self.recent(12), 12)))
        if self.length > 6:
            stages.append((self.reached(self.length - 6), self.half(self.recent(6), self.length - 6)))
        return [*stages, (self.reached(self.length - 1), self.last_month())]

    def stage(self):
        """The number of the stage that applies, and its formulas."""
        if self.kind == "grandfathered":
            return 1, []
        if self.kind == "fixed_price":
            return 1, self.on_curve("year", self.price, 0, self.length)
        stages = self.stages_2017() if self.tariff == "nyiso-2017" else self.older_stages()
        latest = [(number, formulas) for number, (opened, formulas) in enumerate(stages, 1) if opened][-1]
        until_paid = UNTIL_SECOND_YEAR_IS_PAID.get(self.tariff)
        if self.length == 24 and until_paid and latest[0] > until_paid and not self.second_year_paid:
            both = [latest, (until_paid, stages[until_paid - 1][1])]
            return max(both, key=lambda stage: self.worth(stage[1]))
        return latest

    def holding(self, sign=1):
        return self.worth(self.stage()[1], sign)

    def worth(self, formulas, sign=1):
        total = 0
        for per_mw, months in formulas:
            left = [self.held(m) if self.tariff == "nyiso-2017" else self.mw for m in months if m >= self.now]
            amount = cents(sign * Fraction(per_mw) * max(left, default=0))
            total += max(amount, 0) if isinstance(per_mw, Guess) else amount
        return total

    def remaining_days(self, today):
        def days_left(month):
            return max((first_day(month + 1) - max(first_day(month), today)).days, 0)

        if self.kind != "grandfathered":
            return sum(days_left(m) * self.held(m) / self.mw for m in self.months(0, self.length))
        outstanding = [
            (months, first) for months, first, _ in self.market.posted if first + months > self.now
        ]
        still_held = any(self.held(m) for m in self.months(0, self.length) if m >= self.now)
        if not (still_held and outstanding):
            return 0
        months, first = max(outstanding)
        return sum(days_left(m) for m in range(first, first + months))


def portfolio(own, market, tariff, today):
    """Each standing award as (the TCC, whether its first year is paid for, its sales as TCCs, its rents)."""
    for award in standing(own, "tcc_awarded", "tcc_id"):
        if not mwh(award["mw"]):
            continue
        facts = [{"year": 1} | e for e in own if e.get("tcc_id") == award["tcc_id"]]
        paid = [e["year"] for e in standing(facts, "tcc_paid", "year") if e.get("paid", True)]
        sales = standing(facts, "tcc_sold", "sale_id")
        sold = [Tcc(award | sale | {"kind": "auction"}, market, tariff, today, 2 in paid) for sale in sales]
        amounts = entries([e for e in facts if e["type"] == "congestion_rents_recorded"], "amounts")
        rents = {date.fromisoformat(day): Fraction(cents(amount), 100) for day, amount in amounts.items()}
        yield Tcc(award, market, tariff, today, 2 in paid, sales), 1 in paid, sold, rents


def component(own, market, tariff, today):
    """One customer's TCC component in cents."""
    holding = projected = accrued = unpaid = 0
    for tcc, is_paid, sold, rents in portfolio(own, market, tariff, today):
        amount = tcc.holding()
        if tariff != "nyiso-2017":
            amount += sum(sale.holding(-1) for sale in sold)
        if tariff != "nyiso-2010" and not is_paid and tcc.price > 0:
            amount = max(amount, cents(tcc.price * tcc.mw))
            unpaid += cents(tcc.price * tcc.mw)
        holding += amount
        recent = sum(rent for day, rent in rents.items() if today - timedelta(days=90) <= day < today)
        projected += cents(Fraction(recent) / 90 * tcc.remaining_days(today))
        in_life = [day for day in rents if month_of(day) in tcc.months(0, tcc.length)]
        accrued += cents(sum(rents[day] * tcc.held(month_of(day)) / tcc.mw for day in in_life))
    owed = 0 if tariff == "nyiso-2010" else max(accrued - paid_for(own, "congestion_rent"), 0)
    return max(holding, projected + owed, unpaid)
