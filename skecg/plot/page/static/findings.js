// From the corrected beats to episodes. This follows analysis/corrections.py and episodes.py step
// by step, where the reasons are given, and a test holds the two to the same results.

import { bisect, KINDS } from "skecg/common";
import { chains, rhythmOf, runningMedian, tidy, ventricularRuns } from "skecg/rhythm";
import { covered, lengthOf, minus, touches, union, unionApart } from "skecg/spans";

export const DEADLY = KINDS.slice(0, 3);
const [AF_LULL_S, SLOW_S, RATE_BEATS, SLACK_S] = [5, 5, 9, 0.5];
const [SAME_BEAT_S, BEAT_S] = [0.15, 0.1];

/** Return the rows of the table of episodes, and the beats that count. */
export function findEpisodes(data, beats, said) {
  const { fs, limits } = data;
  const signs = signsFor(data, beats);
  const times = beats.samples.map((sample) => sample / fs);
  const vf = said.overrule("VF", signs.vf);
  const seenVt = minus(signs.vt, said.absent("VT"));
  const stops = minus(signs.pauses, said.absent("pause"));
  const lost = union(signs.unreadable, blankEnds(data, signs, times));
  const holes = gaps(times, union(lost, vf, seenVt, stops), limits.gap_s);
  const unreadable = said.overrule("unreadable", union(lost, holes));
  const blind = union(unreadable, vf);
  const rhythm = rhythmOf(beats, fs, blind);

  const doubted = union(signs.vf, signs.vt, said.absent("pause"));
  const isLost = (rr, start, stop) =>
    (rr >= limits.pause_s && touches(doubted, start, stop)) || touches(seenVt, start, stop);
  const calm = {
    ...rhythm,
    rr: rhythm.rr.map((rr, i) =>
      i && isLost(rr, rhythm.times[i - 1], rhythm.times[i]) ? Number.NaN : rr,
    ),
  };
  const half = times.length ? (beats.samples.at(-1) - beats.samples[0]) / fs / 2 : 0;
  const inAf = said.overrule("AF", fibrillation(calm, signs.afEdges, Math.min(limits.af_s, half)));

  const settled = (kind, found) => minus(said.overrule(kind, found), blind);
  const found = ectopy(rhythm, inAf, limits);
  const spans = { VT: settled("VT", union(found.VT, seenVt)) };
  for (const kind of ["SVT", "couplet"])
    found[kind] = found[kind].filter((span) => !touches(spans.VT, ...span));
  for (const kind in found) spans[kind] ??= settled(kind, found[kind]);
  const rates = sustained(
    calm,
    union(spans.VT, spans.SVT),
    Math.min(limits.sustained_s, half),
    limits,
  );
  for (const kind in rates) spans[kind] = settled(kind, rates[kind]);
  spans.pause = pauses(calm, stops, union(blind, spans.VT), said, limits.pause_s);
  spans.AF = minus(inAf, union(blind, seenVt));
  spans.VF = minus(vf, unreadable);
  spans.unreadable = unreadable;
  return { rows: table(spans, rhythm, signs.suspected, said), rhythm, blind };
}

/** Drop what the signal showed where corrections contradict it. */
function signsFor({ fs, signs }, beats) {
  const within = ({ samples }, [start, stop]) => {
    const rows = [];
    for (let i = bisect(samples, start * fs - 1); samples[i] / fs <= stop; i++)
      if (samples[i] / fs >= start) rows.push(i);
    return rows;
  };
  const spelled = (some, span) =>
    within(some, span)
      .map((i) => `${some.samples[i]} ${some.names[i]}`)
      .join();
  const vt = signs.vt.filter((span) => spelled(signs.beats, span) === spelled(beats, span));
  const isNew = (sample) => {
    const place = bisect(signs.beats.samples, sample - SAME_BEAT_S * fs);
    return !(signs.beats.samples[place] - sample <= SAME_BEAT_S * fs);
  };
  const beating = signs.pauses
    .flatMap(([start, stop]) => within(beats, [start - BEAT_S, stop + BEAT_S]))
    .map((i) => beats.samples[i])
    .filter(isNew)
    .map((sample) => [sample / fs - BEAT_S, sample / fs + BEAT_S]);
  return { ...signs, vt, pauses: minus(signs.pauses, union(beating)) };
}

