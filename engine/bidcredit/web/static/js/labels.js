// The API's names, in the tariff's words.

export const OPERATING = "operating_requirement";
export const BIDDING = "bidding_requirement";

// From the bottom of the chart up. The steady ones go first, so that they do not ride on those that move.
export const STACKED = [
  "energy_ancillary", "ucap", "tcc", "wtsc", "dadrp", "dsasp", "true_up",
  "external_settled", "virtual_settled", "import", "export", "wheel", "virtual_bids", BIDDING,
];

export const PHASES = [
  "waiting", "withdrawn", "dam_bid", "dam_posted", "ham_bid", "ham_closed", "completed", "settled",
];

const SPELT = new Map([["energy_ancillary", "Energy and ancillary"], ["true_up", "True-up"]]);
const INITIALS = /\b(ucap|icap|tcc|wtsc|dadrp|dsasp|dam|ham|rt|json)\b/g;

export function label(name) {
  const words = name.replaceAll("_", " ").replace(INITIALS, (word) => word.toUpperCase());
  return SPELT.get(name) ?? words.charAt(0).toUpperCase() + words.slice(1);
}

// The API does not say which data is made up. The demo's and the examples' customers say so by name.
export const isMadeUp = (customer) => customer.startsWith("MADE-UP");
