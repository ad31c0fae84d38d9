// The turbine view: one component's signals over time and against load.
// `drawn` and `asked` say what the charts show and what they should show. They differ while a reply is awaited.
const view = { where: null, detail: null, period: DEFAULT_PERIOD, beforeZoom: null, drawn: null, asked: null };

const newestEnd = () => Date.parse(view.detail.last) + HOUR_MS;

function markStale(stale) {
  for (const id of ["chart", "summary", "status-log", "diagnosis", "why"]) byId(id).ariaBusy = stale;
}

async function drawChart() {
  const signal = view.detail.signals.find(({ name }) => name === byId("signal").value);
  const { length } = view.period, end = view.period.until ?? newestEnd(), { farm, turbine } = view.where;
  const [since, until] = [end - length, end].map((time) => new Date(time).toISOString());
  const query = new URLSearchParams({ farm, turbine, signal: signal.name, since, until });
  const subject = JSON.stringify([farm, turbine, signal.name]);
  const wanted = `${query} ${view.detail.entries.length} ${JSON.stringify(view.detail.masks)} ${view.detail.alerts.length} ${view.detail.status_entries}`;
  view.asked = wanted;
  markStale(view.drawn?.subject !== subject);
  if (view.drawn?.wanted === wanted) return;
  const fetched = async (route, asked = query) => (await api(`${route}?${asked}`)).json();
  const why = new URLSearchParams({ farm, turbine, component: signal.component, since, at: new Date(end - 1000).toISOString() });
  const logged = new URLSearchParams({ farm, turbine, component: signal.component, since, until });
  const [series, plots, explanation, status] = await Promise.all([fetched("series"), fetched("diagnosis"), fetched("explain", why), fetched("status", logged), charting()]);
  if (view.asked !== wanted) return;

  const chart = byId("chart"), isNew = !chart.on;
  const drawings = [
    drawSignal(chart, series, signal, undoZoom),
    drawDiagnosis(byId("diagnosis"), plots, signal, turbine),
    drawExplanation(explanation, series),
  ];
  showStatus(status);
  view.drawn = { subject, wanted };
  markStale(false);
  if (isNew) chart.on("plotly_relayout", followZoom);
  for (const button of byId("ranges").querySelectorAll("[data-days]")) {
    button.ariaPressed = button.dataset.days * DAY_MS === length;
  }
  const scored = series.signals[signal.name].residual.filter((value) => value !== null);
  const mean = scored.reduce((a, b) => a + b, 0) / scored.length;
  chart.ariaLabel = `${signal.label}: observed against expected`;
  byId("summary").textContent = `${shortTime(asDate(series.start))} to ${shortTime(until)} UTC, ` +
    `in steps of ${series.step / 3600} h. ` +
    (scored.length ? `On average ${mean.toFixed(1)} ${signal.difference_unit} from expected.` : "No hour was scored.") +
    " Drag to zoom, double-click to go back.";
  await Promise.all(drawings);
}

function showStatus({ has_log, tables: [own, others] }) {
  byId("status-log").hidden = !has_log;
  const shown = [own, ...(others.rows.length ? [others] : [])];
  reconcile(byId("status-tables"), shown, (table) => (table.rows.length ? tableOf(table, "entries") : make("p", {}, `${table.title}: no entry.`)));
}

// A zoom fetches the period again, in finer steps. So does a drag on the axis, which may move only one of its ends.
function followZoom(change) {
  if (!Object.keys(change).some((key) => key.startsWith("xaxis.range"))) return;
  view.beforeZoom ??= view.period;
  view.drawn.wanted = null; // the axis has moved, even if the period comes out as it was
  showPeriod(periodOfAxis(byId("chart").layout.xaxis.range));
}

function undoZoom() {
  if (view.beforeZoom) choosePeriod(view.beforeZoom);
}

function choosePeriod(period) {
  view.beforeZoom = null;
  showPeriod(period);
}

function showPeriod(period) {
  keepInAddress(period);
  drawChart().catch((error) => report([error.message]));
}

