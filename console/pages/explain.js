// Shows the explanation that console/explanation builds: its sentences, each view's heat over time, and its tables.
// Each view differs in its dashes too, so colour is never needed.
const VIEW_LINES = {
  past: { color: INK.residual, width: 2.5 },
  neighbours: { color: INK.expected, width: 2, dash: "dash" },
  siblings: { color: "#00795a", width: 2, dash: "dot" },
  peers: { color: "#6b4fbb", width: 2, dash: "dashdot" },
};
// A longer pause between two points breaks the line.
const VIEW_PAUSE_MS = 2 * 86400e3;

function viewTrace(name, points, signals) {
  const trace = { name: `against its ${name === "past" ? "own past" : name}`, x: [], y: [], text: [] };
  points.forEach(({ time, signal, heat, threshold }, at) => {
    const paused = at && Date.parse(time) - Date.parse(points[at - 1].time) > VIEW_PAUSE_MS;
    if (paused) for (const values of [trace.x, trace.y, trace.text]) values.push(null);
    const { label, difference_unit: unit } = signals.find((own) => own.name === signal);
    trace.x.push(time.slice(0, 19));
    trace.y.push(Math.max(heat / threshold, 0));
    trace.text.push(asText(`${label}: ${signed(heat, unit)} of ${threshold.toFixed(1)} ${unit}`));
  });
  return { ...trace, mode: points.length < 10 ? "lines+markers" : "lines", line: VIEW_LINES[name], hovertemplate: "%{y}, %{text}" };
}

// `series` is that of the chart above, whose period, alarms and entries this one shares.
function drawExplanation({ summary, views, signals, tables, component }, series) {
  const chart = byId("why-chart"), traces = Object.entries(views).map(([name, points]) => viewTrace(name, points, signals));
  byId("why-summary").textContent = summary.join(" ");
  const [shown, folded] = [":scope > div", ":scope > details > div"].map((where) => byId("why-tables").querySelector(where));
  const present = traces.length ? 2 : 1; // what was expected, and each view's heat
  reconcile(shown, tables.slice(0, present), tableOf);
  reconcile(folded, tables.slice(present), tableOf);
  chart.hidden = !traces.length;
  byId("why-note").textContent = traces.length ? "Each line is the heat of the signal that stands highest in that view. " +
    "At 100 % it raises an alarm if it lasts. The figures are those at the end of the period chosen above." : "";
  if (!traces.length) return null;
  const [signal] = Object.keys(series.signals);
  const { margin, font, xaxis, shapes, annotations } = signalLayout(series, { name: signal, component, unit: "" }, chart.clientWidth < 600);
  const threshold = { type: "line", xref: "paper", x0: 0, x1: 1, y0: 1, y1: 1, line: { color: INK.observed, width: 1 } };
  const highest = Math.max(1.2, ...traces.flatMap((trace) => trace.y));
  return Plotly.react(chart, traces, {
    margin, font, annotations,
    shapes: [...shapes, threshold],
    showlegend: true,
    legend: { orientation: "h", y: -0.12, yanchor: "top" },
    hovermode: "x unified",
    xaxis: { ...xaxis, anchor: "y", fixedrange: true },
    yaxis: { title: { text: "share of threshold" }, tickformat: ".0%", range: [0, 1.05 * highest], fixedrange: true, gridcolor: "#e8ecf0", automargin: true },
  }, { responsive: true, displayModeBar: false });
}
