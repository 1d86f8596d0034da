// The tables of edges and hubs.

function showTables() {
  const hidden = new Set(byId("show-controls")?.checked ? [] : NODES.controls);
  const hubs = range(NODES.name.length).filter((node) => NODES.degree[node] && !hidden.has(node));
  const edges = range(EDGES.source.length).filter(
    (edge) => !hidden.has(EDGES.source[edge]) && !hidden.has(EDGES.target[edge]),
  );
  const ends = [EDGES.source, EDGES.target].map((end, k) => ({
    name: `${NOUN} ${k + 1}`,
    kind: "genes",
    cell: (edge) => geneButton(end[edge]),
  }));
  showTable(byId("edge-table"), [...ends, ...SCORE_COLUMNS], edges);
  showTable(byId("hub-table"), HUB_COLUMNS, hubs);
}

if (byId("tables")) {
  byId("show-controls")?.addEventListener("change", showTables);
  showTables();
}
