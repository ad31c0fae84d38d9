// Each farm's model on the fleet page: how a candidate's trial stands, and who did what.
function trialBlock({ trial, problem, words }) {
  const [standing, ...reasons] = words.trial;
  const running = trial && !problem && trial.hours < trial.hours_needed;
  return make("div", { className: "trial" },
    make("p", {}, make("b", {}, "On trial: "), words.candidate),
    make("p", {}, running && make("progress", { value: trial.hours, max: trial.hours_needed, ariaLabel: "Hours of the trial" }), make("b", {}, standing)),
    reasons.length && make("ul", {}, ...reasons.map((reason) => make("li", {}, reason))));
}

function historyBlock({ farm, history }) {
  const item = ({ at, by, action, model, reasons }) =>
    make("li", {}, make("time", {}, localTime(at, farm)), `, ${by}: ${action}, ${model}.`, reasons.length && make("small", {}, reasons.join(" ")));
  return make("details", {}, make("summary", {}, "History"), make("ul", {}, ...[...history].reverse().map(item)));
}

// Each block is rebuilt on its own, so that an open history stays open while a trial goes on.
function showModels(models) {
  byId("model-life").hidden = !models.length;
  const blocks = models.flatMap(({ farm, words, trial, problem, renewal, history }) => [
    { farm, heading: models.length > 1 && farm, current: words.current },
    words.candidate ? { farm, trial, problem, words } : problem && { farm, note: problem },
    renewal && { farm, note: `Renewal: ${renewal}` },
    history.length && { farm, history },
  ]).filter(Boolean);
  reconcile(byId("models"), blocks, (block) =>
    block.history ? historyBlock(block) : block.words ? trialBlock(block) : block.note ? make("p", { className: "note" }, block.note) :
      make("div", {}, block.heading && make("h3", {}, block.heading), make("p", {}, make("b", {}, "In use: "), block.current)));
}
