// Copying and saving. The markup decides what gets which buttons, whenever it enters the page:
//
//   table            Copy table and Download, of all its pages. A column whose heading has the class
//                    "genes" adds Copy genes. An element's data-text is taken in place of its text.
//   .gene-list       Copy genes. They are separated by commas.
//   svg, img         SVG and PNG, with any .legend of its figure. An img holds an SVG as data.
//   .heat-map        The buttons of both a table and a picture.
//
// A file is named by the data-name of its source and of what holds that, or else by an id.

const PICTURE_FONT = "Helvetica, Arial, sans-serif";
const PNG_WIDTH = 2400;
// Browsers give an empty picture beyond about this many pixels a side.
const LONGEST_CANVAS = 16000;
const PAINT = ["fill", "fill-opacity", "stroke", "stroke-width", "stroke-opacity", "stroke-dasharray", "stroke-linejoin", "opacity"];
const TYPE = ["font-size", "font-weight", "font-style", "text-anchor", "dominant-baseline", "paint-order"];

function textOf(part) {
  if (!(part instanceof Element)) return part?.data ?? String(part ?? "");
  return part.dataset.text ?? [...part.childNodes].map(textOf).join("");
}

// As a spreadsheet should read it: a number in plain signs, and no text as a formula.
function fieldOf(text) {
  const plain = text.replace(/\s+/g, " ").trim();
  if (/^[−-]?(\d{1,3}(,\d{3})+|\d*\.?\d+(e[−+-]?\d+)?)%?$/.test(plain)) return plain.replaceAll("−", "-").replaceAll(",", "");
  const inert = plain.replace(/^[=+@-]/, "'$&");
  return inert.includes('"') ? `"${inert.replaceAll('"', '""')}"` : inert;
}

// The headings and then the rows, as text. A table of showTable has more than it shows.
const rowsOf = (table) => table.allRows?.() ?? [...table.rows].map((row) => [...row.cells].map(textOf));
const tsvOf = (table) => rowsOf(table).map((row) => `${row.map(fieldOf).join("\t")}\n`).join("");

function genesOf(source) {
  const heads = [...source.querySelectorAll("th.genes")].map(textOf);
  const [names, ...rows] = heads.length ? rowsOf(source) : [];
  const texts = heads.length ? rows.flatMap((row) => row.filter((_, k) => heads.includes(names[k]))) : textOf(source).split(", ");
  const speltOut = (name) => (name.includes("/") && NODES.name.includes(name) ? savedName(NODES.name.indexOf(name)) : name);
  return [...new Set(texts.flatMap((text) => speltOut(text).split("///")).map((gene) => gene.trim()).filter(Boolean))];
}

function fileName(source, extension) {
  const parts = [source.dataset.name ?? (source.id || source.parentElement.closest("[id]").id)];
  for (let holder = source; (holder = holder.parentElement.closest("[data-name]")); ) parts.unshift(holder.dataset.name);
  return `${parts.join("-").replace(/[^\p{L}\p{N}.]+/gu, "-").slice(0, 120)}.${extension}`;
}

