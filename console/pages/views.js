// The dashboard's views beside the fleet and the turbine. The address names each as `#view=NAME`.
const byId = (id) => document.getElementById(id);
const FURTHER_VIEWS = new Map();

// `show(where, fleet)` fills `byId(name)`, and is called again every few seconds. Returns the view's link.
function addView(name, title, show, ...content) {
  const link = make("a", { href: `#view=${name}` }, title);
  document.querySelector("header nav").append(" ", link);
  document.querySelector("main").append(make("div", { id: name, hidden: true }, make("h1", { tabIndex: -1 }, title), ...content));
  FURTHER_VIEWS.set(name, { title, show });
  return link;
}
