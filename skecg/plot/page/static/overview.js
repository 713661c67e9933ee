// Many minutes of one lead, a row after the other, in place of the strip.

import {
  ACCENT,
  COLOURS,
  clamp,
  classColour,
  FAINT,
  fill,
  INK,
  onDrag,
  perFrame,
  surface,
  trace,
  write,
} from "skecg/common";
import { samplesOf } from "skecg/signal";

const ROWS_S = [120, 60, 30];
const [LEFT, ROW] = [76, 26];
const AROUND_BEAT_S = 0.12;

export class Overview {
  #rowSeconds = 60;
  #turn = 0;
  #drawing = 0;

  constructor(review) {
    this.review = review;
    this.canvas = review.part("overview");
    const draw = perFrame(() => this.#draw());
    for (const type of ["view", "select"]) review.addEventListener(type, draw);
    review.labels.addEventListener("change", draw);
    new ResizeObserver(draw).observe(this.canvas);
    const isDrag = (from, to) => Math.hypot(to[0] - from[0], to[1] - from[1]) > 4;
    onDrag(
      this.canvas,
      (from, to) => isDrag(from, to) && review.markStretch(this.#timeAt(from), this.#timeAt(to)),
      (from, to) => isDrag(from, to) || this.toggle(this.#timeAt(to)),
    );
    this.canvas.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
  }

  toggle(centre = this.review.view.centre) {
    const { review } = this;
    const isOverview = !review.view.isOverview;
    this.canvas.hidden = !isOverview;
    review.root.querySelector('[data-do="minutes"]').ariaPressed = isOverview;
    review.look({ centre, isOverview });
  }

  zoom(direction) {
    const place = ROWS_S.indexOf(this.#rowSeconds) + direction;
    this.#rowSeconds = ROWS_S[clamp(place, 0, ROWS_S.length - 1)];
    this.review.look({});
  }

  turn(direction) {
    this.review.look({ centre: this.review.view.centre + direction * this.#page.length });
  }

  #wheel(event) {
    event.preventDefault();
    this.#turn += event.deltaY; // A touchpad sends many small turns for one notch of a wheel.
    if (Math.abs(this.#turn) < 50) return;
    this.turn(Math.sign(this.#turn));
    this.#turn = 0;
  }

  /** The page that holds the middle of the strip. A short recording gets higher rows. */
  get #page() {
    const { view, data } = this.review;
    const room = Math.max(Math.floor(this.canvas.clientHeight / ROW), 1);
    const count = Math.min(room, Math.ceil(data.duration / this.#rowSeconds));
    const length = count * this.#rowSeconds;
    const height = Math.min(this.canvas.clientHeight / count, 3 * ROW);
    return { count, length, height, start: Math.floor(view.centre / length) * length };
  }

  #timeAt([x, y]) {
    const { start, count, height } = this.#page;
    const along = clamp((x - LEFT) / (this.canvas.clientWidth - LEFT), 0, 1);
    return start + (clamp(Math.floor(y / height), 0, count - 1) + along) * this.#rowSeconds;
  }

  async #draw() {
    const { review } = this;
    if (!review.view.isOverview || !this.canvas.clientWidth) return;
    const [{ start, count, height }, drawing] = [this.#page, ++this.#drawing];
    const starts = Array.from({ length: count }, (_, i) => start + i * this.#rowSeconds);
    const rows = await Promise.all(starts.map((t) => review.signal.read(t, t + this.#rowSeconds)));
    if (drawing !== this.#drawing) return; // A newer page is on its way.
    const { pen, width } = surface(this.canvas);
    starts.forEach((time, i) => {
      if (time < review.data.duration) this.#drawRow(pen, width, i * height, height, time, rows[i]);
    });
  }

  #drawRow(pen, width, top, height, start, pieces) {
    const { data, view, labels, extents, rows, stretch } = this.review;
    const stop = start + this.#rowSeconds;
    const x = (time) => LEFT + ((time - start) / this.#rowSeconds) * (width - LEFT);
    const band = (colour, span, y = top, size = height) => {
      const [left, right] = [Math.max(span.start, start), Math.min(span.stop, stop)];
      if (right > left) fill(pen, colour, x(left), y, x(right) - x(left), size);
    };
    const around = (time, reach) => ({ start: time - reach, stop: time + reach });
    write(pen, this.review.time(start), LEFT - 5, top + height / 2 + 4, FAINT, "right");
    for (const episode of rows) {
      if (episode.kind === "unreadable") band(`${COLOURS.kinds.unreadable}33`, episode);
      else band(COLOURS.kinds[episode.kind], episode, top + height - 3, 2);
    }
    for (const { time, name } of labels.between(start, stop)) {
      if (name !== null && name !== "N" && this.review.counts(time))
        band(`${classColour(name)}44`, around(time, AROUND_BEAT_S));
    }
    if (stretch) band("#f0b42955", stretch);
    band(`${ACCENT}22`, around(view.centre, view.span / 2));
    for (const piece of pieces.filter((each) => !each.rows))
      if (piece.start < stop) write(pen, "left out", x(piece.start) + 4, top + height / 2 + 4);

    const lead = view.leads.includes(data.mainLead) ? data.mainLead : view.leads[0];
    const { times, values } = samplesOf(
      pieces,
      lead + (view.mode === "raw" ? 0 : data.leads.length),
    );
    const [low, high] = extents[lead];
    const level = (i) => clamp((values[i] - (low + high) / 2) / (high - low), -0.9, 0.9);
    const y = (i) => top + height * (0.47 - 0.7 * level(i));
    trace(pen, times.length, (i) => x(times[i]), y, INK, 0.6);
  }
}
