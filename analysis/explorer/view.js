// Fills the page's plots from its arrays, whenever a control changes. `place` is a cell's index along each axis.

const [SOLVED, NOT_CONVERGED] = [1, 2];
const STATES = ["pending", "solved", "not converged", "failed"];
const [BEYOND, FARTHEST, CURVE_POINTS, DENSITY_HEIGHT] = [4, 30, 200, 0.3]; // the first two in ln c, from the K_D

const range = (length) => Array.from({ length }, (_, i) => i);
const number = (value, digits = 6) => (Number.isFinite(value) ? `${Number(value.toPrecision(digits))}` : "none");
const withUnits = (text, units) => (units ? `${text} ${units}` : text);
const labelled = (name, units) => (units ? `${name} (${units})` : name);
const axisNumber = (data, name) => data.axes.findIndex((axis) => axis.name === name);
const cellAt = (data, place) => place.reduce((cell, i, k) => cell * data.axes[k].values.length + i, 0);

function placeOf(data, cell) {
  const place = [];
  for (const axis of [...data.axes].reverse()) {
    place.unshift(cell % axis.values.length);
    cell = Math.floor(cell / axis.values.length);
  }
  return place;
}

function valueAt(data, name, cell) {
  const slot = data.quantities[name].slot;
  return slot === undefined ? data.arrays[name][cell] : data.arrays.fraction[cell * data.slots + slot];
}

/** Its place on the quantity's scale; NaN unless the cell is solved. */
function levelAt(data, name, cell) {
  const value = data.arrays.status[cell] === SOLVED ? valueAt(data, name, cell) : NaN;
  return data.quantities[name].log ? Math.log10(value) : value;
}

function setTicks(scale, ticks) {
  scale.ticker.ticks = ticks.map(([place]) => place);
  scale.major_label_overrides = new Map(ticks);
}

function setAxis(axis, limits, label, ticks, start, end) {
  limits.setv({ start, end });
  axis.axis_label.text = label;
  setTicks(axis, ticks);
}

function setData(source, rows) {
  source.data = Object.fromEntries(source.columns().map((name) => [name, rows.map((row) => row[name])]));
}

function unsolvedPatch(data, cell, sides) {
  const [, colour, hatch] = data.unsolved[data.arrays.status[cell]];
  return { ...sides, colour, hatch };
}

function drawMap(data, parts, place, name, x, y) {
  const [across, up, quantity, at] = [data.axes[x], data.axes[y], data.quantities[name], [...place]];
  const [cells, unsolved] = [[], []];
  for (at[x] = 0; at[x] < across.values.length; at[x]++) {
    for (at[y] = 0; at[y] < up.values.length; at[y]++) {
      const [cell, i, j] = [cellAt(data, at), at[x], at[y]];
      const sides = { left: across.edges[i], right: across.edges[i + 1], bottom: up.edges[j], top: up.edges[j + 1] };
      cells.push({ ...sides, cell, value: levelAt(data, name, cell) });
      if (data.arrays.status[cell] !== SOLVED) unsolved.push(unsolvedPatch(data, cell, sides));
    }
  }
  setAxis(parts.y_axis, parts.map.y_range, labelled(up.name, up.units), up.ticks, up.edges[0], up.edges.at(-1));
  parts.colours.setv({ palette: quantity.palette, low: quantity.lo, high: quantity.hi });
  parts.bar.title.text = labelled(quantity.label, quantity.units);
  setTicks(parts.bar, quantity.ticks);
  return { cells, unsolved, lines: [], points: [] };
}

function drawCurves(data, parts, place, name, x) {
  const [across, quantity, R, at] = [data.axes[x], data.quantities[name], axisNumber(data, "R"), [...place]];
  const margin = (quantity.hi - quantity.lo) / 25;
  const [bottom, top] = [quantity.lo - margin, quantity.hi + margin];
  const [lines, points, unsolved] = [[], [], []];
  for (const r of x === R ? [place[R]] : range(data.axes[R].values.length)) {
    const [colour, ys] = [data.line_colours[lines.length], []];
    at[R] = r;
    for (at[x] = 0; at[x] < across.values.length; at[x]++) {
      const [cell, i] = [cellAt(data, at), at[x]];
      ys.push(levelAt(data, name, cell));
      points.push({ x: across.places[i], y: ys[i], colour, cell });
      const sides = { left: across.edges[i], right: across.edges[i + 1], bottom, top };
      if (data.arrays.status[cell] !== SOLVED && r === place[R]) unsolved.push(unsolvedPatch(data, cell, sides));
    }
    lines.push({ xs: across.places, ys, colour, label: `R = ${data.axes[R].values[r]}` });
  }
  setAxis(parts.y_axis, parts.map.y_range, labelled(quantity.label, quantity.units), quantity.ticks, bottom, top);
  return { cells: [], unsolved, lines, points };
}

