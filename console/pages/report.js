const signals = JSON.parse(document.getElementById("signals").textContent);
const [turbine, component, signal] = ["turbine", "component", "signal"].map((id) => document.getElementById(id));

function described(wanted) {
  const [name, component, unit, difference_unit] = signals.find(([name]) => name === wanted);
  return { name, component, unit, difference_unit };
}

async function unpack(script) {
  const bytes = Uint8Array.from(atob(script.textContent), (char) => char.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

async function draw() {
  const series = await unpack(document.querySelectorAll("script.series")[turbine.selectedIndex]);
  await drawSignal(document.getElementById("chart"), series, described(signal.value));
}

// A large farm has hundreds of alarms, so each one's plots are drawn when they are opened.
for (const details of document.querySelectorAll("details")) details.ontoggle = async () => {
  if (!details.open) return;
  const plots = await unpack(details.querySelector("script"));
  await drawDiagnosis(details.querySelector("div"), plots, described(plots.signal), details.dataset.name);
};

function chooseComponent(wanted) {
  const own = signals.filter(([, owner]) => owner === component.value);
  signal.replaceChildren(...own.map(([name]) => new Option(name, name, false, name === wanted)));
  draw();
}

function follow(link) {
  turbine.value = link.dataset.turbine;
  component.value = link.dataset.component;
  chooseComponent(link.dataset.signal);
}

turbine.onchange = signal.onchange = draw;
component.onchange = () => chooseComponent();
for (const link of document.querySelectorAll("a[data-turbine]")) link.onclick = () => follow(link);
const worst = ["critical", "warning", "watch"].map((stage) => document.querySelector(`.alerts a.${stage}`)).find(Boolean);
worst ? follow(worst) : chooseComponent();
worst?.parentElement.querySelector("details").setAttribute("open", "");