function blankEnds({ duration, limits }, signs, times) {
  const ends = [
    [0, times[0] ?? duration],
    [times.at(-1) ?? 0, duration],
  ];
  const blank = minus(union(ends), union(signs.vf, signs.vt, signs.pauses));
  return blank.filter((span) => lengthOf(span) >= Math.min(limits.gap_s, duration));
}

function gaps(times, explained, gap) {
  const holes = [];
  for (let i = 1; i < times.length; i++) {
    const [start, stop] = [times[i - 1], times[i]];
    if (stop - start > gap && stop - start - covered(explained, start, stop) > gap)
      holes.push([start, stop]);
  }
  return minus(union(holes), explained);
}

/** Return the start and stop of each run of values that equal `wanted`. */
function runs(values, wanted) {
  const found = [];
  values.forEach((value, i) => {
    if (value !== wanted) return;
    if (values[i - 1] === wanted) found.at(-1)[1]++;
    else found.push([i, i + 1]);
  });
  return found;
}

/** AF is likely at the samples after an odd number of `edges`. */
function fibrillation({ samples, times, rr }, edges, least) {
  const known = [...rr.keys()].filter((i) => !Number.isNaN(rr[i]));
  const clock = [0];
  for (const i of known) clock.push(clock.at(-1) + rr[i]);
  const isAf = known.map((i) => bisect(edges, samples[i]) % 2 === 1);
  for (const [start, stop] of runs(isAf, false)) {
    if (start > 0 && stop < known.length && clock[stop] - clock[start] < AF_LULL_S)
      isAf.fill(true, start, stop);
  }
  return runs(isAf, true)
    .filter(([start, stop]) => clock[stop] - clock[start] >= least && stop - start >= RATE_BEATS)
    .map(([start, stop]) => [times[known[start] - 1], times[known[stop - 1]]]);
}

function ectopy(rhythm, inAf, limits) {
  const { times, classes, rr } = rhythm;
  const timed = (rows) => rows.map(([first, last]) => [times[first], times[last]]);
  const fast = (rows, bpm) =>
    rows.flatMap(([first, last]) => {
      const [n, quick] = [Math.floor(limits.run_beats) - 1, []];
      for (let i = first; i + n <= last; i++)
        if (bpm * (times[i + n] - times[i]) <= 60 * n + 1e-6) quick.push([i, i + n]);
      if (!quick.length) return [];
      const whole = timed([[first, last]]);
      const slow = minus(whole, union(timed(quick))).filter((span) => lengthOf(span) >= SLOW_S);
      return minus(whole, slow);
    });
  const vRuns = ventricularRuns(rhythm, limits.run_gap_s);
  const isSingle = times.map(() => false);
  for (const [first, last] of vRuns) isSingle[first] = first === last;
  const pattern = (step) =>
    timed(
      chains(isSingle, rr, step).filter(([a, b]) => (b - a) / step + 1 >= limits.pattern_beats),
    );
  const isS = classes.map((name, i) => name === "S" && !touches(inAf, times[i], times[i]));
  return {
    VT: fast(vRuns, limits.vt_bpm),
    SVT: fast(chains(isS, rr, 1, limits.run_gap_s), limits.svt_bpm),
    couplet: timed(vRuns.filter(([first, last]) => last - first === 1)),
    bigeminy: pattern(2),
    trigeminy: pattern(3),
  };
}

