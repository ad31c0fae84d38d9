// What an operator can do. The server's answer says what each action will bring about.
const ALL_SIGNALS = "*";
const OUTCOMES = { confirmed: "confirmed", nothing_found: "nothing found", sensor_fault: "sensor fault" };
const NOTE = { name: "reason", label: "Note (optional)" };

// A field that is left empty is not sent, unless it was filled in before.
function act(action, question, subject, fields) {
  const name = !signedInName() && { name: "by", label: "Your name", required: true, value: localStorage.getItem("by") ?? "" };
  const filled = new Set(fields.filter(({ value }) => value).map((field) => field.name));
  ask(question, [...fields, name].filter(Boolean), async (values, insists) => {
    const said = Object.fromEntries(Object.entries(values).filter(([key, value]) => value || filled.has(key)));
    const answer = await (await api(action, { ...subject, ...said, ...(insists && { question: false }) })).json();
    if (name) localStorage.setItem("by", values.by);
    return answer.effect;
  });
}

// It names the alarm and the stage that the person saw, so that it cannot land on a worse or a later one.
function answerAlarm(action, { farm, turbine = "", component, id, stage }, fields) {
  const subject = { farm, turbine, component, stage, ...(turbine && { alarm: id }) };
  act(action, `${capitalised(action)} ${turbine || `most of ${farm},`} ${spoken(component)}`, subject, fields);
}

const workOrderField = ({ work_order }) => ({ name: "work_order", label: "Work order (optional)", value: work_order ?? "" });

const acknowledge = (alarm) => answerAlarm("acknowledge", alarm, [NOTE]);
const unshelve = (alarm) => answerAlarm("unshelve", alarm, [NOTE]);

function shelve(alarm) {
  const until = { name: "until", label: `Until the start of this day, in ${zoneOf(alarm.farm)}`, type: "date", required: true };
  answerAlarm("shelve", alarm, [until, { name: "reason", label: "Reason", required: true }]);
}

function assign(alarm) {
  answerAlarm("assign", alarm, [{ name: "assignee", label: "Assign to", value: alarm.assignee ?? "" }, workOrderField(alarm), NOTE]);
}

function closeAlarm(alarm) {
  const options = Object.entries(OUTCOMES).map(([outcome, words]) => [outcome, capitalised(words)]);
  const outcome = { name: "outcome", label: "Outcome", type: "radio", options, required: true };
  answerAlarm("close", alarm, [outcome, { name: "reason", label: "What was found (optional)" }, workOrderField(alarm)]);
}

// The column's name stays in sight, since the historian knows no other.
const signalInWords = (name, label = name) => (name === ALL_SIGNALS ? "all signals" : withName({ label, name }));

function mask({ farm, turbine }, labels, value) {
  const options = [...Object.keys(labels), ALL_SIGNALS].map((signal) => [signal, signalInWords(signal, labels[signal])]);
  act("mask", `Mask a sensor of ${turbine}`, { farm, turbine }, [{ name: "signal", label: "Signal", options, value }, { name: "reason", label: "Reason" }]);
}

function unmask({ farm, turbine }, signal) {
  act("unmask", `Unmask ${signalInWords(signal)}`, { farm, turbine, signal }, []);
}

const EVENT_WORDS = {
  repair: { title: "Log a repair on", remarks: "What was done" },
  fault: { title: "Log a fault on", remarks: "What was seen" },
  inspection: { title: "Log an inspection of", remarks: "What was seen" },
  accepted: { title: "Accept the present heat as normal on", remarks: "Why it is harmless" },
};

function logEvent(kind, { farm, turbine }, components, value) {
  const fields = [
    { name: "component", label: "Component", options: components.map((name) => [name, spoken(name)]), value },
    { name: "remarks", label: EVENT_WORDS[kind].remarks },
    { name: "time", label: `When, in ${zoneOf(farm)} (optional)`, type: "datetime-local" },
  ];
  act("repair", `${EVENT_WORDS[kind].title} ${turbine}`, { farm, turbine, kind, question: true }, fields);
}

function withdraw({ farm, turbine }, { id, text }) {
  act("withdraw", `Withdraw “${shortened(text, 120)}”`, { farm, turbine, id }, [{ name: "reason", label: "Why it was wrong", required: true }]);
}
