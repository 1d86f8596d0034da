// Differential expression. A contrast's rows are by rising p-value, so those that pass come first.
// A gene is a node of the page, or else its name.

const [UP, DOWN] = ["#c8402f", "#1f6fb2"];
const DIRECTIONS = { All: null, "Up and down": 0, Up: 1, Down: -1 };
const VOLCANO_LABELS = 12;

const chosenContrast = () => DATA.responses[byId("contrast").selectedIndex];
const geneName = (gene) => (typeof gene === "string" ? gene : fullName(gene));
const geneLabel = (gene) => (typeof gene === "string" ? gene : labelOf(gene));
const geneCell = (gene) => (typeof gene === "string" ? gene : geneButton(gene));
const geneLink = (gene) => (typeof gene === "string" ? {} : { "data-node": gene });
// A change that rounds to zero keeps its sign, as −0.
const directionOf = (contrast, row) => (row < contrast.up + contrast.down ? Math.sign(1 / contrast.change[row]) : 0);

// The rows with a name that has the filter's text, and first those with that very name.
function filteredRows(contrast) {
  const [query, wanted] = [byId("response-filter").value.trim().toUpperCase(), DIRECTIONS[byId("direction").value]];
  const goes = (direction) => wanted === null || (wanted ? direction === wanted : direction);
  const rows = range(contrast.genes.length).filter((row) => goes(directionOf(contrast, row)));
  if (!query) return rows;
  const named = new Set(nodesNamed(query));
  const isNamed = (row) => named.has(contrast.genes[row]);
  return [...rows.filter(isNamed), ...rows.filter((row) => !isNamed(row) && geneName(contrast.genes[row]).toUpperCase().includes(query))];
}

// Each colour is one path of dots, since thousands of elements would make the page slow.
function volcano(contrast, marked) {
  const { genes, change, p } = contrast;
  const height = (row) => -Math.log10(p[row] || Number.MIN_VALUE);
  const reach = change.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  const [x, y] = [across([-reach, reach]), upwards([0, height(0)])];
  const clouds = [[0, GREY], [-1, DOWN], [1, UP]].map(([direction, stroke]) => {
    const rows = range(genes.length).filter((row) => directionOf(contrast, row) === direction);
    const dots = new Set(rows.map((row) => `M${x(change[row]).toFixed(1)} ${y(height(row)).toFixed(1)}h0`));
    return svg("path", { d: [...dots].join(""), stroke, "stroke-width": 3, "stroke-linecap": "round", opacity: 0.6 });
  });
  const boxes = [];
  const labels = marked.flatMap((row) => {
    const [left, top, text] = [x(change[row]), y(height(row)), geneLabel(genes[row])];
    const width = 7 * text.length;
    const isFree = (start) => start > FRAME.left && start + width < 420 && !boxes.some(([a, b, c]) => start - 8 < b && a < start + width + 8 && Math.abs(c - top) < 11);
    const start = [left + 5, left - 5 - width].find(isFree);
    if (start === undefined || boxes.length === VOLCANO_LABELS) return [];
    boxes.push([Math.min(start, left - 3), Math.max(start + width, left + 3), top]);
    const place = start > left ? { x: start } : { x: left - 5, "text-anchor": "end" };
    return svg("g", geneLink(genes[row]), svg("circle", { cx: left, cy: top, r: 2.2 }), svg("text", { ...place, y: top + 3.5, class: "name" }, text));
  });
  return [...frame(x, y, contrast.changeName, "−log10 p"), ...clouds, ...labels];
}

