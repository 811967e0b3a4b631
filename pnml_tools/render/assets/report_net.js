// The picture of the net: where it opens, and how it is panned and zoomed, by changing its viewBox.
"use strict";

const all = (selector, root = document) => Array.from(root.querySelectorAll(selector));
const within = (value, least, most) => Math.max(least, Math.min(most, value));

const viewport = document.getElementById("viewport");
const picture = viewport.querySelector("svg");
const [left, upper, wide, high] = picture.getAttribute("viewBox").split(" ").map(Number);
const fontSize = Number(picture.getAttribute("font-size"));
const box = () => picture.viewBox.baseVal;
const inPicture = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(picture.getScreenCTM().inverse());
const isShown = () => !viewport.closest("details:not([open])");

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
// The box that an element takes, in the picture's coordinates.
function boxOf(element) {
  const { x, y, width, height } = element.getBBox();
  const matrix = picture.getScreenCTM().inverse().multiply(element.getScreenCTM());
  return around([[x, y], [x + width, y], [x, y + height], [x + width, y + height]].map((corner) => {
    const point = new DOMPoint(...corner).matrixTransform(matrix);
    return new DOMRect(point.x, point.y, 0, 0);
  }));
}
function around(boxes) {
  const [x, y] = [Math.min(...boxes.map((each) => each.left)), Math.min(...boxes.map((each) => each.top))];
  const [right, bottom] = [Math.max(...boxes.map((each) => each.right)), Math.max(...boxes.map((each) => each.bottom))];
  return new DOMRect(x, y, right - x, bottom - y);
}
// The box of a node's symbol, tokens and labels. A place that is drawn as an arc reaches much further.
const bodyOf = (node) => around(all(".shape, .token, text", node).map(boxOf));
function middleOf(node) {
  const { x, y, width, height } = boxOf(node.querySelector(".shape"));
  return { x: x + width / 2, y: y + height / 2, radius: Math.min(Math.max(width, height), 3 * fontSize) };
}

// The sizes of a label in pixels: the usual one for a part of the net, the greatest, and the least that reads well.
const USUAL_LABEL = 11;
const GREATEST_LABEL = 16;
const LEAST_LABEL = 9.5;
// To have all of a deadlock's tokens or all faults in view is worth smaller labels.
const LEAST_LABEL_FOR_FAULTS = 5;
// The whole net may be taller than the window, since the page scrolls past it.
const TALLEST_PICTURE = 1000;

// Show the whole net if its labels can then be read; or else all these nodes, or else as many of them as can be.
function showLegibly(nodes, leastLabel = LEAST_LABEL) {
  const room = { width: viewport.clientWidth, height: Math.max(220, 0.7 * innerHeight) };
  const wholeScale = Math.min(room.width / wide, TALLEST_PICTURE / high, GREATEST_LABEL / fontSize);
  if (wholeScale * fontSize >= LEAST_LABEL) {
    const scale = Math.min(wholeScale, Math.max(room.height / high, USUAL_LABEL / fontSize));
    picture.style.aspectRatio = `${wide} / ${high}`;
    picture.style.maxHeight = `${high * scale}px`;
    show(left, upper, wide, high);
    return;
  }
  const boxes = nodes.length ? nodes.map(bodyOf) : [new DOMRect(left, upper, 0, 0)];
  let target = around(boxes);
  const margin = 2 * fontSize;
  let scale = Math.min(room.width / (target.width + margin), room.height / (target.height + margin), USUAL_LABEL / fontSize);
  if (scale * fontSize < leastLabel) {
    scale = USUAL_LABEL / fontSize;
    target = densestGroup(boxes, room.width / scale - margin, room.height / scale - margin);
  }
  const [width, height] = [Math.min(wide, room.width / scale), Math.min(high, room.height / scale)];
  picture.style.aspectRatio = `${width} / ${height}`;
  picture.style.maxHeight = `${room.height}px`;
  const x = within(target.x + (target.width - width) / 2, left, left + wide - width);
  const y = within(target.y + (target.height - height) / 2, upper, upper + high - height);
  show(x, y, width, height);
}
// The box around as many boxes as fit a window of this size, which is tried with its middle at each of them.
function densestGroup(boxes, width, height) {
  let best = boxes.slice(0, 1);
  for (const each of boxes) {
    const [x, y] = [each.x + (each.width - width) / 2, each.y + (each.height - height) / 2];
    const group = boxes.filter((other) => other.left >= x && other.right <= x + width && other.top >= y && other.bottom <= y + height);
    if (group.length > best.length) best = group;
  }
  return around(best);
}

// The picture opens on the first of these that it has: the chosen nodes, a deadlock's tokens, the faults, the critical
// circuits, the tokens.
function showWhatMatters() {
  if (!isShown()) return;
  const focus = new Set(JSON.parse(viewport.dataset.focus));
  const nodes = all(".node", picture);
  const [selected, faulty, critical] = ["selected", "fault", "critical"].map((kind) => all(`.node.${kind}`, picture));
  const deadlocked = nodes.filter((node) => focus.has(node.dataset.node));
  const marked = nodes.filter((node) => node.querySelector(".token, .count"));
  const shown = [selected, deadlocked, faulty, critical, marked].find((group) => group.length) ?? nodes.slice(0, 1);
  showLegibly(shown, shown === deadlocked || shown === faulty ? LEAST_LABEL_FOR_FAULTS : LEAST_LABEL);
}
function markInPicture() {
  for (const halo of all(".halo", picture)) halo.remove();
  for (const node of all(".node.selected", picture)) node.prepend(haloOf(node));
}
// A place that is drawn as an arc is marked along its line, where a disc would look like a place of its own.
function haloOf(node) {
  if (node.matches(".arc")) return svgElement("path", { class: "halo", d: node.querySelector(".line").getAttribute("d") });
  const { x, y, radius } = middleOf(node);
  return svgElement("circle", { class: "halo", cx: x, cy: y, r: radius });
}
function svgElement(tag, attributes) {
  const element = document.createElementNS(picture.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}
showWhatMatters();
viewport.closest("details")?.addEventListener("toggle", () => {
  if (isShown()) markInPicture();
  showWhatMatters();
});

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
