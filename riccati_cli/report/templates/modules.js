// The table of all modules, and the heat map of modules against traits.

let chosenModule = null;

const zText = (z) => z.toFixed(1).replace("-", "−");
const outliersOf = (module) => module.outliers.map(sampleName).join(", ");

// A name such as tissue=tumour, in parts between which a line may break.
const breakable = (name) => name.split(/(?<=[=_])/).flatMap((part) => [html("span", {}, part), html("wbr")]);

function traitText({ effects, qs }, trait) {
  const { name, label } = TRAITS[trait];
  const effect = html("b", { class: effects[trait] < 0 ? "down" : "up" }, signed(effects[trait]));
  return html("span", { title: `${name}, q = ${figureText(qs[trait], 2)}` }, effect, " ", ...breakable(label));
}

// A gene finds its modules, and words find functions. MET is no part of "metabolic" or "symmetry",
// so the start of a word counts only if it has four letters and nothing else is found.
function modulesMatching(query) {
  if (!query) return MODULES;
  const words = (text) => ` ${text.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, " ").trim()} `;
  const says = (m, part) => [m.function, ...m.terms.map((term) => term.name)].some((text) => words(text).includes(part));
  const genes = nodesNamed(query);
  const has = (m) => genes.some((node) => NODES.module[node] === m.number || m.members.includes(node));
  const found = MODULES.filter((m) => String(m.number) === query || has(m) || (words(query).trim() && says(m, words(query))));
  const isWhole = found.length || (genes.length && !isAlias(query)) || words(query).trim().length < 4;
  return isWhole ? found : MODULES.filter((m) => says(m, words(query).trimEnd()));
}

function listModules() {
  const shown = modulesMatching(byId("module-filter").value.trim());
  const functions = MODULES.map((m) => m.function).filter(Boolean).sort((a, b) => a.localeCompare(b, "en"));
  const choose = (m, ...parts) => html("button", { "data-module": m.number, title: titleOf(m) }, ...parts);
  const passes = (m) => m.best !== null && m.qs[m.best] <= DATA.level;
  const ifPasses = (value) => (m) => (passes(m) ? value(m) : "");
  const within = (m) => (m.within ? html("small", { class: "part" }, `within ${m.within}`) : "");
  const flag = (m) => (m.outliers.length ? html("b", { class: "flag", title: `Made by ${outliersOf(m)}` }, `⚑ ${counted(m.outliers.length, "sample")}`) : "");
  const columns = [
    { name: "No.", kind: "count module", cell: (m) => choose(m, dot(m.colour), m.number), rank: (m) => m.number },
    { name: "Function", kind: "function", cell: (m) => [choose(m, m.function || html("span", { class: "none" }, m.doubt || "unnamed")), within(m), flag(m)], saved: { Function: (m) => m.function }, rank: (m) => (m.function ? functions.indexOf(m.function) : functions.length) },
    { name: "Size", kind: "count", number: true, cell: (m) => grouped(m.size), rank: (m) => -m.size },
    MODULES.some((m) => m.within) && { name: "Within", hint: "The larger module that has most of its members", kind: "within", number: true, cell: (m) => moduleLink(m.within), rank: (m) => m.within || m.number },
    { name: "Hubs", kind: "hubs", cell: (m) => joined(m.members.slice(0, 5).map(geneButton), ", ") },
    MODULES.some(passes) && { name: "Best trait", kind: "trait", cell: (m) => (passes(m) ? traitText(m, m.best) : ""), saved: { "Best trait": ifPasses((m) => TRAITS[m.best].name), r: ifPasses((m) => m.effects[m.best]), q: ifPasses((m) => m.qs[m.best]) }, rank: (m) => (passes(m) ? -Math.abs(m.effects[m.best]) : 0) },
    MODULES.some((m) => m.z !== null) && { name: "Preserved", hint: "The z of its preservation", kind: "preserved", number: true, cell: (m) => (m.z === null ? "" : zText(m.z)), rank: (m) => -(m.z ?? -1e9) },
    MODULES.some((m) => m.outliers.length) && { name: "Flag", kind: "flagged", hint: "A few samples make the module", cell: flag, saved: { "Made by": outliersOf }, rank: (m) => -m.outliers.length },
  ];
  showTable(byId("module-table"), columns.filter(Boolean), shown, { length: 10, rowClass: (m) => (m === chosenModule ? "chosen" : "") });
  if (!shown.length) byId("module-table").append(html("p", { class: "caption" }, "No module matches."));
}

