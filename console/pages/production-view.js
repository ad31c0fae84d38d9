// The production view: a farm or one of its turbines, over a period of whole days. The address holds all of that.
// A day's figures change once a day, so they are fetched far less often than the page polls.
const BOOKS_STALE_MS = 30_000, LIVE_DAYS = 30;
const books = { asked: null, fetched: 0, text: null, answer: null, where: null };

const productionLink = (where) => linkTo({ view: "production", ...where });
const dateOf = (time) => new Date(time).toISOString().slice(0, 10);

function lastingItem({ farm, turbine, kind, reported, ended, messages }) {
  return make("li", {},
    make("a", { className: `stage ${ended ? "plain" : "loss"}`, href: productionLink({ farm, turbine }), ariaLabel: `${kind}: ${turbine}` }, kind),
    make("div", {}, make("small", {}, `${farm}, ${ended ? "over by" : "still lasting, as reported on"} ${(ended ?? reported).slice(0, 10)}:`), messages.at(-1),
      messages.length > 1 && make("small", {}, `As reported on ${reported.slice(0, 10)}: ${messages[0]}`)));
}

function choose(change) {
  location.hash = productionLink(Object.fromEntries(Object.entries({ ...books.where, ...change }).filter(([, value]) => value)));
}

function offer(select, choices, chosen) {
  reconcile(select, choices, ([value, text]) => new Option(text, value));
  select.value = chosen;
}

async function showProduction(asked, fleet) {
  const farm = fleet.farms.find(({ name }) => name === asked.farm) ?? fleet.farms[0];
  byId("production-controls").hidden = !farm;
  if (!farm) return drawBooks({ no_production: "No hour has been scored yet. Start a worker, and publish records." });
  const turbine = farm.turbines.find(({ name }) => name === asked.turbine)?.name;
  const days = /^[1-9]\d{0,4}$/.test(asked.days) || asked.days === "all" ? asked.days : fleet.live ? String(LIVE_DAYS) : "all";
  const where = { farm: farm.name, ...(turbine && { turbine }), days, ...(Date.parse(asked.until) && { until: asked.until }) };
  const query = new URLSearchParams(where), address = location.hash;
  if (days === "all") query.delete("days");
  books.where = where;
  byId("production").querySelector("h1").textContent = `${turbine ?? farm.name}: production`;
  offer(byId("production-farm"), fleet.farms.map(({ name }) => [name, name]), farm.name);
  byId("production-farm").parentElement.hidden = fleet.farms.length < 2;
  offer(byId("production-turbine"), [["", "The whole farm"], ...farm.turbines.map(({ name }) => [name, name])], turbine ?? "");
  for (const button of byId("production-ranges").querySelectorAll("[data-days]")) button.ariaPressed = button.dataset.days === days;
  for (const button of byId("production-ranges").querySelectorAll("[data-move]")) button.disabled = days === "all";
  Object.assign(byId("to-temperatures"), { hidden: !turbine, href: linkTo({ farm: farm.name, turbine }) });

  const isOther = books.asked !== String(query);
  if (!isOther && Date.now() - books.fetched < BOOKS_STALE_MS) return;
  byId("books").ariaBusy = isOther;
  if (isOther) books.asked = null;
  const [text] = await Promise.all([api(`production?${query}`).then((answer) => answer.text()), charting()]);
  if (address !== location.hash) return;
  const isNew = isOther || text !== books.text;
  Object.assign(books, { asked: String(query), fetched: Date.now(), text, answer: JSON.parse(text) });
  byId("books").ariaBusy = false;
  if (isNew) await drawBooks(books.answer);
}

function drawBooks({ no_production, period, table, panel, lasting }) {
  const { farm, turbine, ...span } = books.where ?? {};
  Object.assign(byId("no-production"), { hidden: !no_production, textContent: no_production });
  byId("books").hidden = !panel;
  byId("production-controls").hidden = !panel && byId("production-farm").length < 2;
  if (!panel) return null;
  byId("production-period").textContent = `${period}, in whole UTC days`;
  const named = ([name, ...cells]) => [make("a", { href: productionLink({ farm, turbine: name, ...span }) }, name), ...cells];
  const rows = [...table.rows.slice(0, -1).map(named), table.rows.at(-1)];
  byId("production-table").hidden = Boolean(turbine);
  byId("production-table").replaceChildren(tableOf({ ...table, title: `${table.title}, ${period}`, rows }, "energy"));
  byId("production-lasting").replaceChildren(...(lasting.length ? lasting.map(lastingItem) : [make("li", {}, "None in this period.")]));
  return drawProduction(byId("panel"), panel);
}

function startProduction() {
  byId("production-farm").onchange = ({ target }) => choose({ farm: target.value, turbine: null, until: null });
  byId("production-turbine").onchange = ({ target }) => choose({ turbine: target.value });
  byId("production-ranges").onclick = ({ target: { dataset } }) => {
    if (dataset.days) choose({ days: dataset.days, ...(dataset.days === "all" && { until: null }) });
    if (!dataset.move || !books.answer?.on_record) return;
    const [first, end] = books.answer.on_record.map(Date.parse), length = books.where.days * DAY_MS;
    const { until } = periodWithin({ length, until: (Date.parse(books.where.until) || end) + dataset.move * length }, first, end);
    choose({ until: until && dateOf(until) });
  };
}
