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

// A name such as Gen_Bear2_Temp_Avg or WTG-07 stays on one line if it can, and otherwise breaks between its parts.
function breakable(text) {
  const name = (word) => make("span", { className: "name" }, ...word.split(/(?<=_)/).flatMap((part) => [part, make("wbr")]));
  return text.split(/(\S*[_-]\S*)/).map((word, at) => (at % 2 ? name(word) : word));
}
