// The turbine view: one component's signals over time and against load, its masks, and the log.
const DAY_MS = 86400e3, HOUR_MS = 3600e3;
// `until` is null while the chart follows the newest hour.
const view = { where: null, detail: null, length: 90 * DAY_MS, until: null, drawn: null };

const newestEnd = () => Date.parse(view.detail.last) + HOUR_MS;

async function drawChart() {
  const signal = view.detail.signals.find(({ name }) => name === byId("signal").value);
  const end = view.until ?? newestEnd(), { farm, turbine } = view.where;
  const [since, until] = [end - view.length, end].map((time) => new Date(time).toISOString());
  const query = new URLSearchParams({ farm, turbine, signal: signal.name, since, until });
  const wanted = `${query} ${view.detail.events.length} ${view.detail.alerts.length}`;
  if (view.drawn === wanted) return;
  view.asked = wanted;
  const [series, plots] = await Promise.all(["series", "diagnosis"].map(async (route) => (await api(`${route}?${query}`)).json()));
  if (view.asked !== wanted) return;
  const chart = byId("chart"), isNew = !chart.on;
  await Promise.all([drawSignal(chart, series, signal), drawDiagnosis(byId("diagnosis"), plots, signal, turbine)]);
  view.drawn = wanted;
  if (isNew) chart.on("plotly_relayout", followZoom);
  for (const button of byId("ranges").querySelectorAll("[data-days]")) button.ariaPressed = button.dataset.days * DAY_MS === view.length;
  const scored = series.signals[signal.name].residual.filter((value) => value !== null);
  const mean = scored.reduce((a, b) => a + b, 0) / scored.length;
  chart.ariaLabel = `${signal.name}: observed against expected`;
  byId("summary").textContent = `${shortTime(asDate(series.start))} to ${shortTime(until)} UTC, in steps of ${series.step / 3600} h. ` +
    (scored.length ? `On average ${mean.toFixed(1)} ${signal.difference_unit} from expected. ` : "No hour was scored. ") + "Drag to zoom.";
}

// A zoom fetches the period again, in finer steps.
function followZoom(change) {
  if (change["xaxis.autorange"]) return setPeriod(730 * DAY_MS, null);
  if (!change["xaxis.range[0]"]) return;
  const asTime = (text) => Date.parse((text.replace(" ", "T") + "T00:00").slice(0, 16).replace(/T(\d\d)T0$/, "T$1:00") + "Z");
  const [since, until] = [0, 1].map((edge) => asTime(change[`xaxis.range[${edge}]`]));
  setPeriod(Math.max(until - since, DAY_MS), until);
}

function setPeriod(length, until) {
  view.length = length;
  const end = Math.max(until ?? Infinity, Date.parse(view.detail.first) + length);
  view.until = end >= newestEnd() ? null : end;
  drawChart().catch((error) => report([error.message]));
}

function maskItem({ signal, text, canEnd }) {
  const end = make("button", { className: "live", ariaLabel: `Unmask ${signal}`, onclick: () => unmask(view.where, signal) }, "Unmask");
  return make("li", {}, make("div", {}, signal && make("b", {}, `${signal} `), text), canEnd && end);
}

function currentMasks({ masks, masked, abstained, signals, alerts, last }, component) {
  const open = masks.filter((mask) => !mask.end || (!mask.ended_by && mask.end > last));
  const people = open.map((mask) => ({
    signal: mask.signal, canEnd: true,
    text: `masked${mask.by ? ` by ${mask.by}` : ""} from ${shortTime(mask.start)}${mask.reason ? `: ${mask.reason}` : ""}`,
  }));
  const unused = [];
  const others = masked.filter((signal) => !open.some((mask) => mask.signal === signal)).flatMap((signal) => {
    const found = alerts.findLast((alert) => alert.signal === signal);
    if (found?.state === "faulty") return { signal, canEnd: true, text: `masked by the sensor checks since ${shortTime(found.since)}: ${spoken(found.kind)}` };
    unused.push(signal);
    return [];
  });
  if (unused.length) others.push({ text: `Not in use in the last hour: ${unused.join(", ")}.` });
  const unanswered = signals.filter((s) => s.component === component && abstained.includes(s.name))
    .map(({ name }) => ({ signal: name, text: "the method abstains: it does not model this signal, or lacks one of its inputs" }));
  const all = [...people, ...others, ...unanswered];
  return all.length ? all : [{ text: "None." }];
}

