// Formats numbers, counts and times for display.

const formatter = (options) => new Intl.NumberFormat("en", options).format;
const whole = formatter({ maximumFractionDigits: 0 });
const significant = formatter({ maximumSignificantDigits: 5 });
const relative = new Intl.RelativeTimeFormat("en", { style: "narrow" });

export const percent = formatter({ style: "percent", maximumFractionDigits: 0 });

export function number(value) {
  if (value === null || value === undefined) return "–";
  const size = Math.abs(value);
  if (size >= 1e9 || (size > 0 && size < 1e-4)) return value.toExponential(4);
  return size >= 1e5 ? whole(value) : significant(value);
}

export const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

export function duration(seconds) {
  if (seconds < 0.001) return "< 1 ms";
  if (seconds < 1) return `${whole(seconds * 1000)} ms`;
  return seconds < 120 ? `${seconds.toFixed(1)} s` : `${whole(seconds / 60)} min`;
}

export function ago(timestamp) {
  const seconds = (Date.now() - new Date(timestamp)) / 1000;
  const units = Object.entries({ day: 86_400, hour: 3_600, minute: 60 });
  const [unit, length] = units.find(([, length]) => seconds >= length) ?? [];
  return unit ? relative.format(-Math.floor(seconds / length), unit) : "just now";
}

export const dateAndTime = (timestamp) =>
  new Date(timestamp).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

/**
 * Returns a function that formats a column's values with their decimal points lined up, and with
 * enough digits to tell them apart.
 */
export function columnFormat(values, digits = 4) {
  const known = values.filter(Number.isFinite);
  const largest = Math.max(0, ...known.map(Math.abs));
  const spread = Math.max(...known) - Math.min(...known);
  const decimalsFor = (size, wanted) => wanted - 1 - Math.floor(Math.log10(size));
  if (largest >= 1e12 || largest < 1e-4) return number;
  const isNoise = spread < largest * 1e-9;
  const needed = Math.max(0, decimalsFor(largest, digits), isNoise ? 0 : decimalsFor(spread, 2));
  const decimals = known.every(Number.isInteger) ? 0 : needed;
  const fixed = formatter({
    minimumFractionDigits: decimals,
    maximumFractionDigits: decimals,
    signDisplay: "negative",
  });
  return (value) => (Number.isFinite(value) ? fixed(value) : number(value));
}
