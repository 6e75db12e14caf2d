"""A slow, plain recomputation of the components that do not come from bids, under all three editions.

Like `naive`, it shares no code with the engine and keeps no state. Events must be valid, free of
contradictions and use canonical location names; their order and repeats do not matter.
"""

from collections import Counter
from datetime import date, datetime, time, timedelta
from fractions import Fraction

from tests.support import naive_tcc
from tests.support.naive import NEW_YORK, grouped, instant, term
from tests.support.naive_tcc import (
    MAY,
    Market,
    cents,
    days_in,
    entries,
    first_day,
    month_of,
    mwh,
    paid_for,
    price,
    standing,
)

EAST = ("CAPITL", "HUD VL", "MILLWD", "DUNWOD", "N.Y.C.", "LONGIL")
BID_FLOORS = {24: 3000, 12: 1500, 6: 2000, 5: 1800, 4: 1500, 3: 1200, 2: 900, 1: 600}
ICAP_MARKUP = {"nyc": Fraction(5, 4), "g_j": 2, "long_island": 2, "nyca": 2}


def dollars(text):
    return Fraction(cents(text), 100)


def of_type(events, *types):
    return [e for e in events if e["type"] in types]


def only(events, type_):
    """The winning event of a type that has one fact, or an empty dict."""
    return next(iter(standing(events, type_)), {})


def by_month(events, type_, field, read):
    return {month_of(e["month"]): read(e[field]) for e in standing(events, type_, "month")}


def midnight(day):
    return datetime.combine(day, time(), NEW_YORK)


def local_day(moment):
    return moment.astimezone(NEW_YORK).date()


def mean(values):
    return Fraction(sum(values), len(values)) if values else 0


def mean_by_hours(prices):
    seconds = {
        m: int(midnight(first_day(m + 1)).timestamp() - midnight(first_day(m)).timestamp()) for m in prices
    }
    return sum(prices[m] * seconds[m] for m in prices) / sum(seconds.values()) if prices else 0


def prior_equivalent_period(today):
    start = month_of(today) - (month_of(today) - MAY) % 6
    return range(start - 12, start - 6)


def price_adjustments(public):
    spot, futures = (
        by_month([e for e in public if e.get("kind") == kind], "gas_price_posted", "price", price)
        for kind in ("spot", "futures")
    )
    return {m: futures[m + 12] / spot[m] for m in spot if m + 12 in futures}


def basis_amount(basis, public, today):
    adjustments = price_adjustments(public)
    if "amount" in basis:
        adjustment = 1 if basis.get("price_adjusted", True) else adjustments.get(month_of(basis["month"]), 1)
        return dollars(basis["amount"]) * adjustment
    prices = by_month(public, "energy_price_posted", "average_price", price)
    months = [m for m in prior_equivalent_period(today) if m in prices and m in adjustments]
    average = mean_by_hours({m: prices[m] * adjustments[m] for m in months})
    if "average_price" in basis:
        average = price(basis["average_price"])
    return mwh(basis["estimated_peak_mw"]) * 720 * average


def energy(own, public, tariff, today):
    basis = only(own, "energy_basis_set")
    daily = basis_amount(basis, public, today) / days_in(month_of(basis["month"])) if basis else 0
    charges = standing(own, "energy_charged", "day")
    recent = [dollars(e["amount"]) for e in charges if 1 <= (today - date.fromisoformat(e["day"])).days <= 10]
    days = 50 if tariff == "nyiso-2010" else 16
    if only(own, "prepayment_agreement_set").get("in_force"):
        days = 3
    return term(max(daily, Fraction(sum(recent), 10)) * days)


def ucap(own):
    charged = sum(cents(e["amount"]) for e in standing(own, "ucap_charged", "charge_id"))
    return max(charged - paid_for(own, "ucap"), 0)


def wtsc(own, today):
    amounts = by_month(own, "wtsc_charged", "amount", dollars)
    if not amounts:
        return 0
    prior = [m for m in prior_equivalent_period(today) if m in amounts]
    greatest = max(prior, key=lambda m: (amounts[m], -days_in(m)), default=max(amounts))
    return term(max(amounts[m] / days_in(m) for m in (greatest, max(amounts))) * 50)


