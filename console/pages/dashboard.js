// Routing and polling.
const POLL_MS = 3000, ANSWER_MS = 8000;
const STAGES = ["normal", "watch", "warning", "critical"];
const NO_ANSWER = "The dashboard's server does not answer.";
const spoken = (name) => name.replaceAll("_", " ");
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);
const linkTo = (where) => "#" + new URLSearchParams(where);
const route = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

// Plotly takes seconds to load on a phone, and the fleet view needs none of it.
let plotlyLoaded;
const charting = () => (plotlyLoaded ??= new Promise((onload, reject) => {
  const onerror = () => {
    plotlyLoaded = null;
    reject(new TypeError(NO_ANSWER));
  };
  document.head.append(make("script", { src: byId("plotly").href, onload, onerror }));
}));

// Of a link that names a farm or a turbine which this dashboard does not show.
function unknownIn({ farm, turbine }, farms) {
  const known = farms.find(({ name }) => name === farm);
  if (farm !== undefined && !known) return `There is no farm “${farm}” here.`;
  if (turbine === undefined || known?.turbines.some(({ name }) => name === turbine)) return "";
  return known ? `Farm ${farm} has no scored hour of a turbine “${turbine}”.` : `The link names the turbine “${turbine}”, but no farm.`;
}

function report(problems) {
  byId("problems").hidden = !problems.length;
  reconcile(byId("problems").querySelector("ul"), problems, (problem) => make("li", {}, problem));
}

// What is on the page stays, but it must not pass for the present.
function reportLoss(problem) {
  byId("mode").textContent = problem === NO_ANSWER ? "No connection" : "Not up to date";
  document.body.classList.add("stale");
  report([problem]);
}

async function refresh() {
  const asked = location.hash, where = route();
  // A server that hangs neither answers nor fails.
  const patience = setTimeout(reportLoss, ANSWER_MS, NO_ANSWER);
  try {
    const fleet = await (await api("fleet")).json();
    if (asked !== location.hash) return;
    learnZones(fleet.farms);
    const unknown = unknownIn(where, fleet.farms);
    if (byId("unknown").textContent !== unknown) Object.assign(byId("unknown"), { hidden: !unknown, textContent: unknown });
    document.body.classList.toggle("backtest", !fleet.live);
    const connected = () => {
      byId("mode").textContent = fleet.live ? "Live" : "Backtest, read only";
      document.body.classList.remove("stale");
      report(fleet.problems);
    };
    if (!byId("mode").textContent) connected();
    byId("simulated").hidden = !fleet.farms.some((farm) => farm.simulated && (!where.farm || farm.name === where.farm));
    const turbine = fleet.farms.find((farm) => farm.name === where.farm)?.turbines.find((t) => t.name === where.turbine);
    const further = FURTHER_VIEWS.get(where.view), shown = further ? where.view : turbine ? "turbine" : "fleet";
    for (const view of document.querySelectorAll("main > div")) view.hidden = view.id !== shown;
    document.title = `${further?.title ?? turbine?.name ?? "Fleet"} · Windwarden`;
    if (further) await further.show(where, fleet);
    else await (turbine ? showTurbine(where, turbine) : showFleet(fleet));
    connected();
  } catch (error) {
    if (error.status !== 401) reportLoss(error instanceof TypeError || error instanceof DOMException ? NO_ANSWER : error.message);
  } finally {
    clearTimeout(patience);
  }
}

// A plain link could not carry the token. A download may take as long as it needs.
async function save(path, download) {
  try {
    const href = URL.createObjectURL(await (await api(path, null, null)).blob());
    make("a", { href, download }).click();
  } catch (error) {
    report([error.message]);
  }
}

byId("export").onclick = () => save("alarms.csv?fleet=true", "alarms.csv");

addEventListener("hashchange", async () => {
  toast("");
  await refresh();
  // A view's own controls change the address too, and must keep the focus.
  if (!document.activeElement.closest("main > div:not([hidden]) .own-controls")) shownHeading()?.focus();
});

startFleet();
startTurbine();
startProduction();
FURTHER_VIEWS.set("production", { title: "Production", show: showProduction });
(async function poll() {
  if (!document.hidden) await refresh();
  setTimeout(poll, POLL_MS);
})();
