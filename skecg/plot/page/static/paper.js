// Draws a strip on ECG paper, for the screen and for print.

import { ACCENT, COLOURS, classColour, FAINT, fill, INK, trace, whole, write } from "skecg/common";
import { lengthText, remarkOn } from "skecg/episodes";
import { samplesOf } from "skecg/signal";
import { touches } from "skecg/spans";

export const MM = 96 / 25.4;
export const GAINS = [2.5, 5, 10, 20, 40];
export const CONTEXT_S = 60;
const [HEAD, FOOT, BAND] = [32, 16, 15];
const CLEANED = "#123f73";

/** Work out where everything lies on a strip of some size. */
export function layOut(review, view, width, height) {
  const { leads, calibrated } = review.data;
  const versions = { both: [0, 1], raw: [0], cleaned: [1] }[view.mode];
  const rows = view.leads.flatMap((lead) =>
    versions.map((isCleaned) => ({ lead, isCleaned, row: lead + isCleaned * leads.length })),
  );
  const rowHeight = (height - HEAD - FOOT - BAND) / rows.length;
  const tallest = Math.max(
    ...view.leads.map((lead) => review.extents[lead][1] - review.extents[lead][0]),
  );
  // The standard 10 mm/mV is left only if the beats would not fit, or would be tiny. Below
  // 5 mm/mV no P wave can be seen, so the rows may overlap before it comes to that.
  const fitting = GAINS.filter(
    (g) => tallest * g * MM <= (g > 5 ? 1.05 : 1.8) * rowHeight && (g <= 10 || tallest * g <= 10),
  );
  const gain = view.gain || (fitting.at(-1) ?? GAINS[0]);
  const scale = view.speed * MM;
  const start = view.centre - width / scale / 2;
  return {
    ...{ width, height, rows, rowHeight, gain, start, stop: start + width / scale },
    caption: `${view.speed} mm/s, ${calibrated ? `${gain} mm/mV` : "uncalibrated"}`,
    x: (time) => (time - start) * scale,
    timeAt: (x) => start + x / scale,
    rowAt: (y) => rows[Math.floor((y - HEAD) / rowHeight)] ?? rows[0],
    isInBand: (y) => y >= height - FOOT - BAND && y < height - FOOT,
  };
}

export function drawStrip(pen, review, layout, pieces) {
  rule(pen, layout);
  shadeEpisodes(pen, review, layout);
  for (const { start, stop, rows } of pieces) {
    if (rows) continue;
    const [left, right] = [Math.max(layout.x(start), 0), Math.min(layout.x(stop), layout.width)];
    fill(pen, "#f3f4f6dd", left, HEAD, right - left, layout.height - HEAD - FOOT - BAND);
    const text = "This signal is left out, to keep the page small.";
    if (right - left > 260)
      write(pen, text, (left + right) / 2, layout.height / 2, FAINT, "center");
  }
  drawLeads(pen, review, layout, pieces);
  markBeats(pen, review, layout);
  markComments(pen, review, layout);
  markTimes(pen, review, layout);
}

/** Draw the minute around the strip, small and in one lead. */
export function drawContext({ pen, width, height }, review, pieces) {
  const { data, view, labels, extents } = review;
  const x = (time) => ((time - view.centre) / CONTEXT_S + 0.5) * width;
  const lead = view.leads.includes(data.mainLead) ? data.mainLead : view.leads[0];
  const { times, values } = samplesOf(pieces, lead + (view.mode === "raw" ? 0 : data.leads.length));
  const [low, high] = extents[lead];
  fill(pen, "#f7f8fa", 0, 0, width, height);
  fill(
    pen,
    `${ACCENT}22`,
    x(view.centre - view.span / 2),
    0,
    (view.span / CONTEXT_S) * width,
    height,
  );
  const y = (i) => height * (0.55 - (0.65 * (values[i] - (low + high) / 2)) / (high - low));
  trace(pen, times.length, (i) => x(times[i]), y, INK, 0.7);
  for (const { time, name } of labels.between(
    view.centre - CONTEXT_S / 2,
    view.centre + CONTEXT_S / 2,
  )) {
    if (name !== null && name !== "N") fill(pen, classColour(name), x(time) - 2, 0, 4, 4);
  }
}

function rule(pen, { width, height, x }) {
  const bottom = height - FOOT;
  fill(pen, "#fff", 0, 0, width, height);
  fill(pen, "#fffaf9", 0, HEAD, width, bottom - HEAD);
  // A line on a whole pixel of the device is sharp.
  const pixel = 1 / pen.getTransform().a;
  const sharp = (place) => Math.round(place / pixel) * pixel;
  const thickness = Math.max(pixel, 0.5);
  for (const [step, colour] of [
    [MM, "#fbe9e7"],
    [5 * MM, "#f1bdb9"],
  ]) {
    for (let at = x(0) % step; at < width; at += step)
      fill(pen, colour, sharp(at), HEAD, thickness, bottom - HEAD);
    for (let at = HEAD; at < bottom; at += step) fill(pen, colour, 0, sharp(at), width, thickness);
  }
}

