// Times in New York, whatever the browser's zone. A `time` is RFC 3339 text or milliseconds.

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const OFFSETS = { EDT: "-04:00", EST: "-05:00" };
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const NEW_YORK = new Intl.DateTimeFormat("en-US", {
  timeZone: "America/New_York",
  hourCycle: "h23",
  timeZoneName: "short",
  year: "numeric",
  ...Object.fromEntries(["month", "day", "hour", "minute", "second"].map((part) => [part, "2-digit"])),
});

export function wall(time) {
  const parts = Object.fromEntries(NEW_YORK.formatToParts(new Date(time)).map((part) => [part.type, part.value]));
  return {
    ...parts,
    date: `${parts.year}-${parts.month}-${parts.day}`,
    clock: `${parts.hour}:${parts.minute}`,
    shortDate: `${MONTHS[parts.month - 1]} ${Number(parts.day)}`,
    zone: parts.timeZoneName,
  };
}

export function toMinute(time) {
  const { date, clock, zone } = wall(time);
  return `${date} ${clock} ${zone}`;
}

export function toSecond(time) {
  const { date, clock, second, zone } = wall(time);
  return `${date} ${clock}:${second} ${zone}`;
}

export function marketHour(time) {
  const { date, hour, zone } = wall(time);
  return `${date} HB${hour} ${zone}`;
}

// Gives RFC 3339, or throws an error that says what to write.
export function readTime(name, text) {
  const match = /^(\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d)(:\d\d)?)?(?: *(E[DS]T))?$/.exec(text.trim().toUpperCase());
  if (!match) throw new Error(`${name}: write a New York time, such as 2024-07-16 15:00.`);
  const [, date, clock = "00:00", seconds = ":00", zone] = match;
  const readings = (zone ? [zone] : Object.keys(OFFSETS))
    .map((each) => `${date}T${clock}${seconds}${OFFSETS[each]}`)
    .filter((time) => !Number.isNaN(Date.parse(time)) && toMinute(time).startsWith(`${date} ${clock}`));
  if (readings.length > 1) {
    throw new Error(`${name}: ${date} ${clock} happens twice in New York. Write ${clock} EDT or ${clock} EST.`);
  }
  if (!readings.length) {
    throw new Error(`${name}: there is no ${text.trim()} in New York. Check the date${zone ? " and the zone" : ""}.`);
  }
  return readings[0];
}
