// The fleet view: open alarms, sensors out of use, lasting losses, what is worth a look, and turbines by components.
const FIRST_ITEMS = 8, NAMED_SENSORS = 3, STEADY = 0.1, NEAR = 0.7;
const unabridged = new Set(); // the lists that show all their items
let lastFleet;

// The trend shows in an arrow and in words, and the nearness in a bar and a number.
function gauge(nearness, trend) {
  if (nearness == null) return null;
  const [arrow, words] = trend == null ? ["", ""] : trend >= STEADY ? ["↗", "rising"] : trend <= -STEADY ? ["↘", "falling"] : ["→", "steady"];
  const bar = make("i", {});
  bar.style.setProperty("--share", Math.min(nearness, 1));
  const ariaLabel = `${percent(nearness)} of the way to an alarm${words && `, ${words}`}`;
  return make("span", { className: `gauge ${words}${nearness >= NEAR ? " near" : ""}`, role: "img", ariaLabel }, bar, `${percent(nearness)} ${arrow}`);
}

function worthItem({ farm, turbine, component, stage, nearness, trend, named }) {
  const change = trend == null ? "" : `a week ago ${percent(nearness - trend)}`;
  return make("li", {}, make("a", { href: linkTo({ farm, turbine, component }) }, ...breakable(`${named ? `${farm} ` : ""}${turbine} ${spoken(component)}`)),
    stage !== "normal" && make("span", { className: `stage ${stage}` }, stage), gauge(nearness, trend), make("small", {}, change));
}

function sensorsItem({ farm, turbine, signals }) {
  const inWords = ({ signal, label, kind, since }) =>
    `${signal === ALL_SIGNALS ? "All signals" : label}: ${spoken(kind)}${since ? ` since ${localDay(since, farm)}` : ""}`;
  const [{ component, signal }] = signals, rest = signals.length - NAMED_SENSORS;
  const href = linkTo({ farm, turbine, ...(component && { component, signal }) });
  return make("li", {}, make("a", { href }, ...breakable(`${farmZones.size > 1 ? `${farm} ` : ""}${turbine}`)),
    make("div", {}, ...breakable(signals.slice(0, NAMED_SENSORS).map(inWords).join(" · ")), rest > 0 && ` · and ${rest} more`));
}

// The first of a long list, and a button for the rest.
function showSome(id, items, build) {
  const shown = unabridged.has(id) ? items : items.slice(0, FIRST_ITEMS);
  reconcile(byId(id), shown, build);
  Object.assign(byId(id).nextElementSibling, { hidden: shown.length === items.length, textContent: `Show all ${items.length}` });
}

// A farm-wide change follows the alarms of its own stage. What was shelved or closed comes last.
function worstFirst({ alarms, farm_changes, about_farm_changes: about }) {
  const rank = ({ stage, shelved, closed }) => STAGES.indexOf(stage) - (shelved || closed ? STAGES.length : 0);
  return [...alarms, ...farm_changes.map((change) => ({ ...change, ...about[change.id] }))].sort((a, b) => rank(b) - rank(a));
}

function turbineRow({ farm, components, name, time, states, nearness, trend }) {
  // One tab stop a row: the cells are for the pointer, and the turbine's page leads to each component.
  const cell = (component) => make("td", {}, states[component] &&
    make("a", { className: `stage ${states[component]}`, tabIndex: -1, href: linkTo({ farm, turbine: name, component }) }, states[component]),
    gauge(nearness[component], trend[component]));
  return make("tr", {},
    make("th", { scope: "row" }, make("a", { href: linkTo({ farm, turbine: name }) }, ...breakable(name))),
    ...components.map(cell), make("td", {}, make("time", {}, time)));
}

function farmTable({ name, components, longest }) {
  const titles = ["turbine", ...components.map(spoken), `last hour, ${zoneOf(name)}`].map((title) => make("th", { scope: "col" }, title));
  const table = make("table", { className: "fleet" }, make("caption", {}, name), make("thead", {}, make("tr", {}, ...titles)), make("tbody"));
  table.style.setProperty("--components", components.length);
  table.style.setProperty("--letters", longest);
  return make("div", { className: "scroll", tabIndex: 0 }, table);
}

function showFleet(fleet) {
  lastFleet = fleet;
  const open = worstFirst(fleet), nothing = fleet.farms.length ? "None." : "No hour has been scored yet. Start a worker, and publish records.";
  showSome("open", open.length ? open : [nothing], (item) => (item === nothing ? make("li", {}, item) : item.turbine ? alarmCard(item) : farmChangeCard(item)));
  byId("out-of-use").hidden = !fleet.sensors.length;
  showSome("sensors", fleet.sensors, sensorsItem);
  byId("losing").hidden = !fleet.lasting_losses.length;
  reconcile(byId("losses"), fleet.lasting_losses, lastingItem);
  reconcile(byId("missing"), fleet.missing, (text) => make("p", { className: "banner" }, text));
  byId("ranking").hidden = !fleet.worth_a_look.length;
  reconcile(byId("worth"), fleet.worth_a_look.map((cell) => ({ ...cell, named: fleet.farms.length > 1 })), worthItem);
  showModels(fleet.models);

  const sought = byId("find").value.trim().toLowerCase();
  const wanted = (turbine) => turbine.name.toLowerCase().includes(sought) &&
    (!byId("attention").checked || Object.values(turbine.states).some((state) => state !== "normal") ||
      Object.values(turbine.nearness).some((nearness) => nearness >= NEAR));
  const longestWord = (turbines) => Math.max(...turbines.flatMap(({ name }) => name.split(/(?<=[_ -])/).map(({ length }) => length)));
  reconcile(byId("farms"), fleet.farms.map(({ name, components, turbines }) => ({ name, components, longest: longestWord(turbines) })), farmTable);
  fleet.farms.forEach(({ name, components, turbines }, at) => {
    // Most turbines share their last hour.
    const times = new Map([...new Set(turbines.map(({ time }) => time))].map((time) => [time, localTime(time, name, { named: false })]));
    const rows = turbines.filter(wanted).map((turbine) => ({ farm: name, components, ...turbine, time: times.get(turbine.time) }));
    reconcile(byId("farms").children[at].querySelector("tbody"), rows, turbineRow);
  });
}

function startFleet() {
  byId("find").oninput = byId("attention").onchange = () => showFleet(lastFleet);
  for (const id of ["open", "sensors"]) {
    byId(id).nextElementSibling.onclick = () => {
      unabridged.add(id);
      showFleet(lastFleet);
      byId(id).children[FIRST_ITEMS].querySelector("a, summary").focus();
    };
  }
}
