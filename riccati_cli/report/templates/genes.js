// Which genes a name means, in any letter case, and which it may have been meant for.

const MOST_SUGGESTIONS = 8;
const LEFT_OUT = new Map(NODES.leftOut.flatMap((reason) => reason.nodes.map((node) => [node, reason])));
const isLeftOut = (node) => LEFT_OUT.has(node) || node in NODES.copyOf;

// From each name in capitals to its nodes: their `own` names, their genes' `symbols`, and `aliases`.
let nameIndex;
function indexOfNames() {
  if (nameIndex) return nameIndex;
  const [own, symbols, aliases] = [new Map(), new Map(), new Map()];
  const add = (index, name, node) => index.get(name)?.add(node) ?? index.set(name, new Set([node]));
  NODES.name.forEach((name, node) => {
    add(own, name.toUpperCase(), node);
    for (const gene of (NODES.symbol[node] ?? name).split("///")) add(symbols, gene.trim().toUpperCase(), node);
  });
  for (const [gene, ...others] of NODES.aliases.map((line) => line.split(" "))) {
    for (const node of own.get(gene) ?? symbols.get(gene) ?? []) others.forEach((name) => add(aliases, name, node));
  }
  return (nameIndex = { own, symbols, aliases });
}

// The nodes that have this very name, the best first. An alias counts only if it is no gene's symbol.
function nodesNamed(query) {
  const { own, symbols, aliases } = indexOfNames();
  const name = query.toUpperCase();
  const nodes = [...(own.get(name) ?? symbols.get(name) ?? aliases.get(name) ?? [])];
  return nodes.sort((a, b) => (NODES.name[b] === query) - (NODES.name[a] === query) || isLeftOut(a) - isLeftOut(b));
}

const isAlias = (query) => !["own", "symbols"].some((kind) => indexOfNames()[kind].has(query.toUpperCase()));

// Whether one letter added, dropped or changed, or two swapped, makes one name of the other.
function isSlip(a, b) {
  let k = 0;
  while (k < a.length && a[k] === b[k]) k++;
  const swapped = a[k] === b[k + 1] && a[k + 1] === b[k] && a.slice(k + 2) === b.slice(k + 2);
  return swapped || [[1, 1], [1, 0], [0, 1]].some(([i, j]) => a.slice(k + i) === b.slice(k + j));
}

// A map from nodes to the alias that suggests them, or ''. Those with this very name come first.
function suggestions(query) {
  const { own, symbols, aliases } = indexOfNames();
  const [name, bare] = [query.toUpperCase(), (text) => text.replace(/[-_. ]/g, "")];
  const found = new Map(nodesNamed(query).map((node) => [node, isAlias(query) ? name : ""]));
  const searches = [
    [(other) => other[0] === name[0] && bare(other) === bare(name), symbols, aliases],
    [(other) => other.startsWith(name), symbols, own],
    [(other) => Math.abs(other.length - name.length) < 2 && isSlip(other, name), symbols],
    [(other) => other.startsWith(name), aliases],
    [(other) => other.includes(name), symbols, own],
  ];
  for (const [fits, ...indexes] of searches) {
    for (const index of found.size < MOST_SUGGESTIONS ? indexes : []) {
      for (const other of [...index.keys()].filter(fits).sort((a, b) => a.length - b.length).slice(0, MOST_SUGGESTIONS)) {
        for (const node of index.get(other)) if (!found.has(node)) found.set(node, index === aliases ? other : "");
      }
    }
  }
  return new Map([...found].slice(0, MOST_SUGGESTIONS));
}
