// Selection, lists and tables.

// Scroll a list just so far that one of its items is in view, below the heading that stays at its top.
function reveal(item) {
  const list = item.closest(".scroll");
  const top = list.getBoundingClientRect().top + list.clientTop;
  const heading = list.querySelector("th")?.offsetHeight ?? 0;
  const bounds = item.getBoundingClientRect();
  if (bounds.top < top + heading) list.scrollTop -= Math.ceil(top + heading - bounds.top);
  else if (bounds.bottom > top + list.clientHeight) list.scrollTop += Math.ceil(bounds.bottom - top - list.clientHeight);
}

// Selection: whatever stands for the same nodes is marked, in every view. Choosing that very item again clears it.
const CHOOSABLE = "[data-node], [data-nodes]";
const nodesOf = (element) => (element.dataset.nodes ? JSON.parse(element.dataset.nodes) : [element.dataset.node]);
let chosen = null;
function select(element) {
  chosen = element === chosen ? null : element;
  const nodes = new Set(chosen ? nodesOf(chosen) : []);
  const scrolled = new Set([element.closest(".scroll")]);
  for (const other of all(CHOOSABLE)) {
    const list = other.closest(".scroll");
    if (!other.classList.toggle("selected", other === chosen || nodes.has(other.dataset.node))) continue;
    if (list && !scrolled.has(list)) reveal(other);
    scrolled.add(list);
  }
  if (isShown()) markInPicture();
  if (picture.querySelector(".node.selected") && !picture.contains(element)) showWhatMatters();
  const name = chosen && (chosen.dataset.nodes ? chosen.cells[0].textContent : chosen.dataset.node);
  document.getElementById("selection").textContent = chosen ? `Selected: ${name}` : "";
}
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
      const next = shown[within(shown.indexOf(event.target) + step, 0, shown.length - 1)];
      next.focus({ preventScroll: true });
      reveal(next);
      next.scrollIntoView({ block: "nearest", inline: "nearest" });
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
    // The chosen row stays in view. Without one, the reader wants those that now come first.
    section.querySelector(".scroll").scrollTop = 0;
    const chosenRow = body.querySelector(".selected:not([hidden])");
    if (chosenRow) reveal(chosenRow);
  }));
}

// What has more than is in view says so, and a chart keeps the titles of its rows in view.
for (const hint of all(".more")) {
  const scroller = hint.nextElementSibling;
  new ResizeObserver(() => {
    const directions = [];
    if (scroller.scrollHeight > scroller.clientHeight + 1) directions.push("down");
    if (scroller.scrollWidth > scroller.clientWidth + 1) directions.push("sideways");
    hint.textContent = `Scroll ${directions.join(" and ")} for the rest.`;
    hint.hidden = !directions.length;
  }).observe(scroller);
  const titles = scroller.querySelector(".row-titles");
  if (!titles) continue;
  scroller.addEventListener("scroll", () => {
    titles.setAttribute("transform", `translate(${scroller.scrollLeft / titles.ownerSVGElement.getScreenCTM().a})`);
  });
}
