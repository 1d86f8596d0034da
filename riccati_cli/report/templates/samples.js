// The samples on two components, coloured by a characteristic, and their table.

function plotSamples() {
  const { ids, axes, planes, colourings, flagged, labelSize } = DATA.samples;
  const plane = planes[byId("components").selectedIndex];
  const [first, second] = plane.axes.map((k) => axes[k]);
  const { key, labels, colours, codes } = colourings[byId("colour-by").selectedIndex];
  const [x, y] = [across(first.places), upwards(second.places)];
  const at = (sample) => [x(first.places[sample]), y(second.places[sample])];

  const dots = range(ids.length).map((s) => {
    const title = sampleName(s) + (key ? `: ${labels[codes[s]]}` : "");
    return point(...at(s), ids.length, colours[codes[s]], title, flagged.includes(s) ? { class: "point outlier" } : {});
  });
  const centres = plane.labels.map(({ centre }) => [x(centre[0]), y(centre[1])]);
  const lines = plane.labels.map(({ sample }, k) => svg("path", { class: "leader", d: `M${at(sample)}L${centres[k]}` }));
  const names = plane.labels.map(({ text }, k) => svg("text", { class: "name", x: centres[k][0], y: centres[k][1], "font-size": labelSize }, text));
  byId("samples").replaceChildren(...frame(x, y, first.name, second.name), ...lines, ...names, ...dots);

  const size = (code) => grouped(codes.filter((each) => each === code).length);
  const entries = key ? labels.map((label, code) => html("li", {}, dot(colours[code]), `${label} (${size(code)})`)) : [];
  byId("legend").replaceChildren(...entries);
}

function listSamples() {
  const { ids, titles, nearest, ratio, z, flagged } = DATA.samples;
  const made = ids.map((_, sample) => MODULES.filter((module) => module.outliers.includes(sample)));
  const name = (s, mark = "") => [html("span", { title: ids[s] }, ids[s]), mark, html("small", { title: titles[s] }, titles[s])];
  const columns = [
    { name: "Sample", cell: (s) => name(s, flagged.includes(s) ? html("b", { class: "flag" }, "outlier") : ""), kind: "sample", saved: { Sample: (s) => ids[s], Title: (s) => titles[s], Outlier: (s) => (flagged.includes(s) ? "yes" : "no") } },
    { name: "Nearest", cell: (s) => name(nearest[s]), kind: "optional", saved: { Nearest: (s) => ids[nearest[s]] } },
    { name: "Distance", kind: "distance", number: true, cell: (s) => `${ratio[s].toFixed(2)}×`, saved: { Distance: (s) => ratio[s].toFixed(2) }, rank: (s) => -ratio[s] },
    { name: "z", number: true, cell: (s) => signed(z[s]) },
    made.some((modules) => modules.length) && { name: "Dominates modules", hint: "The modules whose variance comes mostly from this sample and a few others", kind: "made", cell: (s) => joined(made[s].map((module) => moduleLink(module.number)), ", "), rank: (s) => -made[s].length },
  ];
  const order = range(ids.length).sort((a, b) => flagged.includes(b) - flagged.includes(a) || ratio[b] - ratio[a]);
  showTable(byId("sample-table"), columns.filter(Boolean), order, { length: 10 });
}

offer(byId("colour-by"), DATA.samples.colourings.map((colouring) => colouring.key), plotSamples);
offer(byId("components"), DATA.samples.planes.map(({ axes }) => axes.map((k) => k + 1).join(" and ")), plotSamples);
byId("colour-by").parentElement.hidden = !DATA.samples.colourings[0].key;
byId("components").parentElement.hidden = DATA.samples.axes.length < 3;
plotSamples();
listSamples();