function sustained(rhythm, named, least, limits) {
  const { rr, times } = rhythm;
  const pairs = rr.map((now, i) => (now + rr[i - 1]) / 2 || now || rr[i - 1] || Number.NaN);
  const bpm = runningMedian(pairs, RATE_BEATS, 3).map((median) => tidy(60 / median));
  const where = (holds, others) => {
    const isIn = bpm.map((each, i) => !Number.isNaN(rr[i]) && holds(each));
    const spans = runs(isIn, true).map(([start, stop]) => [times[start - 1], times[stop - 1]]);
    return minus(union(spans), others).filter(
      (span) => lengthOf(span) >= least && holds(beatsIn(times, span).bpm),
    );
  };
  return {
    brady: where((each) => each < limits.brady_bpm, []),
    tachy: where((each) => each > limits.tachy_bpm, named),
  };
}

function pauses(rhythm, stops, busy, said, least) {
  const { times, rr } = rhythm;
  const [barred, present] = [union(busy, said.absent("pause")), said.present("pause")];
  const toBeats = ([start, stop]) => {
    const first = times[after(times, start + SLACK_S) - 1];
    const last = times[bisect(times, stop - SLACK_S)];
    return [
      first === undefined || touches(barred, first, start) ? start : first,
      last === undefined || touches(barred, stop, last) ? stop : last,
    ];
  };
  const shown = minus(stops, barred)
    .map(toBeats)
    .filter((span) => lengthOf(span) >= least);
  const waits = [...rr.keys()].filter((i) => rr[i] >= least).map((i) => [times[i - 1], times[i]]);
  const found = [...waits, ...shown].filter((span) => !touches(present, ...span));
  return unionApart(found, minus(said.rows("pause"), busy));
}

/** Return the first place in sorted values that is above `value`. */
function after(values, value) {
  const place = bisect(values, value);
  return place + (values[place] === value);
}

/** Return the number of beats in a span, its ends included, and their mean rate. */
export function beatsIn(times, [start, stop]) {
  const first = bisect(times, start);
  const beats = after(times, stop) - first;
  const bpm = (60 * (beats - 1)) / (times[first + beats - 1] - times[first]);
  return { beats, bpm: beats > 1 ? bpm : Number.NaN };
}

function table(spans, { times }, suspected, said) {
  const hidden = union(spans.unreadable, spans.VF, spans.VT);
  const isResumed = (hole) =>
    touches(hidden, ...hole) && tidy(lengthOf(hole) - covered(hidden, ...hole)) < AF_LULL_S;
  const open = DEADLY.map((kind) =>
    minus(suspected[kind] ?? [], union(said.absent(kind), said.present("unreadable"))),
  );
  const rows = KINDS.flatMap((kind) => {
    const verdicts = said.on(kind, spans[kind]);
    const isEmpty = ["pause", "VF", "unreadable"].includes(kind);
    return spans[kind].map(([start, stop], i) => ({
      ...{ kind, start, stop, verdict: verdicts[i] },
      ...(isEmpty ? { beats: 0, bpm: Number.NaN } : beatsIn(times, [start, stop])),
      resumed: kind === "AF" && i > 0 && isResumed([spans.AF[i - 1][1], start]),
      mayHide: kind === "unreadable" ? DEADLY.filter((_, k) => touches(open[k], start, stop)) : [],
    }));
  });
  return rows.sort((a, b) => a.start - b.start);
}

/** Return each kind's episodes as they are counted: the `parts` of resumed AF are joined up. */
export function eventsOf(rows) {
  const events = Object.fromEntries(KINDS.map((kind) => [kind, []]));
  for (const row of rows) {
    if (!row.resumed) {
      events[row.kind].push({ ...row, parts: [row] });
      continue;
    }
    const whole = events.AF.at(-1);
    const [first, second] = [whole, row].map(({ beats }) => Math.max(beats - 1, 0));
    whole.bpm = (first + second) / ((first / whole.bpm || 0) + (second / row.bpm || 0));
    whole.verdict = whole.verdict === row.verdict ? row.verdict : "changed";
    Object.assign(whole, { stop: row.stop, beats: whole.beats + row.beats });
    whole.parts.push(row);
  }
  return events;
}
