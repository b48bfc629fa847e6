// The response of a mix. The tests hold it to analysis.response.

/** Linear, in a table with ascending x. Beyond its ends, it goes on along the last segment. */
function interpolate(table, x) {
  let [lo, hi] = [0, table.x.length - 1];
  while (hi - lo > 1) {
    const middle = (lo + hi) >> 1;
    if (table.x[middle] <= x) lo = middle;
    else hi = middle;
  }
  return table.y[lo] + ((table.y[hi] - table.y[lo]) * (x - table.x[lo])) / (table.x[hi] - table.x[lo]);
}

/** The parameters at a place, the SNR that one receptor's signal gives there, and k T as a function of K_D. */
function pointAt(data, place) {
  const { physics } = data;
  const values = { ...physics.constants, ...Object.fromEntries(data.axes.map((axis, k) => [axis.name, axis.values[place[k]]])) };
  const [allowed, rates] = [data.allowed, physics.rates].map((table) => (table ? rowAt(data, table, place) : [NaN]));
  const logs = { x: allowed.map(Math.log), y: rates.map(Math.log) };
  const offRate = (K_D) => (allowed[0] < allowed.at(-1) ? Math.exp(interpolate(logs, Math.log(K_D))) : rates[0]);
  return { values, scale: rowAt(data, physics.scale, place)[0], offRate };
}

/** By how much averaging for v = T / tau cuts a variance. */
function reduction(physics, v) {
  if (!physics.options.finite_T) return 2 / v;
  return v < 1e-3 ? 1 - (v / 3) * (1 - v / 4) : (2 / v) * (1 + Math.expm1(-v) / v);
}

/** The SNR over N g^2 / 16, by sensing. `mean(of)` averages `of(p, q, kT)` over the receptors. */
const SIGNALS = {
  snapshot: (physics, mean) => mean((p, q) => p * q),
  ert: (physics, mean) => mean((p, q, kT) => kT * p + (physics.options.finite_T ? p * q : 0)),
  naive(physics, mean) {
    const variance = mean((p, q) => p * q);
    return variance * (variance / mean((p, q, kT) => p * q * reduction(physics, kT / q)));
  },
};

const OPERATIONS = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
  "^": (a, b) => (a === 1 ? 1 : a ** b),
  negate: (a) => -a,
  exprel: (a) => (a === 0 ? 1 : a === Infinity ? a : Math.expm1(a) / a),
  ...Object.fromEntries(["exp", "expm1", "log", "log1p", "sqrt", "tanh"].map((name) => [name, Math[name]])),
};

const namedIndex = (physics, snr) => Math.min(1, Math.exp(interpolate(physics.index, Math.log(Math.min(snr, 1e300)))));

/** The user's "signal" or "index", by a walk over its tree; NaN where it is out of range. */
function formulaAt(physics, key, names) {
  const [values, operations] = [[], { ...OPERATIONS, ci: (snr) => namedIndex(physics, snr) }];
  for (const [operation, operands, value] of physics.formulas[key]) {
    if (operands.length) values.push(operations[operation](...operands.map((place) => values[place])));
    else values.push(operation === "name" ? names[value] : value);
  }
  const [result, [lo, hi]] = [values.at(-1), physics.ranges[key]];
  return lo < result && result < hi ? Math.max(result, 0) : NaN;
}

/** The parameters that the type in that slot of the menu has of its own. */
const valuesOfType = (physics, slot) => Object.fromEntries(Object.entries(physics.of_types).map(([name, values]) => [name, values[slot]]));

/** The index at c of N receptors of `types`, each with a K_D, a fraction and a slot. */
function indexAt(physics, point, types, N, c) {
  const term = (of, { K_D, fraction, slot }) => fraction * of(c / (c + K_D), K_D / (c + K_D), point.offRate(K_D), K_D, slot);
  const mean = (of) => types.reduce((sum, type) => sum + term(of, type), 0);
  const own = (p, q, k, K, slot) => formulaAt(physics, "signal", { ...point.values, ...valuesOfType(physics, slot), c, K, k });
  const snr = N * point.scale * (physics.formulas.signal.length ? mean(own) : SIGNALS[physics.sensing](physics, mean));
  if (!physics.formulas.index.length) return namedIndex(physics, snr);
  return formulaAt(physics, "index", { ...point.values, c, snr: Math.max(snr, physics.least_snr) });
}
