// Times that people read or type are in their farm's zone, which is always named. Charts stay in UTC, and say so.
const farmZones = new Map(), zoneFormats = new Map();
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

const shortTime = (iso) => iso.slice(0, 16).replace("T", " ");
const zoneOf = (farm) => farmZones.get(farm) ?? "UTC";

function formatIn(timeZone) {
  const two = "2-digit";
  return new Intl.DateTimeFormat("en-GB", { timeZone, year: "numeric", month: two, day: two, hour: two, minute: two, hourCycle: "h23", timeZoneName: "shortOffset" });
}

// A browser may not know the newest zones. Their farms' times are then shown in UTC, and called so.
function learnZones(farms) {
  for (const { name, timezone } of farms) {
    try {
      if (!zoneFormats.has(timezone)) zoneFormats.set(timezone, formatIn(timezone));
      farmZones.set(name, timezone);
    } catch {
      farmZones.delete(name);
    }
  }
}

function partsOf(iso, farm) {
  const parts = (zoneFormats.get(zoneOf(farm)) ?? formatIn("UTC")).formatToParts(new Date(iso));
  return Object.fromEntries(parts.map(({ type, value }) => [type, value]));
}

function localTime(iso, farm, { named = true } = {}) {
  const { year, month, day, hour, minute, timeZoneName } = partsOf(iso, farm);
  const zone = timeZoneName.replace(/^GMT(\+0$)?/, "UTC");
  return `${year}-${month}-${day} ${hour}:${minute}${named ? ` ${zone}` : ""}`;
}

function localDay(iso, farm) {
  const { year, month, day } = partsOf(iso, farm);
  return `${Number(day)}\u00a0${MONTHS[month - 1]}\u00a0${year}`;
}
