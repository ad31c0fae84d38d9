// The fleet view: farm-wide changes, open alarms, lasting losses, what is worth a look, and turbines by components.
const FIRST_ALARMS = 8, STEADY = 0.1, NEAR = 0.7;
let lastFleet, allAlarms = false;

function handlingInWords(done, verb) {
  const until = done.until ? ` until ${done.until.slice(0, 10)}` : "";
  return `${verb}${until} by ${done.by}, ${shortTime(done.at)}${done.reason ? `: ${done.reason}` : ""}`;
}

function figuresTable({ started, now, signals }, most) {
  const cell = ({ excess, concentration, time, basis }, unit, when) => make("td", {},
    excess === null ? "no such hour" : make("b", { title: basis }, signed(excess, unit)),
    concentration !== null && make("small", {}, `${percent(concentration)} anomalous in 24 h`),
    excess !== null && Date.parse(when) - Date.parse(time) > 2 * DAY_MS && make("small", {}, "last seen ", make("time", {}, time.slice(0, 10))));
  const title = (text, time) => make("th", { scope: "col" }, text, " ", time && make("time", {}, time.slice(0, 10)));
  return make("table", { className: "figures" },
    make("thead", {}, make("tr", {}, title(signals[0].measure), title("at its start", started), title("now", now))),
    make("tbody", {}, ...signals.slice(0, most).map((signal) => make("tr", {},
      make("th", { scope: "row" }, signal.name), cell(signal.start, signal.unit, started), cell(signal.now, signal.unit, now)))));
}

function evidenceButton({ farm, turbine, component, id, time, stage }) {
  const file = `${turbine} ${component} ${time.slice(0, 10)}.html`.replace(/[^\p{L}\p{N}.-]+/gu, "-");
  const onclick = () => save(`evidence?${new URLSearchParams({ farm, turbine, id })}`, file);
  return make("button", { ariaLabel: `Download evidence: ${turbine} ${spoken(component)}, ${stage} of ${time.slice(0, 10)}`, onclick }, "Download evidence");
}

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
  return make("li", {}, make("a", { href: linkTo({ farm, turbine, component }) }, `${named ? `${farm} ` : ""}${turbine} ${spoken(component)}`),
    stage !== "normal" && make("span", { className: `stage ${stage}` }, stage), gauge(nearness, trend), make("small", {}, change));
}

// The signal that has the heat today, which need not be the one that the alert named.
const leadingSignal = (alarm) => (alarm.figures ?? alarm).signals[0]?.name;

function alarmItem(alarm, mostSignals) {
  const { farm, turbine, component } = alarm;
  const button = (text, action) =>
    make("button", { className: "live", ariaLabel: `${text}: ${turbine} ${spoken(component)}`, onclick: () => action(alarm) }, text);
  const href = linkTo({ farm, turbine, component, signal: leadingSignal(alarm) ?? "" });
  return make("li", { className: alarm.shelved ? "shelved" : "" },
    make("a", { className: `stage ${alarm.stage}`, href, ariaLabel: `${alarm.stage}: ${turbine} ${spoken(component)}` }, alarm.stage),
    make("div", {}, make("small", {}, `${farm}, as reported on ${shortTime(alarm.time)} UTC:`), alarm.message, " ", make("b", {}, alarm.action),
      alarm.figures?.signals.length && figuresTable(alarm.figures, mostSignals),
      alarm.acknowledged && make("small", {}, handlingInWords(alarm.acknowledged, "Acknowledged")),
      alarm.shelved && make("small", {}, handlingInWords(alarm.shelved, "Shelved"))),
    make("span", { className: "buttons" }, !alarm.acknowledged && button("Acknowledge", acknowledge), button("Shelve", shelve), evidenceButton(alarm)));
}

function farmChangeItem({ stage, message, time }) {
  return make("li", {}, make("span", { className: `stage ${stage}` }, stage),
    make("div", {}, message, make("small", {}, `${shortTime(time)} UTC`)));
}

function turbineRow({ farm, components, name, time, states, nearness, trend }) {
  // One tab stop a row: the cells are for the pointer, and the turbine's page leads to each component.
  const cell = (component) => make("td", {}, states[component] &&
    make("a", { className: `stage ${states[component]}`, tabIndex: -1, href: linkTo({ farm, turbine: name, component }) }, states[component]),
    gauge(nearness[component], trend[component]));
  return make("tr", {},
    make("th", { scope: "row" }, make("a", { href: linkTo({ farm, turbine: name }) }, name)),
    ...components.map(cell), make("td", {}, make("time", {}, shortTime(time))));
}

function farmTable({ name, components }) {
  const titles = ["turbine", ...components.map(spoken), "last hour, UTC"].map((title) => make("th", { scope: "col" }, title));
  const table = make("table", { className: "fleet" }, make("caption", {}, name), make("thead", {}, make("tr", {}, ...titles)), make("tbody"));
  table.style.setProperty("--components", components.length);
  return make("div", { className: "scroll", tabIndex: 0 }, table);
}

function showFleet(fleet) {
  lastFleet = fleet;
  byId("farm-wide").hidden = !fleet.farm_changes.length;
  reconcile(byId("farm-changes"), fleet.farm_changes, farmChangeItem);
  const shown = allAlarms ? fleet.alarms : fleet.alarms.slice(0, FIRST_ALARMS);
  const nothing = fleet.farms.length ? "None." : "No hour has been scored yet. Start a worker, and publish records.";
  reconcile(byId("open"), shown.length ? shown : [nothing], (item) => (item === nothing ? make("li", {}, item) : alarmItem(item, 1)));
  Object.assign(byId("more"), { hidden: shown.length === fleet.alarms.length, textContent: `Show all ${fleet.alarms.length}` });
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
