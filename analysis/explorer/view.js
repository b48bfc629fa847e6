// Fills the page's plots from its arrays.

const [BEYOND, FARTHEST, CURVE_POINTS, DENSITY_HEIGHT] = [4, 30, 200, 0.3]; // the first two in ln c, from the K_D
const [MARKER, LEAST_AREA] = [22, 0.04]; // the size of a whole mix's marker; and the share below which it stays visible

const axisLabel = ({ words, name, units }) => `${words} ${name}${units ? ` (${units})` : ""}`;

function setTicks(scale, ticks) {
  scale.ticker.ticks = ticks.map(([place]) => place);
  // Bokeh destroys every label that it has ever made, and makes only these anew. So earlier ones stay, though unused.
  scale.major_label_overrides = new Map([...scale.major_label_overrides, ...ticks]);
}

function setAxis(axis, limits, label, ticks, start, end) {
  limits.setv({ start, end });
  axis.axis_label.text = label;
  setTicks(axis, ticks);
}

function setData(source, rows) {
  source.data = Object.fromEntries(source.columns().map((name) => [name, rows.map((row) => row[name])]));
}

/** An empty list of patches for each status but solved, by its name. */
const noPatches = () => Object.fromEntries(STATES.filter((_, status) => status !== SOLVED).map((name) => [name, []]));

function drawMap(data, parts, place, name, x, y) {
  const [across, up, quantity, at] = [data.axes[x], data.axes[y], data.quantities[name], [...place]];
  const [tiles, unsolved, outline] = [[], noPatches(), []];
  const hedges = (where) => Math.sign(levelAt(data, "n_types", offsetAt(data, where)) - 1.5);
  const differs = (k) => at[k] > 0 && hedges(at) * hedges(at.map((i, other) => i - (other === k))) < 0;
  for (at[x] = 0; at[x] < across.values.length; at[x]++) {
    for (at[y] = 0; at[y] < up.values.length; at[y]++) {
      const [offset, i, j] = [offsetAt(data, at), at[x], at[y]];
      const sides = { left: across.edges[i], right: across.edges[i + 1], bottom: up.edges[j], top: up.edges[j + 1] };
      tiles.push({ ...sides, value: levelAt(data, name, offset) });
      if (differs(x)) outline.push({ x0: sides.left, y0: sides.bottom, x1: sides.left, y1: sides.top });
      if (differs(y)) outline.push({ x0: sides.left, y0: sides.bottom, x1: sides.right, y1: sides.bottom });
      unsolved[STATES[data.arrays.status[offset]]]?.push(sides);
    }
  }
  setAxis(parts.y_axis, parts.map.y_range, axisLabel(up), up.ticks, up.edges[0], up.edges.at(-1));
  parts.colours.setv({ palette: quantity.palette, low: quantity.lo, high: quantity.hi });
  parts.bar.title.text = quantity.label;
  setTicks(parts.bar, quantity.ticks);
  return { tiles, ...unsolved, outline, lines: [], points: [] };
}

function drawCurves(data, parts, place, name, x) {
  const [across, quantity, R, at] = [data.axes[x], data.quantities[name], axisNumber(data, "R"), [...place]];
  const margin = (quantity.hi - quantity.lo) / 25;
  const [bottom, top] = [quantity.lo - margin, quantity.hi + margin];
  const [lines, points, unsolved] = [[], [], noPatches()];
  for (const r of x === R ? [place[R]] : range(data.axes[R].values.length)) {
    const [colour, ys] = [data.line_colours[lines.length], []];
    at[R] = r;
    for (at[x] = 0; at[x] < across.values.length; at[x]++) {
      const [offset, i] = [offsetAt(data, at), at[x]];
      ys.push(levelAt(data, name, offset));
      points.push({ x: across.places[i], y: ys[i], colour });
      const sides = { left: across.edges[i], right: across.edges[i + 1], bottom, top };
      if (r === place[R]) unsolved[STATES[data.arrays.status[offset]]]?.push(sides);
    }
    lines.push({ xs: across.places, ys, colour, label: `R = ${data.axes[R].values[r]}` });
  }
  setAxis(parts.y_axis, parts.map.y_range, quantity.label, quantity.ticks, bottom, top);
  return { tiles: [], ...unsolved, outline: [], lines, points };
}

