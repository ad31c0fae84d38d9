// The alarms view: every alarm on record, so that those which have ended get their outcome too.
const FIRST_CASES = 30;
const CASE_CHOICES = [["ended", "Ended, with no outcome yet"], ["open", "Open"], ["closed", "Closed"], ["all", "All"]];
const caseChoice = make("select", { id: "case-state" }, ...CASE_CHOICES.map(([value, text]) => new Option(text, value)));
const caseList = make("ul", { id: "cases", className: "alerts" }), moreCases = make("button", { hidden: true });
let allCases = false;

function caseCard(own) {
  const { farm, turbine, component, highest_stage, ended } = own, title = `${turbine} ${spoken(component)}`;
  const span = ended ? `From ${localDay(own.since, farm)} to ${localDay(ended, farm)}. It reached ${highest_stage}.` : `Since ${localDay(own.since, farm)}, and still at ${own.stage}.`;
  const href = linkTo({ farm, turbine, component, ...(ended && periodInAddress({ ...DEFAULT_PERIOD, until: Date.parse(ended) + 7 * DAY_MS })) });
  return card({ key: own.id, stage: ended ? "ended" : own.stage, title, href, farm },
    make("p", {}, span), answersLine(own), actionButtons(own, `${title}, since ${localDay(own.since, farm)}`, followUps(own)),
    detailsOf(own.id, make("p", {}, own.text)));
}

async function showCases(where, fleet) {
  const address = location.hash;
  const state = CASE_CHOICES.some(([value]) => value === where.state) ? where.state : fleet.live ? "ended" : "all";
  caseChoice.value = state;
  const { alarms } = await (await api(state === "all" ? "alarms" : `alarms?state=${state}`)).json();
  if (address !== location.hash) return;
  // Those that lack an outcome come worst first, since nobody inspects every `watch`.
  if (state === "ended") alarms.sort((a, b) => STAGES.indexOf(a.highest_stage) - STAGES.indexOf(b.highest_stage));
  const shown = alarms.reverse().slice(0, allCases ? undefined : FIRST_CASES);
  reconcile(caseList, shown.length ? shown : [null], (own) => (own ? caseCard(own) : make("li", {}, "None.")));
  Object.assign(moreCases, { hidden: shown.length === alarms.length, textContent: `Show all ${alarms.length}` });
}

caseChoice.onchange = () => (location.hash = linkTo({ view: "alarms", state: caseChoice.value }));
moreCases.onclick = () => {
  allCases = true;
  refresh().then(() => caseList.children[FIRST_CASES]?.querySelector("a").focus());
};
addView("alarms", "Alarms", showCases, make("section", {}, make("h2", {}, "Alarms and their outcomes"),
  make("p", { className: "note" }, "Close each alarm with what was found, also after it has ended. The track record counts these outcomes."),
  make("div", { className: "controls own-controls" }, make("label", {}, "Show ", caseChoice)), caseList, moreCases));
