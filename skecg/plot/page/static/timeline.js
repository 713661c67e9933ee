// The whole recording at a glance: heart rate, episodes, ectopic beats and quality.

import {
  bisect,
  COLOURS,
  clamp,
  classColour,
  FAINT,
  fill,
  INK,
  perFrame,
  surface,
  trace,
  write,
} from "skecg/common";
import { isRejected, listColour, listsOf } from "skecg/episodes";
import { RATE_WINDOW_S } from "skecg/figures";

const [LEFT, RIGHT, TOP, AXIS, LEAST_HEIGHT] = [74, 8, 6, 16, 150];
const TICKS_S = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10800, 21600, 43200, 86400];
const MOST_DOTS = 30000; // With more beats in sight, their dots would be one smear.
const NARROWEST_S = 60;
const LOW_WINDOW = matchMedia("(max-height: 760px)");

/** Return the lanes, and the heights of one of them, of the heart rate above them and of all. */
export function planOf(review, isTight = false) {
  const lists = [...listsOf(review)].filter(([name]) => name !== "unreadable");
  const ectopic = ["V", "S"].filter((name) => review.summary[`${name.toLowerCase()}_beats`]);
  const lanes = [
    ...lists.map(([name, list]) => ({ name, list, colour: listColour(name) })),
    ...ectopic.map((label) => ({ name: `${label} beats`, label, colour: classColour(label) })),
    { name: "quality", colour: FAINT },
  ];
  const lane = isTight ? 10 : 12;
  const rest = TOP + 4 + lane * lanes.length + AXIS;
  const rate = Math.max(isTight ? 44 : 72, LEAST_HEIGHT - rest);
  return { lanes, lane, rate, height: rate + rest };
}

export function drawTimeline({ pen, width }, review, plan, start, stop) {
  const x = (time) => LEFT + ((time - start) / (stop - start)) * (width - LEFT - RIGHT);
  const { lanes, lane, rate } = plan;
  const bottom = plan.height - AXIS;
  const { min_bpm: lowest, max_bpm: highest } = review.summary;
  const [low, high] = [
    Math.max(Math.min(lowest ?? 50, 50) - 20, 0),
    Math.max(highest ?? 100, 100) + 25,
  ];
  const y = (bpm) => TOP + rate * (1 - (clamp(bpm, low, high) - low) / (high - low));
  for (let bpm = 50; bpm < high; bpm += (50 * rate) / (high - low) < 13 ? 100 : 50) {
    fill(pen, "#e3e6ea", LEFT, y(bpm), width - LEFT - RIGHT, 1);
    write(pen, `${bpm} bpm`, LEFT - 6, y(bpm) + 4, FAINT, "right");
  }
  const step = TICKS_S.find((seconds) => x(seconds) - x(0) > 75) ?? 7 * 86400;
  const offset = review.data.clock?.start ?? 0;
  for (let time = Math.ceil((start + offset) / step) * step - offset; time <= stop; time += step) {
    fill(pen, "#e3e6ea", x(time), TOP, 1, bottom - TOP + 3);
    const text = review.time(time, { withSeconds: stop - start < 7200 });
    write(pen, text, Math.min(x(time), width - 26), bottom + 12, FAINT, "center");
  }
  const top = (place) => TOP + rate + 4 + lane * place;
  pen.font = pen.font.replace("11px", `${lane - 1}px`);
  lanes.forEach(({ name, colour }, place) => {
    write(pen, name, LEFT - 6, top(place) + lane - 3, colour, "right");
  });
  pen.save();
  pen.beginPath();
  pen.rect(LEFT, 0, width - LEFT - RIGHT, bottom);
  pen.clip();
  drawRates(pen, review, start, stop, x, y);
  lanes.forEach((each, place) => {
    drawLane(pen, review, each, x, [top(place) + 1, lane - 2], width);
  });
  pen.restore();
}

function drawRates(pen, { rhythm, rates }, start, stop, x, y) {
  const { times, classes, rr } = rhythm;
  const [first, last] = [bisect(times, start), bisect(times, stop)];
  for (let i = first; i < last && last - first <= MOST_DOTS; i++) {
    const colour = classes[i] === "N" ? "#aab1bb" : `${classColour(classes[i])}aa`;
    fill(pen, colour, x(times[i]) - 0.7, y(60 / rr[i]) - 0.7, 1.5, 1.5);
  }
  trace(
    pen,
    rates.length,
    (i) => x(rates[i].time),
    (i) => y(rates[i].bpm),
    INK,
    0.8,
  );
}

