"""26.4.2.6: Virtual Supply and Virtual Load at one hour and zone."""

from bidcredit.tariff.units import Cents, Mwh, Price, to_cents


def virtual_pending(supply: Mwh, load: Mwh, vsg: Price, vlg: Price) -> Cents:
    """Until SCUC has evaluated the bids: the greater of VSCR and VLCR."""
    vscr = supply * vsg
    vlcr = load * vlg
    return to_cents(max(vscr, vlcr, 0))


def virtual_posted(supply: Mwh, load: Mwh, vsg: Price, vlg: Price) -> Cents:
    """After SCUC: the requirement of the accepted bids' net position."""
    return virtual_pending(max(supply - load, 0), max(load - supply, 0), vsg, vlg)
