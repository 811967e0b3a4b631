// Printing: every section is unfolded, and the net is copied onto sheets, whatever part of it the screen shows.
// This follows report_net.js in one script. From there it has `picture`, the net's SVG element; `left`, `upper`, `wide`
// and `high`, the box of the whole net; its `fontSize`; and the functions `all`, `boxOf`, `bodyOf` and `svgElement`.

// What a picture may take of a page, in pixels.
const SHEET = { width: 680, height: 860 };
const PIXELS_PER_POINT = 96 / 72;
// The net is printed in one piece if its labels are then this large, and otherwise in parts with labels of that size.
const LEAST_PRINTED_LABEL = 7 * PIXELS_PER_POINT;
const LABEL_IN_PARTS = 8 * PIXELS_PER_POINT;
const GREATEST_PRINTED_LABEL = 10 * PIXELS_PER_POINT;
const OVERVIEW_HEIGHT = 300;

const overlap = (one, other) => one.left < other.right && other.left < one.right && one.top < other.bottom && other.top < one.bottom;
const contains = (outer, inner) => outer.left <= inner.left && inner.right <= outer.right && outer.top <= inner.top && inner.bottom <= outer.bottom;

function printedSheets() {
  const whole = new DOMRect(left, upper, wide, high);
  const fittingScale = Math.min(SHEET.width / wide, SHEET.height / high, GREATEST_PRINTED_LABEL / fontSize);
  const pieces = all(".node, .arc", picture).map((element) => ({ element, box: boxOf(element) }));
  if (fittingScale * fontSize >= LEAST_PRINTED_LABEL) return [figure(copyOfPicture(pieces, whole, fittingScale))];

  // Neighbouring parts overlap by the size of the largest node, so that each node is whole on one of them.
  const scale = LABEL_IN_PARTS / fontSize;
  const nodes = all(".node", picture).map(bodyOf);
  const columns = stretches(left, wide, SHEET.width / scale, Math.max(0, ...nodes.map((node) => node.width)));
  const rows = stretches(upper, high, SHEET.height / scale, Math.max(0, ...nodes.map((node) => node.height)));
  const areas = rows.flatMap((row) => columns.map((column) => new DOMRect(column.start, row.start, column.length, row.length)));
  const needed = new Set(nodes.flatMap((node) => areas.find((area) => contains(area, node)) ?? areas.filter((area) => overlap(area, node))));
  const parts = areas.filter((area) => needed.has(area));
  let caption = `The whole net, and the ${parts.length} overlapping parts in which it follows.`;
  if (parts.length < areas.length) caption += " No part is printed for a stretch that would only add arcs.";
  const sheets = parts.map((part, index) => figure(copyOfPicture(pieces, part, scale), `Part ${index + 1} of ${parts.length}`, "part"));
  return [figure(overview(pieces, whole, parts), caption), ...sheets];
}

// Cover a length with the fewest stretches of at most `room`, which overlap by at least `shared`.
function stretches(start, length, room, shared) {
  if (length <= room) return [{ start, length }];
  const leastShared = Math.min(shared + fontSize, room / 3);
  const count = Math.ceil((length - leastShared) / (room - leastShared));
  const step = (length - leastShared) / count;
  return Array.from({ length: count }, (_, index) => ({ start: start + index * step, length: step + leastShared }));
}

// A picture of one area, with only the nodes and arcs that reach into it.
function copyOfPicture(pieces, area, scale) {
  const copy = picture.cloneNode(false);
  copy.removeAttribute("style");
  copy.setAttribute("viewBox", [area.x, area.y, area.width, area.height].join(" "));
  copy.setAttribute("width", area.width * scale);
  copy.setAttribute("height", area.height * scale);
  const margin = new DOMRect(area.x - 1, area.y - 1, area.width + 2, area.height + 2);
  copy.append(...pieces.filter((piece) => overlap(margin, piece.box)).map((piece) => piece.element.cloneNode(true)));
  for (const halo of all(".halo", copy)) halo.remove();
  for (const node of all("[data-node]", copy)) node.removeAttribute("data-node");
  return copy;
}

// The whole net without its labels, which would be too small, and with a numbered frame for each part.
function overview(pieces, whole, parts) {
  const scale = Math.min(SHEET.width / wide, OVERVIEW_HEIGHT / high);
  const copy = copyOfPicture(pieces, whole, scale);
  for (const label of all("text", copy)) label.remove();
  const size = GREATEST_PRINTED_LABEL / scale;
  parts.forEach(({ x, y, width, height }, index) => {
    const number = svgElement("text", { class: "heading time", x: x + size / 3, y: y + size, "font-size": size });
    number.textContent = index + 1;
    copy.append(svgElement("rect", { class: "frame", x, y, width, height }), number);
  });
  return copy;
}

function figure(svg, caption = "", className = "") {
  const element = Object.assign(document.createElement("figure"), { className });
  if (caption) element.append(Object.assign(document.createElement("figcaption"), { className: "note", textContent: caption }));
  element.append(svg);
  return element;
}

let unfoldedForPrint = [];
function prepareForPrint() {
  unfoldedForPrint.push(...all("details:not([open])"));
  for (const section of unfoldedForPrint) section.open = true;
  const holder = document.getElementById("printed-net");
  if (!holder.firstChild) holder.append(...printedSheets());
  document.getElementById("net").classList.add("has-sheets");
}
function returnToScreen() {
  for (const section of unfoldedForPrint) section.open = false;
  unfoldedForPrint = [];
  document.getElementById("printed-net").replaceChildren();
  document.getElementById("net").classList.remove("has-sheets");
}
window.addEventListener("beforeprint", prepareForPrint);
window.addEventListener("afterprint", returnToScreen);
