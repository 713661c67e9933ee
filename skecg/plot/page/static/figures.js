// The figures of the summary that are plain counting. This follows analysis/summary.py, where the
// reasons are given, and a test holds the two to the same results.

import { bisect } from "skecg/common";
import { DEADLY } from "skecg/findings";
import { chains, runningMedian, tidy, ventricularRuns } from "skecg/rhythm";
import { covered, touches, union } from "skecg/spans";

export const RATE_WINDOW_S = 10;
export const LITTLE_PERCENT = 50;
const [SKIPPED, N_AROUND] = [1.5, 9];
const [LEAST_S, LEAST_RMSSD_S, LEAST_SDNN_S] = [8, 10, 30];

const sum = (values) => values.reduce((total, value) => total + value, 0);
const share = (part, whole) => (whole > 0 ? (100 * part) / whole : null);

/** Return the summary, and the rate in each ten seconds. */
export function summarize({ duration, hours, limits }, { rows, rhythm }, events) {
  const spansOf = (...kinds) =>
    union(rows.filter(({ kind }) => kinds.includes(kind)).map(({ start, stop }) => [start, stop]));
  const { times, classes } = rhythm;
  const pauses = spansOf("pause");
  const rr = rhythm.rr.map((each, i) =>
    each >= limits.pause_s && !touches(pauses, times[i - 1], times[i]) ? Number.NaN : each,
  );
  const isS = classes.map((name) => name === "S");
  const report = {
    ...{ times, classes, rr, events },
    spans: { unreadable: spansOf("unreadable"), AF: spansOf("AF"), VF: spansOf("VF") },
    isNormal: normalIntervals(times, classes, rr, spansOf("AF", "VT", "pause")),
    rates: heartRates(times, rr, duration),
    runs: {
      s: chains(isS, rr, 1, limits.run_gap_s),
      v: ventricularRuns({ classes, rr }, limits.run_gap_s),
    },
  };
  const summary = figures(report, 0, duration);
  summary.hours = hours.map((start, i) => figures(report, start, hours[i + 1] ?? duration));
  return { summary, rates: report.rates };
}

function normalIntervals(times, classes, rr, abnormal) {
  const rows = [...rr.keys()].filter(
    (i) =>
      classes[i] === "N" &&
      classes[i - 1] === "N" &&
      !Number.isNaN(rr[i]) &&
      !touches(abnormal, times[i - 1], times[i]),
  );
  const intervals = rows.map((i) => rr[i]);
  const isNormal = new Uint8Array(rr.length);
  runningMedian(intervals, N_AROUND, 1).forEach((usual, place) => {
    isNormal[rows[place]] = intervals[place] <= SKIPPED * usual + 1e-9;
  });
  return isNormal;
}

function heartRates(times, rr, duration) {
  const rates = Array.from({ length: Math.ceil(duration / RATE_WINDOW_S) }, (_, i) => {
    const start = i * RATE_WINDOW_S;
    return { time: (start + Math.min(start + RATE_WINDOW_S, duration)) / 2, count: 0, total: 0 };
  });
  rr.forEach((each, i) => {
    if (Number.isNaN(each)) return;
    const rate = rates[Math.floor(times[i] / RATE_WINDOW_S)];
    rate.count++;
    rate.total += each;
  });
  return rates.map(({ time, count, total }) => ({
    time,
    bpm: total >= Math.min(RATE_WINDOW_S, duration) / 2 ? (60 * count) / total : Number.NaN,
  }));
}

/** Return the largest of some [value, time], or with a `sign` of -1 the smallest. */
function extreme(name, unit, pairs, sign = 1) {
  let best = null;
  for (const pair of pairs) if (!best || tidy(sign * pair[0]) > tidy(sign * best[0])) best = pair;
  return { [`${name}_${unit}`]: best?.[0] ?? null, [`${name}_at_s`]: best?.[1] ?? null };
}

function figures(report, start, stop) {
  const { times, spans, rates } = report;
  const [first, last] = [bisect(times, start), bisect(times, stop)];
  const [lost, af, vf] = ["unreadable", "AF", "VF"].map((k) => covered(spans[k], start, stop));
  const readable = tidy(stop - start - lost);
  const isEnough = readable - vf >= Math.max((LITTLE_PERCENT / 100) * (stop - start), LEAST_S);
  const known = report.rr.slice(first, last).filter((each) => !Number.isNaN(each));
  const paces = rates
    .filter(({ time, bpm }) => time >= start && time < stop && !Number.isNaN(bpm))
    .map(({ time, bpm }) => [bpm, time]);
  return {
    start_s: start,
    duration_s: stop - start,
    readable_s: readable,
    readable_percent: share(readable, tidy(stop - start)),
    ...extreme("min", "bpm", paces, -1),
    mean_bpm: known.length ? (60 * known.length) / sum(known) : null,
    ...extreme("max", "bpm", paces),
    ...beats(report, first, last),
    af_s: af,
    af_percent: af || isEnough ? share(af, readable) : null,
    vf_s: vf,
    ...episodes(report, start, stop),
    ...variability(report, first, last),
  };
}

function beats({ classes, times, runs }, first, last) {
  const counts = { N: 0, S: 0, V: 0, F: 0, Q: 0 };
  for (let i = first; i < last; i++) counts[classes[i]]++;
  const made = { beats: last - first };
  for (const name in counts) made[`${name.toLowerCase()}_beats`] = counts[name];
  for (const name in runs) {
    const lengths = runs[name]
      .filter(([a, b]) => a >= first && a < last && b > a)
      .map(([a, b]) => [b - a + 1, times[a]]);
    made[`${name}_percent`] = share(made[`${name}_beats`], last - first);
    Object.assign(made, extreme(`longest_${name}_run`, "beats", lengths));
  }
  return made;
}

function episodes({ events }, start, stop) {
  const made = {};
  for (const kind in events) {
    const some = events[kind].filter((event) => event.start >= start && event.start < stop);
    made[`${kind.toLowerCase()}_episodes`] = some.length;
    if (kind === "AF" || kind === "pause") {
      const lengths = some.map((event) => [event.stop - event.start, event.start]);
      Object.assign(made, extreme(`longest_${kind.toLowerCase()}`, "s", lengths));
    } else if (kind === "unreadable") {
      const hidden = some.map(({ mayHide }) => mayHide).filter(({ length }) => length);
      made.may_hide_episodes = hidden.length;
      made.may_hide = DEADLY.filter((each) => hidden.flat().includes(each)).join(", ");
    }
  }
  return made;
}

function variability({ rr, isNormal }, first, last) {
  const [nn, steps] = [[], []];
  let stepped = 0;
  for (let i = first; i < last; i++) {
    if (!isNormal[i]) continue;
    nn.push(1000 * rr[i]);
    if (i === first || !isNormal[i - 1]) continue;
    steps.push(nn.at(-1) - nn.at(-2));
    stepped += rr[i];
  }
  const [mean, hasSteps] = [sum(nn) / nn.length, tidy(stepped) >= LEAST_RMSSD_S];
  const hasSpread = tidy(sum(nn) / 1000) >= LEAST_SDNN_S && nn.length > 1;
  const large = steps.filter((step) => Math.abs(step) > 50);
  return {
    nn_intervals: nn.length,
    sdnn_ms: hasSpread ? Math.sqrt(sum(nn.map((x) => (x - mean) ** 2)) / (nn.length - 1)) : null,
    rmssd_ms: hasSteps ? Math.sqrt(sum(steps.map((step) => step ** 2)) / steps.length) : null,
    pnn50_percent: hasSteps ? share(large.length, steps.length + 1) : null,
  };
}
