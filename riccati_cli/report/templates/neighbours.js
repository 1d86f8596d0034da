// The card that shows a gene's modules and neighbours.

const STAR_POINTS = 24;
const CANDIDATE_COLUMNS = [
  { name: "Candidate", kind: "genes", cell: (k) => geneButton(NODES.candidates.partners[k]) },
  { name: "Score", hint: DATA.score, number: true, cell: (k) => figureText(NODES.candidates.scores[k], 2) },
  { name: "Module", number: true, cell: (k) => moduleButton(NODES.candidates.partners[k]) },
];
let chosenGene = null;

const otherEnd = (edge, node) => EDGES.source[edge] + EDGES.target[edge] - node;

function edgesOf(node) {
  const edges = [];
  for (let edge = 0; edge < EDGES.source.length; edge++) {
    if (EDGES.source[edge] === node || EDGES.target[edge] === node) edges.push(edge);
  }
  return edges;
}

function showGene(node) {
  chosenGene = node;
  const edges = edgesOf(node);
  const candidates = candidatesOf(node);
  const neighbours = [
    { name: "Neighbour", kind: "genes", cell: (edge) => geneButton(otherEnd(edge, node)) },
    ...SCORE_COLUMNS,
    { name: "Module", number: true, cell: (edge) => moduleButton(otherEnd(edge, node)) },
  ];
  showTable(byId("neighbour-table"), neighbours, edges);
  showTable(byId("candidate-table"), CANDIDATE_COLUMNS, candidates);
  drawStar(node, edges.slice(0, STAR_POINTS));
  byId("found").dataset.name = labelOf(node);
  byId("found-name").textContent = fullName(node);
  byId("found-facts").replaceChildren(...geneFacts(node, edges, candidates));
  byId("found-modules").replaceChildren(...(isLeftOut(node) ? [] : modulesOf(node)));
  byId("star-holds").textContent = edges.length > STAR_POINTS ? `Only the strongest ${STAR_POINTS} of ${grouped(NODES.degree[node])} neighbours.` : "";
  byId("search-status").textContent = "";
  byId("found-edges").hidden = !edges.length;
  byId("candidate-table").hidden = !candidates.length;
  byId("found").hidden = false;
  if (edges.length) fitStar();
}

// Those of the nodes without an edge are listed in turn.
function candidatesOf(node) {
  const { count, partners } = NODES.candidates;
  return range(count).map((k) => (node - NODES.degree.length) * count + k).filter((k) => partners[k] >= 0);
}

function geneFacts(node, edges, candidates) {
  const [reason, first] = [LEFT_OUT.get(node), NODES.copyOf[node]];
  if (reason) return [`It was left out of the analysis, as ${/^rRNA/.test(reason.kind) ? "an" : "a"} ${reason.kind}. `, html("code", {}, reason.option), " keeps it."];
  if (first !== undefined) return ["It was left out of the analysis, as its values repeat those of ", first < 0 ? "another row" : geneButton(first), "."];
  if (edges.length) return [`${counted(NODES.degree[node], "neighbour")}${edges.length < NODES.degree[node] ? ` (this page holds ${grouped(edges.length)})` : ""}.`];
  const best = candidates.length ? " Its best candidates are below, and may well be chance." : "";
  return [`It was analysed, and has no edge.${best} `, html("code", {}, "riccati query --gene"), " ranks all its partners."];
}

// Its primary module comes first.
function modulesOf(node) {
  const membership = (module) => module.membership[module.members.indexOf(node)] ?? 1;
  const own = MODULES.filter((m) => m.number === NODES.module[node] || m.members.includes(node));
  own.sort((a, b) => (b.number === NODES.module[node]) - (a.number === NODES.module[node]) || membership(b) - membership(a));
  const chip = (m) => html("button", { "data-module": m.number }, dot(m.colour), titleOf(m));
  return own.length ? own.map(chip) : ["It is in no module."];
}

// Half of the neighbours down each side of an arc, a row each, so that no labels can meet.
function drawStar(centre, edges) {
  const rows = Math.ceil(edges.length / 2);
  const step = Math.min(60, 360 / rows);
  const [links, genes] = [[], []];
  edges.forEach((edge, place) => {
    const node = otherEnd(edge, centre);
    const side = place < rows ? 1 : -1;
    const inColumn = side > 0 ? rows : edges.length - rows;
    const y = ((place % rows) - (inColumn - 1) / 2) * step;
    const x = side * 165 * Math.sqrt(1 - (y / 185) ** 2);
    const style = EDGES.score[edge] < 0 ? "link negative" : "link";
    const thickness = 0.8 + 1.8 * (EDGES.score[edge] / EDGES.score[0]) ** 4;
    links.push(svg("line", { x2: x, y2: y, class: style, "stroke-width": thickness }));
    const anchor = side > 0 ? "start" : "end";
    genes.push(svg("g", { "data-node": node },
      svg("title", {}, fullName(node)),
      svg("circle", { cx: x, cy: y, r: 6, fill: colourOf(node) }),
      svg("text", { x: x + 11 * side, y: y + 4.5, "text-anchor": anchor }, labelOf(node)),
    ));
  });
  const hub = svg("g", { class: "gene hub", color: MODULES[NODES.module[centre] - 1]?.colour ?? "#5b6775" },
    svg("rect", { y: -15, height: 30, rx: 15 }),
    svg("text", { y: "0.35em", "font-size": "1.15em", "font-weight": 700 }, labelOf(centre)),
  );
  byId("star").replaceChildren(...links, ...genes, hub);
}

// Text can be measured only once it is in sight.
function fitStar() {
  const star = byId("star");
  const width = star.querySelector(".hub text").getComputedTextLength() + 26;
  filled(star.querySelector(".hub rect"), { x: -width / 2, width }, []);
  const box = star.getBBox();
  const [across, down] = [Math.max(-box.x, box.x + box.width, 250) + 8, box.height / 2 + 16];
  star.setAttribute("viewBox", [-across, -down, 2 * across, 2 * down].join(" "));
}
