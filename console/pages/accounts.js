// The views for administering accounts, and for one's own password. Their forms exist only once they are needed.
const ROLE_WORDS = { view: "View: changes nothing", operate: "Operate: alarms, masks, logbook", administer: "Administer: accounts too" };
const SIGN_IN_WORDS = { password: "A password", key: "A key, for a program", proxy: "Single sign-on only" };
const NEW_PASSWORD = { type: "password", autocomplete: "new-password", minLength: 10 };
const accountList = make("ul", { id: "account-list", className: "alerts" });
const accountNews = make("p", { id: "account-news", role: "status", tabIndex: -1 });
const accountEditor = make("section", { hidden: true });
const addAccount = make("button", { onclick: () => editAccount() }, "Add an account");
const accountPanel = make("section", {}, accountNews, addAccount, accountList);
const noAccounts = make("p", {}, "Only an administrator can see the accounts.");
const passwordPanel = make("section", {});
// The farms that the administrator may grant, and whether all farms are among them.
let grantable = { farms: [], all: false };

addView("accounts", "Accounts", showAccounts, noAccounts, accountEditor, accountPanel).id = "to-accounts";
addView("password", "Change password", showPassword, passwordPanel).remove();
// A key is shown once, and a password that was typed does not wait on a hidden view.
addEventListener("hashchange", () => {
  accountNews.replaceChildren();
  passwordPanel.replaceChildren();
  closeEditor();
});

async function showAccounts(_, fleet) {
  noAccounts.hidden = visitor.role === "administer";
  accountPanel.hidden = !noAccounts.hidden;
  if (accountPanel.hidden) return closeEditor();
  const [{ users }, own] = await Promise.all(["users", "session"].map(async (path) => (await api(path)).json()));
  // A farm that has no scored hour yet has a model already.
  const known = [fleet.farms.map((farm) => farm.name), fleet.models.map((model) => model.farm), users.flatMap((user) => user.farms ?? [])].flat();
  grantable = { farms: own.farms ?? [...new Set(known)].sort(), all: !own.farms };
  reconcile(accountList, users, accountRow);
}

function accountRow(user) {
  const farms = user.farms ? user.farms.join(", ") || "no farm" : "all farms";
  const detail = `${SIGN_IN_WORDS[user.sign_in]}. Changed on ${user.changed_at.slice(0, 10)} by ${user.changed_by}.`;
  const text = make("div", {}, make("b", {}, user.name), ` may ${user.role} ${farms}`, make("small", {}, detail));
  const button = (verb, open) => make("button", { ariaLabel: `${verb} ${user.name}`, onclick: () => open(user) }, verb);
  if (user.name === visitor.name) return make("li", {}, text, make("span", { className: "note" }, "You"));
  return make("li", {}, text, make("span", { className: "buttons" }, button("Change", editAccount), button("Remove", removeAccount)));
}

function closeEditor() {
  accountEditor.hidden = true;
  accountEditor.replaceChildren();
}

// `save` returns what to tell the administrator.
function openEditor(title, submit, fields, save) {
  const opener = document.activeElement;
  const cancel = make("button", { type: "button", onclick: () => (closeEditor(), opener.focus()) }, "Cancel");
  const form = accessForm(title, submit, fields, async (values) => {
    cancel.disabled = true; // what has been sent cannot be called back
    const news = await save(values).finally(() => (cancel.disabled = false));
    if (form.isConnected) closeEditor();
    accountNews.replaceChildren(...news);
    accountNews.focus();
    await refresh();
  }, cancel);
  accountNews.replaceChildren();
  accountEditor.replaceChildren(make("h2", {}, title), form);
  accountEditor.hidden = false;
  (form.querySelector("input, select") ?? cancel).focus();
}

function accountChoice(label, name, words, value) {
  const options = Object.entries(words).map(([key, text]) => new Option(text, key, false, key === value));
  return make("label", {}, label, make("select", { name }, ...options));
}

function farmChoice(granted) {
  const box = (label, properties) => make("label", { className: "tick" }, make("input", { type: "checkbox", ...properties }), label);
  const each = make("div", {}, ...grantable.farms.map((farm) => box(farm, { name: "farm", value: farm, checked: !!granted?.includes(farm) })));
  const all = grantable.all && box("All farms, also future ones", { name: "all", checked: !granted, onchange: ({ target }) => (each.hidden = target.checked) });
  each.hidden = grantable.all && !granted;
  return make("fieldset", {}, make("legend", {}, "Farms"), all, each);
}

// With no `user`, it adds one.
function editAccount(user) {
  const ways = user ? { "": "As before", password: "A new password", key: "A new key, for a program", proxy: SIGN_IN_WORDS.proxy } : SIGN_IN_WORDS;
  const way = accountChoice("Signs in with", "sign_in", ways);
  const password = accessField("Password, of 10 characters or more", { name: "password", ...NEW_PASSWORD });
  way.onchange = () => (password.hidden = password.control.disabled = way.control.value !== "password");
  way.onchange();
  const name = !user && accessField("Name", { name: "name", autocomplete: "off", autocapitalize: "none", spellcheck: false });
  const farms = farmChoice(user ? user.farms : grantable.all ? null : grantable.farms);
  const fields = [name, accountChoice("Role", "role", ROLE_WORDS, user?.role), farms, way, password];
  openEditor(user ? `Change ${user.name}` : "A new account", "Save", fields, async (values) => {
    const rights = { name: user?.name ?? values.get("name"), role: values.get("role"), farms: values.has("all") ? null : values.getAll("farm") };
    const credential = { sign_in: values.get("sign_in") || null, password: values.get("password") };
    const saved = await (await api(user ? "users/change" : "users/add", { ...rights, ...credential })).json();
    const done = `${user ? "Changed" : "Added"} ${saved.name}.`;
    return saved.key ? [`${done} Copy this key now, since it is not shown again: `, make("code", {}, saved.key)] : [done];
  });
}

function removeAccount({ name }) {
  const effect = make("p", {}, "The account is signed out at once. Its entries stay in the logbook.");
  openEditor(`Remove ${name}?`, "Remove the account", [effect], async () => {
    await api("users/remove", { name });
    return [`Removed ${name}.`];
  });
}

function showPassword() {
  if (passwordPanel.firstChild) return;
  if (visitor.sign_in !== "password") return passwordPanel.append("You have not signed in with a password, so there is none to change.");
  const news = make("p", { role: "status" });
  const again = accessField("The new password again", { name: "again", ...NEW_PASSWORD });
  const fields = [
    make("input", { autocomplete: "username", value: visitor.name, hidden: true }), // for password managers
    accessField("Current password", { name: "current", type: "password", autocomplete: "current-password" }),
    accessField("New password, of 10 characters or more", { name: "new", ...NEW_PASSWORD }),
    again,
  ];
  const form = accessForm("Your password", "Save", fields, async (values) => {
    news.textContent = "";
    await api("password", { current: values.get("current"), new: values.get("new") });
    for (const input of form.querySelectorAll("[type=password]")) input.value = "";
    news.textContent = "Your password is changed, and your other browsers are signed out.";
  });
  form.oninput = () => again.control.setCustomValidity(again.control.value === form.elements.new.value ? "" : "The two passwords differ.");
  passwordPanel.append(form, news);
}
