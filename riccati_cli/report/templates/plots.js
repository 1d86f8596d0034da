// Small scatter plots and bar charts, in the units of a 420 × 300 picture.

const FRAME = { left: 58, right: 410, top: 10, bottom: 252 };

// A function from values to places, with round `ticks`.
function scale(values, start, stop) {
  let [low, high] = [Math.min(...values), Math.max(...values)];
  const margin = 0.06 * (high - low) || 0.05;
  [low, high] = [low - margin, high + margin];
  const power = 10 ** Math.floor(Math.log10((high - low) / 5));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (power * factor) <= 6);
  const first = Math.ceil(low / step);
  const ticks = range(Math.floor(high / step) - first + 1).map((k) => +((first + k) * step).toPrecision(10));
  return Object.assign((value) => start + ((value - low) / (high - low)) * (stop - start), { ticks });
}

const across = (values) => scale(values, FRAME.left, FRAME.right);
const upwards = (values) => scale(values, FRAME.bottom, FRAME.top);
const cut = (text, most) => (text.length > most ? `${text.slice(0, most / 2)}…${text.slice(1 - most / 2)}` : text);

// The axes' lines, ticks and names. `x` or `y` is null where the caller labels that axis.
function frame(x, y, xName, yName) {
  const { left, right, top, bottom } = FRAME;
  const tick = (value, place) => svg("text", { class: "tick", ...place }, String(value).replace("-", "−"));
  return [
    ...(y?.ticks.includes(0) ? [svg("path", { d: `M${left} ${y(0)}H${right}`, stroke: "#e8ebef" })] : []),
    svg("path", { d: `M${left} ${top}V${bottom}H${right}`, stroke: GREY, fill: "none" }),
    ...(y?.ticks ?? []).map((value) => tick(value, { x: left - 6, y: y(value) + 4, "text-anchor": "end" })),
    ...(x?.ticks ?? []).map((value) => tick(value, { x: x(value), y: bottom + 17, "text-anchor": "middle" })),
    svg("text", { x: (left + right) / 2, y: 294, "text-anchor": "middle" }, cut(xName, 50)),
    svg("text", { transform: `translate(13 ${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, cut(yName, 42)),
  ];
}

function point(x, y, count, colour, title, attributes = {}) {
  const r = Math.min(Math.max(36 / Math.sqrt(count), 1.8), 4.5);
  return svg("circle", { cx: x, cy: y, r, fill: colour, class: "point", ...attributes }, svg("title", {}, title));
}

function median(values) {
  const sorted = [...values].sort((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

// `values` has one number for each sample. A null `colouring` plots them in the order of the file.
function plotProfile(values, name, colour, colouring) {
  const { ids } = DATA.samples;
  if (colouring && !colouring.numbers) return stripPlot(values, name, colouring);
  const places = colouring?.numbers ?? ids.map((_, sample) => sample + 1);
  const known = range(ids.length).filter((sample) => places[sample] !== null);
  const [x, y] = [across(known.map((sample) => places[sample])), upwards(known.map((sample) => values[sample]))];
  return [
    ...frame(x, y, colouring?.key ?? "Samples, in the order of the file", name),
    ...known.map((s) => point(x(places[s]), y(values[s]), known.length, colour, sampleName(s))),
  ];
}

// A column of points for each category, with a bar at the median; or a row, if the names are long.
function stripPlot(values, name, { key, labels, colours, codes }) {
  const { left, right, top, bottom } = FRAME;
  const inRows = labels.some((label) => 6.8 * label.length > (right - left) / labels.length - 4);
  const band = (inRows ? bottom - top : right - left) / labels.length;
  const shown = values.filter((_, sample) => codes[sample] >= 0);
  const along = inRows ? across(shown) : upwards(shown);
  const width = inRows ? Math.min(band - 20, 36) : Math.min(0.6 * band, 70);
  const at = (value, side) => (inRows ? [along(value), side] : [side, along(value)]);
  const groups = labels.flatMap((label, code) => {
    const middle = (inRows ? top + 7 : left) + (code + 0.5) * band;
    const own = range(codes.length).filter((sample) => codes[sample] === code);
    // Steps of the golden ratio spread any number of points evenly.
    const side = (k) => middle + width * (((0.5 + 0.618 * k) % 1) - 0.5);
    const level = median(own.map((sample) => values[sample]));
    const place = inRows ? { x: left + 6, y: middle - width / 2 - 6 } : { x: middle, y: bottom + 17, "text-anchor": "middle" };
    return [
      ...own.map((s, k) => point(...at(values[s], side(k)), shown.length, colours[code], `${sampleName(s)}: ${label}`)),
      svg("path", { class: "median", d: `M${at(level, middle - width / 2 - 3)}L${at(level, middle + width / 2 + 3)}` }),
      svg("text", { class: "tick", ...place }, label),
    ];
  });
  return [...(inRows ? frame(along, null, name, key) : frame(null, along, key, name)), ...groups];
}
