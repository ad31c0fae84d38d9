// The period of the turbine view's chart: its `length` in milliseconds, and the time `until` which it runs.
// `until` is null while the chart follows the newest hour.
const DAY_MS = 86400e3, HOUR_MS = 3600e3;
const DEFAULT_PERIOD = { length: 90 * DAY_MS, until: null };
const LONGEST_MS = 36500 * DAY_MS;

// At least a day long, and moved so that it does not reach beyond the records from `first` to `end`.
function periodWithin(period, first, end) {
  const length = Math.min(Math.max(period.length, DAY_MS), LONGEST_MS);
  const until = Math.max(period.until ?? Infinity, first + length);
  return { length, until: until >= end ? null : until };
}

// Plotly writes an axis's ends in UTC, as "2024-01-10", "2024-01-10 06" or down to parts of a second.
function periodOfAxis(range) {
  const [since, until] = range.map((text) => {
    const [day, time = "00"] = text.split(/[ T]/);
    return Date.parse(`${day}T${time.slice(0, 2)}:00Z`);
  });
  return { length: until - since, until };
}

function periodInAddress({ length, until }) {
  const hours = String(length / HOUR_MS);
  return until === null ? { hours } : { hours, until: `${new Date(until).toISOString().slice(0, 16)}Z` };
}

// Null if the address names no period.
function periodOfAddress({ hours, until }) {
  return hours > 0 ? { length: Math.round(hours) * HOUR_MS, until: Date.parse(until) || null } : null;
}
