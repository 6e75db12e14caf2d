"""Seeded, made-up logs of the events behind the components that do not come from bids.

A log follows a desk for up to three years around one TCC season, so that its TCCs pass through their
stages. Every event has a revision of its own, so no two contradict each other.
"""

from datetime import UTC, datetime, time, timedelta

from tests.support.naive import NEW_YORK, instant
from tests.support.naive_tcc import MAY, first_day, month_of

ZONES = ("WEST", "CAPITL", "N.Y.C.", "LONGIL")
NODE_ZONES = {"900001": "N.Y.C.", "900002": "MHK VL"}
POINTS = (*ZONES, "PJM", *NODE_ZONES)
ICAP_LOCATIONS = ("nyc", "g_j", "long_island", "nyca")


def named(month):
    return first_day(month).strftime("%Y-%m")


class Desk:
    def __init__(self, random):
        self.random, self.events = random, []
        self.season = random.choice([2018, 2019]) * 12 + MAY + random.choice([0, 6])
        self.end = self.day(self.season + random.randint(-1, 25), random.randint(0, 27))
        self.now = month_of(self.end)
        self.paths = [tuple(random.sample(POINTS, 2)) for _ in range(2)]

    def chance(self, probability):
        return self.random.random() < probability

    def some(self, items, probability=0.8):
        return [item for item in items if self.chance(probability)]

    def maybe(self, **fields):
        return dict(self.some(fields.items(), 0.5))

    def number(self, low, high, places=2):
        return f"{self.random.uniform(low, high):.{places}f}"

    def quantity(self, high):
        return "0" if self.chance(0.1) else self.number(1, high, 1)

    def day(self, month, offset=0):
        return first_day(month) + timedelta(days=offset)

    def lately(self, days):
        return self.end - timedelta(days=self.random.randint(0, days))

    def add(self, type_, day, fields, corrected=0.12):
        """Add an event on a day, and sometimes a correction. `fields` makes up one version's fields."""
        hour = self.random.choice([time(0), time(9), time(14, 30), time(23, 59, 59)])
        at = datetime.combine(min(day, self.end), hour, NEW_YORK)
        while True:
            written = at.astimezone(UTC) if self.chance(0.3) else at
            common = {"type": type_, "at": written.isoformat(), "revision": len(self.events)}
            self.events.append(common | fields())
            if not self.chance(corrected):
                return
            at += timedelta(hours=self.random.choice([0, 0, 5, 30]))

    def own(self, type_, day, fields, /, corrected=0.12, customer="ALPHA", **fixed):
        self.add(type_, day, lambda: {"customer": customer} | fixed | fields(), corrected)

    def public(self, type_, day, fields, **fixed):
        self.add(type_, day, lambda: fixed | fields())

    def anyone(self):
        return self.random.choice(["ALPHA", "ALPHA", "BETA"])

    def basis(self):
        if self.chance(0.5):
            return {"amount": self.number(-1e5, 3e6)} | self.maybe(price_adjusted=self.chance(0.3))
        return {"estimated_peak_mw": self.number(1, 90, 1)} | self.maybe(average_price=self.number(10, 60))

    def energy(self):
        period = self.now - (self.now - MAY) % 6 - 12
        months = self.random.sample(range(period, period + 7), 3)
        customer = self.anyone()
        self.own("energy_basis_set", self.lately(200), self.basis, 0.4, customer, month=named(months[0]))
        for _ in range(self.random.randint(0, 4)):
            day = self.lately(12)
            self.own("energy_charged", day, self.amount(-1e5, 5e5), customer=customer, day=str(day))
        if self.chance(0.4):
            self.own("prepayment_agreement_set", self.lately(30), self.in_force, customer=customer)
        for month in months:
            for kind, priced in self.some([("spot", month), ("futures", month + 12)]):
                gas = self.field("price", 2, 5)
                self.public("gas_price_posted", self.lately(90), gas, kind=kind, month=named(priced))
            if self.chance(0.8):
                average = self.field("average_price", 15, 70)
                self.public("energy_price_posted", self.lately(90), average, month=named(month))

    def field(self, name, low, high, places=2):
        return lambda: {name: self.number(low, high, places)}

    def amount(self, low, high):
        return self.field("amount", low, high)

    def in_force(self):
        return {"in_force": self.chance(0.7)}

    def charges(self):
        customer = self.anyone()
        for n in self.some(range(2)):
            fixed = {"charge_id": f"U{n}"} | self.maybe(billed=self.chance(0.5))
            self.own("ucap_charged", self.lately(60), self.amount(-1e4, 9e4), customer=customer, **fixed)
        for n, component in enumerate(self.some(["ucap", "congestion_rent"])):
            fixed = {"payment_id": f"P{n}", "component": component}
            self.own("payment_recorded", self.lately(60), self.amount(-2e4, 6e4), **fixed)
        tie = self.number(0, 9e4)
        for month in self.random.sample(range(self.now - 17, self.now), self.random.randint(0, 5)):
            amount = (lambda: {"amount": tie}) if self.chance(0.5) else self.amount(-2e4, 9e4)
            self.own("wtsc_charged", self.day(month + 1, 9), amount, customer=customer, month=named(month))

    def results(self, months, by_node):
        size = 300 * months
        if by_node:
            points = self.some(sorted({point for path in self.paths for point in path}), 0.93)
            return {"nodes": {point: self.number(-size, size) for point in points or ["NORTH"]}}
        paths = self.some(sorted(set(self.paths))) or [("NORTH", "GENESE")]
        return {"paths": [{"poi": a, "pow": b, "price": self.number(-size, size)} for a, b in paths]}

    def post(self, day, first, months, **fixed):
        if day > self.end or self.chance(0.1):
            return
        fixed |= {"first_month": named(first), "months": months}
        for by_node in self.random.choice([[True]] * 6 + [[False], [True, False]]):
            self.public("tcc_prices_posted", day, lambda n=by_node: self.results(months, n), **fixed)

    def auctions(self):
        self.post(self.day(self.season - 8, 10), self.season - 6, 12, round=3, final=True)
        self.post(self.day(self.season - 3, 20), self.season, 24, final=True)
        for period in range(self.season, self.season + 25, 6):
            if self.chance(0.2):
                self.post(self.day(period - 2, 3), period, 12, final=self.chance(0.3))
            self.post(self.day(period - 2, 10), period, 12, round=3, final=True)
            if self.chance(0.6):
                self.post(self.day(period - 2, 20), period, 6, round=2, final=False)
            self.post(self.day(period - 1, 1), period, 6, round=4, final=True)
            self.post(self.day(period - 1, 22), period, 1, final=True)
        for held_for in self.some([self.now, self.now + 1], 0.6):
            for month in self.some(range(held_for, held_for + 6 - (held_for - MAY) % 6)[:3], 0.7):
                self.post(self.day(held_for - 1, 22), month, 1, auction_month=named(held_for), final=True)

    def margins(self):
        for _ in range(self.random.randint(3, 8)):
            poi, pow_ = self.random.choice(self.paths)
            months = self.random.choice([1, 1, 6, 12, 24])
            first = self.season + 6 * self.random.randint(-1, 3)
            if months == 1:
                first = self.now + self.random.randint(0, 2)
            fixed = {"poi": poi, "pow": pow_, "first_month": named(first), "months": months}
            if months > 6 or self.chance(0.25):
                self.public("tcc_proxy_price_set", self.lately(400), self.field("price", -900, 2500), **fixed)
                continue
            if months == 1:
                fixed |= {"index_ratio": self.number(0.5, 2), "factor": self.number(0.5, 2)}
            self.public("tcc_margin_posted", self.lately(400), self.field("margin", 500, 6000), **fixed)

    def product(self, months):
        """The first month and length of a TCC that an auction could sell."""
        if months >= 6:
            first = self.season + 6 * self.random.choice([0, 0, 0, 1, 2])
            return {"first_month": named(first), "months": months}
        first = self.now + self.random.randint(-2, 1)
        return {"first_month": named(first), "months": min(months, 6 - (first - MAY) % 6)}

    def trade(self, high):
        return {"mw": self.quantity(high), "price": self.number(-1500, 6000)}

    def tcc(self, tcc_id, months):
        poi, pow_ = self.random.choice(self.paths)
        award = {"poi": poi, "pow": pow_} | self.product(months)
        award |= {f"{end}_zone": NODE_ZONES[award[end]] for end in ("poi", "pow") if award[end] in NODE_ZONES}
        kind = self.random.choice(["auction"] * 7 + ["fixed_price", "grandfathered"])
        if kind != "auction":
            award |= {"kind": kind, "months": self.random.choice([12, 24, 60])}
        terms = self.field("mw", 1, 20, 1) if kind == "grandfathered" else lambda: self.trade(20)
        start, who = month_of(award["first_month"]), {"customer": self.anyone(), "tcc_id": tcc_id}
        self.own("tcc_awarded", self.day(start - 3, 12), terms, **who, **award)
        payments = [({}, start - 2), ({"year": 2}, start + self.random.choice([-3, 4, 8, 8]))]
        for year, month in self.some(payments[: 1 + (award["months"] == 24)]):
            self.own("tcc_paid", self.day(month, 5), lambda: {"paid": self.chance(0.9)}, **who, **year)
        for n in self.some(range(2), 0.25):
            sale = {"sale_id": f"S{n}"} | self.product(self.random.choice([1, 3, 6, 12, 24]))
            self.own("tcc_sold", self.lately(300), lambda: self.trade(12), **who, **sale)
        for _ in self.some(range(2), 0.5):
            self.own("congestion_rents_recorded", self.lately(20), self.rents, **who)

    def rents(self):
        ages = self.random.sample([0, 1, 2, 20, 45, 89, 90, 91, 200], 4)
        return {"amounts": {str(self.end - timedelta(days=n)): self.number(-9e3, 2e4) for n in ages}}

    def demand_reduction(self):
        who, level = {"customer": self.anyone()}, self.random.uniform(100, 900)
        mwh = (lambda: {"mwh": "0"}) if self.chance(0.15) else self.field("mwh", 0.7 * level, 1.3 * level, 3)
        may = (self.now - MAY - 6) // 12 * 12 + MAY
        for month in [*self.some(range(may, may + 6), 0.97), *self.some([may - 9, may + 12], 0.4)]:
            day, lbmp = self.day(month + 1, 4), self.field("average_lbmp", 20, 50)
            self.own("demand_reduction_accepted", day, mwh, **who, month=named(month))
            self.public("reference_price_posted", day, lbmp, month=named(month))
        for _ in range(3):
            month = named(may + self.random.randrange(6))
            amount = self.field("mwh", 0, 3 * level, 3)
            self.own("demand_reduction_accepted", self.lately(40), amount, **who, month=month)
        if self.chance(0.5):
            self.own("demand_reduction_projected", self.lately(500), self.field("monthly_mwh", 0, 900), **who)

    def resource(self):
        service = self.random.choice(["reserves", "reserves", "regulation"])
        return {"service": service, "zone": self.random.choice([*ZONES, "MHK VL"]), "mw": self.quantity(9)}

    def ancillary(self):
        first = self.now // 2 * 2 - 12

        def differentials():
            names = self.some(["east", "west", "regulation"]) or ["east"]
            return {"differentials": {name: self.number(-3, 40) for name in names}}

        def counts():
            days = self.random.sample(range(-3, 65, 4), 5)
            return {"counts": {str(self.day(first, n)): self.random.randint(0, 6) for n in days}}

        for n in self.some(range(2)):
            fixed = {"customer": self.anyone(), "resource_id": f"R{n}"}
            self.own("dsasp_resource_set", self.lately(100), self.resource, **fixed)
        for month in self.some([first - 2, first]):
            type_ = "ancillary_differentials_published"
            self.public(type_, self.lately(200), differentials, first_month=named(month))
        for _ in self.some(range(2), 0.6):
            self.public("reserve_activations_counted", self.lately(200), counts)

    def invoices(self):
        customer, drift = self.anyone(), self.random.uniform(0, 0.4)
        count = self.random.randint(3, 9)
        for age in range(count, 0, -1):
            amount = self.random.choice([0, -1, 1, 1, 1, 1]) * self.random.uniform(1e4, 9e5)
            for version in self.some(["initial", "four_month", "final"][: 1 + (age > 1) + (age > 4)], 0.92):
                fixed = {"customer": customer, "month": named(self.now - age), "version": version}
                self.own("invoice_issued", self.lately(90), self.amount(amount, amount * 1.02), **fixed)
                amount += (abs(amount) or 1e4) * self.random.uniform(-0.1, drift + 0.1)
        if self.chance(0.6):
            four_month, final = self.field("four_month", 0.05, 0.3), self.field("final", 0, 0.2)
            self.public("true_up_caps_set", self.lately(200), lambda: four_month() | final())

    def tcc_bids(self):
        customer = self.anyone()
        for n in range(self.random.randint(1, 4)):
            bid = self.product(self.random.choice([1, 2, 3, 4, 5, 6, 12, 24]))
            bid |= self.maybe(round=self.random.randint(1, 3)) if bid["months"] >= 6 else {}
            bid |= {"bid_id": f"B{n}", "side": self.random.choice(["bid", "bid", "nomination", "offer"])}
            first = month_of(bid["first_month"])
            if bid["months"] < 6 and (first - MAY) % 6:
                bid |= self.maybe(auction_month=named(first - 1))
            elif bid["months"] >= 6:
                bid |= self.maybe(auction_month=named(first))
            bid |= self.maybe(auction_id=f"A{self.random.randrange(3)}")
            self.own("tcc_bid_submitted", self.day(first - 3), lambda: self.trade(20), 0.2, customer, **bid)
        for n in range(self.random.randint(0, 3)):
            purpose = self.random.choice(["tcc", "tcc", "icap", "eta_conversion"])
            fixed = {"purpose": purpose, "auction_id": f"A{n}", "last_day": str(self.lately(2))}
            self.own(
                "bidding_authorization_set", self.lately(30), self.amount(0, 9e4), 0.2, customer, **fixed
            )

    def icap_position(self):
        return {
            "locations": {
                name: {"share_mw": self.quantity(100 * size)}
                | self.maybe(deficiency_mw=self.quantity(10 * size), zero_offered_mw=self.quantity(25))
                for size, name in enumerate(self.some(ICAP_LOCATIONS) or ["nyca"], start=1)
            }
        } | self.maybe(maximum_amount=self.number(0, 5e5))

    def icap_auction(self):
        curves = {
            name: {"reference_point": self.number(5, 25), "zero_crossing_point": self.number(1.1, 1.2)}
            for name in self.some(ICAP_LOCATIONS, 0.9) or ["nyc"]
        }
        return {"day": str(self.end + timedelta(days=self.random.randint(-2, 7))), "curves": curves}

    def icap_prices(self):
        return {"prices": {name: self.number(1, 14) for name in self.some(ICAP_LOCATIONS) or ["g_j"]}}

    def icap(self):
        month = named(self.now + 1)
        self.own("icap_position_set", self.lately(20), self.icap_position, month=month)
        if self.chance(0.9):
            self.public("icap_spot_auction_scheduled", self.lately(40), self.icap_auction, month=month)
        for _ in self.some(range(2)):
            self.public("icap_prices_posted", self.lately(40), self.icap_prices, month=month)


def random_desk(random):
    """A log in the order of its times, except that a few events arrive early or late."""
    desk = Desk(random)
    for n, months in enumerate([24, *random.sample([1, 3, 6, 12, 12, 24], 3)]):
        desk.tcc(f"T{n}", months)
    for part in (desk.auctions, desk.margins, desk.charges, desk.tcc_bids, desk.icap):
        part()
    for part in random.sample([desk.energy, desk.demand_reduction, desk.ancillary, desk.invoices], 2):
        part()
    for days in (0, 15, 150, 500, 700):
        desk.public("clock_advanced", desk.lately(days), dict)
    log = sorted(desk.events, key=lambda event: instant(event["at"]))
    for _ in range(len(log) // 15):
        log.insert(random.randrange(len(log)), log.pop(random.randrange(len(log))))
    return log
