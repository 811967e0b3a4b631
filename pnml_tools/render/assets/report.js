"use strict";

const all = (selector, root = document) => Array.from(root.querySelectorAll(selector));

// Selection: whatever carries the same data-node is marked, in every view.
let selected = null;
function select(element) {
  selected = element.dataset.node === selected ? null : element.dataset.node;
  for (const other of all("[data-node]")) {
    const chosen = other.dataset.node === selected;
    other.classList.toggle("selected", chosen);
    const list = other.closest(".scroll");
    if (chosen && list && !list.contains(element)) {
      list.scrollTop += other.getBoundingClientRect().top - list.getBoundingClientRect().top - 80;
    }
  }
  document.getElementById("selection").textContent = selected === null ? "" : `Selected: ${selected}`;
}

// Pan and zoom, by changing the picture's viewBox.
const viewport = document.getElementById("viewport");
const picture = viewport.querySelector("svg");
const whole = picture.getAttribute("viewBox");
const box = () => picture.viewBox.baseVal;
const inPicture = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(picture.getScreenCTM().inverse());
const show = (...numbers) => picture.setAttribute("viewBox", numbers.join(" "));
const pan = (dx, dy) => show(box().x + dx, box().y + dy, box().width, box().height);
function zoom(factor, at = { x: box().x + box().width / 2, y: box().y + box().height / 2 }) {
  const { x, y, width, height } = box();
  show(at.x + (x - at.x) / factor, at.y + (y - at.y) / factor, width / factor, height / factor);
}
const moves = {
  "+": () => zoom(1.3),
  "=": () => zoom(1.3),
  "-": () => zoom(1 / 1.3),
  "0": () => picture.setAttribute("viewBox", whole),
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
  if (!event.ctrlKey && document.activeElement !== viewport) return; // Let the page scroll past.
  event.preventDefault();
  zoom(event.deltaY < 0 ? 1.2 : 1 / 1.2, inPicture(event));
}, { passive: false });
let grip = null;
let dragged = 0;
viewport.addEventListener("pointerdown", (event) => { grip = inPicture(event); });
window.addEventListener("pointerdown", () => { dragged = 0; });
window.addEventListener("pointerup", () => { grip = null; });
window.addEventListener("pointermove", (event) => {
  if (!grip) return;
  const at = inPicture(event);
  dragged += Math.abs(event.movementX) + Math.abs(event.movementY);
  pan(grip.x - at.x, grip.y - at.y);
});
window.addEventListener("beforeprint", moves["0"]);

document.addEventListener("click", (event) => {
  const element = event.target.closest("[data-node]");
  if (element && dragged < 5) select(element);
});

// A list is one stop for the Tab key. The arrows move in it, and Enter or Space selects.
for (const list of all("tbody, ul.scroll")) {
  const items = () => all("[data-node]:not([hidden])", list);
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
    for (const row of body.rows) row.hidden = !row.textContent.toLowerCase().includes(wanted);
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
