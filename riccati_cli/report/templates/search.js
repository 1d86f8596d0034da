// The search box. Enter opens the gene of that very name, and another only if the reader picks it.

function startSearch(box, list, status) {
  let [matches, active] = [[], -1];

  function option([node, alias], place) {
    const edges = isLeftOut(node) ? "left out" : NODES.degree[node] ? counted(NODES.degree[node], "edge") : "no edge";
    const state = { id: `match-${place}`, role: "option", "aria-selected": place === active };
    const item = html("li", state, html("span", {}, fullName(node), alias && ` (${alias})`), html("small", {}, edges));
    item.addEventListener("click", () => choose(node));
    return item;
  }

  function suggest(found, place = -1) {
    [matches, active] = [[...found], place];
    list.replaceChildren(...matches.map(option));
    list.hidden = !matches.length;
    filled(box, { "aria-expanded": !list.hidden, "aria-activedescendant": active < 0 ? "" : `match-${active}` }, []);
  }

  function choose(node) {
    suggest([]);
    go("found", () => showGene(node));
  }

  function seek(query) {
    const [node, ...others] = nodesNamed(query);
    if (node === undefined) {
      const near = [...suggestions(query).keys()];
      const why = NODES.all ? "It was not measured or not fitted, or has another name." : "This page lists only those with an edge or a module.";
      suggest([]);
      closeCard("found");
      status.replaceChildren(`No such ${DATA.noun} here: “${query}”. ${why}`, ...(near.length ? [" Did you mean ", ...joined(near.map(geneButton), " ")] : []));
      return;
    }
    choose(node);
    if (isAlias(query)) byId("found-facts").prepend(`“${query}” is another name of ${fullName(node)}. `);
    if (others.length) byId("found-facts").append(` “${query}” also names `, ...joined(others.map(geneButton), ", "), ".");
  }

  const typed = () => (box.value.trim() ? suggestions(box.value.trim()) : []);
  box.addEventListener("input", () => {
    status.replaceChildren();
    suggest(typed());
  });
  box.addEventListener("blur", () => suggest([]));
  // The box must keep the focus, or the list would close before a click on it lands.
  list.addEventListener("mousedown", (event) => event.preventDefault());
  box.addEventListener("keydown", (event) => {
    const { key } = event;
    if (key === "Escape" && matches.length) suggest([]);
    else if (key === "Enter" && active >= 0) choose(matches[active][0]);
    else if (key === "Enter" && box.value.trim()) seek(box.value.trim());
    else if (key === "ArrowDown" || key === "ArrowUp") {
      if (!matches.length) suggest(typed());
      const next = key === "ArrowDown" ? active + 1 : Math.max(active, 0) + matches.length - 1;
      if (matches.length) suggest(matches, next % matches.length);
    } else return;
    event.preventDefault();
  });
}

startSearch(byId("search"), byId("matches"), byId("search-status"));
