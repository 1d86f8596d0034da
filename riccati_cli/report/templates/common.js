// The data, and the making of elements. Text enters the page only as text nodes.

const DATA = JSON.parse(document.getElementById("report-data").textContent);
const { nodes: NODES, edges: EDGES } = DATA;
const GREY = "#97a1ad";
const ROWS_A_PAGE = 12;

const byId = (id) => document.getElementById(id);
const range = (count) => Array.from({ length: count }, (_, index) => index);
const grouped = (count) => count.toLocaleString("en-US");
const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;
const labelOf = (node) => NODES.label[node] ?? NODES.name[node];
const colourOf = (node) => DATA.colours[NODES.module[node]] ?? GREY;

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS(byId("samples").namespaceURI, tag), attributes, children);
}

function fullName(node) {
  const symbol = NODES.symbol[node];
  return (NODES.name[node] + (symbol ? ` (${symbol})` : "")).replaceAll("///", " / ");
}

function geneButton(node) {
  const text = NODES.symbol[node] ? fullName(node) : labelOf(node);
  return html("button", { "data-node": node, title: fullName(node) }, text);
}

function moduleButton(node) {
  const module = NODES.module[node];
  return html("button", { "data-module": module, style: "margin-left: auto" }, grouped(module));
}

function figureText(value, digits) {
  if (value >= 10 ** digits) return grouped(value);
  const tiny = value !== 0 && Math.abs(value) < 1e-4;
  return (tiny ? value.toExponential(digits - 1) : value.toPrecision(digits)).replaceAll("-", "−");
}

const NOUN = DATA.noun[0].toUpperCase() + DATA.noun.slice(1);
const SCORE_COLUMNS = [
  { name: "Score", hint: DATA.score, number: true, cell: (e) => figureText(EDGES.score[e], 3) },
  { name: "q", number: true, cell: (edge) => figureText(EDGES.q[edge], 2) },
];
const HUB_COLUMNS = [
  { name: NOUN, cell: geneButton },
  { name: "Degree", number: true, cell: (node) => grouped(NODES.degree[node]) },
  { name: "Strength", number: true, cell: (node) => figureText(NODES.strength[node], 3) },
  { name: "Module", number: true, cell: moduleButton },
];

// Only one page of rows exists at a time, so a table of any length is quick.
function showTable(place, columns, items, first = 0) {
  const last = Math.min(first + ROWS_A_PAGE, items.length);
  const kind = (column) => (column.number ? "number" : "");
  const heads = columns.map((c) => html("th", { class: kind(c), title: c.hint ?? "" }, c.name));
  const row = (item) => columns.map((c) => html("td", { class: kind(c) }, c.cell(item)));
  const rows = items.slice(first, last).map((item) => html("tr", {}, ...row(item)));
  const table = html("table", {}, html("thead", {}, html("tr", {}, ...heads)), html("tbody", {}, ...rows));

  function turner(text, name, start) {
    const button = html("button", { "aria-label": name }, text);
    button.disabled = start < 0 || start >= items.length;
    button.addEventListener("click", () => {
      showTable(place, columns, items, start);
      place.querySelector(`[aria-label="${name}"]`).focus();
    });
    return button;
  }

  const span = html("span", {}, `${grouped(first + 1)} to ${grouped(last)} of ${grouped(items.length)}`);
  const turners = [turner("‹", "Previous page", first - ROWS_A_PAGE), turner("›", "Next page", last)];
  place.replaceChildren(table);
  if (items.length > ROWS_A_PAGE) place.append(html("div", { class: "pager" }, span, ...turners));
}