/** The allowed K_D, along whichever side has c_star. Where they vary within the plot, only the tightest holds still. */
function drawMarks(data, parts, place, x, y) {
  const [c_star, varying] = [axisNumber(data, "c_star"), data.allowed.axes.some((k) => k === x || k === y)];
  const marks = data.marks[rowNumber(data, data.allowed, place)].slice(0, varying ? 1 : undefined);
  const ticks = marks.map(([K_D, label], i) => {
    parts[`mark ${i}`].text = label;
    return [data.axes[c_star]?.log ? Math.log10(K_D) : K_D, parts[`mark ${i}`]];
  });
  setTicks(parts.x_marks, x === c_star ? ticks : []);
  setTicks(parts.y_marks, y >= 0 && y === c_star ? ticks : []);
}

function drawSlice(data, parts, place, name, x, y) {
  const drawn = y < 0 ? drawCurves(data, parts, place, name, x) : drawMap(data, parts, place, name, x, y);
  for (const [source, rows] of Object.entries(drawn)) setData(parts[source], rows);
  const across = data.axes[x];
  setAxis(parts.x_axis, parts.map.x_range, axisLabel(across), across.ticks, across.edges[0], across.edges.at(-1));
  drawMarks(data, parts, place, x, y);
  parts.bar.visible = y >= 0;
  parts.legend.visible = drawn.lines.length > 1;
}

function drawResponse(data, parts, place) {
  const types = mixAt(data, place);
  const size = (type) => MARKER * Math.sqrt(Math.max(type.fraction, LEAST_AREA));
  const label = (type) => (types.length <= 4 ? (data.names[type.slot] ?? `${number(100 * type.fraction, 2)}%`) : "");
  setData(parts.types, types.map((type) => ({ ...type, size: size(type), label: label(type) })));
  const [physics, point] = [data.physics, pointAt(data, place)];
  const { c_star, sigma_mu } = point.values;
  const [first, last] = [types[0], types.at(-1)].map((type) => (type ? Math.log(type.K_D / c_star) : 0));
  const lo = Math.min(-1, Math.max(Math.min(first - BEYOND, -3.5 * sigma_mu), first - FARTHEST));
  const hi = Math.max(1, Math.min(Math.max(last + BEYOND, 3.5 * sigma_mu), last + FARTHEST));
  const steps = (count) => range(count + 1).map((i) => lo + ((hi - lo) * i) / count);
  const toC = (x) => c_star * Math.exp(x);

  setData(parts.curves, types.length ? steps(CURVE_POINTS).map(toC).map(responseAt(data, place)) : []);
  const edges = steps(physics.bins);
  const z = (x) => Math.max(-16, Math.min(16, x / Math.max(sigma_mu, 1e-300)));
  const below = edges.map((x) => interpolate(physics.cumulative, z(x)));
  const shares = range(physics.bins).map((i) => below[i + 1] - below[i]);
  const scale = DENSITY_HEIGHT / (Math.max(...shares) || 1);
  setData(parts.density, shares.map((share, i) => ({ left: toC(edges[i]), right: toC(edges[i + 1]), top: scale * share })));
  parts.response.x_range.setv({ start: toC(lo), end: toC(hi) });
}

function drawLevels(data, parts, place) {
  const R = axisNumber(data, "R");
  const at = (r) => levelAt(data, objectiveOf(data), offsetAt(data, place.map((i, k) => (k === R ? r : i))));
  const levels = data.axes[R].values.map((value, r) => ({ R: value, objective: at(r) }));
  setData(parts.levels, levels);
  const known = levels.map((level) => level.objective).filter(Number.isFinite);
  const [lo, hi] = known.length ? [Math.min(...known), Math.max(...known)] : [0, 1];
  const margin = Math.max((hi - lo) / 8, hi / 500); // so that a gain of next to nothing looks like none
  parts.by_R.y_range.setv({ start: lo - margin, end: hi + margin });
}
