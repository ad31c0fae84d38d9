// Calls the API as whoever uses the page, and signs them in and out.
const GIVE_UP_MS = 60_000;
// As the server's last answer had it: `name`, `role`, `sign_in`, and in `farms` a digest of their farms.
let visitor = null;
let isLeaving = false;

// The name that the server puts on actions, or null if the person has to type one.
const signedInName = () => visitor?.name ?? null;

// An error carries the fields of the server's answer, and its `status`.
async function api(path, body, signal = AbortSignal.timeout(GIVE_UP_MS)) {
  const before = visitor;
  const posted = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(`api/${path}`, { signal, ...posted });
  const described = response.headers.get("Windwarden-User");
  if (described) welcome(JSON.parse(decodeURIComponent(described)));
  if (response.ok) return response;
  // A proxy's own refusal is no JSON.
  const answer = await response.json().catch(() => ({ error: `The server answers with status ${response.status}.` }));
  // A request that set out before the sign-in says nothing about it.
  if (answer.sign_in && before === visitor) visitor ? startAfresh() : askToSignIn(answer, response.status);
  throw Object.assign(new Error(answer.error), answer, { status: answer.sign_in ? 401 : response.status });
}

// Only a new page is sure to keep nothing of what the former user was shown.
function startAfresh() {
  if (isLeaving) return;
  isLeaving = true;
  document.body.classList.add("signed-out");
  location.reload();
}

function welcome(now) {
  if (visitor && (visitor.name !== now.name || visitor.farms !== now.farms)) startAfresh();
  if (isLeaving || JSON.stringify(visitor) === JSON.stringify(now)) return;
  visitor = now;
  byId("sign-in")?.remove();
  document.body.classList.remove("signed-out");
  document.body.classList.toggle("view-only", now.role === "view");
  document.body.classList.toggle("administers", now.role === "administer");
  byId("visitor")?.remove();
  if (now.sign_in === "loopback") return;
  const who = make("span", {}, now.name ? `${now.name} (${now.role})` : "Signed in with the token");
  const password = now.sign_in === "password" && make("a", { href: "#view=password" }, "Change password");
  // Only the proxy can end its own sign-in.
  const leave = now.sign_in !== "proxy" && make("button", { onclick: signOut }, "Sign out");
  document.querySelector("header").append(make("span", { id: "visitor" }, who, password, leave));
}

async function signOut() {
  isLeaving = true;
  try {
    await api("sign-out", {});
  } catch (error) {
    return report([`You are still signed in. ${refusalInWords(error)}`]);
  } finally {
    isLeaving = false;
  }
  localStorage.removeItem("by");
  history.replaceState(null, "", location.pathname); // the address names a farm and a turbine
  startAfresh();
}

const refusalInWords = (error) => (error.status ? error.message : NO_ANSWER);
const accessField = (label, properties) => make("label", {}, label, make("input", { required: true, ...properties }));

// A form that says why it was refused, and is sent once however often its button is pressed. `send` gets its FormData.
function accessForm(name, submit, fields, send, ...buttons) {
  const refusal = make("p", { className: "problem", role: "alert", hidden: true });
  const button = make("button", { className: "primary" }, submit);
  const row = make("div", { className: "buttons" }, button, ...buttons);
  const form = make("form", { className: "access", ariaLabel: name }, ...fields, refusal, row);
  let isSending = false;
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (isSending) return;
    isSending = refusal.hidden = true;
    button.textContent = `${submit}…`;
    try {
      await send(new FormData(form));
    } catch (error) {
      Object.assign(refusal, { hidden: false, textContent: refusalInWords(error) });
    } finally {
      isSending = false;
      button.textContent = submit;
    }
  };
  return form;
}

async function signIn(values) {
  await api("sign-in", Object.fromEntries(values));
  await api("session").catch((error) => {
    if (error.status === 401) error.message = "This browser does not keep the dashboard's cookie. Allow it, and try again.";
    throw error;
  });
  await refresh();
  shownHeading()?.focus();
}

// The address stays, so that a notification's link leads to its turbine afterwards.
function askToSignIn({ sign_in: ways, error }, status) {
  const reason = status === 403 ? error : ways.length ? "" : "This dashboard has no sign-in of its own. Open it through your proxy, or ask for an account.";
  const signature = JSON.stringify([ways, reason]);
  if (byId("sign-in")?.signature === signature) return;
  const named = [
    accessField("Name", { name: "name", autocomplete: "username", autocapitalize: "none", spellcheck: false }),
    accessField("Password", { name: "password", type: "password", autocomplete: "current-password" }),
  ];
  const token = [accessField("Token", { name: "token", type: "password", autocomplete: "off" })];
  const panel = make("section", { id: "sign-in", signature }, make("h1", {}, "Sign in"), reason && make("p", {}, reason));
  if (ways.includes("password")) panel.append(accessForm("With your account", "Sign in", named, signIn));
  if (ways.includes("token")) {
    const note = make("p", { className: "note" }, ways.length > 1 ? "Or use the dashboard's token." : "This dashboard needs its token.");
    panel.append(note, accessForm("With the shared secret", ways.length > 1 ? "Use the token" : "Sign in", token, signIn));
  }
  byId("sign-in")?.remove();
  document.querySelector("main").prepend(panel);
  document.body.classList.add("signed-out");
  document.title = "Sign in · Windwarden";
  panel.querySelector("input")?.focus();
}
