"""26.4.2.6: Virtual Supply and Virtual Load at one hour and zone."""

from bidcredit.tariff.units import Cents, Mwh, Price, to_cents


def virtual_requirement(supply: Mwh, load: Mwh, vsg: Price, vlg: Price) -> Cents:
    """The greater of VSCR and VLCR. Before SCUC the MWh are those bid; after it, the net position."""
    vscr = supply * vsg
    vlcr = load * vlg
    return to_cents(max(vscr, vlcr, 0))


def net_position(supply: Mwh, load: Mwh) -> tuple[Mwh, Mwh]:
    """The supply and the load that remain of the accepted bids. At least one is 0."""
    return max(supply - load, 0), max(load - supply, 0)
