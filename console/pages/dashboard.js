// Routing, polling and the API.
const POLL_MS = 3000, ANSWER_MS = 8000;
const NO_ANSWER = "The dashboard's server does not answer.";
const spoken = (name) => name.replaceAll("_", " ");
const shortTime = (iso) => iso.slice(0, 16).replace("T", " ");
const linkTo = (where) => "#" + new URLSearchParams(where);
const route = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

// Rebuilds only the children whose data has changed, so that focus and scrolling survive an update.
function reconcile(parent, items, build) {
  const known = new Map([...parent.children].map((child) => [child.signature, child]));
  const wanted = items.map((item) => {
    const signature = JSON.stringify(item);
    const element = known.get(signature) ?? Object.assign(build(item), { signature });
    known.delete(signature);
    return element;
  });
  const kept = new Set(wanted), focused = parent.contains(document.activeElement) && document.activeElement;
  for (const child of [...parent.children]) if (!kept.has(child)) child.remove();
  let next = parent.firstElementChild;
  for (const element of wanted) element === next ? (next = next.nextElementSibling) : parent.insertBefore(element, next);
  if (focused && document.activeElement !== focused) focusAgain(parent, focused);
}

// Figures change every hour, and a keyboard's place must not go with the element that held them.
function focusAgain(parent, former) {
  const identity = (element) => element.getAttribute("href") ?? element.ariaLabel;
  const same = (element) => identity(element) === identity(former) && element.tabIndex === former.tabIndex;
  [...parent.querySelectorAll(former.tagName)].find(same)?.focus({ preventScroll: true });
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
    reportLoss(error instanceof TypeError || error instanceof DOMException ? NO_ANSWER : error.message);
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
  byId("status").textContent = "";
  await refresh();
  // A view's own controls change the address too, and must keep the focus.
  if (!document.activeElement.closest("main > div:not([hidden]) .own-controls")) document.querySelector("main > div:not([hidden]) h1")?.focus();
});

startFleet();
startTurbine();
startProduction();
FURTHER_VIEWS.set("production", { title: "Production", show: showProduction });
(async function poll() {
  if (!document.hidden) await refresh();
  setTimeout(poll, POLL_MS);
})();