function typesAt(data, place) {
  const [first, ratio] = [cellAt(data, place) * data.slots, place[axisNumber(data, "K_ratio")] ?? 0];
  const K_D = (slot) => (data.menus ? data.menus[ratio][slot] : data.arrays.K_D[first + slot]);
  return range(data.slots).map((slot) => ({ slot, K_D: K_D(slot), fraction: data.arrays.fraction[first + slot] }));
}

function singleAt(data, place) {
  const R = axisNumber(data, "R");
  const point = place.reduce((cell, i, k) => (k === R ? cell : cell * data.axes[k].values.length + i), 0);
  const K_D = data.single.K_D[point];
  const slot = typesAt(data, place).findIndex((type) => type.K_D === K_D);
  return { types: [{ K_D, slot, fraction: 1 }], N: data.single.N[point], mean_ci: data.single.mean_ci[point] };
}

function drawResponse(data, parts, place, types) {
  setData(parts.types, types);
  if (types.length === 0) return [parts.curves, parts.density].forEach((source) => setData(source, []));
  const { physics } = data;
  const point = { ...physics.constants, ...Object.fromEntries(data.axes.map((a, k) => [a.name, a.values[place[k]]])) };
  const [N, single] = [data.arrays.N_opt?.[cellAt(data, place)] ?? point.N, singleAt(data, place)];
  const [first, last] = [types[0], types.at(-1)].map((type) => Math.log(type.K_D / point.c_star));
  const lo = Math.min(-1, Math.max(Math.min(first - BEYOND, -3.5 * point.sigma_mu), first - FARTHEST));
  const hi = Math.max(1, Math.min(Math.max(last + BEYOND, 3.5 * point.sigma_mu), last + FARTHEST));
  const steps = (count) => range(count + 1).map((i) => lo + ((hi - lo) * i) / count);
  const toC = (x) => point.c_star * Math.exp(x);

  const both = (c) => ({
    c,
    mix: indexAt(physics, point, types, N, c),
    single: indexAt(physics, point, single.types, single.N, c),
  });
  setData(parts.curves, steps(CURVE_POINTS).map(toC).map(both));
  const edges = steps(physics.bins);
  const z = (x) => Math.max(-16, Math.min(16, x / Math.max(point.sigma_mu, 1e-300)));
  const below = edges.map((x) => interpolate(physics.cumulative, z(x)));
  const shares = range(physics.bins).map((i) => below[i + 1] - below[i]);
  const scale = DENSITY_HEIGHT / (Math.max(...shares) || 1);
  setData(parts.density, shares.map((share, i) => ({ left: toC(edges[i]), right: toC(edges[i + 1]), top: scale * share })));
  parts.response.x_range.setv({ start: toC(lo), end: toC(hi) });
}

function proof(data, cell) {
  const bound = (data.arrays.gap ?? data.arrays.headroom)[cell];
  const atN = data.arrays.N_opt ? " with N = N_opt" : "";
  const proved = data.exhaustive || bound <= data.proved_gap;
  if (proved) return `Proved: no other mix of at most R types${atN} adds over 1e-8.`;
  const hint = data.arrays.gap ? "" : " A sweep with prove = true under [solver] can tighten it.";
  return `Not proved: the bound on what another mix${atN} could add is ${number(bound, 2)}.${hint}`;
}

const typeInWords = (data, { slot, K_D }) =>
  `K_D = ${withUnits(number(K_D), data.units)}${data.names.length ? `, ${data.names[slot]}` : ""}`;

/** Where N floats, the single type can have the higher mean_ci, but never the higher objective. */
function singleInWords(data, place) {
  const [single, cell, { objective, hedging_gain }] = [singleAt(data, place), cellAt(data, place), data.arrays];
  const words = `The best single type has ${typeInWords(data, single.types[0])}: mean_ci = ${number(single.mean_ci)}`;
  if (!objective) return words;
  return `${words}, N_opt = ${number(single.N)}, objective = ${number(objective[cell] - hedging_gain[cell])}`;
}

/** One row of the tooltip. */
function describe(data, name, cell, row) {
  const k = axisNumber(data, row);
  if (k >= 0) return withUnits(number(data.axes[k].values[placeOf(data, cell)[k]]), data.axes[k].units);
  if (row === "status") return STATES[data.arrays.status[cell]];
  if (row !== "shown") return number(valueAt(data, row, cell));
  const { label, units } = data.quantities[name];
  return `${withUnits(number(valueAt(data, name, cell)), units)}: ${label}`;
}

/** A store has every axis. The user's own `ds` may be a slice, which cannot be selected along again. */
function lineOfPython(data, place) {
  const dataset = data.store === null ? "ds" : `hs.open_dataset(${JSON.stringify(data.store)})`;
  const picked = data.axes.filter((axis) => data.store !== null || data.dimensions.includes(axis.name));
  return `${dataset}.sel(${picked.map((a) => `${a.name}=${a.values[place[axisNumber(data, a.name)]]}`).join(", ")})`;
}