// White at 0, and the figures' red and blue at ±1.
function heatStyle(effect) {
  const end = effect < 0 ? [31, 111, 178] : [200, 64, 47];
  const colour = `rgb(${end.map((part) => Math.round(255 + (part - 255) * Math.abs(effect)))})`;
  return `background: ${colour}${Math.abs(effect) > 0.8 ? "; color: white" : ""}`;
}

function heatTable(heads, rows) {
  const head = html("thead", {}, html("tr", {}, html("th"), ...heads));
  return html("table", { style: `--columns: ${heads.length}`, class: heads.length <= 7 ? "few" : "" }, head, html("tbody", {}, ...rows));
}

function moduleHead(module) {
  const name = module.function || module.members.slice(0, 2).map(labelOf).join(", ");
  const parts = [html("b", {}, module.number), `${module.outliers.length ? "⚑ " : ""}${name}${module.within ? ` (within ${module.within})` : ""}`];
  return html("button", { "data-module": module.number, title: titleOf(module), "data-text": `${module.number} ${parts[1]}` }, ...parts);
}

// What is copied of a heat map is every module's `values`, whichever are on view.
function holdAllModules(place, names, values) {
  const row = (m) => [textOf(moduleHead(m)), ...values(m).map((value) => (value === null ? "" : signed(value)))];
  place.firstChild.allRows = () => [["Module", ...names], ...MODULES.map(row)];
}

// With a `trait`, the rows are the modules that follow it most closely.
function drawHeatMap(trait) {
  const { rows, allRows, columns } = DATA.heatMap;
  const everything = byId("all-rows")?.checked;
  let shown = (everything || trait !== undefined ? allRows : rows).map((number) => MODULES[number - 1]);
  if (trait !== undefined) {
    shown.sort((a, b) => Math.abs(b.effects[trait]) - Math.abs(a.effects[trait]));
    shown = shown.slice(0, everything ? undefined : rows.length).sort((a, b) => b.effects[trait] - a.effects[trait]);
  }

  function head(column) {
    const button = html("button", { title: TRAITS[column].name, "data-text": TRAITS[column].name }, ...breakable(TRAITS[column].label));
    button.addEventListener("click", () => drawHeatMap(column === trait ? undefined : column));
    return html("th", { scope: "col", class: column === trait ? "sorted" : "" }, button);
  }

  function cell(module, column) {
    const [effect, q] = [module.effects[column], module.qs[column]];
    if (effect === null) return html("td");
    const title = `${titleOf(module)}\n${TRAITS[column].name}\nr = ${signed(effect)}, q = ${figureText(q, 2)}`;
    return html("td", { "data-module": module.number, "data-trait": column, title, style: heatStyle(effect) }, q <= DATA.level ? signed(effect).replace("0.", ".") : "");
  }

  const row = (module) => html("tr", {}, html("th", { scope: "row" }, moduleHead(module)), ...columns.map((column) => cell(module, column)));
  byId("heat-map").replaceChildren(heatTable(columns.map(head), shown.map(row)));
  holdAllModules(byId("heat-map"), TRAITS.map(({ name }) => name), (m) => m.effects);
  if (byId("all-rows")) byId("all-rows").onchange = () => drawHeatMap(trait);
}

if (MODULES.length) {
  byId("module-filter").addEventListener("input", listModules);
  listModules();
  if (TRAITS.length) drawHeatMap();
}
