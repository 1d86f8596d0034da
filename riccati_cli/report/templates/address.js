// Moving about the page. The address holds what is on view, so that a link, a reload and Back all
// show the same: #module=6&gene=TP53&eigengene-by=age&at=module. A menu or box with an id is in it
// once it is changed, and `at` is the card or section that the reader went to.

const CONTROLS = [...document.querySelectorAll("main :is(select, [type=checkbox])[id]")];
const settingOf = (control) => (control.matches("select") ? control.value : String(control.checked));
const FIRST_CHOICES = new Map(CONTROLS.map((control) => [control, control.selectedIndex ?? control.checked]));
// For each card, what had the focus before it.
const openers = new Map();
let place = null;

const usualPlace = (view) => (view.has("edge") ? "edge" : view.has("gene") ? "found" : view.has("module") ? "module" : null);

function address() {
  const view = new URLSearchParams();
  if (chosenModule) view.set("module", chosenModule.number);
  if (!byId("found").hidden) view.set("gene", NODES.name[chosenGene]);
  if (byId("edge")?.hidden === false) for (const node of endsOf(chosenEdge)) view.append("edge", NODES.name[node]);
  for (const control of CONTROLS) {
    if ((control.selectedIndex ?? control.checked) !== FIRST_CHOICES.get(control) && settingOf(control)) view.set(control.id, settingOf(control));
  }
  if (place !== usualPlace(view)) view.set("at", place ?? "");
  return `#${view}`;
}

function arrive(id) {
  const element = byId((place = id));
  if (!element || element.hidden) return;
  element.tabIndex = -1;
  element.focus({ preventScroll: true });
  const { top } = element.getBoundingClientRect();
  if (element.matches("section") || top < 40 || top > 0.5 * innerHeight) element.scrollIntoView();
}

// Changes what is on view by `change`, as a step that Back undoes, and takes the reader to `id`.
function go(id, change) {
  if (!byId(id).contains(document.activeElement)) openers.set(id, document.activeElement);
  change?.();
  place = id;
  if (address() !== location.hash) history.pushState(null, "", address());
  arrive(id);
}

function closeCard(id) {
  if (byId(id).hidden) return;
  byId(id).hidden = true;
  place = "network";
  history.pushState(null, "", address());
}

// A module's card is always open, so leaving it only returns the focus.
function leave(id) {
  if (id !== "module") closeCard(id);
  const opener = openers.get(id);
  (opener !== document.body && opener?.checkVisibility() ? opener : byId(id === "module" ? "module-filter" : "search")).focus();
}

function restore() {
  const view = new URLSearchParams(location.hash.slice(1));
  if (MODULES.length) showModule(MODULES[view.get("module") - 1] ?? MODULES[DATA.featured[0] - 1]);
  const [gene, ...ends] = [view.get("gene") ?? "", ...view.getAll("edge")].map((name) => (name ? nodesNamed(name)[0] : undefined));
  byId("found").hidden = true;
  if (gene !== undefined) showGene(gene);
  byId("search-status").textContent = view.get("gene") && gene === undefined ? `No such ${DATA.noun} here: “${view.get("gene")}”.` : "";
  if (DATA.series) showEdge(edgesOf(ends[0]).find((edge) => otherEnd(edge, ends[0]) === ends[1]));
  for (const control of CONTROLS) {
    const [before, first] = [settingOf(control), FIRST_CHOICES.get(control)];
    if (control.matches("select")) {
      const named = [...control.options].findIndex((option) => option.value === view.get(control.id));
      control.selectedIndex = named < 0 ? first : named;
    } else control.checked = view.has(control.id) ? view.get(control.id) === "true" : first;
    if (settingOf(control) !== before) control.dispatchEvent(new Event("change"));
  }
  const isMissing = byId("search-status").textContent !== "";
  arrive(isMissing ? "network" : (view.get("at") ?? usualPlace(view) ?? location.hash.slice(1)) || null);
}

document.addEventListener("click", (event) => {
  const link = event.target.closest("[data-node], [data-module], [data-edge], [data-close], a[href^='#']");
  if (!link || event.ctrlKey || event.metaKey) return;
  const { node, module, trait, edge, close } = link.dataset;
  event.preventDefault();
  if (node) go("found", () => showGene(+node));
  else if (module) go("module", () => showModule(MODULES[module - 1], trait && +trait));
  else if (edge) go("edge", () => showEdge(+edge));
  else if (close) leave(close);
  else go(link.hash.slice(1));
});
document.addEventListener("keydown", (event) => {
  if (event.key !== "Escape" || event.defaultPrevented) return;
  const id = event.target.closest("#module, #found, #edge")?.id ?? ["edge", "found"].find((each) => byId(each)?.hidden === false);
  if (id) leave(id);
});
document.addEventListener("change", ({ target }) => CONTROLS.includes(target) && history.replaceState(null, "", address()));
// Or else the browser would refill them on a return, and tell no script.
for (const control of CONTROLS) control.setAttribute("autocomplete", "off");
addEventListener("popstate", restore);
if (location.hash) restore();
