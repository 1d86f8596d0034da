// A consensus: how well its series agree, and each module in each series.

const SERIES = DATA.series;
const bytesOf = (text) => Int8Array.from(atob(text), (character) => character.charCodeAt());
const [PERCENTS, AGREES] = [SERIES.percents, SERIES.agrees].map(bytesOf);
const NOT_MEASURED = -128;
const SERIES_COLUMN = { name: "Series", cell: (s) => html("span", { title: SERIES.names[s], "data-text": SERIES.names[s] }, SERIES.labels[s]) };
let chosenEdge = null;

// One series' score of an edge, which is null if it lacks a gene or the page has no room for it.
function ownScore(edge, s) {
  const cell = edge * SERIES.names.length + s;
  return (PERCENTS[cell] ?? NOT_MEASURED) === NOT_MEASURED ? null : { score: PERCENTS[cell] / 100, agrees: (AGREES[cell >> 3] >> (cell & 7)) & 1 };
}

SCORE_COLUMNS.push({
  name: "Agree",
  hint: "The series that agree, of those that measure both genes",
  kind: "agree",
  number: true,
  cell: (edge) => html("button", { "data-edge": edge }, `${EDGES.support[1][edge]}/${EDGES.support[0][edge]}`),
  saved: {
    Agree: (edge) => EDGES.support[1][edge],
    Measured: (edge) => EDGES.support[0][edge],
    ...Object.fromEntries(SERIES.names.map((name, s) => [`Score in ${name}`, (edge) => ownScore(edge, s)?.score])),
  },
});

function showEdge(edge) {
  byId("edge").hidden = edge === undefined;
  if (edge === undefined) return;
  chosenEdge = edge;
  const own = SERIES.names.map((_, s) => ownScore(edge, s));
  const columns = [
    SERIES_COLUMN,
    { name: "Score", number: true, cell: (s) => (own[s] ? signed(own[s].score) : "") },
    { name: "Needed", number: true, cell: (s) => (own[s] ? signed(Math.sign(EDGES.score[edge]) * SERIES.leastScores[s]) : "") },
    { name: "Agrees", kind: "verdict", cell: (s) => (own[s] ? (own[s].agrees ? html("b", {}, "yes") : "no") : "not measured") },
  ];
  showTable(byId("edge-series"), columns, range(own.length), { length: own.length });
  byId("edge-series").hidden = !own.some(Boolean);
  byId("edge").dataset.name = endsOf(edge).map(labelOf).join("-");
  byId("edge-name").textContent = endsOf(edge).map(fullName).join(" and ");
  byId("edge-facts").textContent =
    `Score ${figureText(EDGES.score[edge], 3)}, q = ${figureText(EDGES.q[edge], 2)}. Both are measured in ${EDGES.support[0][edge]} series, with agreement in ${EDGES.support[1][edge]}.` +
    (own.some(Boolean) ? "" : " This page has no room for their scores: riccati edges --by-series lists them.");
}

// `rows` have a `head` and a value for each series, which is null where there is none.
function drawBySeries(place, rows, { digits, full, attributes = () => ({}) }) {
  const head = (name, s) => html("th", { scope: "col" }, html("span", { title: name, "data-text": name }, SERIES.labels[s]));
  const cell = (row, value, s) => (value === null
    ? html("td")
    : html("td", { ...attributes(row, s), style: heatStyle(value / full) }, value.toFixed(digits).replace("-", "−")));
  const line = (row) => html("tr", {}, html("th", { scope: "row" }, row.head), ...row.values.map((value, s) => cell(row, value, s)));
  place.replaceChildren(heatTable(SERIES.names.map(head), rows.map(line)));
}

function drawAgreement() {
  const rows = SERIES.agreement.map((values, s) => ({
    head: html("span", { title: SERIES.names[s], "data-text": SERIES.names[s] }, SERIES.labels[s]),
    values: values.map((value, other) => (other === s ? null : value)),
  }));
  // Agreement is far below 1 even between like series, so the best pair gets most of the colour.
  const best = rows.flatMap((row) => row.values).reduce((most, value) => Math.max(most, Math.abs(value)), 0.1);
  drawBySeries(byId("agreement"), rows, { digits: 2, full: best / 0.7 });
}

function drawStrengths() {
  const shown = MODULES.slice(0, byId("all-strengths")?.checked ? undefined : +byId("strengths").dataset.rows);
  const rows = shown.map((m) => ({ number: m.number, head: moduleHead(m), values: SERIES.strengths[m.number - 1] }));
  drawBySeries(byId("strengths"), rows, { digits: 2, full: 1, attributes: (row, s) => ({ "data-module": row.number, class: SERIES.holds[row.number - 1][s] ? "holds" : "" }) });
  holdAllModules(byId("strengths"), SERIES.names, (m) => SERIES.strengths[m.number - 1]);
}

function listSeriesOf(module) {
  const [genes, strengths, holds, best] = [SERIES.genes, SERIES.strengths, SERIES.holds, SERIES.best].map((rows) => rows[module.number - 1]);
  const trait = (s) => (best[s] !== null && module.qs[best[s]] <= DATA.level
    ? html("button", { "data-module": module.number, "data-trait": best[s] }, traitText(module, best[s]))
    : "");
  const columns = [
    SERIES_COLUMN,
    { name: `${NOUN}s`, hint: "The members that it measures", kind: "optional", number: true, cell: (s) => grouped(genes[s]) },
    { name: "Strength", hint: "The mean correlation between two members", number: true, cell: (s) => (strengths[s] === null ? "" : signed(strengths[s])), rank: (s) => -(strengths[s] ?? -1) },
    { name: "Needed", hint: "The strength from which it holds", kind: "optional", number: true, cell: (s) => signed(SERIES.leastStrengths[s]) },
    { name: "Holds", number: true, cell: (s) => (strengths[s] === null ? "" : holds[s] ? html("b", {}, "yes") : "no") },
    TRAITS.length && { name: "Best trait", kind: "trait", cell: trait },
  ];
  byId("module-holds").textContent = `It holds in ${holds.filter(Boolean).length} of the ${strengths.filter((each) => each !== null).length} series that measure it.`;
  showTable(byId("module-series"), columns.filter(Boolean), range(genes.length), { length: 8 });
}

drawAgreement();
if (MODULES.length) {
  byId("all-strengths")?.addEventListener("change", drawStrengths);
  drawStrengths();
}
