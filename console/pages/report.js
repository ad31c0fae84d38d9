const signals = JSON.parse(document.getElementById("signals").textContent);
const [turbine, component, signal] = ["turbine", "component", "signal"].map((id) => document.getElementById(id));

async function unpack(index) {
  const packed = document.querySelectorAll("script.series")[index].textContent;
  const bytes = Uint8Array.from(atob(packed), (char) => char.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

async function draw() {
  const [name, owner, unit, differenceUnit] = signals.find(([name]) => name === signal.value);
  const series = await unpack(turbine.selectedIndex);
  await drawSignal(document.getElementById("chart"), series, { name, component: owner, unit, differenceUnit });
}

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
