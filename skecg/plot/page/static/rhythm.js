// The beats that count and the intervals between them, as in analysis/intervals.py.

import { touches } from "skecg/spans";

/** Leave out the beats in the `blind` spans. `rr` is the interval before each, or NaN. */
export function rhythmOf(beats, fs, blind) {
  const [samples, times, classes, rr] = [[], [], [], []];
  beats.samples.forEach((sample, i) => {
    const [time, before] = [sample / fs, samples.at(-1)];
    if (sample === before || touches(blind, time, time)) return;
    rr.push(touches(blind, before / fs, time) ? Number.NaN : (sample - before) / fs);
    samples.push(sample);
    times.push(time);
    classes.push(beats.classes[i]);
  });
  return { samples, times, classes, rr };
}

/** Return the first and last beat of each row of members that lie `step` beats apart. */
export function chains(isMember, rr, step = 1, longest = Number.POSITIVE_INFINITY) {
  const rows = [];
  let isBroken = true;
  isMember.forEach((is, i) => {
    isBroken ||= !(rr[i] <= longest);
    if (!is) return;
    if (isBroken || i - rows.at(-1)[1] !== step) rows.push([i, i]);
    else rows.at(-1)[1] = i;
    isBroken = false;
  });
  return rows;
}

/** Return the runs of V beats. A fusion beat between two of them does not end one. */
export function ventricularRuns({ classes, rr }, gap) {
  const isBetween = (i) =>
    classes[i - 1] === "V" && classes[i + 1] === "V" && rr[i] <= gap && rr[i + 1] <= gap;
  const isV = classes.map((name, i) => name === "V" || (name === "F" && isBetween(i)));
  return chains(isV, rr, 1, gap);
}

/** Return the median of the known values among the `size` around each, if there are `least`. */
export function runningMedian(values, size, least) {
  const near = new Float64Array(size);
  return values.map((_, middle) => {
    let count = 0;
    for (let i = Math.max(middle - (size >> 1), 0); i <= middle + (size >> 1); i++) {
      if (i >= values.length || Number.isNaN(values[i])) continue;
      let place = count++;
      for (; place > 0 && near[place - 1] > values[i]; place--) near[place] = near[place - 1];
      near[place] = values[i];
    }
    return count < least ? Number.NaN : (near[(count - 1) >> 1] + near[count >> 1]) / 2;
  });
}

/** Drop what rounding errors add, so that they decide no tie. */
export const tidy = (value) => Math.round(value * 1e6) / 1e6;
