"use strict";

const all = (selector, root = document) => Array.from(root.querySelectorAll(selector));

// Pan and zoom, by changing the picture's viewBox.
const viewport = document.getElementById("viewport");
const picture = viewport.querySelector("svg");
const [left, upper, wide, high] = picture.getAttribute("viewBox").split(" ").map(Number);
const box = () => picture.viewBox.baseVal;
const inPicture = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(picture.getScreenCTM().inverse());
const within = (value, least, most) => Math.max(least, Math.min(most, value));

// The middle of the view stays on the net, so that it cannot be dragged away.
function show(x, y, width, height) {
  const middle = { x: within(x + width / 2, left, left + wide), y: within(y + height / 2, upper, upper + high) };
  picture.setAttribute("viewBox", [middle.x - width / 2, middle.y - height / 2, width, height].join(" "));
  document.getElementById("cropped").hidden = isWhole();
}
const isWhole = () => box().width > 0.99 * wide && box().height > 0.99 * high;
const pan = (dx, dy) => show(box().x + dx, box().y + dy, box().width, box().height);
function zoom(factor, at = { x: box().x + box().width / 2, y: box().y + box().height / 2 }) {
  const { x, y, width, height } = box();
  show(at.x + (x - at.x) / factor, at.y + (y - at.y) / factor, width / factor, height / factor);
}
function middleOf(node) {
  const { x, y, width, height } = node.querySelector(".shape").getBBox();
  return { x: x + width / 2, y: y + height / 2, radius: Math.max(width, height) };
}

// The whole net if its labels can be read in so many pixels, and otherwise the part around a node.
const SMALLEST_LABEL = 10.5;
function showLegibly(node, pixels = { width: viewport.clientWidth, height: Math.max(220, 0.7 * innerHeight) }) {
  const units = Number(picture.getAttribute("font-size")) / SMALLEST_LABEL;
  const fitted = (whole, room) => (whole < 1.1 * room ? whole : room);
  const [width, height] = [fitted(wide, pixels.width * units), fitted(high, pixels.height * units)];
  picture.style.aspectRatio = `${width} / ${height}`;
  const at = node ? middleOf(node) : { x: left, y: upper };
  show(within(at.x - width / 2, left, left + wide - width), within(at.y - height / 2, upper, upper + high - height), width, height);
}
const mainNode = () => ["selected", "fault", "critical", "node"].map((kind) => picture.querySelector(`.node.${kind}`)).find(Boolean);
const isShown = () => !viewport.closest("details:not([open])");
const reset = () => isShown() && showLegibly(mainNode());
reset();
viewport.closest("details")?.addEventListener("toggle", () => { if (isShown()) markInPicture(false); reset(); });
window.addEventListener("beforeprint", () => isShown() && showLegibly(mainNode(), { width: 760, height: 880 }));
window.addEventListener("afterprint", reset);

// Selection: whatever stands for the same nodes is marked, in every view. Choosing that very item again clears it.
const CHOOSABLE = "[data-node], [data-nodes]";
const nodesOf = (element) => (element.dataset.nodes ? JSON.parse(element.dataset.nodes) : [element.dataset.node]);
let chosen = null;
function select(element) {
  chosen = element === chosen ? null : element;
  const nodes = new Set(chosen ? nodesOf(chosen) : []);
  const scrolled = new Set([element.closest(".scroll")]);
  for (const halo of all(".halo")) halo.remove();
  for (const other of all(CHOOSABLE)) {
    const list = other.closest(".scroll");
    if (!other.classList.toggle("selected", other === chosen || nodes.has(other.dataset.node))) continue;
    if (list && !scrolled.has(list)) list.scrollTop += other.getBoundingClientRect().top - list.getBoundingClientRect().top - 80;
    scrolled.add(list);
  }
  if (isShown()) markInPicture(!picture.contains(element));
  const name = chosen && (chosen.dataset.nodes ? chosen.cells[0].textContent : chosen.dataset.node);
  document.getElementById("selection").textContent = chosen ? `Selected: ${name}` : "";
}
function markInPicture(goThere) {
  const nodes = all(".node.selected", picture);
  for (const node of nodes) {
    const { x, y, radius } = middleOf(node);
    const halo = document.createElementNS(picture.namespaceURI, "circle");
    for (const [name, value] of Object.entries({ class: "halo", cx: x, cy: y, r: radius })) halo.setAttribute(name, value);
    node.prepend(halo);
  }
  if (goThere && nodes.length) showLegibly(nodes[0]);
}