// The address holds all that was chosen, so that a reload or a copied link shows the same chart.
function keepInAddress(period) {
  view.period = periodWithin(period, Date.parse(view.detail.first), newestEnd());
  const { farm, turbine } = view.where, chosen = { component: view.component, signal: byId("signal").value };
  view.where = { farm, turbine, ...chosen, ...periodInAddress(view.period) };
  history.replaceState(null, "", linkTo(view.where));
}

async function showTurbine(where, { states, nearness, trend }) {
  const { farm, turbine } = where, asked = location.hash;
  const isOther = view.where?.farm !== farm || view.where.turbine !== turbine;
  byId("turbine").ariaBusy = isOther;
  const detail = await (await api(`turbine?${new URLSearchParams({ farm, turbine })}`)).json();
  if (asked !== location.hash) return;
  byId("turbine").ariaBusy = false;
  const moved = JSON.stringify(where) !== JSON.stringify(view.where);
  if (isOther) Object.assign(view, { period: { ...view.period, until: null }, beforeZoom: null });
  Object.assign(view, { where, detail });
  const worst = ["critical", "warning", "watch"].map((stage) => detail.alarms.find((a) => a.stage === stage)).find(Boolean);
  const [nearest] = Object.keys(states).sort((a, b) => (nearness[b] ?? 0) - (nearness[a] ?? 0));
  if (moved) view.component = Object.hasOwn(states, where.component ?? "") ? where.component : worst?.component ?? nearest;
  const { component } = view;

  byId("turbine").querySelector("h1").textContent = `${turbine}: ${spoken(component)}`;
  byId("to-production").href = productionLink({ farm, turbine });
  byId("span").textContent = `Farm ${farm}. Hours from ${localTime(detail.first, farm)} to ${localTime(detail.last, farm)}.` +
    (states[component] === "unmonitored" && detail.unscored_hours ? ` None of its last ${detail.unscored_hours} hours of operation could be scored.` : "") +
    Object.entries(detail.components[component].opinions ?? {}).map(([method, stage]) => ` ${method}: ${stage}.`).join("");
  reconcile(byId("components"), Object.entries(states).map(([name, state]) => [farm, turbine, name, state, name === component, nearness[name], trend[name]]), ([, , name, state, chosen, ...heat]) =>
    make("div", {}, make("a", { className: `stage ${state}`, ariaCurrent: chosen ? "page" : null, href: linkTo({ farm, turbine, component: name }) }, `${spoken(name)}: ${state}`), gauge(...heat)));
  const own = detail.alarms.filter((alarm) => alarm.component === component);
  reconcile(byId("own"), own, (alarm) => alarmCard(alarm, { detailed: true }));
  const signals = detail.signals.filter((s) => s.component === component);
  reconcile(byId("signal"), signals.map(({ name, label }) => [name, label]), ([name, label]) => new Option(signalInWords(name, label), name));
  if (moved) {
    const warmest = [...signals].sort((a, b) => (b.warmth ?? -9) - (a.warmth ?? -9))[0].name;
    const choices = [where.signal, own[0] && leadingSignal(own[0]), warmest];
    byId("signal").value = choices.find((choice) => signals.some(({ name }) => name === choice));
    keepInAddress(periodOfAddress(where) ?? view.period);
  }
  reconcile(byId("masks"), currentMasks(detail, farm, component), maskItem);
  reconcile(byId("log"), logEntries(detail), logItem);
  await drawChart();
}

function startTurbine() {
  byId("signal").onchange = () => showPeriod(view.period);
  byId("ranges").onclick = ({ target: { dataset } }) => {
    const { length, until } = view.period;
    if (dataset.days) choosePeriod({ length: dataset.days * DAY_MS, until });
    if (dataset.move) choosePeriod({ length, until: (until ?? newestEnd()) + dataset.move * length });
  };
  byId("add-mask").onclick = () => mask(view.where, view.detail.labels, byId("signal").value);
  for (const kind of Object.keys(EVENT_WORDS)) {
    byId(`add-${kind}`).onclick = () => logEvent(kind, view.where, Object.keys(view.detail.components), view.component);
  }
}