def dadrp_formula(known, day):
    """(cents, whether six months stood behind each average), or None if an input is wholly absent."""
    may = (day.year if day.month >= 11 else day.year - 1) * 12 + MAY
    summer = range(may, may + 6)
    accepted = [q for m, q in by_month(known, "demand_reduction_accepted", "mwh", mwh).items() if m in summer]
    posted = by_month(known, "reference_price_posted", "average_lbmp", price)
    lbmps = {m: posted[m] for m in summer if m in posted}
    projection = only(known, "demand_reduction_projected")
    if not accepted and any(
        q for m, q in by_month(known, "demand_reduction_accepted", "mwh", mwh).items() if m < may
    ):
        return None
    if not lbmps or not (accepted or projection):
        return None
    if projection and not any(accepted):
        quantity, complete = mwh(projection["monthly_mwh"]), True
    else:
        quantity, complete = mean(accepted), len(accepted) == 6
    return term(quantity * mean_by_hours(lbmps) * Fraction(20, 100) * 4), complete and len(lbmps) == 6


def dadrp_steps(own, public, clock):
    """(what the formula gives, what is held) at each step of the customer's history."""
    reported = of_type(own, "demand_reduction_accepted", "demand_reduction_projected")
    if not reported:
        return []
    inputs = reported + of_type(public, "reference_price_posted")
    start = min(instant(e["at"]) for e in reported)
    novembers = [midnight(date(year, 11, 1)) for year in range(start.year, clock.year + 1)]
    moments = {instant(e["at"]) for e in inputs} | {moment for moment in novembers if moment <= clock}
    steps, held, firm = [], 0, False
    for moment in sorted(m for m in moments if m >= start):
        known = [e for e in inputs if instant(e["at"]) <= moment]
        result = dadrp_formula(known, local_day(min(moment, clock)))
        if result is None:
            firm = False
        elif not firm or 10 * abs(result[0] - held) >= held:
            held, firm = result
        steps.append((result and result[0], held))
    return steps


def dadrp(own, public, clock):
    steps = dadrp_steps(own, public, clock)
    return steps[-1][1] if steps else 0


def percentile_97(values):
    ordered = sorted(values)
    index, part = divmod(Fraction(97, 100) * (len(ordered) - 1), 1)
    return ordered[index] + part * (ordered[min(index + 1, len(ordered) - 1)] - ordered[index])


def dsasp(own, public, today):
    first = month_of(today) // 2 * 2 - 12
    published = standing(public, "ancillary_differentials_published", "first_month")
    differentials = next((e["differentials"] for e in published if month_of(e["first_month"]) == first), {})
    counts = entries(of_type(public, "reserve_activations_counted"), "counts")
    busy = [count for day, count in counts.items() if count and month_of(day) in (first, first + 1)]
    activations = max(percentile_97(busy), 2) if busy else 2
    total = 0
    for resource in standing(own, "dsasp_resource_set", "resource_id"):
        if resource["service"] == "regulation":
            daily = price(differentials.get("regulation", 0)) * 24
        else:
            daily = price(differentials.get("east" if resource["zone"] in EAST else "west", 0)) * activations
        total += term(mwh(resource["mw"]) * daily * 3)
    return total


def average_exposure(earlier, later, count):
    months = sorted(m for m in later if earlier[m])[-count:]
    return max(mean([(later[m] - earlier[m]) / abs(earlier[m]) for m in months]), 0)


def true_up(own, public):
    initial, four_month, final = (
        by_month([e for e in own if e.get("version") == name], "invoice_issued", "amount", dollars)
        for name in ("initial", "four_month", "final")
    )
    four_month = {m: amount for m, amount in four_month.items() if m in initial}
    final = {m: amount for m, amount in final.items() if m in four_month}
    if average_exposure(initial, four_month, 4) <= Fraction(1, 10):
        return 0
    caps = only(public, "true_up_caps_set")
    total = 0
    for name, earlier, later in (("four_month", initial, four_month), ("final", four_month, final)):
        average = average_exposure(earlier, later, 6)
        if caps:
            average = min(average, price(caps[name]))
        total += cents(average * sum(abs(amount) for m, amount in initial.items() if m not in later))
    return total


def is_open(bid, market):
    monthly = bid["months"] < 6 or (bid["months"] == 6 and "auction_month" in bid)
    auction = 1 if monthly else bid["months"], month_of(bid.get("auction_month", bid["first_month"]))
    return not any(
        result.get("final") or result["round"] >= bid.get("round", 100)
        for (months, _, held_for), results in market.posted.items()
        if (months, held_for) == auction
        for result in results
    )


