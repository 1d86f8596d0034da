// Finding a gene by any of its names, in any letter case.

function startSearch(box, list) {
  const MOST_MATCHES = 8;
  const nHeld = NODES.name.length;
  const names = NODES.name.concat(DATA.lone ?? []);
  // With a separator at both ends, one test finds A in A///B, whole or by its start.
  const keys = names.map((name, node) => `///${name}///${NODES.symbol[node] ?? ""}///`.toLowerCase());
  let [matches, active] = [[], 0];

  function find(query) {
    const found = new Set();
    const exact = names.indexOf(query);
    if (exact >= 0 && exact < nHeld) found.add(exact);
    const text = query.toLowerCase();
    for (const part of [`///${text}///`, `///${text}`, text]) {
      for (let node = 0; node < keys.length && found.size < MOST_MATCHES; node++) {
        if (keys[node].includes(part)) found.add(node);
      }
    }
    return [...found];
  }

  function option(node, place) {
    const [name, edges] = node < nHeld
      ? [fullName(node), counted(NODES.degree[node], "edge")]
      : [names[node].replaceAll("///", " / "), "no edge"];
    const state = { id: `match-${place}`, role: "option", "aria-selected": place === active };
    const item = html("li", state, html("span", {}, name), html("small", {}, edges));
    item.addEventListener("click", () => choose(node));
    return item;
  }

  function suggest(nodes, place = 0) {
    [matches, active] = [nodes, place];
    list.replaceChildren(...matches.map(option));
    list.hidden = !matches.length;
    const current = matches.length ? `match-${active}` : "";
    filled(box, { "aria-expanded": !list.hidden, "aria-activedescendant": current }, []);
  }

  function choose(node) {
    suggest([]);
    if (node < nHeld) return showGene(node);
    closeCard();
    byId("search-status").textContent = `${names[node]} was analysed, but none of its pairs passed${DATA.allMembers ? ", and it is in no module" : ""}.`;
  }

  function update() {
    const query = box.value.trim();
    suggest(query ? find(query) : []);
    const among = DATA.lone ? "that was analysed" : "on this page";
    const missing = query && !matches.length;
    byId("search-status").textContent = missing ? `No ${DATA.noun} ${among} matches “${query}”.` : "";
    if (!matches.length) closeCard();
  }

  box.addEventListener("input", update);
  box.addEventListener("blur", () => suggest([]));
  // The box must keep the focus, or the list would close before a click on it lands.
  list.addEventListener("mousedown", (event) => event.preventDefault());
  box.addEventListener("keydown", (event) => {
    if (!["Enter", "ArrowDown", "ArrowUp"].includes(event.key)) return;
    event.preventDefault();
    if (!matches.length) update();
    if (!matches.length) return;
    if (event.key === "Enter") return choose(matches[active]);
    const step = event.key === "ArrowDown" ? 1 : matches.length - 1;
    suggest(matches, (active + step) % matches.length);
  });
}

startSearch(byId("search"), byId("matches"));