function shadeEpisodes(pen, review, { x, start, stop, width, height }) {
  const shown = review.rows.filter((e) => e.stop > start && e.start < stop);
  const top = height - FOOT - BAND;
  let free = 0;
  // The short ones come last, so that they lie on top of the rhythm that they interrupt.
  for (const episode of shown.sort((a, b) => b.stop - b.start - (a.stop - a.start))) {
    const [left, right] = [Math.max(x(episode.start), 0), Math.min(x(episode.stop), width)];
    const colour = COLOURS.kinds[episode.kind];
    const isWide = right - left >= width;
    if (episode.kind === "unreadable")
      fill(pen, `${colour}26`, left, HEAD, right - left, top - HEAD);
    const from = isWide ? free : left;
    fill(pen, colour, from, top, right - from, BAND);
    fill(pen, "#fff", from - 1, top, 1, BAND);
    const rate = episode.kind.endsWith("VT") && `${episode.bpm ? whole(episode.bpm) : "?"} bpm`;
    const words = [episode.kind, episode.kind === "pause" && lengthText(episode), rate];
    const text = [...words, remarkOn(episode)].filter(Boolean).join(" ");
    write(pen, text, from + 3, top + BAND - 4, "#fff");
    if (isWide) free += pen.measureText(text).width + 12;
  }
}

function drawLeads(pen, review, { rows, rowHeight, gain, x, width, height }, pieces) {
  // The names come first, so that they hide no signal.
  rows.forEach(({ lead, isCleaned }, place) => {
    const name = `${review.data.leads[lead]} ${isCleaned ? "cleaned" : "raw"}`;
    const top = HEAD + place * rowHeight;
    fill(pen, "#ffffffd9", 2, top + 2, pen.measureText(name).width + 6, 14);
    write(pen, name, 5, top + 13, isCleaned ? CLEANED : INK);
  });
  pen.save();
  pen.beginPath();
  pen.rect(0, HEAD / 2, width, height - HEAD / 2 - FOOT);
  pen.clip();
  rows.forEach(({ lead, isCleaned, row }, place) => {
    const { times, values } = samplesOf(pieces, row);
    const [low, high] = review.extents[lead];
    const top = HEAD + place * rowHeight;
    const shift = Math.max(
      Math.min(((low + high) / 2) * gain * MM, 0.3 * rowHeight),
      -0.3 * rowHeight,
    );
    const zero = top + rowHeight / 2 + shift;
    const colour = isCleaned ? CLEANED : INK;
    if (review.data.calibrated && place === 0) {
      const [xs, ys] = [
        [0, 1, 1, 4, 4, 5],
        [0, 0, 1, 1, 0, 0],
      ];
      trace(
        pen,
        6,
        (i) => width - (6 - xs[i]) * MM,
        (i) => zero - ys[i] * gain * MM,
        "#a9aeb6",
      );
    }
    trace(
      pen,
      times.length,
      (i) => x(times[i]),
      (i) => zero - values[i] * gain * MM,
      colour,
      1.1,
    );
  });
  pen.restore();
}

function markBeats(pen, review, { x, start, stop, height }) {
  const beats = review.labels.between(start - 60, stop + 60);
  const plain = pen.font;
  let before = null;
  for (const beat of beats) {
    const at = x(beat.time);
    if (review.selected.has(beat.sample))
      fill(pen, `${ACCENT}2b`, at - 10, 0, 20, height - FOOT - BAND);
    if (beat.isDoubtful) fill(pen, "#ffe08a", at - 8, 2, 16, 15);
    const colour =
      beat.name !== null && review.counts(beat.time) ? classColour(beat.name) : "#9aa0a8";
    pen.font = plain.replace("11px", "bold 13px");
    write(pen, beat.name ?? "×", at, 14, colour, "center");
    pen.font = plain;
    if (beat.isReviewed) fill(pen, colour, at - 6, 17, 12, beat.name === beat.was ? 1 : 3);
    if (beat.name === null) continue;
    fill(pen, colour, at - 0.5, HEAD - 6, 1, 6);
    if (before && at - x(before.time) > 27 && !touches(review.blind, before.time, beat.time)) {
      const interval = beat.time - before.time;
      const middle = (at + x(before.time)) / 2;
      write(pen, Math.round(1000 * interval), middle, HEAD - 4, FAINT, "center");
      if (at - x(before.time) > 44)
        write(pen, Math.round(60 / interval), middle, 14, "#8a9099", "center");
    }
    before = beat;
  }
}

function markComments(pen, { labels, data }, { x, start, stop, width, height }) {
  const top = height - FOOT - BAND - 17;
  for (const [sample, text] of labels.comments) {
    if (sample / data.fs < start || sample / data.fs > stop) continue;
    const [at, size] = [x(sample / data.fs), pen.measureText(text).width + 8];
    const left = Math.max(Math.min(at, width - size), 0);
    fill(pen, FAINT, at, HEAD, 1, top - HEAD);
    fill(pen, "#fff2cc", left, top, size, 16);
    write(pen, text, left + 4, top + 12, INK);
  }
}

function markTimes(pen, review, { x, start, stop, width, height, caption }) {
  const step = [1, 2, 5, 10].find((seconds) => x(seconds) - x(0) > 85) ?? 10;
  const offset = review.data.clock?.start ?? 0;
  const end = width - pen.measureText(caption).width - 70;
  for (let time = Math.ceil((start + offset) / step) * step - offset; time < stop; time += step) {
    if (x(time) >= end) break;
    fill(pen, FAINT, x(time), height - FOOT, 1, 5);
    write(pen, review.time(time, { withDay: false }), x(time) + 3, height - 4);
  }
  write(pen, caption, width - 4, height - 4, INK, "right");
}
