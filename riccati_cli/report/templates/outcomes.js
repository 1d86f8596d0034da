// Survival, and the validation in other data.

const MODULE_COLUMN = {
  name: "Module",
  kind: "named",
  cell: ({ module }) => [moduleLink(module), ` ${MODULES[module - 1].function}`],
  saved: { Module: (row) => row.module, Function: (row) => MODULES[row.module - 1].function },
  rank: (row) => row.module,
};
const Q_COLUMN = { name: "q", number: true, cell: (row) => figureText(row.q, 2), rank: (row) => row.q };

function kaplanMeier({ module, time, test, halves }) {
  const [x, y] = [across([0, ...halves.map((half) => half.times.at(-1))]), upwards([0, 1])];
  const colours = [DOWN, UP];
  const lines = halves.map(({ times, share, censored }, k) => {
    const steps = times.map((t, j) => `H${x(t)}V${y(share[j])}`);
    const ticks = censored.map((j) => `M${x(times[j])} ${y(share[j]) - 4}v8`);
    return svg("path", { d: [`M${x(0)} ${y(1)}`, ...steps, ...ticks].join(""), fill: "none", stroke: colours[k], "stroke-width": 1.6 });
  });
  const name = `Module ${module} and ${time}`;
  const plot = svg("svg", { class: "plot", viewBox: "0 0 420 300", role: "img", "aria-label": name, "data-name": name }, ...frame(x, y, time, "Share without the event"), ...lines);
  const keys = ["Low", "High"].map((word, k) => html("li", {}, dot(colours[k]), `${word} (${grouped(halves[k].count)})`));
  const heading = html("h4", {}, html("button", { class: "link", "data-module": module }, titleOf(MODULES[module - 1])));
  return html("figure", {}, heading, plot, html("ul", { class: "legend" }, ...keys, html("li", {}, test)));
}

if (byId("survival")) {
  byId("curves").append(...DATA.curves.map(kaplanMeier));
  showTable(byId("hazard-table"), [
    MODULE_COLUMN,
    { name: "Endpoint", cell: (row) => row.time },
    { name: "Hazard ratio", number: true, cell: (row) => figureText(row.ratio[0], 3), rank: (row) => -row.ratio[0] },
    { name: "95% interval", kind: "optional", number: true, cell: (row) => row.ratio.slice(1).map((end) => figureText(end, 3)).join(" to ") },
    Q_COLUMN,
  ], DATA.hazards, { length: 8 });
}
if (byId("replication")) {
  showTable(byId("replication-table"), [
    MODULE_COLUMN,
    { name: "Trait", cell: (row) => row.trait },
    ...["Here", "There"].map((name, k) => ({ name, number: true, cell: (row) => row.effects[k].replace("-", "−") })),
    { ...Q_COLUMN, name: "q there", kind: "optional" },
    { name: "Replicated", number: true, cell: (row) => (row.replicated ? "yes" : "no"), rank: (row) => -row.replicated },
  ], DATA.replications);
}
