// The one dialog, and the toast that says what came of it.
const dialog = document.querySelector("dialog");
const TOAST_MS = 4000, TOAST_MS_PER_LETTER = 50;
const UNCERTAIN = "The server gave no answer, so this may or may not be saved. Saving it again stores nothing twice.";
let toastTimer;

function toast(text, { lasting = false } = {}) {
  clearTimeout(toastTimer);
  byId("status").textContent = text;
  if (text && !lasting) toastTimer = setTimeout(toast, TOAST_MS + TOAST_MS_PER_LETTER * text.length, "");
}

// `options` are pairs of a value and its text. With the type `radio` they stand side by side.
function fieldOf({ label, options, ...properties }) {
  const { name, value, type, required } = properties;
  if (type === "radio") {
    const choice = ([own, text]) => make("label", {}, make("input", { type, name, value: own, required }), text);
    return make("fieldset", {}, make("legend", {}, label), ...options.map(choice));
  }
  if (options) return make("label", {}, label, make("select", { name }, ...options.map(([own, text]) => new Option(text, own, false, own === value))));
  const notBlank = required && !type && { pattern: ".*\\S.*", title: "More than spaces, please." };
  return make("label", {}, label, make("input", { maxLength: 2000, ...notBlank, ...properties }));
}

// `save(values, insists)` returns what to tell the person. If it throws a `question`, they may insist.
// Each opening has a form of its own, so that a late answer cannot touch the next one.
function ask(question, fields, save) {
  const place = placeOf(document.activeElement);
  const refusal = make("p", { id: "refusal", className: "problem", role: "alert", hidden: true });
  const submit = make("button", { className: "primary" }, "Save");
  const cancel = make("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
  const form = make("form", { method: "dialog" },
    make("h2", { id: "question" }, question), ...fields.map(fieldOf), refusal, make("div", { className: "buttons" }, submit, cancel));
  const isShown = () => dialog.open && form.isConnected;
  let state = "editing";
  const enter = (next) => {
    state = next;
    submit.textContent = { editing: "Save", saving: "Saving…", questioned: "Save anyway" }[state];
    // What was sent cannot be called back. Save keeps the focus, which a disabled button would lose.
    submit.ariaDisabled = cancel.disabled = state === "saving";
  };
  form.oninput = () => state === "questioned" && enter("editing");
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (state === "saving") return;
    const values = Object.fromEntries([...new FormData(form)].map(([name, value]) => [name, value.trim()]));
    const insists = state === "questioned";
    enter("saving");
    refusal.hidden = true;
    try {
      const told = await save(values, insists);
      enter("editing");
      toast(isShown() ? told : `${question}: ${told}`);
      if (isShown()) dialog.close();
      await refresh();
    } catch (error) {
      const why = error.status ? error.message : UNCERTAIN;
      enter(error.question ? "questioned" : "editing");
      if (isShown()) Object.assign(refusal, { hidden: false, textContent: why }); // what was typed stays
      else toast(`${question}: ${error.status ? "not saved. " : ""}${why}`, { lasting: true });
    }
  };
  dialog.oncancel = (event) => state === "saving" && event.preventDefault();
  dialog.onclose = () => {
    if (dialog.open) return; // the next one is there already
    if (state === "saving") toast(`${question}: still saving…`, { lasting: true });
    returnTo(place);
  };
  toast("");
  dialog.replaceChildren(form);
  dialog.showModal();
}

byId("status").onclick = () => toast("");
