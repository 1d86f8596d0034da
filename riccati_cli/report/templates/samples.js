// The samples on two components, coloured by a characteristic, and their table.

function plotSamples() {
  const { ids, axes, colourings, flagged } = DATA.samples;
  const [across, up] = byId("components").value.split(" and ").map((k) => axes[k - 1]);
  const { key, labels, colours, codes } = colourings[byId("colour-by").selectedIndex];
  const [left, right, top, bottom, margin] = [32, 536, 4, 298, 14];
  const x = (place) => left + margin + place * (right - left - 2 * margin);
  const y = (place) => bottom - margin - place * (bottom - top - 2 * margin);
  const radius = Math.min(Math.max(50 / Math.sqrt(ids.length), 2), 5.5);

  const dots = svg("g", { "stroke-width": radius / 6 });
  ids.forEach((id, sample) => {
    const level = labels[codes[sample]];
    const centre = { cx: x(across.places[sample]), cy: y(up.places[sample]) };
    const title = svg("title", {}, key ? `${id}: ${level}` : id);
    const kind = flagged.includes(sample) ? "outlier" : "";
    dots.append(svg("circle", { ...centre, r: radius, fill: colours[codes[sample]], class: kind }, title));
  });
  byId("samples").replaceChildren(
    svg("path", { d: `M${x(across.zero)} ${top}V${bottom}M${left} ${y(up.zero)}H${right}`, stroke: "#e8ebef" }),
    svg("path", { d: `M${left} ${top}V${bottom}H${right}`, stroke: GREY, fill: "none" }),
    svg("text", { x: (left + right) / 2, y: bottom + 24 }, across.name),
    svg("text", { transform: `translate(${left - 14} ${(top + bottom) / 2}) rotate(-90)` }, up.name),
    dots,
  );

  const size = (code) => grouped(codes.filter((each) => each === code).length);
  const entries = key ? labels.map((label, code) => html("li", {}, dot(colours[code]), `${label} (${size(code)})`)) : [];
  byId("legend").replaceChildren(...entries);
}

function listSamples() {
  const { ids, nearest, ratio, z, flagged } = DATA.samples;
  const made = ids.map((_, sample) => MODULES.filter((module) => module.outliers.includes(sample)));
  const link = (module) => html("button", { "data-module": module.number, title: titleOf(module) }, module.number);
  const text = (words) => html("span", { title: words }, words);
  const columns = [
    { name: "Sample", cell: (s) => [text(ids[s]), flagged.includes(s) ? html("b", { class: "flag" }, "outlier") : ""], kind: "sample" },
    { name: "Nearest", cell: (s) => text(ids[nearest[s]]), kind: "optional" },
    { name: "Distance", kind: "distance", number: true, cell: (s) => `${ratio[s].toFixed(2)}×`, rank: (s) => -ratio[s] },
    { name: "z", number: true, cell: (s) => signed(z[s]) },
    { name: "Makes", hint: "The modules that it makes", kind: "made", cell: (s) => joined(made[s].map(link), ", "), rank: (s) => -made[s].length },
  ];
  const order = range(ids.length).sort((a, b) => flagged.includes(b) - flagged.includes(a) || ratio[b] - ratio[a]);
  showTable(byId("sample-table"), columns, order, { length: 10 });
}

offer(byId("colour-by"), DATA.samples.colourings.map((colouring) => colouring.key), plotSamples);
offer(byId("components"), ["1 and 2", "1 and 3", "2 and 3"], plotSamples);
byId("colour-by").parentElement.hidden = !DATA.samples.colourings[0].key;
byId("components").parentElement.hidden = DATA.samples.axes.length < 3;
plotSamples();
listSamples();
