// The samples on two components, coloured by a characteristic.

function plotSamples() {
  const { ids, axes, colourings } = DATA.samples;
  const [across, up] = byId("components").value.split(" and ").map((k) => axes[k - 1]);
  const { key, labels, colours, codes } = colourings[byId("colour-by").selectedIndex];
  const [left, right, top, bottom, margin] = [32, 536, 4, 298, 14];
  const x = (place) => left + margin + place * (right - left - 2 * margin);
  const y = (place) => bottom - margin - place * (bottom - top - 2 * margin);
  const radius = Math.min(Math.max(50 / Math.sqrt(ids.length), 2), 5.5);

  const dots = svg("g", { "stroke-width": radius / 6 });
  ids.forEach((id, sample) => {
    const level = labels[codes[sample]].replace(/ \([\d,]+\)$/, "");
    const centre = { cx: x(across.places[sample]), cy: y(up.places[sample]) };
    const title = svg("title", {}, key ? `${id}: ${level}` : id);
    dots.append(svg("circle", { ...centre, r: radius, fill: colours[codes[sample]] }, title));
  });
  byId("samples").replaceChildren(
    svg("path", { d: `M${x(across.zero)} ${top}V${bottom}M${left} ${y(up.zero)}H${right}`, stroke: "#e8ebef" }),
    svg("path", { d: `M${left} ${top}V${bottom}H${right}`, stroke: GREY, fill: "none" }),
    svg("text", { x: (left + right) / 2, y: bottom + 24 }, across.name),
    svg("text", { transform: `translate(${left - 14} ${(top + bottom) / 2}) rotate(-90)` }, up.name),
    dots,
  );

  const dot = (code) => html("span", { class: "dot", style: `background: ${colours[code]}` });
  const entries = key ? labels.map((label, code) => html("li", {}, dot(code), label)) : [];
  byId("legend").replaceChildren(...entries);
}

function offer(select, choices) {
  select.append(...choices.map((choice) => html("option", {}, choice)));
  select.addEventListener("change", plotSamples);
}

offer(byId("colour-by"), DATA.samples.colourings.map((colouring) => colouring.key));
offer(byId("components"), ["1 and 2", "1 and 3", "2 and 3"]);
byId("colour-by").parentElement.hidden = !DATA.samples.colourings[0].key;
byId("components").parentElement.hidden = DATA.samples.axes.length < 3;
plotSamples();