function logEntries({ alerts, events, handling, masks }) {
  const entered = (note) => (note.by ? ` (${note.by}, entered ${shortTime(note.at)})` : "");
  return [
    ...alerts.map((a) => ({ time: a.time, stage: a.stage, label: a.stage ?? "sensor", text: a.message, alarm: a.stage && a.stage !== "normal" && a })),
    ...events.map((e) => ({ time: e.time, label: "logbook", text: `${spoken(e.component)}${e.kind === "fault" ? " (fault)" : ""}: ${e.remarks}${entered(e)}` })),
    ...handling.map((h) => ({ time: h.at, label: h.kind, text: `${spoken(h.component)}: ${handlingInWords(h, `${h.stage} ${h.kind}`)}` })),
    ...masks.filter((m) => m.at).map((m) => ({ time: m.at, label: "mask", text: `${m.signal}: ${m.reason}${entered(m)}` })),
    ...masks.filter((m) => m.ended_at).map((m) => ({ time: m.ended_at, label: "unmask", text: `${m.signal} (${m.ended_by})` })),
  ].sort((a, b) => b.time.localeCompare(a.time));
}

async function showTurbine(where, { states, nearness, trend }) {
  const { farm, turbine } = where, asked = location.hash;
  const detail = await (await api(`turbine?${new URLSearchParams({ farm, turbine })}`)).json();
  if (asked !== location.hash) return;
  const moved = JSON.stringify(where) !== JSON.stringify(view.where);
  if (view.where?.turbine !== turbine) view.until = null;
  Object.assign(view, { where, detail });
  const worst = ["critical", "warning", "watch"].map((stage) => detail.alarms.find((a) => a.stage === stage)).find(Boolean);
  const [nearest] = Object.keys(states).sort((a, b) => (nearness[b] ?? 0) - (nearness[a] ?? 0));
  if (moved) view.component = Object.hasOwn(states, where.component ?? "") ? where.component : worst?.component ?? nearest;
  const { component } = view;

  byId("turbine").querySelector("h1").textContent = `${turbine}: ${spoken(component)}`;
  byId("span").textContent = `Farm ${farm}. Hours from ${shortTime(detail.first)} to ${shortTime(detail.last)} UTC.` +
    (states[component] === "unmonitored" && detail.unscored_hours ? ` None of its last ${detail.unscored_hours} hours of operation could be scored.` : "") +
    Object.entries(detail.components[component].opinions ?? {}).map(([method, stage]) => ` ${method}: ${stage}.`).join("");
  reconcile(byId("components"), Object.entries(states).map(([name, state]) => [farm, turbine, name, state, name === component, nearness[name], trend[name]]), ([, , name, state, chosen, ...heat]) =>
    make("div", {}, make("a", { className: `stage ${state}`, ariaCurrent: chosen ? "page" : null, href: linkTo({ farm, turbine, component: name }) }, `${spoken(name)}: ${state}`), gauge(...heat)));
  const own = detail.alarms.filter((alarm) => alarm.component === component);
  reconcile(byId("own"), own, alarmItem);
  const signals = detail.signals.filter((s) => s.component === component);
  reconcile(byId("signal"), signals.map(({ name }) => name), (name) => new Option(name, name));
  const lead = where.signal || own[0]?.signals[0]?.name || signals.sort((a, b) => (b.warmth ?? -9) - (a.warmth ?? -9))[0].name;
  if (moved && [...byId("signal").options].some((option) => option.value === lead)) byId("signal").value = lead;
  reconcile(byId("masks"), currentMasks(detail, component), maskItem);
  reconcile(byId("log"), logEntries(detail), ({ time, stage, label, text, alarm }) =>
    make("li", {}, make("time", {}, shortTime(time)), make("span", { className: `stage ${stage ?? "plain"}` }, label), make("div", {}, text), alarm && evidenceButton(alarm)));
  await drawChart();
}

function startTurbine() {
  byId("signal").onchange = () => setPeriod(view.length, view.until);
  byId("ranges").onclick = ({ target: { dataset } }) => {
    if (dataset.days) setPeriod(dataset.days * DAY_MS, view.until);
    if (dataset.move) setPeriod(view.length, (view.until ?? newestEnd()) + dataset.move * view.length);
  };
  byId("add-mask").onclick = () => mask(view.where, view.detail.all_signals, byId("signal").value);
  for (const kind of Object.keys(EVENT_WORDS)) {
    byId(`add-${kind}`).onclick = () => logEvent(kind, view.where, Object.keys(view.detail.components), view.component);
  }
}
