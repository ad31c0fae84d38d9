// The week's view. The server writes the sheet, so it is the same as in `report --out` and in the weekly mail.
(() => {
  // The page polls far more often than a week changes. A change to one of the farm's alarms shows at once.
  const STALE_MS = 60_000;
  const shown = { query: null, alarms: null, fetched: 0, text: null, farm: null, week: null, earlier: null, later: null };

  const go = (farm, week) => (location.hash = linkTo({ view: "week", farm, ...(week && { week }) }));
  const button = (text, onclick) => make("button", { type: "button", onclick }, text);
  const farms = make("select", { onchange: () => go(farms.value, shown.week) });
  const earlier = button("← Earlier", () => go(shown.farm, shown.earlier));
  const later = button("Later →", () => go(shown.farm, shown.later));
  const newest = button("Newest", () => go(shown.farm));
  const print = button("Print", () => window.print());
  const download = button("Download", () => save(`week.html?${shown.query}`, "week.html"));
  const controls = make("div", { className: "controls own-controls" }, make("label", {}, "Farm ", farms),
    make("span", { className: "buttons", role: "group", ariaLabel: "Week" }, earlier, later, newest),
    make("span", { className: "buttons" }, print, download));
  const absence = make("p", { className: "banner", role: "status", hidden: true });
  const sheet = make("div", { id: "week-sheet" });

  // Returns the sheet's HTML, or why there is none.
  async function fetchSheet(query) {
    try {
      return { text: await (await api(`week.html?${query}&links`)).text() };
    } catch (error) {
      if (![400, 404].includes(error.status)) throw error;
      return { cause: error.message };
    }
  }

  // The server has escaped every name, and a parsed document runs no script.
  function draw({ text, cause }, isSameWeek) {
    const article = text && new DOMParser().parseFromString(text, "text/html").querySelector(".sheet");
    const heading = (details) => [...details.parentElement.querySelectorAll("details")].indexOf(details);
    const unfolded = isSameWeek ? [...sheet.querySelectorAll("details[open]")].map(heading) : [];
    const focused = sheet.contains(document.activeElement) && placeOf(document.activeElement), pressed = document.activeElement;
    sheet.replaceChildren(...(article ? [article] : []));
    for (const position of unfolded) sheet.querySelectorAll("details")[position]?.setAttribute("open", "");
    if (focused) returnTo(focused);
    Object.assign(absence, { hidden: !cause, textContent: cause ?? "" });
    Object.assign(shown, { text, earlier: article?.dataset.earlier, later: article?.dataset.later });
    earlier.disabled = !shown.earlier;
    later.disabled = !shown.later;
    print.disabled = download.disabled = !article;
    // A button that is disabled would drop the keyboard's place.
    if (pressed.disabled) newest.focus();
  }

  async function show(where, fleet) {
    controls.hidden = !fleet.farms.length;
    const farm = where.farm ?? fleet.farms[0]?.name;
    if (!farm) return draw({ cause: "No hour has been scored yet. Start a worker, and publish records." });
    offer(farms, fleet.farms.map(({ name }) => [name, name]), farm);
    farms.parentElement.hidden = fleet.farms.length < 2 && Boolean(farms.value);
    newest.ariaPressed = !where.week;
    Object.assign(shown, { farm, week: where.week });

    const query = String(new URLSearchParams({ farm, ...(where.week && { week: where.week }) })), address = location.hash;
    const alarms = JSON.stringify(fleet.alarms.filter((alarm) => alarm.farm === farm).map(({ figures, ...alarm }) => alarm));
    const isSameWeek = query === shown.query;
    if (isSameWeek && alarms === shown.alarms && Date.now() - shown.fetched < STALE_MS) return;
    sheet.ariaBusy = !isSameWeek;
    if (!isSameWeek) shown.query = null;
    const answer = await fetchSheet(query);
    if (address !== location.hash) return;
    Object.assign(shown, { query, alarms, fetched: answer.text ? Date.now() : 0 });
    sheet.ariaBusy = false;
    if (!isSameWeek || !answer.text || answer.text !== shown.text) draw(answer, isSameWeek);
  }

  addView("week", "Week", show, controls, absence, sheet);
})();
