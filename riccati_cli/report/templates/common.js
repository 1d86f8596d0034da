// The data, and the making of elements. Text enters the page only as text nodes.

const DATA = JSON.parse(document.getElementById("report-data").textContent);
const { nodes: NODES, edges: EDGES, modules: MODULES, traits: TRAITS } = DATA;
const GREY = "#97a1ad";
const ROWS_A_PAGE = 12;

const byId = (id) => document.getElementById(id);
const range = (count) => Array.from({ length: count }, (_, index) => index);
const grouped = (count) => count.toLocaleString("en-US");
const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;
const labelOf = (node) => NODES.label[node] ?? NODES.name[node];
const colourOf = (node) => MODULES[NODES.module[node] - 1]?.colour ?? GREY;
const titleOf = (module) => `Module ${module.number}${module.function ? `: ${module.function}` : ""}`;
const sampleName = (s) => DATA.samples.ids[s] + (DATA.samples.titles?.[s] ? ` (${DATA.samples.titles[s]})` : "");
const endsOf = (edge) => [EDGES.source[edge], EDGES.target[edge]];
const signed = (value) => value.toFixed(2).replace("-0.00", "0.00").replace("-", "−");
const dot = (colour) => html("span", { class: "dot", style: `background: ${colour}` });
const joined = (parts, separator) => parts.flatMap((part, k) => (k ? [separator, part] : [part]));

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS(byId("star").namespaceURI, tag), attributes, children);
}

function fullName(node) {
  const symbol = NODES.symbol[node];
  // A node of several genes has a short name, which they spell out.
  if (symbol && DATA.noun === "gene" && symbol.includes("///")) return symbol.replaceAll("///", " / ");
  return (NODES.name[node] + (symbol ? ` (${symbol})` : "")).replaceAll("///", " / ");
}

// In what is copied, a node of several genes is spelt out, and a probe is its ID.
const savedName = (node) => (DATA.noun === "gene" && NODES.symbol[node]) || NODES.name[node];

function geneButton(node) {
  const text = NODES.symbol[node] ? fullName(node) : labelOf(node);
  return html("button", { "data-node": node, title: fullName(node), "data-text": savedName(node) }, text);
}

const moduleLink = (number) => (number ? html("button", { "data-module": number, title: titleOf(MODULES[number - 1]) }, number) : "");
const moduleButton = (node) => moduleLink(NODES.module[node]);

function figureText(value, digits) {
  if (value >= 10 ** digits) return grouped(value);
  const tiny = value !== 0 && Math.abs(value) < 1e-3;
  return (tiny ? value.toExponential(digits - 1) : value.toPrecision(digits)).replaceAll("-", "−");
}

const NOUN = DATA.noun[0].toUpperCase() + DATA.noun.slice(1);
const SCORE_COLUMNS = [
  { name: "Score", hint: DATA.score, number: true, cell: (e) => figureText(EDGES.score[e], 3) },
  { name: "q", number: true, cell: (edge) => figureText(EDGES.q[edge], 2) },
];
const HUB_COLUMNS = [
  { name: NOUN, kind: "genes", cell: geneButton },
  { name: "Degree", number: true, cell: (node) => grouped(NODES.degree[node]) },
  { name: "Strength", number: true, cell: (node) => figureText(NODES.strength[node], 3) },
  { name: "Module", number: true, cell: moduleButton },
];

// Only one page of rows exists at a time, so a table of any length is quick. A column with a `rank`,
// by which its rows ascend, can be sorted, and the `place` keeps that order. One whose cells would not
// do in a file has `saved`: a function for each column that takes its place there, by name.
function showTable(place, columns, unsorted, { first = 0, length = ROWS_A_PAGE, rowClass } = {}) {
  const sortedBy = columns.find((column) => column.rank && column.name === place.order?.name);
  const items = sortedBy ? [...unsorted].sort((a, b) => sortedBy.rank(a) - sortedBy.rank(b)) : unsorted;
  if (sortedBy && place.order.reversed) items.reverse();
  const last = Math.min(first + length, items.length);
  const kind = (column) => [column.number ? "number" : "", column.kind ?? ""].join(" ");

  function button(text, name, start, order) {
    const element = html("button", { "aria-label": name }, text);
    element.addEventListener("click", () => {
      place.order = order;
      showTable(place, columns, unsorted, { first: start, length, rowClass });
      const buttons = [...place.querySelectorAll("button:enabled")];
      (buttons.find((each) => each.ariaLabel === name) ?? buttons.at(-1)).focus();
    });
    return element;
  }

  function head(column) {
    const again = column === sortedBy;
    const order = { name: column.name, reversed: again && !place.order.reversed };
    const name = column.rank ? button(column.name, `Sort by ${column.name}`, 0, order) : column.name;
    return html("th", { class: kind(column) + (again ? " sorted" : ""), title: column.hint ?? "" }, name);
  }

  function turner(text, name, start) {
    const element = button(text, name, start, place.order);
    element.disabled = start < 0 || start >= items.length;
    return element;
  }

  const row = (item) => columns.map((c) => html("td", { class: kind(c) }, ...[c.cell(item)].flat()));
  const rows = items.slice(first, last).map((item) => html("tr", { class: rowClass?.(item) ?? "" }, ...row(item)));
  const table = html("table", {}, html("thead", {}, html("tr", {}, ...columns.map(head))), html("tbody", {}, ...rows));
  table.allRows = () => {
    const saved = columns.flatMap((c) => (c.saved ? Object.entries(c.saved) : [[c.name, c.cell]]));
    return [saved.map(([name]) => name), ...items.map((item) => saved.map(([, cell]) => [cell(item)].flat().map(textOf).join("")))];
  };
  const span = html("span", {}, `${grouped(first + 1)} to ${grouped(last)} of ${grouped(items.length)}`);
  const turners = [turner("‹", "Previous page", first - length), turner("›", "Next page", last)];
  place.replaceChildren(table);
  if (items.length > length) place.append(html("div", { class: "pager" }, span, ...turners));
}

function offer(select, choices, onChange) {
  select.replaceChildren(...choices.map((choice) => html("option", { value: choice }, choice)));
  select.onchange = onChange;
}
