// Draws the two plots that diagnosis.py builds, each with a caption that says what it shows.
const dayOf = (seconds) => asDate(seconds).slice(0, 10);
const spanOf = (period) => `${dayOf(period.first)} to ${dayOf(period.last)}`;
const asPercent = (loads) => loads.map((load) => Math.round(1000 * load) / 10);

function dots(x, y, color) {
  return { x: asPercent(x), y, mode: "markers", marker: { color, size: 4 }, showlegend: false, hoverinfo: "skip" };
}

function curve(name, x, y, color, width, more) {
  return { name: asText(name), x: asPercent(x), y, mode: "lines+markers", line: { color, width, dash: more?.dash }, marker: { size: width + 2 }, connectgaps: true, ...more };
}

function residualPlot({ loads, recent, earlier }, signal) {
  const inWords = (period) => [["in light wind", period.in_light_wind], ["at high load", period.at_high_load]]
    .map(([where, value]) => (value === null ? `no hour ${where}` : `${signed(value, signal.difference_unit)} ${where}`)).join(", ");
  return {
    title: "Residual against load",
    axis: `residual ${signal.difference_unit}`,
    traces: [
      ...(earlier ? [dots(earlier.load, earlier.residual, INK.expected + "40")] : []),
      dots(recent.load, recent.residual, INK.residual + "70"),
      ...(earlier ? [curve("earlier weeks", loads, earlier.median, INK.expected, 2.5, { dash: "dash" })] : []),
      curve("recent weeks", loads, recent.median, INK.residual, 3),
    ],
    caption: `${signal.name}, ${spanOf(recent)}: ${inWords(recent)}. ` + (earlier ? `From ${spanOf(earlier)}: ${inWords(earlier)}. ` : "") +
      "Heat that grows with the load points to cooling, and heat at any load to friction or a sensor.",
  };
}

function peersPlot({ loads, recent, temperature }, signal, turbine) {
  const peers = Object.entries(temperature.peers), gap = temperature.above_median;
  const among = peers.length ? `Among the ${peers.length > 1 ? `${peers.length} turbines` : "turbine"} next to it by name, on the same days` : "No other turbine was scored on these days";
  return {
    title: "Temperature against power",
    axis: signal.unit || "reading",
    traces: [
      dots(recent.load, temperature.observed, INK.residual + "50"),
      ...peers.map(([name, y]) => curve(name, loads, y, INK.other, 1, { showlegend: false, mode: "lines" })),
      ...(peers.length ? [curve("peers' median", loads, temperature.median, INK.observed, 2, { dash: "dash", mode: "lines" })] : []),
      curve(turbine, loads, temperature.own, INK.residual, 3),
    ],
    caption: `${among}${gap === null ? "" : `: ${signed(gap, signal.difference_unit)} from their median at high load`}.`,
  };
}

function drawPlot(figure, { title, axis, traces, caption }) {
  const plot = figure.firstElementChild, grid = { fixedrange: true, gridcolor: "#e8ecf0", zerolinecolor: INK.other };
  figure.lastElementChild.textContent = caption;
  plot.ariaLabel = title;
  return Plotly.react(plot, traces, {
    title: { text: title, x: 0, font: { size: 14 } },
    margin: { l: 50, r: 8, t: 30, b: 70 },
    font: { family: "system-ui, sans-serif", size: 12 },
    legend: { orientation: "h", y: -0.2, yanchor: "top" },
    xaxis: { title: { text: "power, % of rated", standoff: 4 }, range: [-1, 102], ...grid, zeroline: false },
    yaxis: { title: { text: asText(axis) }, ...grid },
  }, { responsive: true, displayModeBar: false });
}

function drawDiagnosis(element, plots, signal, turbine) {
  const add = (parent, tag, properties) => parent.appendChild(Object.assign(document.createElement(tag), properties));
  if (!element.firstElementChild) {
    add(element, "p", { className: "note", textContent: "There is no scored hour with a known power in the last months of this period." });
    const pair = add(element, "div", { className: "pair" });
    for (const figure of [add(pair, "figure"), add(pair, "figure")]) {
      add(figure, "div", { className: "plot", role: "img" });
      add(figure, "figcaption");
    }
  }
  const [note, pair] = element.children;
  note.hidden = Boolean(plots.recent);
  pair.hidden = !plots.recent;
  if (!plots.recent) return null;
  return Promise.all([residualPlot, peersPlot].map((plot, at) => drawPlot(pair.children[at], plot(plots, signal, turbine))));
}
