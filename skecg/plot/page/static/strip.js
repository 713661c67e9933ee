// The strip on the screen: its controls, the mouse, calipers, and the minute around it.

import {
  ACCENT,
  button,
  clamp,
  classColour,
  element,
  fill,
  perFrame,
  surface,
  write,
} from "skecg/common";
import { AS_IT_IS, DELETED } from "skecg/labels";
import { CONTEXT_S, drawContext, drawStrip, GAINS, layOut, MM } from "skecg/paper";
import { samplesOf } from "skecg/signal";

const SPEEDS = [6.25, 12.5, 25, 50, 100];
const MODES = ["both", "raw", "cleaned"];
const SNAP_S = 0.06;
const REFRACTORY_S = 0.1;
const NEAR_PX = 24;

/** Make a button for each class, one to delete and one to confirm. */
export function labelButtons(labels, whom, apply) {
  const made = labels.classes.map((name, label) =>
    button(
      {
        title: `Label ${whom} ${name}`,
        style: `color: ${classColour(name)}`,
        onclick: () => apply(label),
      },
      name,
    ),
  );
  const title = `Confirm ${whom}`;
  return [
    ...made,
    button({ title: `Delete ${whom}`, onclick: () => apply(DELETED) }, "Delete"),
    button({ title, ariaLabel: title, onclick: () => apply(AS_IT_IS) }, "✓"),
  ];
}

export class Strip {
  #pointer = null;
  #turn = 0;

  constructor(review) {
    this.review = review;
    this.canvas = review.part("strip");
    this.#buildControls();
    this.#listenToMouse();
    const draw = perFrame(() => this.#draw());
    for (const type of ["view", "select"]) review.addEventListener(type, draw);
    review.labels.addEventListener("change", draw);
    new ResizeObserver(() => this.#setSpeed(review.view.speed)).observe(this.canvas);
    this.#setSpeed(review.view.speed);
  }

  get layout() {
    return layOut(this.review, this.review.view, this.canvas.clientWidth, this.canvas.clientHeight);
  }

  pan(seconds) {
    this.review.look({ centre: this.review.view.centre + seconds });
  }

  /** Go to the next paper speed, and keep the moment at `x` in its place. */
  zoom(direction, x = this.canvas.clientWidth / 2) {
    const speed =
      SPEEDS[clamp(SPEEDS.indexOf(this.review.view.speed) + direction, 0, SPEEDS.length - 1)];
    this.#setSpeed(speed, this.layout.timeAt(x) + (this.canvas.clientWidth / 2 - x) / (speed * MM));
  }

  amplify(direction) {
    this.review.look({
      gain: GAINS[clamp(GAINS.indexOf(this.layout.gain) + direction, 0, GAINS.length - 1)],
    });
  }

  nextMode() {
    this.review.look({ mode: MODES[(MODES.indexOf(this.review.view.mode) + 1) % MODES.length] });
  }

  label(label) {
    const { selected, labels, view, data } = this.review;
    if (!selected.size) return;
    labels.apply({ samples: [...selected], label });
    // Nothing may change out of sight.
    const times = [...selected].map((sample) => sample / data.fs);
    if (times.every((time) => Math.abs(time - view.centre) > view.span / 2))
      this.review.look({ centre: times.at(-1) });
  }

  /** Add a beat at the largest deflection near the pointer, or near the middle of the strip. */
  async addBeat() {
    const { review, layout } = this;
    const [x, y] = this.#pointer ?? [layout.width / 2, 0];
    const near = layout.timeAt(x);
    if (near < 0 || near >= review.data.duration) return;
    const { times, values } = samplesOf(
      await review.signal.read(near - 0.4, near + 0.4),
      layout.rowAt(y).row,
    );
    let [time, size] = [near, 0];
    times.forEach((each, i) => {
      if (Math.abs(each - near) <= SNAP_S && Math.abs(values[i]) > size)
        [time, size] = [each, Math.abs(values[i])];
    });
    const [old] = review.labels
      .between(time - REFRACTORY_S, time + REFRACTORY_S)
      .filter(({ name }) => name !== null);
    const last = Math.round(review.data.duration * review.data.fs) - 1;
    review.select([old?.sample ?? Math.min(Math.round(time * review.data.fs), last)]);
    if (!old) this.label(0);
  }

  #setSpeed(speed, centre = this.review.view.centre) {
    if (this.canvas.clientWidth)
      this.review.look({ speed, centre, span: this.canvas.clientWidth / (speed * MM) });
  }

  #buildControls() {
    const { review } = this;
    const [speed, gain, mode, time] = ["speed", "gain", "mode", "time"].map((name) =>
      review.part(name),
    );
    const gainName = (value) => (review.data.calibrated ? `${value} mm/mV` : `× ${value / 10}`);
    speed.append(...SPEEDS.map((value) => new Option(`${value} mm/s`, value)));
    gain.append(
      new Option("fitted gain", 0),
      ...GAINS.map((value) => new Option(gainName(value), value)),
    );
    speed.onchange = () => this.#setSpeed(Number(speed.value));
    gain.onchange = () => review.look({ gain: Number(gain.value) });
    mode.onchange = () => review.look({ mode: mode.value });
    time.oninput = () => time.setCustomValidity("");
    time.onchange = () => {
      const centre = review.parseTime(time.value);
      if (centre > -1 && centre <= review.data.duration) {
        this.canvas.focus();
        review.look({ centre });
      } else {
        time.setCustomValidity(
          `Type a time from ${review.time(0)} to ${review.time(review.data.duration)}.`,
        );
        time.reportValidity();
      }
    };
    const boxes = review.data.leads.map((_, lead) =>
      element("input", { type: "checkbox", checked: review.view.leads.includes(lead) }),
    );
    review
      .part("leads")
      .append(...boxes.map((box, lead) => element("label", {}, box, review.data.leads[lead])));
    review.part("leads").onchange = ({ target }) => {
      target.checked ||= !boxes.some((box) => box.checked);
      review.look({ leads: [...boxes.keys()].filter((lead) => boxes[lead].checked) });
    };
    review
      .part("beat-labels")
      .append(...labelButtons(review.labels, "the selected beats", (label) => this.label(label)));
  }

