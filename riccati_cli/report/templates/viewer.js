// The drawing of modules: as many columns as fit, with pan and zoom.

function startViewer(drawing) {
  const MOST_ZOOM = 8;
  const panels = [...drawing.querySelectorAll(".panel")];
  const [panelWidth, panelHeight, gap] = ["width", "height", "gap"].map((k) => +drawing.dataset[k]);
  const pointers = new Map();
  let [width, height, columns, travelled] = [0, 0, 0, 0];
  let view = { x: 0, y: 0, zoom: 1 };

  function show(x, y, zoom) {
    const within = (value, size) => Math.min(Math.max(value, 0), size - size / zoom);
    view = { x: within(x, width), y: within(y, height), zoom };
    drawing.setAttribute("viewBox", [view.x, view.y, width / zoom, height / zoom].join(" "));
    drawing.classList.toggle("zoomed", zoom > 1);
    byId("zoom-out").disabled = byId("zoom-reset").disabled = zoom === 1;
  }

  function arrange() {
    const fitting = Math.max(Math.floor(drawing.parentElement.clientWidth / (0.92 * panelWidth)), 1);
    const rows = Math.ceil(panels.length / fitting);
    if (columns === Math.ceil(panels.length / rows)) return;
    columns = Math.ceil(panels.length / rows);
    panels.forEach((panel, place) => {
      const x = (place % columns) * (panelWidth + gap);
      const y = Math.floor(place / columns) * (panelHeight + gap);
      panel.setAttribute("transform", `translate(${x} ${y})`);
    });
    [width, height] = [columns * (panelWidth + gap) - gap, rows * (panelHeight + gap) - gap];
    drawing.style.aspectRatio = `${width} / ${height}`;
    drawing.style.maxWidth = `${1.6 * width}px`;
    show(0, 0, 1);
  }

  function pan(right, down) {
    const scale = width / view.zoom / drawing.getBoundingClientRect().width;
    show(view.x - right * scale, view.y - down * scale, view.zoom);
  }

  // The point under `clientX` and `clientY` stays put: by default, the middle of what is in sight.
  function zoomBy(factor, { clientX, clientY } = {}) {
    const box = drawing.getBoundingClientRect();
    const middle = (Math.max(box.top, 0) + Math.min(box.bottom, innerHeight)) / 2;
    const across = clientX === undefined ? 0.5 : (clientX - box.left) / box.width;
    const down = ((clientY ?? middle) - box.top) / box.height;
    const wanted = Math.min(view.zoom * factor, MOST_ZOOM);
    const zoom = wanted < 1.001 ? 1 : wanted;
    const shrinkage = 1 / view.zoom - 1 / zoom;
    show(view.x + across * width * shrinkage, view.y + down * height * shrinkage, zoom);
  }

  function drag(event) {
    const before = pointers.get(event.pointerId);
    if (!before) return;
    pointers.set(event.pointerId, event);
    const [right, down] = [event.clientX - before.clientX, event.clientY - before.clientY];
    travelled += Math.hypot(right, down);
    const other = [...pointers.values()].find((pointer) => pointer !== event);
    if (!other) return pan(right, down);
    const spread = (p) => Math.hypot(p.clientX - other.clientX, p.clientY - other.clientY) || 1;
    zoomBy(spread(event) / spread(before), other);
  }

  // A bare wheel scrolls the page, until the reader has clicked on the drawing.
  function wheel(event) {
    const engaged = document.activeElement === drawing && (view.zoom > 1 || event.deltaY < 0);
    if (!(event.ctrlKey || event.metaKey || engaged)) return;
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    zoomBy(Math.exp(-Math.min(Math.max(pixels, -30), 30) / 120), event);
  }

  const KEYS = {
    "+": () => zoomBy(1.5),
    "-": () => zoomBy(1 / 1.5),
    ArrowLeft: () => pan(60, 0),
    ArrowRight: () => pan(-60, 0),
    ArrowUp: () => pan(0, 60),
    ArrowDown: () => pan(0, -60),
  };

  drawing.addEventListener("keydown", (event) => {
    if (!KEYS[event.key] || event.ctrlKey || event.metaKey) return;
    if (view.zoom > 1) event.preventDefault();
    KEYS[event.key]();
  });
  drawing.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    pointers.set(event.pointerId, event);
    travelled = 0;
  });
  addEventListener("pointermove", drag);
  for (const end of ["pointerup", "pointercancel"]) {
    addEventListener(end, (event) => pointers.delete(event.pointerId));
  }
  // A drag that ends on a gene is no click on it.
  drawing.addEventListener("click", (event) => travelled > 5 && event.stopPropagation());
  drawing.addEventListener("dblclick", (event) => zoomBy(2, event));
  drawing.addEventListener("wheel", wheel, { passive: false });
  byId("zoom-in").addEventListener("click", KEYS["+"]);
  byId("zoom-out").addEventListener("click", KEYS["-"]);
  byId("zoom-reset").addEventListener("click", () => show(0, 0, 1));
  addEventListener("resize", arrange);
  arrange();
}

if (byId("modules")) startViewer(byId("modules"));
