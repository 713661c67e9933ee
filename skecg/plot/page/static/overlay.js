// The beats of a group drawn over each other, so that one of another shape stands out.

import { classColour, INK, perFrame, surface, trace, whole, write } from "skecg/common";
import { samplesOf } from "skecg/signal";

const [BEFORE_S, AFTER_S] = [0.28, 0.44];
const MOST = 150;

export class Overlay {
  #beats = [];
  #samples = [];
  #scales = [];

  /** `chosen` is given the sample of the beat that a click lands on. */
  constructor(review, chosen) {
    this.review = review;
    this.canvas = review.part("overlay");
    this.leads = [...new Set([review.data.mainLead, ...review.data.leads.keys()])].slice(0, 2);
    this.draw = perFrame(() => this.#draw());
    review.addEventListener("select", this.draw);
    review.labels.addEventListener("change", this.draw);
    new ResizeObserver(this.draw).observe(this.canvas);
    this.canvas.onclick = ({ offsetX, offsetY }) => {
      if (this.#beats.length) chosen(this.#nearest(offsetX, offsetY));
    };
  }

  /** Show some beats. Of many, it takes some that are spread evenly over time. */
  async show(samples) {
    const { signal, data, view } = this.review;
    const held = samples.filter((sample) => signal.holds(sample / data.fs)).sort((a, b) => a - b);
    const count = Math.min(held.length, MOST);
    const read = async (_, i) => {
      const sample = held[Math.floor((i * held.length) / count)];
      const time = sample / data.fs;
      const pieces = await signal.read(time - BEFORE_S, time + AFTER_S);
      const first = view.mode === "raw" ? 0 : data.leads.length;
      return { sample, time, traces: this.leads.map((lead) => samplesOf(pieces, first + lead)) };
    };
    [this.#samples, this.#beats] = [samples, []];
    const beats = await Promise.all(Array.from({ length: count }, read));
    if (this.#samples !== samples) return; // Another group was opened meanwhile.
    this.#beats = beats;
    this.#scales = this.leads.map((_, place) => this.#extent(place));
    this.draw();
  }

  /** Return the levels that nearly all beats stay between. One artifact must not flatten them. */
  #extent(place) {
    const peaks = (sign) =>
      this.#beats
        .map(({ traces }) => Math.max(0.1, ...traces[place].values.map((v) => sign * v || 0)))
        .sort((a, b) => a - b)[Math.floor(0.95 * this.#beats.length)];
    return [-peaks(-1), peaks(1)];
  }

  /** Return where each point of a beat lies in the part of the canvas that one lead has. */
  #points({ time, traces }, place) {
    const { clientWidth, clientHeight } = this.canvas;
    const [{ times, values }, [low, high]] = [traces[place], this.#scales[place]];
    const size = clientWidth / this.leads.length;
    return [
      times.length,
      (i) => size * (place + (0.96 * (times[i] - time + BEFORE_S)) / (BEFORE_S + AFTER_S)),
      (i) => clientHeight * (0.94 - (0.88 * (values[i] - low)) / (high - low)),
    ];
  }

  #nearest(atX, atY) {
    const place = Math.floor((atX / this.canvas.clientWidth) * this.leads.length);
    let [best, least] = [this.#beats[0], Number.POSITIVE_INFINITY];
    for (const beat of this.#beats) {
      const [count, x, y] = this.#points(beat, Math.min(place, this.leads.length - 1));
      for (let i = 0; i < count; i++) {
        const distance = Math.hypot(x(i) - atX, y(i) - atY);
        if (distance < least) [best, least] = [beat, distance];
      }
    }
    return best.sample;
  }

  #draw() {
    if (!this.canvas.clientWidth) return;
    const { labels, selected, data } = this.review;
    const { pen, width, height } = surface(this.canvas);
    const beats = this.#beats.map((beat) => ({ ...beat, name: labels.beat(beat.sample).name }));
    this.leads.forEach((lead, place) => {
      pen.globalAlpha = Math.max(1 / Math.sqrt(beats.length), 0.2);
      for (const beat of beats.filter(({ name }) => name !== null))
        trace(pen, ...this.#points(beat, place), classColour(beat.name), 0.8);
      pen.globalAlpha = 1;
      for (const beat of beats.filter(({ sample }) => selected.size === 1 && selected.has(sample)))
        trace(pen, ...this.#points(beat, place), "#f0b429", 1.6);
      write(pen, data.leads[lead], (place * width) / this.leads.length + 2, 11, INK);
    });
    if (beats.length && beats.length < this.#samples.length)
      write(pen, `${beats.length} of ${whole(this.#samples.length)}`, 2, height - 3);
  }
}
