// Draws the two plots that diagnosis.py builds, each with a caption that says what it shows.
const dayOf = (seconds) => asDate(seconds).slice(0, 10);
const spanOf = (period) => `${dayOf(period.first)} to ${dayOf(period.last)}`;
const hoursInWords = (count) => `${count} scored ${count === 1 ? "hour" : "hours"}`;
const asPercent = (loads) => loads.map((load) => Math.round(1000 * load) / 10);
// What each shape of heat can mean. None of them singles out a cause.
const SHAPES = {
  faint: "Any lasting heat is within the scatter of these hours, so it has no clear shape. " +
    "Brief peaks, and heat that was there in training, hardly show in these means.",
  under_load: "The heat grows with the load. Cooling that no longer keeps up looks like this, " +
    "and so can wear or a poor contact. A constant offset of the sensor does not.",
  any_load: "The heat is there at any load. " +
    "Failed cooling, friction and an offset of the sensor can all look like this.",
  light_wind: "The heat is largest in light wind. Failed cooling can look like this, and so can a damaged bearing.",
};

function dots(x, y, color) {
  return { x: asPercent(x), y, mode: "markers", marker: { color, size: 4 }, showlegend: false, hoverinfo: "skip" };
}

function curve(name, x, y, color, width, more) {
  return { name: asText(name), x: asPercent(x), y, mode: "lines+markers", line: { color, width, dash: more?.dash }, marker: { size: width + 2 }, connectgaps: true, ...more };
}

function residualPlot({ loads, recent, earlier, shape, after_alarm }, signal) {
  const inWords = (period) => [["in light wind", period.in_light_wind], ["at high load", period.at_high_load]]
    .map(([where, value]) => `${value === null ? "too few hours" : signed(value, signal.difference_unit)} ${where}`)
    .join(", ");
  return {
    title: "Residual against load",
    axis: `residual ${signal.difference_unit}`,
    traces: [
      ...(earlier ? [dots(earlier.load, earlier.residual, INK.expected + "40")] : []),
      dots(recent.load, recent.residual, INK.residual + "70"),
      ...(earlier ? [curve("earlier weeks", loads, earlier.median, INK.expected, 2.5, { dash: "dash" })] : []),
      curve("recent weeks", loads, recent.median, INK.residual, 3),
    ],
    caption: [
      after_alarm && "Too few hours had been scored when the alarm was raised, so the plots include the days after it.",
      `${signal.label}, ${hoursInWords(recent.hours)} from ${spanOf(recent)}: ${inWords(recent)}.`,
      earlier ? `With no alarm, from ${spanOf(earlier)}: ${inWords(earlier)}.`
        : "No earlier weeks without an alarm are on record.",
      SHAPES[shape] ?? "These hours are too few to tell how the heat depends on the load.",
    ].filter(Boolean).join(" "),
  };
}

function peersPlot({ loads, recent, temperature }, signal, turbine) {
  const peers = Object.entries(temperature.peers), gap = temperature.above_median;
  const others = peers.length > 1 ? `the median of the ${peers.length} turbines` : "the turbine";
  const compared = gap === null ? "Too few hours at high load can be compared with the turbines next to it by name."
    : `${signed(gap, signal.difference_unit)} from ${others} next to it by name. ` +
      `That is the mean of ${hoursInWords(temperature.compared_hours)} at high load, ` +
      "each compared with the peers that ran at about the same power in that hour.";
  return {
    title: "Temperature against power",
    axis: signal.unit || "reading",
    traces: [
      dots(recent.load, temperature.observed, INK.residual + "50"),
      ...peers.map(([name, y]) => curve(name, loads, y, INK.other, 1, { showlegend: false, mode: "lines" })),
      ...(peers.length ? [curve("peers' median", loads, temperature.median, INK.observed, 2, { dash: "dash", mode: "lines" })] : []),
      curve(turbine, loads, temperature.own, INK.residual, 3),
    ],
    caption: peers.length ? compared : "No other turbine was scored in these hours.",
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
