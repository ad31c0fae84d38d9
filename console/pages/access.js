// Calls the API as whoever uses the page.
const GIVE_UP_MS = 60_000;

// The name that the server puts on actions, or null if the person has to type one.
const signedInName = () => null;

// An error carries the fields of the server's answer.
async function api(path, body, signal = AbortSignal.timeout(GIVE_UP_MS)) {
  const token = sessionStorage.getItem("token");
  const headers = { ...(token && { Authorization: `Bearer ${token}` }), ...(body && { "Content-Type": "application/json" }) };
  const response = await fetch(`api/${path}`, { headers, signal, ...(body && { method: "POST", body: JSON.stringify(body) }) });
  if (response.status === 401 && !dialog.open) askForToken();
  if (response.ok) return response;
  const answer = await response.json();
  throw Object.assign(new Error(answer.error), answer, { status: response.status });
}

function askForToken() {
  ask("This dashboard needs its token", [{ name: "token", label: "Token", type: "password", required: true }], async ({ token }) => {
    sessionStorage.setItem("token", token);
    await api("fleet");
  });
}
