// Draws a panel that console/pages/production builds: figures, the power curve, the waterfall and the longest stops.
// Each state differs in its marker too, so colour is never needed.
const STATE_MARKERS = {
  normal: { color: "#9aa7b4", symbol: "circle", opacity: 0.45, size: 3 },
  stopped: { color: "#a31515", symbol: "x" },
  derated: { color: "#e69f00", symbol: "square" },
  iced: { color: "#0072b2", symbol: "diamond" },
  underperforming: { color: "#8f4fbb", symbol: "triangle-down" },
};
const grouped = (number, decimals = 0) => number.toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
const FIXED_AXIS = { fixedrange: true, gridcolor: "#e8ecf0", zerolinecolor: INK.other, automargin: true };

function powerCurvePlot({ curve: { reference, states } }) {
  const clouds = Object.entries(states), count = (of) => clouds.reduce((sum, [, cloud]) => sum + of(cloud), 0);
  const [drawn, all] = [count(({ wind }) => wind.length), count(({ records }) => records)];
  const strongest = Math.max(14, ...clouds.map(([, { wind }]) => Math.max(...wind)));
  return {
    title: "Power curve",
    traces: [
      ...clouds.map(([name, { wind, power_kw }]) => ({
        name, x: wind, y: power_kw, mode: "markers", marker: { size: 4.5, opacity: 0.7, ...STATE_MARKERS[name] },
        hovertemplate: "%{x:.1f} m/s, %{y:,.0f} kW",
      })),
      { name: "reference", x: reference.wind, y: reference.power_kw, mode: "lines", line: { color: INK.observed, width: 1.5 }, hoverinfo: "skip" },
    ],
    layout: {
      legend: { orientation: "h", y: -0.2, yanchor: "top", itemsizing: "constant" },
      xaxis: { title: { text: "wind, m/s", standoff: 4 }, range: [0, strongest + 1], ...FIXED_AXIS },
      yaxis: { title: { text: "power, kW" }, ...FIXED_AXIS },
    },
    caption: "The reference is the turbine's normal operation in training, and the wind is corrected to its air density. " +
      (drawn < all ? `${grouped(drawn)} of ${grouped(all)} records are drawn, with a larger share of the rare causes.` : `${grouped(all)} records.`),
  };
}

// Losses are mostly a few percent, and would be hairlines on an axis from zero. Dots then mark the two ends, since a
// bar's length would mislead.
function waterfallPlot({ produced_mwh: produced, lost_mwh }) {
  const losses = Object.entries(lost_mwh), lost = losses.reduce((sum, [, mwh]) => sum + mwh, 0), possible = produced + lost;
  const isCut = lost > 0 && lost < possible / 4, height = isCut ? lost : Math.max(Math.abs(possible), 0.1);
  let level = possible;
  const bases = losses.map(([, mwh]) => (level -= mwh));
  const names = ["possible", ...losses.map(([kind]) => kind), "produced"];
  const ends = { x: [possible, produced], y: ["possible", "produced"], marker: { color: "#12344d" } };
  const label = (y, x, text) => ({ x, y, text, xanchor: "left", xshift: 6, showarrow: false });
  const link = (x, at) => ({ type: "line", x0: x, x1: x, y0: at, y1: at + 1, line: { color: INK.other, width: 1 }, layer: "below" });
  return {
    title: "From possible to produced energy",
    traces: [
      isCut ? { ...ends, mode: "markers", marker: { ...ends.marker, size: 12 } } : { ...ends, type: "bar", orientation: "h" },
      { type: "bar", orientation: "h", y: losses.map(([kind]) => kind), x: losses.map(([, mwh]) => mwh), base: bases,
        marker: { color: losses.map(([kind]) => STATE_MARKERS[kind].color) } },
    ],
    layout: {
      showlegend: false, hovermode: false, barmode: "overlay",
      shapes: [possible, ...bases].map(link),
      annotations: [
        label(0, possible, grouped(possible, 1)),
        ...losses.map(([, mwh], at) => label(at + 1, bases[at] + mwh, `${mwh >= 0.05 ? "−" : ""}${grouped(Math.abs(mwh), 1)}`)),
        label(names.length - 1, produced, grouped(produced, 1)),
      ],
      xaxis: { title: { text: "energy, MWh", standoff: 4 }, tickformat: ",~r", nticks: 4, ...FIXED_AXIS,
        range: [isCut ? produced - 0.15 * lost : Math.min(produced, 0), possible + 0.6 * height] },
      yaxis: { type: "category", categoryorder: "array", categoryarray: names, range: [names.length - 0.5, -0.5], ticksuffix: " ", ...FIXED_AXIS, showgrid: false },
    },
    caption: `Possible is what was produced plus what was lost.${isCut ? " The axis does not start at zero." : ""}`,
  };
}

function drawProduction(element, panel) {
  for (const plot of element.querySelectorAll(".js-plotly-plot")) Plotly.purge(plot);
  const isKnown = panel.produced_mwh || Object.values(panel.lost_mwh).some(Boolean);
  const plots = [panel.curve && powerCurvePlot(panel), isKnown && waterfallPlot(panel)].filter(Boolean);
  const figures = plots.map(({ title, caption }) =>
    make("figure", {}, make("div", { className: "plot", role: "img", ariaLabel: title }), make("figcaption", {}, caption)));
  element.replaceChildren(
    make("dl", { className: "tiles" }, ...panel.figures.map(([name, value]) => make("div", {}, make("dt", {}, name), make("dd", {}, value)))),
    make("div", { className: "pair" }, ...figures),
    make("p", { className: "note" }, panel.notes.join(" ")),
    panel.stops.rows.length ? tableOf(panel.stops, "texts") : make("p", {}, "No stop is on record in this period."));
  return Promise.all(plots.map(({ title, traces, layout }, at) => Plotly.react(figures[at].firstElementChild, traces, {
    title: { text: title, x: 0, font: { size: 14 } },
    margin: { l: 50, r: 8, t: 30, b: 40 },
    font: { family: "system-ui, sans-serif", size: 12 },
    ...layout,
  }, { responsive: true, displayModeBar: false })));
}