def tcc_bid(bid, tariff):
    if bid["side"] == "offer":
        return term(-price(bid["price"]) * mwh(bid["mw"]))
    if bid["side"] == "nomination" and tariff != "nyiso-2015":
        return 0
    floor = BID_FLOORS[bid["months"]]
    if tariff != "nyiso-2017" and bid["months"] < 6:
        floor = 600 * bid["months"]
    return term(max(price(bid["price"]), floor) * mwh(bid["mw"]))


def outside_nested(locations, field):
    """Each location's MW once those of the Localities inside it are taken out."""
    net = {name: mwh(locations.get(name, {}).get(field, 0)) for name in ICAP_MARKUP}
    net["g_j"] = max(net["g_j"] - net["nyc"], 0)
    net["nyca"] = max(net["nyca"] - net["nyc"] - net["g_j"] - net["long_island"], 0)
    return net


def spot_amount(position, auction, public, tariff):
    if tariff == "nyiso-2010":
        return term(position.get("maximum_amount", 0))
    posted = [e for e in of_type(public, "icap_prices_posted") if e["month"] == position["month"]]
    prices = entries(posted, "prices")
    limits = {name: markup * price(prices.get(name, 0)) for name, markup in ICAP_MARKUP.items()}
    limits["nyc"] = max(limits["nyc"], limits["g_j"])
    locations = position.get("locations", {})
    deficiencies, shares = outside_nested(locations, "deficiency_mw"), outside_nested(locations, "share_mw")
    total = 0
    for name, curve in auction.get("curves", {}).items():
        mw = deficiencies[name] + (price(curve["zero_crossing_point"]) - 1) / 2 * shares[name]
        if tariff == "nyiso-2017":
            mw -= mwh(locations.get(name, {}).get("zero_offered_mw", 0))
        total += cents(min(price(curve["reference_point"]), limits[name]) * 1000 * mw)
    return max(total, 0)


def spot_amounts(own, public, tariff, today):
    """The cents for each month whose spot auction is at hand."""
    auctions = {e["month"]: e for e in standing(public, "icap_spot_auction_scheduled", "month")}
    for position in standing(own, "icap_position_set", "month"):
        auction = auctions.get(position["month"])
        if auction and today <= date.fromisoformat(auction["day"]) <= today + timedelta(days=5):
            yield spot_amount(position, auction, public, tariff)


def bidding(own, public, market, tariff, today):
    others, authorized, bids = 0, Counter(), Counter()
    for event in standing(own, "bidding_authorization_set", "purpose", "auction_id"):
        amount = cents(event["amount"]) if today <= date.fromisoformat(event["last_day"]) else 0
        if event["purpose"] == "tcc":
            authorized[event["auction_id"]] = amount
        else:
            others += amount
    for bid in standing(own, "tcc_bid_submitted", "bid_id"):
        bids[bid.get("auction_id")] += tcc_bid(bid, tariff) if is_open(bid, market) else 0
    by_auction = sum(max(authorized[name], bids[name]) for name in {*authorized, *bids} - {None})
    return max(by_auction, sum(bids.values())) + others + sum(spot_amounts(own, public, tariff, today))


def customers(events):
    """Each customer as (its name, its events, the events of no customer, its clock)."""
    public = [e for e in events if "customer" not in e]
    for customer, own in grouped([e for e in events if "customer" in e], lambda e: e["customer"]).items():
        yield customer, own, public, max(instant(e["at"]) for e in own + of_type(public, "clock_advanced"))


def totals(events, tariff="nyiso-2017"):
    """{customer: {total: cents}}."""
    market, result = Market(events), {}
    for customer, own, public, clock in customers(events):
        today = local_day(clock)
        result[customer] = {
            "energy_ancillary": energy(own, public, tariff, today),
            "ucap": ucap(own),
            "tcc": naive_tcc.component(own, market, tariff, today),
            "wtsc": wtsc(own, today),
            "dadrp": dadrp(own, public, clock),
            "dsasp": dsasp(own, public, today),
            "true_up": true_up(own, public) if tariff == "nyiso-2017" else 0,
            "bidding_requirement": bidding(own, public, market, tariff, today),
        }
    return result
