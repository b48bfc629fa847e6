// The page's points, in numbers and in words. `place` is a point's index along each axis, and `offset` that in an array.

const [SOLVED, NOT_CONVERGED] = [1, 2];
const STATES = ["pending", "solved", "not converged", "failed"];

const range = (length) => Array.from({ length }, (_, i) => i);
const number = (value, digits = 6) => (Number.isFinite(value) ? `${Number(value.toPrecision(digits))}` : "none");
const withUnits = (text, units) => (units ? `${text} ${units}` : text);
const axisNumber = (data, name) => data.axes.findIndex((axis) => axis.name === name);
const objectiveOf = (data) => ("objective" in data.arrays ? "objective" : "mean_ci");
const offsetAt = (data, place) => place.reduce((offset, i, k) => offset * data.axes[k].values.length + i, 0);

/** A table has a row for each place along some of the axes. */
const rowNumber = (data, table, place) => table.axes.reduce((row, k) => row * data.axes[k].values.length + place[k], 0);

function rowAt(data, table, place) {
  const start = rowNumber(data, table, place) * table.width;
  return Array.from(table.values.slice(start, start + table.width));
}

function valueAt(data, name, offset) {
  const slot = data.quantities[name].slot;
  return slot === undefined ? data.arrays[name][offset] : data.arrays.fraction[offset * data.slots + slot];
}

/** Its place on the quantity's scale; NaN unless the point is solved. */
function levelAt(data, name, offset) {
  const value = data.arrays.status[offset] === SOLVED ? valueAt(data, name, offset) : NaN;
  return data.quantities[name].log ? Math.log10(value) : value;
}

function typesAt(data, place) {
  const [first, allowed] = [offsetAt(data, place) * data.slots, rowAt(data, data.allowed, place)];
  const K_D = (slot) => (data.menu ? allowed[slot] : data.arrays.K_D[first + slot]);
  return range(data.slots).map((slot) => ({ slot, K_D: K_D(slot), fraction: data.arrays.fraction[first + slot] }));
}

function singleAt(data, place) {
  const R = axisNumber(data, "R");
  const point = place.reduce((offset, i, k) => (k === R ? offset : offset * data.axes[k].values.length + i), 0);
  const K_D = data.single.K_D[point];
  const slot = typesAt(data, place).findIndex((type) => type.K_D === K_D);
  return { types: [{ K_D, slot, fraction: 1 }], N: data.single.N[point], mean_ci: data.single.mean_ci[point] };
}

/** A function from c to the index there, of the best mix and of the best single type. */
function responseAt(data, place) {
  const [point, types, single] = [pointAt(data, place), mixAt(data, place), singleAt(data, place)];
  const N = data.arrays.N_opt?.[offsetAt(data, place)] ?? point.values.N;
  return (c) => ({
    c,
    mix: indexAt(data.physics, point, types, N, c),
    single: indexAt(data.physics, point, single.types, single.N, c),
  });
}

function mixAt(data, place) {
  const known = [SOLVED, NOT_CONVERGED].includes(data.arrays.status[offsetAt(data, place)]);
  return known ? typesAt(data, place).filter((type) => type.fraction > 0) : [];
}

function proof(data, offset) {
  if (Number.isNaN(data.arrays.headroom[offset])) {
    return "Not proved: this is the best mix that a wide search found. No bound is known for this model here.";
  }
  const bound = (data.arrays.gap ?? data.arrays.headroom)[offset];
  const atN = data.arrays.N_opt ? " with N = N_opt" : "";
  if (data.exhaustive || bound <= data.proved_gap) return `Proved: no other mix of at most R types${atN} adds over 1e-8.`;
  const remedy = data.arrays.gap || !data.provable
    ? "The proof is loose here. If this mix differs from its neighbours', try theirs here with hs.score."
    : "To settle it, run the sweep again with prove = true under [solver].";
  return `Not proved: this is the best mix that a wide search found, and no other${atN} can add over ${number(bound, 2)}. ${remedy}`;
}

const typeInWords = (data, { slot, K_D }) =>
  `K_D = ${withUnits(number(K_D), data.units)}${data.names.length ? `, ${data.names[slot]}` : ""}`;

/** Where N floats or the cell is averse, the single type can have the higher mean_ci, but never the higher objective. */
function singleInWords(data, place) {
  const [single, offset, { objective, hedging_gain }] = [singleAt(data, place), offsetAt(data, place), data.arrays];
  const words = `The best single type has ${typeInWords(data, single.types[0])}: mean_ci = ${number(single.mean_ci)}`;
  if (!objective) return words;
  const N_opt = data.arrays.N_opt ? `, N_opt = ${number(single.N)}` : "";
  return `${words}${N_opt}, objective = ${number(objective[offset] - hedging_gain[offset])}`;
}

const valueInWords = (axis, i) => `${axis.name} = ${withUnits(number(axis.values[i]), axis.units)}`;

function detailsInWords(data, place) {
  const [offset, types] = [offsetAt(data, place), mixAt(data, place)];
  const [status, where] = [data.arrays.status[offset], data.axes.map((axis, k) => valueInWords(axis, place[k])).join(", ")];
  if (types.length === 0) return [`${where}: ${STATES[status]}`];
  const stored = ["mean_ci", "hedging_gain", "N_opt", "objective"].filter((name) => name in data.arrays);
  return [
    `${where}: ${status === SOLVED ? "the best mix is" : STATES[status]}`,
    ...types.map((type) => `    ${number(100 * type.fraction, 4)}% at ${typeInWords(data, type)}`),
    stored.map((name) => `${name} = ${number(data.arrays[name][offset])}`).join(", "),
    singleInWords(data, place),
    status === SOLVED ? proof(data, offset) : "The search ended short of an optimum, or its mean was not confirmed: this is the best it found.",
  ];
}

function tooltipInWords(data, name, place) {
  const [offset, lines] = [offsetAt(data, place), data.axes.map((axis, k) => valueInWords(axis, place[k]))];
  if (data.arrays.status[offset] !== SOLVED) return [...lines, STATES[data.arrays.status[offset]]];
  const shown = [...new Set([name, "mean_ci", "hedging_gain"])];
  return [...lines, ...shown.map((each) => `${data.quantities[each].label}: ${number(valueAt(data, each, offset))}`)];
}

/** With three digits, since the page's index is from a table. The values are those at c as it is printed. */
function responseInWords(data, place, near) {
  if (mixAt(data, place).length === 0) return [];
  const { c, mix, single } = responseAt(data, place)(Number(number(near, 3)));
  return [`c = ${withUnits(number(c), data.units)}`, `best mix: ${number(mix, 3)}`, `best single type: ${number(single, 3)}`];
}

/** A store has every axis. The user's own `ds` may be a slice, which cannot be selected along again. */
function lineOfPython(data, place) {
  const dataset = data.store === null ? "ds" : `hs.open_dataset(${JSON.stringify(data.store)})`;
  const picked = data.axes.filter((axis) => data.store !== null || data.dimensions.includes(axis.name));
  const pairs = picked.map((axis) => [axis.name, axis.values[place[axisNumber(data, axis.name)]]]);
  // A user's parameter may be named as a word of Python's, or as an argument of sel.
  if (picked.some((axis) => axis.own)) return `${dataset}.sel({${pairs.map(([name, value]) => `"${name}": ${value}`).join(", ")}})`;
  return `${dataset}.sel(${pairs.map(([name, value]) => `${name}=${value}`).join(", ")})`;
}