function drawCell(data, parts, place) {
  const [cell, R] = [cellAt(data, place), axisNumber(data, "R")];
  const status = data.arrays.status[cell];
  const types = [SOLVED, NOT_CONVERGED].includes(status) ? typesAt(data, place).filter((t) => t.fraction > 0) : [];
  const where = data.axes.map((axis) => `${axis.name} = ${describe(data, "", cell, axis.name)}`);
  const lines = [`${where.join(", ")}: ${STATES[status]}`];
  for (const type of types) lines.push(`  ${number(100 * type.fraction, 4)}% at ${typeInWords(data, type)}`);
  if (types.length > 0) {
    const stored = ["mean_ci", "hedging_gain", "N_opt", "objective"].filter((name) => name in data.arrays);
    lines.push(stored.map((name) => `${name} = ${number(data.arrays[name][cell])}`).join(", "));
    lines.push(singleInWords(data, place));
    if (status === SOLVED) lines.push(proof(data, cell));
    else lines.push("The search ended short of an optimum: this is the best it found.");
  }
  parts.details.text = lines.join("\n");

  parts.python.value = lineOfPython(data, place);
  drawResponse(data, parts, place, types);
  const objective = "objective" in data.arrays ? "objective" : "mean_ci";
  const at = (r) => levelAt(data, objective, cellAt(data, place.map((i, k) => (k === R ? r : i))));
  const levels = data.axes[R].values.map((value, r) => ({ R: value, objective: at(r) }));
  setData(parts.levels, levels);
  const known = levels.map((level) => level.objective).filter(Number.isFinite);
  const [lo, hi] = known.length ? [Math.min(...known), Math.max(...known)] : [0, 1];
  const margin = Math.max((hi - lo) / 8, hi / 500); // so that a gain of next to nothing looks like none
  parts.by_R.y_range.setv({ start: lo - margin, end: hi + margin });
}

/** Move the sliders to the cell that was clicked. */
function select(data, parts, event) {
  for (const side of ["x", "y"]) {
    const axis = data.axes[axisNumber(data, parts[side].value)];
    const i = axis ? axis.edges.findIndex((edge) => edge > event[side]) - 1 : -1;
    if (i >= 0) parts[`slider ${axis.name}`].value = i;
  }
  // Of several curves, the nearest. Where some coincide, R stays if it is one of them.
  const [i, R] = [parts[`slider ${parts.x.value}`].value, parts["slider R"]];
  const away = parts.lines.data.ys.map((ys) => Math.abs(ys[i] - event.y));
  const least = Math.min(...away.filter(Number.isFinite));
  if (away.length > 1 && Number.isFinite(least) && away[R.value] !== least) R.value = away.indexOf(least);
}

function copy(text) {
  const area = Object.assign(document.createElement("textarea"), { value: text });
  document.body.append(area);
  area.select();
  document.execCommand("copy"); // unlike navigator.clipboard, this needs no permission inside a notebook's frame
  area.remove();
}

let shown = {}; // the choices behind the map as it stands

export default ({ data, parts }, sender) => {
  if (["tap", "doubletap"].includes(sender.event_name)) return select(data, parts, sender);
  if (sender.event_name === "button_click") return copy(parts.python.value);
  if (parts.x.value === parts.y.value) {
    // Choosing for one side what the other shows swaps them. That calls this again.
    const other = shown.y === "curves" ? parts.x.options.find((name) => name !== shown.x) : shown.y;
    if (sender !== parts.y) parts.y.value = shown.x;
    else if (other) parts.x.value = other;
    if (parts.x.value === parts.y.value) parts.y.value = "curves";
    return;
  }
  const place = data.axes.map((axis) => parts[`slider ${axis.name}`].value);
  const [name, x, y] = [parts.quantity.value, axisNumber(data, parts.x.value), axisNumber(data, parts.y.value)];
  const [across, cell] = [data.axes[x], cellAt(data, place)];
  const slice = [name, x, y, ...place.filter((_, k) => k !== x && k !== y)].join();
  if (slice !== shown.slice) {
    const drawn = y < 0 ? drawCurves(data, parts, place, name, x) : drawMap(data, parts, place, name, x, y);
    for (const [source, rows] of Object.entries(drawn)) setData(parts[source], rows);
    const label = labelled(across.name, across.units);
    setAxis(parts.x_axis, parts.map.x_range, label, across.ticks, across.edges[0], across.edges.at(-1));
    parts.bar.visible = y >= 0;
    parts.legend.visible = drawn.lines.length > 1;
    parts.marker.describe = (hovered, row) => describe(data, name, hovered, row);
  }
  shown = { slice, x: parts.x.value, y: parts.y.value };
  const height = y < 0 ? levelAt(data, name, cell) : data.axes[y].places[place[y]];
  setData(parts.marker, [{ x: across.places[place[x]], y: height }]);
  for (const { name: axis } of data.axes) {
    parts[`slider ${axis}`].title = `${axis} = ${describe(data, name, cell, axis)}`;
  }
  drawCell(data, parts, place);
};
