// The controls, the pointer and the page's address, which between them choose the view.

const element = (id) => document.getElementById(id);
const slider = (axis) => element(`slider-${axis.name}`);
const CHOICES = ["quantity", "x", "y"];
const inAddress = (axis) => (CHOICES.includes(axis.name) ? `at-${axis.name}` : axis.name); // a user's may be named x

function viewOf(data) {
  const [x, y] = ["x", "y"].map((side) => axisNumber(data, element(side).value));
  return { name: element("quantity").value, x, y, place: data.axes.map((axis) => slider(axis).valueAsNumber) };
}

/** Or a map of one colour looks broken. */
function flatInWords(quantity, levels) {
  if (levels.length < 2 || levels.some((level) => level !== levels[0])) return "";
  return `It is ${number(quantity.log ? 10 ** levels[0] : levels[0], 4)} all over this map.`;
}

/** Neither side offers what the other shows, so that a walk through one menu leaves the other alone. */
function keepSidesApart() {
  const [x, y] = [element("x"), element("y")];
  for (const option of x.options) option.disabled = option.value === y.value;
  for (const option of y.options) option.disabled = option.value === x.value;
  element("swap").disabled = y.value === "curves";
}

let shownSlice; // the choices behind the map as it stands

function draw(data, parts) {
  const { name, x, y, place } = viewOf(data);
  const slice = [name, x, y, ...place.filter((_, k) => k !== x && k !== y)].join();
  if (slice !== shownSlice) drawSlice(data, parts, place, name, x, y);
  shownSlice = slice;
  keepSidesApart();
  const height = y < 0 ? levelAt(data, name, offsetAt(data, place)) : data.axes[y].places[place[y]];
  setData(parts.marker, [{ x: data.axes[x].places[place[x]], y: height }]);
  drawResponse(data, parts, place);
  drawLevels(data, parts, place);

  data.axes.forEach((axis, k) => (element(`title-${axis.name}`).textContent = valueInWords(axis, place[k])));
  element("details").textContent = detailsInWords(data, place).join("\n");
  element("meaning").textContent = `${y < 0 ? "Curves" : "Colour"}: ${data.quantities[name].label}. ${data.quantities[name].meaning}`;
  element("key-flat").textContent = flatInWords(data.quantities[name], parts.tiles.data.value);
  element("tooltip").hidden = true; // it is of the view before, until the pointer moves
  element("key-outline").hidden = parts.outline.data.x0.length === 0;
  element("key-marks").hidden = parts.x_marks.ticker.ticks.length + parts.y_marks.ticker.ticks.length === 0;
  element("python").value = lineOfPython(data, place);
}

function swapSides() {
  [element("x").value, element("y").value] = [element("y").value, element("x").value];
}

function writeAddress(data) {
  const values = data.axes.map((axis) => [inAddress(axis), axis.values[slider(axis).value]]);
  const address = new URLSearchParams([...CHOICES.map((id) => [id, element(id).value]), ...values]);
  element("address").textContent = "";
  try {
    history.replaceState(null, "", `#${address}`);
  } catch {
    // A notebook's frame has no address of its own.
  }
}

/** The place along an axis of a value, in full or as the page prints it; -1 if the axis lacks it. */
function placeOfValue(axis, text) {
  const bare = text.endsWith(axis.units) ? text.slice(0, text.length - axis.units.length) : text;
  const value = bare.trim() ? Number(bare.replace("e ", "e+")) : NaN; // in an address, a + is a space
  if (axis.values.includes(value)) return axis.values.indexOf(value);
  return axis.values.findIndex((each) => number(each) === number(value));
}

/** What the address does not choose is as the page first opens. */
function readAddress(data) {
  const unknown = [];
  for (const id of CHOICES) element(id).value = data.first[id];
  for (const axis of data.axes) slider(axis).value = data.first.place[axis.name];
  for (const [name, value] of new URLSearchParams(location.hash.slice(1))) {
    const axis = data.axes.find((each) => inAddress(each) === name);
    const place = axis ? placeOfValue(axis, value) : -1;
    if (place >= 0) slider(axis).value = place;
    else if (CHOICES.includes(name) && [...element(name).options].some((each) => each.value === value)) element(name).value = value;
    else unknown.push(`${name} = ${value}`);
  }
  if (element("x").value === element("y").value) element("y").value = "curves";
  element("address").textContent = unknown.length ? `The address asks for ${unknown.join(", ")}, which this page lacks.` : "";
}

function isInFrame({ origin, x, y }) {
  const inside = (value, { start, end }) => start <= value && value < end;
  return inside(x, origin.x_range) && inside(y, origin.y_range);
}

