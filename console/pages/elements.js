// Builds elements. Everything reaches the page as text nodes, never as markup.
function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter(Boolean));
  return element;
}

// Of a table that tables.py describes. A cell may also be an element.
function tableOf({ title, header, rows }, className = "") {
  const cells = (tag, texts) => make("tr", {}, ...texts.map((text) => make(tag, {}, text)));
  const body = make("tbody", {}, ...rows.map((row) => cells("td", row)));
  const table = make("table", { ariaLabel: title, className }, make("thead", {}, cells("th", header)), body);
  return make("div", {}, make("h3", {}, title), make("div", { className: "scroll", tabIndex: 0 }, table));
}

// A name such as Gen_Bear2_Temp_Avg may then break after an underscore, and need not break within a word.
const breakable = (text) => text.split(/(?<=_)/).flatMap((part, at) => (at ? [make("wbr"), part] : [part]));
