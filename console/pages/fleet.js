// The fleet view: farm-wide changes, open alarms, and turbines by components.
const FIRST_ALARMS = 8;
let lastFleet, allAlarms = false;

function handlingInWords(done, verb) {
  const until = done.until ? ` until ${done.until.slice(0, 10)}` : "";
  return `${verb}${until} by ${done.by}, ${shortTime(done.at)}${done.reason ? `: ${done.reason}` : ""}`;
}

function alarmItem(alarm) {
  const { farm, turbine, component } = alarm;
  const button = (text, action) =>
    make("button", { className: "live", ariaLabel: `${text}: ${turbine} ${spoken(component)}`, onclick: () => action(alarm) }, text);
  const href = linkTo({ farm, turbine, component, signal: alarm.signals[0]?.name ?? "" });
  return make("li", { className: alarm.shelved ? "shelved" : "" },
    make("a", { className: `stage ${alarm.stage}`, href, ariaLabel: `${alarm.stage}: ${turbine} ${spoken(component)}` }, alarm.stage),
    make("div", {}, alarm.message, " ", make("b", {}, alarm.action),
      make("small", {}, `${farm}, ${shortTime(alarm.time)} UTC`),
      alarm.acknowledged && make("small", {}, handlingInWords(alarm.acknowledged, "Acknowledged")),
      alarm.shelved && make("small", {}, handlingInWords(alarm.shelved, "Shelved"))),
    make("span", { className: "buttons" }, !alarm.acknowledged && button("Acknowledge", acknowledge), button("Shelve", shelve)));
}

function farmChangeItem({ stage, message, time }) {
  return make("li", {}, make("span", { className: `stage ${stage}` }, stage),
    make("div", {}, message, make("small", {}, `${shortTime(time)} UTC`)));
}

function turbineRow({ farm, components, name, time, states }) {
  // One tab stop a row: the cells are for the pointer, and the turbine's page leads to each component.
  const cell = (component) => make("td", {}, states[component] &&
    make("a", { className: `stage ${states[component]}`, tabIndex: -1, href: linkTo({ farm, turbine: name, component }) }, states[component]));
  return make("tr", {},
    make("th", { scope: "row" }, make("a", { href: linkTo({ farm, turbine: name }) }, name)),
    ...components.map(cell), make("td", {}, make("time", {}, shortTime(time))));
}

function farmTable({ name, components }) {
  const titles = ["turbine", ...components.map(spoken), "last hour, UTC"].map((title) => make("th", { scope: "col" }, title));
  const table = make("table", { className: "fleet" }, make("caption", {}, name), make("thead", {}, make("tr", {}, ...titles)), make("tbody"));
  return make("div", { className: "scroll", tabIndex: 0 }, table);
}

function showFleet(fleet) {
  lastFleet = fleet;
  byId("farm-wide").hidden = !fleet.farm_changes.length;
  reconcile(byId("farm-changes"), fleet.farm_changes, farmChangeItem);
  const shown = allAlarms ? fleet.alarms : fleet.alarms.slice(0, FIRST_ALARMS);
  const nothing = fleet.farms.length ? "None." : "No hour has been scored yet. Start a worker, and publish records.";
  reconcile(byId("open"), shown.length ? shown : [nothing], (item) => (item === nothing ? make("li", {}, item) : alarmItem(item)));
  Object.assign(byId("more"), { hidden: shown.length === fleet.alarms.length, textContent: `Show all ${fleet.alarms.length}` });

  const sought = byId("find").value.trim().toLowerCase();
  const wanted = (turbine) => turbine.name.toLowerCase().includes(sought) &&
    (!byId("attention").checked || Object.values(turbine.states).some((state) => state !== "normal"));
  reconcile(byId("farms"), fleet.farms.map(({ name, components }) => ({ name, components })), farmTable);
  fleet.farms.forEach(({ name, components, turbines }, at) => {
    const rows = turbines.filter(wanted).map((turbine) => ({ farm: name, components, ...turbine }));
    reconcile(byId("farms").children[at].querySelector("tbody"), rows, turbineRow);
  });
}

function startFleet() {
  byId("find").oninput = byId("attention").onchange = () => showFleet(lastFleet);
  byId("more").onclick = () => {
    allAlarms = true;
    showFleet(lastFleet);
  };
}
