const signals = JSON.parse(document.getElementById("signals").textContent);
const [turbine, component, signal] = ["turbine", "component", "signal"].map((id) => document.getElementById(id));

const described = (wanted) => signals.find(({ name }) => name === wanted);

async function unpack(script) {
  const bytes = Uint8Array.from(atob(script.textContent), (char) => char.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

async function draw(range) {
  const chosen = [turbine.value, component.value, signal.value], chart = document.getElementById("chart");
  const series = await unpack(document.querySelectorAll("script.series")[turbine.selectedIndex]);
  if (chosen[0] !== turbine.value || chosen[2] !== signal.value) return; // a later choice has its own drawing
  const drawing = drawSignal(chart, series, described(signal.value));
  const logged = Object.hasOwn(series.status_tables, component.value) ? [tableOf(series.status_tables[component.value], "entries")] : [];
  document.getElementById("logged").replaceChildren(...logged);
  // The browser keeps this state through a reload.
  const keep = () => history.replaceState({ chosen, range: chart.layout.xaxis.range }, "");
  chart.removeAllListeners("plotly_relayout");
  chart.on("plotly_relayout", keep);
  keep();
  await drawing;
  if (range) await Plotly.relayout(chart, { "xaxis.range": range });
}

// A large farm has hundreds of alarms, so each one's plots are drawn when they are opened.
for (const details of document.querySelectorAll("details")) details.ontoggle = async () => {
  if (!details.open) return;
  const plots = await unpack(details.querySelector("script"));
  await drawDiagnosis(details.querySelector("div"), plots, described(plots.signal), details.dataset.name);
};

function chooseComponent(wanted, range) {
  const own = signals.filter((other) => other.component === component.value);
  signal.replaceChildren(...own.map((one) => new Option(withName(one), one.name, false, one.name === wanted)));
  draw(range);
}

function show([turbineName, componentName, signalName], range) {
  turbine.value = turbineName;
  component.value = componentName;
  chooseComponent(signalName, range);
}

const follow = ({ dataset }) => show([dataset.turbine, dataset.component, dataset.signal]);
// A later backtest may have replaced the page, with other turbines or signals.
const isOffered = ([turbineName, componentName, signalName]) =>
  [...turbine.options].some(({ value }) => value === turbineName) &&
  described(signalName)?.component === componentName;

turbine.onchange = signal.onchange = () => draw();
component.onchange = () => chooseComponent();
for (const link of document.querySelectorAll("a[data-turbine]")) link.onclick = () => follow(link);
const worst = ["critical", "warning", "watch"].map((stage) => document.querySelector(`.alerts a.${stage}`)).find(Boolean);
if (history.state && isOffered(history.state.chosen)) show(history.state.chosen, history.state.range);
else if (worst) follow(worst);
else chooseComponent();
worst?.parentElement.querySelector("details").setAttribute("open", "");

const panels = document.getElementById("panels");

async function drawPanel() {
  const chosen = panels.selectedIndex, panel = await unpack(document.querySelectorAll("script.panel")[chosen]);
  if (chosen === panels.selectedIndex) await drawProduction(document.getElementById("panel"), panel);
}

for (const link of document.querySelectorAll("a[data-panel]")) link.onclick = () => {
  panels.selectedIndex = link.dataset.panel;
  drawPanel();
};
if (panels) {
  panels.onchange = drawPanel;
  addEventListener("pageshow", drawPanel); // by then the browser has put back the choice from before a reload
}