function download(content, name) {
  const href = URL.createObjectURL(new Blob([content]));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

// Returns what to tell the reader. A page on a plain http server has no clipboard.
async function copy(text, what, name) {
  try {
    await navigator.clipboard.writeText(text);
    return `Copied ${what}`;
  } catch {
    download(text, name);
    return "Cannot copy here: downloaded instead";
  }
}

function textWidth(text, size) {
  return Object.assign(html("canvas").getContext("2d"), { font: `${size}px ${PICTURE_FONT}` }).measureText(text).width;
}

// A drawing with its style written into it, since a file has no style sheet.
function copyOfDrawing(source) {
  const twin = source.cloneNode(true);
  const twins = twin.querySelectorAll("*");
  source.querySelectorAll("*").forEach((element, k) => {
    const style = getComputedStyle(element);
    const names = element.matches("g, title") ? [] : element.matches("text, tspan") ? [...PAINT, ...TYPE] : PAINT;
    for (const name of twins[k].getAttributeNames().filter((each) => /^(class|style|tabindex|data-)/.test(each))) twins[k].removeAttribute(name);
    for (const name of names) twins[k].setAttribute(name, style.getPropertyValue(name).replaceAll("px", ""));
  });
  const { x, y, width, height } = source.viewBox.baseVal;
  return { width, height, parts: [svg("g", { transform: `translate(${-x} ${-y})` }, ...twin.childNodes)] };
}

// Drawn afresh, so that no name is cut and the window's width plays no part.
function copyOfHeatMap(table) {
  const [[, ...heads], ...rows] = [...table.rows].map((row) => [...row.cells]);
  const longest = (cells) => Math.max(...cells.map((cell) => textWidth(textOf(cell), 12)));
  const [left, top, wide, high] = [longest(rows.map((row) => row[0])) + 16, longest(heads) + 16, heads.length > 40 ? 16 : 40, 18];
  const names = heads.map((head, k) => svg("text", { transform: `translate(${left + (k + 0.5) * wide + 4} ${top - 6}) rotate(-90)` }, textOf(head)));
  const cells = rows.flatMap(([head, ...values], r) => [
    svg("text", { x: 8, y: top + r * high + 13 }, textOf(head)),
    ...values.flatMap(({ style, textContent }, k) => [
      svg("rect", { x: left + k * wide, y: top + r * high, width: wide - 1, height: high - 1, fill: style.backgroundColor || "none" }),
      textContent && svg("text", { x: left + (k + 0.5) * wide, y: top + r * high + 13, "text-anchor": "middle", "font-size": 11, fill: style.color || "black" }, textContent),
    ]),
  ]);
  return { width: left + heads.length * wide + 8, height: top + rows.length * high + 8, parts: [...names, ...cells] };
}

// Returns the text of an SVG file.
function pictureOf(source) {
  if (source.matches("img")) return new TextDecoder().decode(Uint8Array.from(atob(source.src.split(",")[1]), (c) => c.charCodeAt()));
  let { width, height, parts } = source.matches("svg") ? copyOfDrawing(source) : copyOfHeatMap(source.querySelector("table"));
  for (const entry of source.closest("figure")?.querySelectorAll(".legend li, p.legend") ?? []) {
    const fill = entry.querySelector(".dot")?.style.backgroundColor;
    if (fill) parts.push(svg("circle", { cx: 12, cy: height + 8, r: 4, fill }));
    parts.push(svg("text", { x: fill ? 22 : 8, y: height + 12, "font-size": 10.5 }, entry.textContent));
    [width, height] = [Math.max(width, textWidth(entry.textContent, 10.5) + 30), height + 17];
  }
  const size = { width, height, viewBox: `0 0 ${width} ${height}`, "font-family": PICTURE_FONT, "font-size": 12 };
  return new XMLSerializer().serializeToString(svg("svg", size, svg("rect", { width, height, fill: "white" }), ...parts));
}

async function pngOf(picture) {
  const image = html("img", { src: `data:image/svg+xml,${encodeURIComponent(picture)}` });
  await image.decode();
  const zoom = Math.min(PNG_WIDTH / image.width, LONGEST_CANVAS / image.height);
  const canvas = html("canvas", { width: Math.round(zoom * image.width), height: Math.round(zoom * image.height) });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return new Promise((resolve) => canvas.toBlob(resolve));
}

function toolsFor(source) {
  const table = () => source.querySelector("table") ?? source;
  const status = html("span", { role: "status" });
  const tool = (text, act) => Object.assign(html("button", {}, text), {
    onclick: async () => {
      status.textContent = (await act()) ?? "";
      setTimeout(() => status.replaceChildren(), 4000);
    },
  });
  const tools = [];
  if (source.matches(".gene-list, table:has(th.genes)")) {
    tools.push(tool("Copy genes", () => {
      const genes = genesOf(source);
      return copy(`${genes.map(fieldOf).join("\n")}\n`, counted(genes.length, "name"), fileName(source, "txt"));
    }));
  }
  if (source.matches("table, .heat-map")) {
    tools.push(
      tool("Copy table", () => copy(tsvOf(table()), "the whole table", fileName(source, "tsv"))),
      tool("Download", () => download(tsvOf(table()), fileName(source, "tsv"))),
    );
  }
  if (source.matches("svg, img, .heat-map")) {
    tools.push(
      tool("SVG", () => download(pictureOf(source), fileName(source, "svg"))),
      tool("PNG", async () => download(await pngOf(pictureOf(source)), fileName(source, "png"))),
    );
  }
  return html("div", { class: "tools", "data-text": "" }, ...tools, status);
}

function addTools() {
  for (const source of document.querySelectorAll("main :is(svg, img, .heat-map, .gene-list, table:not(.heat-map *))")) {
    if (!source.nextElementSibling?.matches(".tools")) source.after(toolsFor(source));
  }
}

addTools();
new MutationObserver(addTools).observe(document.querySelector("main"), { childList: true, subtree: true });
