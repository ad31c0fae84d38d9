// Fits charts and wide tables to the paper. They were laid out for the screen, and the printer would cut off their
// right edge. The browser waits for nothing after `beforeprint`, so all of this is done at once.
const shownPlots = () => [...document.querySelectorAll(".js-plotly-plot")].filter((plot) => plot.clientWidth);
const wideTables = () => document.querySelectorAll(".scroll > table");

addEventListener("beforeprint", () => {
  document.documentElement.classList.add("printing");
  for (const plot of shownPlots()) Plotly.relayout(plot, { width: plot.clientWidth, height: plot.clientHeight });
  for (const table of wideTables()) {
    const { clientWidth, scrollWidth } = table.parentElement;
    if (scrollWidth > clientWidth) table.style.zoom = (clientWidth - 2) / scrollWidth;
  }
});

addEventListener("afterprint", () => {
  document.documentElement.classList.remove("printing");
  for (const table of wideTables()) table.style.zoom = "";
  for (const plot of shownPlots()) Plotly.relayout(plot, { width: null, height: null, autosize: true });
});