/** The point of the map under the pointer. Of several curves the nearest, and where some coincide, R stays. */
function placeUnder(data, parts, event) {
  const { x, y, place } = viewOf(data);
  place[x] = data.axes[x].edges.findIndex((edge) => edge > event.x) - 1;
  if (y >= 0) place[y] = data.axes[y].edges.findIndex((edge) => edge > event.y) - 1;
  const [R, away] = [axisNumber(data, "R"), parts.lines.data.ys.map((ys) => Math.abs(ys[place[x]] - event.y))];
  const least = Math.min(...away.filter(Number.isFinite));
  if (away.length > 1 && Number.isFinite(least) && away[place[R]] !== least) place[R] = away.indexOf(least);
  return place;
}

/** The lines that say what lies under the pointer, in any of the plots; none outside its frame. */
function readOut(data, parts, event) {
  if (event.event_name === "mouseleave" || !isInFrame(event)) return [];
  const { name, place } = viewOf(data);
  if (event.origin === parts.response) return responseInWords(data, place, event.x);
  if (event.origin === parts.map) return tooltipInWords(data, name, placeUnder(data, parts, event));
  const R = axisNumber(data, "R");
  const away = data.axes[R].values.map((value) => Math.abs(value - event.x));
  place[R] = away.indexOf(Math.min(...away));
  return tooltipInWords(data, objectiveOf(data), place);
}

function showTooltip(lines, event) {
  const tooltip = element("tooltip");
  tooltip.hidden = lines.length === 0;
  tooltip.textContent = lines.join("\n");
  document.querySelector(`[data-root-id="${event.origin.id}"]`).append(tooltip);
  const toLeft = event.sx > tooltip.parentElement.offsetWidth / 2;
  tooltip.style.left = `${toLeft ? event.sx - 14 - tooltip.offsetWidth : event.sx + 14}px`;
  tooltip.style.top = `${event.sy + 14}px`;
}

function wrapped(pen, text, width) {
  const lines = [""];
  for (const word of text.split(" ")) {
    if (pen.measureText(lines.at(-1) + word).width > width) lines.push("");
    lines[lines.length - 1] += `${word} `;
  }
  return lines;
}

/** Each of the spans of an element in its own colour, along one line. */
function writeSpans(pen, id, left, baseline) {
  for (const span of element(id).children) {
    pen.fillStyle = getComputedStyle(span).color;
    pen.fillText(span.textContent, left, baseline);
    left += pen.measureText(`${span.textContent} `).width;
  }
}

/** The map beside the point's response, over the words that go with them. */
function savePicture(parts, index) {
  const plots = [parts.map, parts.response].map((plot) => index.find_one(plot).export("png").canvas);
  const [canvas, size] = [document.createElement("canvas"), 14 * devicePixelRatio];
  const [pen, font] = [canvas.getContext("2d"), `${size}px sans-serif`];
  const texts = ["model", "key", "details"].flatMap((id) => element(id).innerText.split("\n"));
  pen.font = font;
  const lines = texts.flatMap((text) => wrapped(pen, text, plots[0].width + plots[1].width - 2 * size));
  Object.assign(canvas, { width: plots[0].width + plots[1].width, height: plots[0].height + 1.4 * size * (lines.length + 2) });
  pen.fillStyle = "white";
  pen.fillRect(0, 0, canvas.width, canvas.height);
  plots.forEach((plot, i) => pen.drawImage(plot, i * plots[0].width, 0));
  pen.font = font;
  writeSpans(pen, "key-unsolved", size, plots[0].height + 1.4 * size);
  pen.fillStyle = "#222";
  lines.forEach((line, i) => pen.fillText(line, size, plots[0].height + 1.4 * size * (i + 2)));
  Object.assign(document.createElement("a"), { href: canvas.toDataURL(), download: "hedgesweep.png" }).click();
}

function start(data, parts, index) {
  element("controls").addEventListener("input", () => draw(data, parts));
  element("controls").addEventListener("change", () => (draw(data, parts), writeAddress(data)));
  element("swap").addEventListener("click", () => (swapSides(), draw(data, parts), writeAddress(data)));
  addEventListener("hashchange", () => (readAddress(data), draw(data, parts)));
  element("save").addEventListener("click", () => savePicture(parts, index));
  // Unlike navigator.clipboard, execCommand needs no permission inside a notebook's frame.
  element("copy").addEventListener("click", () => (element("python").select(), document.execCommand("copy")));
  readAddress(data);
  draw(data, parts);
  element("live").hidden = false;
  element("still").remove();
}

export default ({ data, parts }, event, _, { index }) => {
  if (!/^mouse|tap$/.test(event.event_name)) return start(data, parts, index); // the document is ready
  if (event.event_name.startsWith("mouse")) return showTooltip(readOut(data, parts, event), event);
  if (!isInFrame(event)) return;
  const place = placeUnder(data, parts, event);
  data.axes.forEach((axis, k) => (slider(axis).value = place[k]));
  draw(data, parts);
  writeAddress(data);
};
