// Amounts are decimal strings, and stay exact: sums are done on whole cents, as BigInt.

const MINUS = "−";

export function cents(amount = "0") {
  const [whole, fraction = ""] = amount.split(".");
  return BigInt(whole + fraction.padEnd(2, "0"));
}

function fromCents(count) {
  const digits = (count < 0n ? -count : count).toString().padStart(3, "0");
  return `${count < 0n ? "-" : ""}${digits.slice(0, -2)}.${digits.slice(-2)}`;
}

export const difference = (after, before) => fromCents(cents(after) - cents(before));

export const isZero = (amount) => cents(amount) === 0n;

export function money(amount = "0.00") {
  if (amount === null) return "–";
  const [whole, ...fraction] = amount.split(".");
  return [whole.replace(/\B(?=(\d{3})+$)/g, ",").replace("-", MINUS), ...fraction].join(".");
}

export const signed = (amount) => (cents(amount) > 0n ? "+" : "") + money(amount);

export const quantity = (mwh) => money(mwh?.includes(".") ? mwh.replace(/\.?0*$/, "") : mwh);

export const count = (number) => money(String(number));

export const some = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
