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

/** k T of the type with that K_D, which has that slot if it is on a menu. */
function offRate(physics, point, K_D, slot) {
  if (physics.measured) return point.k_off_T * physics.measured[slot];
  const lo = physics.allowed[0];
  const span = point.K_ratio ?? physics.allowed.at(-1) / lo;
  return span > 1 ? point.k_off_T * (K_D / lo) ** (Math.log(point.rho) / Math.log(span)) : point.k_off_T;
}

/** By how much averaging for v = T / tau cuts a variance. */
function reduction(physics, v) {
  if (!physics.finite_T) return 2 / v;
  return v < 1e-3 ? 1 - (v / 3) * (1 - v / 4) : (2 / v) * (1 + Math.expm1(-v) / v);
}

/** The index at c of `types`, each with a K_D, a fraction and a slot. */
function indexAt(physics, point, types, N, c) {
  let [signal, noise, bindings] = [0, 0, 0];
  for (const { K_D, fraction, slot } of types) {
    const [p, q, kT] = [c / (c + K_D), K_D / (c + K_D), offRate(physics, point, K_D, slot)];
    signal += fraction * p * q;
    noise += fraction * p * q * reduction(physics, kT / q);
    bindings += fraction * kT * p;
  }
  const each = { snapshot: signal, ert: bindings + (physics.finite_T ? signal : 0), naive: signal * (signal / noise) };
  const snr = ((N * point.g ** 2) / 16) * each[physics.sensing];
  return Math.min(1, Math.exp(interpolate(physics.index, Math.log(snr))));
}