  #listenToMouse() {
    const { canvas, review } = this;
    let grab = null;
    canvas.onpointerdown = (event) => {
      if (event.button !== 0) return;
      canvas.setPointerCapture(event.pointerId);
      grab = {
        x: event.offsetX,
        y: event.offsetY,
        time: this.layout.timeAt(event.offsetX),
        measures: event.shiftKey,
      };
    };
    canvas.onpointermove = ({ offsetX: x, offsetY: y }) => {
      this.#pointer = [x, y];
      if (!grab) return;
      grab.hasMoved ||= Math.hypot(x - grab.x, y - grab.y) > 4;
      if (!grab.hasMoved) return;
      const time = this.layout.timeAt(x);
      if (grab.measures) {
        review.look({ calipers: { times: [grab.time, time], levels: [grab.y, y] } });
        review.markStretch(grab.time, time);
      } else this.pan(grab.time - time);
    };
    canvas.onpointerup = (event) => {
      if (grab && !grab.hasMoved) this.#click(event);
      grab = null;
    };
    canvas.onpointercancel = () => {
      grab = null;
    };
    canvas.onpointerleave = () => {
      this.#pointer = null;
    };
    canvas.ondblclick = () => this.addBeat();
    canvas.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    const context = review.part("context");
    context.onclick = ({ offsetX }) => this.pan((offsetX / context.clientWidth - 0.5) * CONTEXT_S);
  }

  #wheel(event) {
    event.preventDefault();
    if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
      this.pan((event.deltaX || event.deltaY) / (this.review.view.speed * MM));
      return;
    }
    // A touchpad sends many small turns for one notch of a wheel.
    this.#turn += event.deltaY;
    if (Math.abs(this.#turn) < 50) return;
    this.zoom(-Math.sign(this.#turn), event.offsetX);
    this.#turn = 0;
  }

  #click(event) {
    const { review, layout } = this;
    if (layout.isInBand(event.offsetY) && this.#pickEpisode(layout.timeAt(event.offsetX))) return;
    const distance = ({ time }) => Math.abs(layout.x(time) - event.offsetX);
    const near = review.labels
      .between(layout.start, layout.stop)
      .filter((beat) => distance(beat) <= NEAR_PX);
    const [beat] = near.sort((a, b) => distance(a) - distance(b));
    const chosen = new Set(event.ctrlKey || event.metaKey ? review.selected : []);
    if (beat && event.shiftKey && review.selected.size) {
      const [first, last] = [beat.sample, [...review.selected][0]].sort((a, b) => a - b);
      const range = review.labels.between(
        (first - 0.5) / review.data.fs,
        (last + 0.5) / review.data.fs,
      );
      for (const { sample, name } of range) if (name !== null) chosen.add(sample);
    } else if (beat && !chosen.delete(beat.sample)) chosen.add(beat.sample);
    if (!beat) review.markStretch();
    review.look({ calipers: null });
    review.select(chosen);
  }

  /** Choose the episode whose band lies on top at a moment, and tell whether there is one. */
  #pickEpisode(time) {
    const [detail] = this.review.rows
      .filter(({ start, stop }) => start <= time && time <= stop)
      .sort((a, b) => a.stop - a.start - (b.stop - b.start));
    if (detail) this.review.dispatchEvent(new CustomEvent("episode", { detail }));
    return Boolean(detail);
  }

  async #draw() {
    const { review, canvas } = this;
    const { centre } = review.view;
    const reach = Math.max(CONTEXT_S, review.view.span) / 2;
    const { layout } = this;
    const [pieces, around] = await Promise.all([
      review.signal.read(layout.start, layout.stop),
      review.signal.read(centre - reach, centre + reach),
    ]);
    if (centre !== review.view.centre || !canvas.clientWidth) return; // A newer view is on its way.
    const { pen } = surface(canvas);
    drawStrip(pen, review, layout, pieces);
    if (review.stretch) {
      const [left, right] = [review.stretch.start, review.stretch.stop].map((time) =>
        clamp(layout.x(time), 0, layout.width),
      );
      fill(pen, "#f0b42933", left, 0, right - left, layout.height);
    }
    this.#drawCalipers(pen, layout);
    drawContext(surface(review.part("context")), review, around);
    this.#showState();
  }

  #drawCalipers(pen, { x, gain, height, width }) {
    if (!this.review.view.calipers) return;
    const { times, levels } = this.review.view.calipers;
    const [left, right] = times.map(x).sort((a, b) => a - b);
    for (const at of [left, right]) fill(pen, ACCENT, at - 0.5, 0, 1, height);
    for (const level of levels) fill(pen, ACCENT, left, level - 0.5, right - left, 1);
    const seconds = Math.abs(times[1] - times[0]);
    const parts = [`${Math.round(1000 * seconds)} ms`];
    if (seconds > 0.15) parts.push(`${Math.round(60 / seconds)} bpm`);
    if (this.review.data.calibrated)
      parts.push(`${(Math.abs(levels[1] - levels[0]) / gain / MM).toFixed(2)} mV`);
    const [text, top] = [parts.join(" · "), Math.max(Math.min(...levels) - 20, 0)];
    const size = pen.measureText(text).width + 8;
    if (left > width || right < 0) return;
    fill(pen, ACCENT, clamp(left, 0, width - size), top, size, 17);
    write(pen, text, clamp(left, 0, width - size) + 4, top + 12, "#fff");
  }

  #showState() {
    const { review } = this;
    for (const name of ["speed", "gain", "mode"]) review.part(name).value = review.view[name];
    const time = review.part("time");
    if (document.activeElement !== time) time.value = review.time(review.view.centre);
    for (const each of review.part("beat-labels").children) each.disabled = !review.selected.size;
    review.part("beat").textContent = describe(review);
  }
}

function describe(review) {
  const { selected, labels } = review;
  if (selected.size > 1) return `${selected.size} beats are selected.`;
  if (review.view.isOverview)
    return "Click to see the strip, drag to mark a stretch. The wheel turns the page, + and − zoom.";
  if (!selected.size) {
    return "Click a beat to label it, double-click to add one, Shift+drag to measure or mark.";
  }
  const { time, name, was, percent, isReviewed } = labels.beat([...selected][0]);
  const sure = percent === null ? "" : `, ${percent} % sure`;
  const now = name === null ? "Deleted beat" : `${name} beat`;
  const origin = was === null ? "You added it." : `It was found as ${was}${sure}.`;
  const state = isReviewed ? " Reviewed." : "";
  return `${now} at ${review.time(time)}. ${origin}${state}${review.counts(time) ? "" : " It lies in unreadable time or VF, and does not count."}`;
}