const moves = {
  "+": () => zoom(1.3),
  "=": () => zoom(1.3),
  "-": () => zoom(1 / 1.3),
  "0": () => show(left, upper, wide, high),
  ArrowLeft: () => pan(-box().width / 10, 0),
  ArrowRight: () => pan(box().width / 10, 0),
  ArrowUp: () => pan(0, -box().height / 10),
  ArrowDown: () => pan(0, box().height / 10),
};
for (const button of all("[data-move]")) button.addEventListener("click", moves[button.dataset.move]);
viewport.addEventListener("keydown", (event) => {
  if (!moves[event.key] || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  moves[event.key]();
});
viewport.addEventListener("wheel", (event) => {
  if (!event.ctrlKey) return; // Let the page scroll past.
  event.preventDefault();
  zoom(event.deltaY < 0 ? 1.2 : 1 / 1.2, inPicture(event));
}, { passive: false });
let grip = null;
let dragged = 0;
viewport.addEventListener("pointerdown", (event) => { grip = inPicture(event); });
window.addEventListener("pointerdown", () => { dragged = 0; });
for (const end of ["pointerup", "pointercancel"]) window.addEventListener(end, () => { grip = null; });
window.addEventListener("pointermove", (event) => {
  if (!grip) return;
  const at = inPicture(event);
  dragged += Math.abs(event.movementX) + Math.abs(event.movementY);
  if (event.pointerType !== "touch" || !isWhole()) pan(grip.x - at.x, grip.y - at.y);
});

document.addEventListener("click", (event) => {
  const element = event.target.closest(CHOOSABLE);
  if (element && dragged < 5) select(element);
});

// A list is one stop for the Tab key. The arrows move in it, and Enter or Space selects.
for (const list of all(".scroll tbody, ul.scroll")) {
  const items = () => all(CHOOSABLE, list).filter((item) => !item.hidden);
  for (const item of items()) item.tabIndex = -1;
  const holder = list.closest(".scroll");
  holder.tabIndex = 0;
  holder.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    const shown = items();
    if (step && shown.length) {
      shown[Math.max(0, Math.min(shown.length - 1, shown.indexOf(event.target) + step))].focus();
    } else if ((event.key === "Enter" || event.key === " ") && shown.includes(event.target)) {
      select(event.target);
    } else {
      return;
    }
    event.preventDefault();
  });
}

for (const section of all("section.grid")) {
  const body = section.querySelector("tbody");
  section.querySelector("input").addEventListener("input", (event) => {
    const wanted = event.target.value.toLowerCase();
    for (const row of body.rows) row.hidden = !all("td", row).some((cell) => cell.textContent.toLowerCase().includes(wanted));
  });
  all("th", section).forEach((head, column, heads) => head.addEventListener("click", () => {
    const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heads) other.removeAttribute("aria-sort");
    head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const words = new Intl.Collator(undefined, { numeric: true });
    body.append(...Array.from(body.rows).sort((one, other) => {
      const [a, b] = [one.cells[column], other.cells[column]];
      const [x, y] = [a.dataset.value, b.dataset.value];
      if (x === undefined && y === undefined) return sign * words.compare(a.textContent, b.textContent);
      return x === undefined ? 1 : y === undefined ? -1 : sign * (x - y);
    }));
  }));
}
