// The one dialog, and the actions that use it.
const dialog = document.querySelector("dialog");

function ask(question, fields, save) {
  const form = dialog.querySelector("form"), refusal = byId("refusal");
  const input = ({ label, options, ...properties }) => options
    ? make("select", { name: properties.name }, ...options.map((option) => new Option(properties.name === "signal" ? signalInWords(option) : option, option, false, option === properties.value)))
    : make("input", { maxLength: 2000, ...properties });
  byId("question").textContent = question;
  byId("fields").replaceChildren(...fields.map((field) => make("label", {}, field.label, input(field))));
  byId("cancel").onclick = () => dialog.close();
  refusal.hidden = true;
  form.onsubmit = async (event) => {
    event.preventDefault();
    try {
      await save(Object.fromEntries([...new FormData(form)].filter(([, value]) => value !== "")));
      dialog.close();
      await refresh();
    } catch (error) {
      Object.assign(refusal, { hidden: false, textContent: error.message }); // what was typed stays
    }
  };
  dialog.showModal();
}

function act(action, question, subject, fields, done) {
  const name = { name: "by", label: "Your name", required: true, value: localStorage.getItem("by") ?? "" };
  ask(question, [...fields, name], async (values) => {
    await api(action, { ...subject, ...values });
    localStorage.setItem("by", values.by);
    byId("status").textContent = done;
  });
}

function acknowledge({ farm, turbine, component }) {
  const fields = [{ name: "reason", label: "Note (optional)" }];
  act("acknowledge", `Acknowledge ${turbine} ${spoken(component)}`, { farm, turbine, component }, fields, "Acknowledged.");
}

function shelve({ farm, turbine, component }) {
  const fields = [{ name: "until", label: "Until", type: "date", required: true }, { name: "reason", label: "Reason", required: true }];
  act("shelve", `Shelve ${turbine} ${spoken(component)}`, { farm, turbine, component }, fields, "Shelved. It comes back if it gets worse.");
}

const ALL_SIGNALS = "*";
const signalInWords = (signal) => (signal === ALL_SIGNALS ? "all signals" : signal);

function mask({ farm, turbine }, options, value) {
  const fields = [{ name: "signal", label: "Signal", options: [...options, ALL_SIGNALS], value }, { name: "reason", label: "Reason" }];
  act("mask", `Mask a sensor of ${turbine}`, { farm, turbine }, fields, "Masked from the turbine's next hour. An open alarm stays open.");
}

function unmask({ farm, turbine }, signal) {
  act("unmask", `Unmask ${signalInWords(signal)}`, { farm, turbine, signal }, [], "Unmasked from the turbine's next hour.");
}

const CLEARS = "Logged. The alarm clears with the turbine's next hour, unless its heat began after that date.";
const STAYS = "Logged. The alarm stays as it is.";
const EVENT_WORDS = {
  repair: { title: "Log a repair on", remarks: "What was done", done: CLEARS },
  fault: { title: "Log a fault on", remarks: "What was seen", done: STAYS },
  inspection: { title: "Log an inspection of", remarks: "What was seen", done: STAYS },
  accepted: { title: "Accept the present heat as normal on", remarks: "Why it is harmless", done: CLEARS },
};

function logEvent(kind, { farm, turbine }, options, value) {
  const fields = [
    { name: "component", label: "Component", options, value },
    { name: "remarks", label: EVENT_WORDS[kind].remarks },
    { name: "time", label: "When, in the farm's time zone (optional)", type: "datetime-local" },
  ];
  act("repair", `${EVENT_WORDS[kind].title} ${turbine}`, { farm, turbine, kind }, fields, EVENT_WORDS[kind].done);
}
