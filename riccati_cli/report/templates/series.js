// A consensus: how well its series agree, and each module in each series.

const SERIES = DATA.series;

// `rows` have a `head` and a value for each series, which is null where there is none.
function drawBySeries(place, rows, { digits, full, attributes = () => ({}) }) {
  const head = (name, s) => html("th", { scope: "col" }, html("span", { title: name, "data-text": name }, SERIES.labels[s]));
  const cell = (row, value) => (value === null
    ? html("td")
    : html("td", { ...attributes(row), style: heatStyle(value / full) }, value.toFixed(digits).replace("-", "−")));
  const line = (row) => html("tr", {}, html("th", { scope: "row" }, row.head), ...row.values.map((value) => cell(row, value)));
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
  drawBySeries(byId("strengths"), rows, { digits: 2, full: 1, attributes: (row) => ({ "data-module": row.number }) });
}

function listSeriesOf(module) {
  const [genes, strengths, best] = [SERIES.genes, SERIES.strengths, SERIES.best].map((rows) => rows[module.number - 1]);
  const trait = (s) => (best[s] !== null && module.qs[best[s]] <= DATA.level
    ? html("button", { "data-module": module.number, "data-trait": best[s] }, traitText(module, best[s]))
    : "");
  const columns = [
    { name: "Series", cell: (s) => html("span", { title: SERIES.names[s], "data-text": SERIES.names[s] }, SERIES.labels[s]) },
    { name: `${NOUN}s`, hint: "The members that it measures", number: true, cell: (s) => grouped(genes[s]) },
    { name: "Strength", hint: "The mean correlation between two members", number: true, cell: (s) => (strengths[s] === null ? "" : signed(strengths[s])), rank: (s) => -(strengths[s] ?? -1) },
    TRAITS.length && { name: "Best trait", kind: "trait", cell: trait },
  ];
  showTable(byId("module-series"), columns.filter(Boolean), range(genes.length), { length: 8 });
}

drawAgreement();
if (MODULES.length) {
  byId("all-strengths")?.addEventListener("change", drawStrengths);
  drawStrengths();
}
