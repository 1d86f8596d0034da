// The card of the chosen module: its drawing, eigengene, terms, members, and membership by trait.

const colouringOf = (trait) => DATA.samples.colourings[TRAITS[trait].colouring];
const BEST_TRAIT = { key: "its best trait" };
const FILE_ORDER = { key: "sample" };
// The samples of several series have no common order, and are shown by series instead.
const EIGENGENE_BY = [
  TRAITS.length && BEST_TRAIT,
  !DATA.series && FILE_ORDER,
  ...DATA.samples.colourings.filter((colouring) => colouring.key),
].filter(Boolean);

function showModule(module, trait) {
  chosenModule = module;
  const facts = [
    `${counted(module.size, DATA.noun)}, q = ${figureText(module.q, 2)}.`,
    `The eigengene holds ${Math.round(100 * module.explained)}% of their variance.`,
    module.z === null ? "" : `Preservation z = ${zText(module.z)}.`,
  ];
  byId("module").dataset.name = `module-${module.number}`;
  byId("module-name").replaceChildren(dot(module.colour), titleOf(module));
  const parts = MODULES.filter((each) => each.within === module.number).map((each) => moduleLink(each.number));
  byId("module-facts").replaceChildren(
    facts.join(" "),
    ...(module.within ? [" It lies mostly within module ", moduleLink(module.within), ", so the two are not independent findings."] : []),
    ...(parts.length ? [` Mostly within it: module${parts.length > 1 ? "s" : ""} `, ...joined(parts, ", "), "."] : []),
  );
  byId("module-flag").hidden = !module.outliers.length;
  byId("module-flag").textContent =
    `Most of this module's variance comes from ${outliersOf(module)}. Check that before you interpret it.`;
  for (const row of byId("module-table").querySelectorAll("tbody tr")) {
    row.classList.toggle("chosen", +row.querySelector("button").dataset.module === module.number);
  }
  drawModule(module);
  listTerms(module);
  listMembers(module);
  if (DATA.series) listSeriesOf(module);

  // A cell of the heat map names a trait. Otherwise the reader's characteristic stays.
  if (trait !== undefined) {
    byId("eigengene-by").selectedIndex = trait === module.best ? 0 : EIGENGENE_BY.indexOf(colouringOf(trait));
  }
  plotEigengene();
  const offered = module.against.map(({ trait }) => TRAITS[trait].label);
  offer(byId("membership-by"), offered, plotMembership);
  byId("membership-by").selectedIndex = Math.max(module.against.findIndex((each) => each.trait === trait), 0);
  byId("membership-figure").hidden = !offered.length;
  if (offered.length) plotMembership();
}

function drawModule({ drawing, colour, size }) {
  const { nodes, labelled, widths, x, y, links, passed } = drawing;
  const height = +byId("drawing").dataset.labelHeight;
  const lines = passed.map((isEdge, k) => {
    const [a, b] = links.slice(2 * k, 2 * k + 2);
    return svg("line", { x1: x[a], y1: y[a], x2: x[b], y2: y[b], class: isEdge ? "link" : "link weak" });
  });
  const genes = nodes.map((node, k) => {
    const shape = k < labelled
      ? [svg("rect", { x: -widths[k] / 2, y: -height / 2, width: widths[k], height, rx: height / 2 }), svg("text", { y: 4 }, labelOf(node))]
      : [svg("circle", { r: widths[k] / 2 })];
    const place = { class: k ? "gene" : "gene hub", "data-node": node, transform: `translate(${x[k]} ${y[k]})` };
    return svg("g", place, svg("title", {}, fullName(node)), ...shape);
  });
  filled(byId("drawing"), { color: colour }, []).replaceChildren(...lines, ...genes);
  byId("drawn").textContent = nodes.length < size
    ? `Only ${nodes.length} of the ${counted(size, DATA.noun)}, from high membership to low.`
    : `All ${counted(size, DATA.noun)}.`;
}

function plotEigengene() {
  const { eigengene, colour, best } = chosenModule;
  const chosen = EIGENGENE_BY[byId("eigengene-by").selectedIndex];
  const colouring = chosen === BEST_TRAIT ? colouringOf(best) : chosen;
  byId("eigengene").replaceChildren(...plotProfile(eigengene, "Eigengene", colour, chosen === FILE_ORDER ? null : colouring));
}

function plotMembership() {
  const { members, membership, colour, against, effects, qs } = chosenModule;
  const { trait, percents } = against[byId("membership-by").selectedIndex];
  const known = range(members.length).filter((k) => percents[k] !== null);
  const [x, y] = [across(membership), upwards([0, ...known.map((k) => percents[k] / 100)])];
  const points = known.map((k) =>
    point(x(membership[k]), y(percents[k] / 100), known.length, colour, fullName(members[k]), { "data-node": members[k] }));
  byId("membership").replaceChildren(...frame(x, y, "Membership (kME)", "Correlation with the trait"), ...points);
  byId("membership-facts").textContent =
    `The eigengene itself has r\u00a0=\u00a0${signed(effects[trait])} (q\u00a0=\u00a0${figureText(qs[trait], 2)}).`;
}

function listTerms({ terms }) {
  const columns = [
    { name: "Gene set", kind: "term", cell: (term) => [term.name, html("small", { class: "gene-list" }, term.genes)], saved: { "Gene set": (term) => term.name, Genes: (term) => term.genes } },
    { name: "Overlap", number: true, cell: (term) => `${grouped(term.overlap)} / ${grouped(term.size)}`, saved: { Overlap: (term) => term.overlap, "Set size": (term) => term.size } },
    { name: "q", number: true, cell: (term) => figureText(term.q, 2) },
  ];
  showTable(byId("term-table"), columns, terms);
  byId("term-table").hidden = !terms.length;
  byId("no-terms").hidden = terms.length > 0;
}

function listMembers({ members, membership, number, size }) {
  const columns = [
    { name: NOUN, kind: "genes", cell: (k) => geneButton(members[k]) },
    { name: "kME", hint: "Membership", number: true, cell: (k) => signed(membership[k]) },
    { name: "Primary", hint: "Whether this is its primary module, or else which is", number: true, cell: (k) => (NODES.module[members[k]] === number ? "✓" : moduleButton(members[k])), saved: { "Primary module": (k) => NODES.module[members[k]] || "" } },
  ];
  showTable(byId("member-table"), columns, range(members.length), { length: 8 });
  byId("members-held").textContent = members.length < size ? `This page holds ${grouped(members.length)} of them.` : "";
}

if (MODULES.length) {
  offer(byId("eigengene-by"), EIGENGENE_BY.map((choice) => choice.key), plotEigengene);
  if (DATA.colorBy) byId("eigengene-by").selectedIndex = EIGENGENE_BY.indexOf(DATA.samples.colourings[0]);
  showModule(MODULES[DATA.featured[0] - 1]);
}