function drawLane(pen, review, { list, label, colour }, x, [top, height], width) {
  const bar = (colour, start, stop, least) =>
    fill(pen, colour, x(start), top, Math.max(x(stop) - x(start), least), height);
  if (list) {
    for (const episode of list.filter((each) => !isRejected(each)))
      for (const { start, stop } of episode.parts ?? [episode]) bar(colour, start, stop, 2);
  } else if (label) {
    // The more beats a column of pixels holds, the darker it is.
    const { times, classes } = review.rhythm;
    const counts = new Uint32Array(Math.ceil(width));
    classes.forEach((each, i) => {
      if (each === label) counts[Math.floor(x(times[i]))]++;
    });
    const most = Math.max(...counts);
    counts.forEach((count, at) => {
      pen.globalAlpha = count && 0.3 + (0.7 * count) / most;
      fill(pen, colour, at, top, 1, height);
    });
    pen.globalAlpha = 1;
  } else {
    for (const grade of ["good", "distorted"]) {
      for (const [start, stop] of review.data.grades[grade])
        bar(`${COLOURS.grades[grade]}99`, start, stop, 0);
    }
    for (const { start, stop } of review.byKind.unreadable)
      bar(COLOURS.grades.unusable, start, stop, 0.7);
  }
}

export function mountTimeline(review) {
  const names = ["timeline", "cursor", "marked", "readout", "whole"];
  const [canvas, cursor, marked, readout, reset] = names.map((name) => review.part(name));
  const { duration } = review.data;
  let [start, span, plan, anchor] = [0, duration, null, null];
  const scale = () => (canvas.clientWidth - LEFT - RIGHT) / span;
  const timeAt = (x) => clamp(start + (x - LEFT) / scale(), start, start + span);

  function placeCursor() {
    const { centre, span: shown } = review.view;
    const left = LEFT + (centre - shown / 2 - start) * scale();
    Object.assign(cursor.style, {
      left: `${left - 1}px`,
      width: `${Math.min(shown, duration) * scale() + 2}px`,
    });
    const { stretch } = review;
    marked.hidden = !stretch;
    if (!stretch) return;
    marked.style.left = `${LEFT + (stretch.start - start) * scale()}px`;
    marked.style.width = `${(stretch.stop - stretch.start) * scale()}px`;
  }
  const draw = perFrame(() => {
    if (canvas.clientWidth) drawTimeline(surface(canvas), review, plan, start, start + span);
    reset.hidden = span >= duration;
    placeCursor();
  });
  function show(newStart, newSpan) {
    [start, span] = [clamp(newStart, 0, duration - newSpan), newSpan];
    draw();
  }

  function renew() {
    plan = planOf(review, LOW_WINDOW.matches);
    canvas.style.height = `${plan.height}px`;
    draw();
  }

  renew();
  canvas.onpointerdown = ({ offsetX, offsetY, shiftKey }) => {
    const time = timeAt(offsetX);
    anchor = shiftKey ? time : null;
    if (shiftKey) return;
    // In a lane, a click near an episode means that episode: a pixel may be minutes wide.
    const lane = plan.lanes[Math.floor((offsetY - TOP - plan.rate - 4) / plan.lane)];
    const distance = ({ start, stop }) => Math.max(start - time, time - stop, 0) * scale();
    const [near] = (lane?.list ?? [])
      .filter((e) => distance(e) < 6 && !isRejected(e))
      .sort((a, b) => distance(a) - distance(b));
    if (!near) return review.look({ centre: time });
    review.showEpisode(near);
    review.dispatchEvent(new CustomEvent("episode", { detail: near }));
  };
  canvas.onclick = () => review.revealStrip();
  canvas.onpointermove = ({ offsetX, buttons, movementX }) => {
    const time = timeAt(offsetX);
    const bpm = Math.round(review.rates[Math.floor(time / RATE_WINDOW_S)]?.bpm);
    Object.assign(readout, {
      hidden: false,
      textContent: review.time(time) + (bpm ? `, ${bpm} bpm` : ""),
    });
    readout.style.left = `${Math.min(offsetX + 8, canvas.clientWidth - readout.offsetWidth)}px`;
    if (buttons !== 1 || !movementX) return;
    review.look({ centre: time });
    if (anchor !== null) review.markStretch(anchor, time);
  };
  canvas.onpointerleave = () => {
    readout.hidden = true;
  };
  const wheel = (event) => {
    event.preventDefault();
    const time = timeAt(event.offsetX);
    const newSpan = clamp(
      span * Math.exp(event.deltaY / 300),
      Math.min(NARROWEST_S, duration),
      duration,
    );
    show(time - ((time - start) * newSpan) / span + event.deltaX / scale(), newSpan);
  };
  canvas.addEventListener("wheel", wheel, { passive: false });
  reset.onclick = () => show(0, duration);
  review.addEventListener("view", () => {
    const { centre } = review.view;
    if (span < duration && (centre < start || centre > start + span)) show(centre - span / 2, span);
    placeCursor();
  });
  review.addEventListener("select", placeCursor);
  review.labels.addEventListener("change", renew);
  LOW_WINDOW.addEventListener("change", renew);
  new ResizeObserver(draw).observe(canvas);
}