function leadingGenes({ genes, values, samples, levels }) {
  const [left, top, high] = [86, 20, 13.5];
  const wide = (416 - left) / samples.length;
  const cell = (z, r, k) => svg(
    "rect",
    { x: left + k * wide, y: top + r * high, width: wide, height: high - 0.5, fill: z > 0 ? UP : DOWN, "fill-opacity": Math.min(Math.abs(z) / 2, 1) },
    svg("title", {}, `${samples[k]} (${levels[k]}): ${z}`),
  );
  const starts = range(levels.length).filter((k) => levels[k] !== levels[k - 1]);
  const heads = starts.flatMap((start, k) => {
    const [from, to] = [left + start * wide, left + (starts[k + 1] ?? levels.length) * wide];
    const text = svg("text", { x: (from + to) / 2, y: 11, class: "name", "text-anchor": "middle" }, cut(levels[start], 2 * Math.floor((to - from) / 11)));
    return to - from < 22 ? [] : [text, svg("path", { d: `M${from + 1} 16H${to - 1}`, class: "median" })];
  });
  const rows = genes.flatMap((gene, r) => [
    svg("text", { x: left - 5, y: top + r * high + 10, class: "name", "text-anchor": "end", ...geneLink(gene) }, cut(geneLabel(gene), 12)),
    ...values[r].map((z, k) => cell(z, r, k)),
  ]);
  byId("leading-genes").setAttribute("viewBox", `0 0 420 ${top + genes.length * high + 4}`);
  return [...heads, ...rows];
}

function showResponding() {
  const contrast = chosenContrast();
  const { genes, change, p, q, tested } = contrast;
  const rows = filteredRows(contrast);
  const columns = [
    { name: NOUN, kind: "genes", cell: (row) => geneCell(genes[row]) },
    { name: "Change", hint: contrast.changeName, number: true, cell: (row) => signed(change[row]), rank: (row) => -change[row], saved: { [contrast.changeName]: (row) => change[row] } },
    { name: "p", number: true, cell: (row) => figureText(p[row], 2), rank: (row) => row },
    { name: "q", number: true, cell: (row) => figureText(q[row], 2) },
    MODULES.length && { name: "Module", number: true, cell: (row) => (typeof genes[row] === "string" ? "" : moduleButton(genes[row])) },
  ];
  showTable(byId("response-table"), columns.filter(Boolean), rows, { length: 10 });
  const rest = genes.length < tested ? `The page holds the first ${grouped(genes.length)} of ${grouped(tested)}, by p-value.` : "";
  byId("response-rest").textContent = `${rows.length ? "" : `No ${DATA.noun} here matches. `}${rest}`;
  byId("volcano").replaceChildren(...volcano(contrast, rows.slice(0, 2 * VOLCANO_LABELS)));
}

function showContrast() {
  const contrast = chosenContrast();
  const { name, up, down, tested, sets, nSets, nPassingSets, heatMap, command } = contrast;
  byId("response").dataset.name = name;
  byId("response-counts").replaceChildren(html("b", {}, `${name}.`), ` Of ${counted(tested, DATA.noun)}, ${grouped(up)} go up and ${grouped(down)} down at q ≤ 0.05.`);
  byId("response-command").replaceChildren(...(command ? ["For the whole table: ", html("code", {}, command)] : []));
  showResponding();
  byId("leading").hidden = !heatMap.genes.length;
  byId("leading-genes").replaceChildren(...leadingGenes(heatMap));
  byId("response-sets").hidden = !sets.length;
  const names = (set) => set.genes.map((gene) => (typeof gene === "string" ? gene : savedName(gene)));
  const title = (set) => html("details", {}, html("summary", {}, set.title), html("span", { class: "gene-list", "data-name": set.title }, names(set).join(", ")));
  const columns = [
    { name: "Set", kind: "term", cell: title, saved: { Set: (set) => set.title, "Responding genes": (set) => names(set).join(", ") } },
    { name: "Size", number: true, cell: (set) => grouped(set.size) },
    { name: "Goes", number: true, cell: (set) => html("span", { class: set.up ? "up" : "down" }, set.up ? "up" : "down") },
    { name: "q", number: true, cell: (set) => figureText(set.q, 2) },
  ];
  showTable(byId("set-table"), columns, sets, { length: 10 });
  byId("set-counts").textContent = `Of ${counted(nSets, "set")}, ${nPassingSets ? grouped(nPassingSets) : "none"} pass q ≤ 0.05. These are the first ${grouped(sets.length)}. Open one for its responding genes.`;
}

if (DATA.responses.length) {
  offer(byId("contrast"), DATA.responses.map((contrast) => contrast.name), showContrast);
  offer(byId("direction"), Object.keys(DIRECTIONS), showResponding);
  byId("response-filter").addEventListener("input", showResponding);
  for (const link of document.querySelectorAll("[data-contrast]")) {
    link.onclick = () => go("responses", () => {
      byId("contrast").value = link.dataset.contrast;
      showContrast();
    });
  }
  showContrast();
}
