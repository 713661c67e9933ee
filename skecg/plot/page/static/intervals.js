// The Poincaré plot and the histogram of intervals. The beats that a drag takes in become a group.

import {
  ACCENT,
  clamp,
  classColour,
  FAINT,
  fill,
  onDrag,
  perFrame,
  surface,
  write,
} from "skecg/common";

const [LEFT, RIGHT, TOP, FOOT] = [26, 6, 15, 14];
const BIN_S = 0.025;
const NEAR_PX = 5;
const CLASSES = [..."NQFSV"]; // Each is drawn over those before it.

export class Intervals {
  #box = null; // The range of the interval before a beat, and in the Poincaré plot of the next.

  /** `chosen` is given the samples of the beats in each new selection. */
  constructor(review, chosen) {
    Object.assign(this, { review, chosen });
    [this.poincare, this.histogram] = ["poincare", "histogram"].map((name) => review.part(name));
    const draw = perFrame(() => this.#draw());
    for (const canvas of [this.poincare, this.histogram]) {
      const moved = (from, to) => {
        this.#box = this.#boxOf(canvas, from, to);
        draw();
      };
      onDrag(canvas, moved, (from, to) => {
        moved(from, to);
        this.#choose();
      });
    }
    review.part("plotted").onchange = () => {
      draw();
      if (this.#box) this.#choose();
    };
    review.labels.addEventListener("change", draw);
    new ResizeObserver(draw).observe(this.poincare);
    // The scale stays as it is through corrections. The few longer intervals lie on its edge.
    const known = Float64Array.from(review.rhythm.rr.filter(Boolean)).sort();
    const long = known[Math.floor(0.99 * (known.length - 1))] ?? 1;
    this.longest = clamp(Math.ceil(2.5 * long) / 2, 1, 3);
  }

  #axes({ clientWidth: width, clientHeight: height }) {
    const [across, up] = [width - LEFT - RIGHT, height - TOP - FOOT].map((n) => n / this.longest);
    return {
      x: (seconds) => LEFT + seconds * across,
      y: (seconds) => height - FOOT - seconds * up,
      before: (x) => (x - LEFT) / across,
      after: (y) => (height - FOOT - y) / up,
    };
  }

  #boxOf(canvas, from, to) {
    const axes = this.#axes(canvas);
    const isClick = Math.hypot(to[0] - from[0], to[1] - from[1]) < NEAR_PX;
    const range = (side, toSeconds) =>
      (isClick ? [to[side] - NEAR_PX, to[side] + NEAR_PX] : [from[side], to[side]])
        .map(toSeconds)
        .sort((a, b) => a - b);
    return {
      before: range(0, axes.before),
      after: canvas === this.poincare && range(1, axes.after),
    };
  }

  /** Call `visit` with each plotted beat's place, and the intervals before and after it. */
  #each(visit) {
    const { rr, classes } = this.review.rhythm;
    const wanted = this.review.part("plotted").value;
    rr.forEach((before, i) => {
      if (!Number.isNaN(before) && (!wanted || classes[i] === wanted))
        visit(i, Math.min(before, this.longest), Math.min(rr[i + 1], this.longest));
    });
  }

  #choose() {
    const isIn = ([low, high], value) => value >= low && value <= high;
    const [box, samples] = [this.#box, []];
    this.#each((i, before, after) => {
      if (isIn(box.before, before) && (!box.after || isIn(box.after, after)))
        samples.push(this.review.rhythm.samples[i]);
    });
    this.chosen(samples);
  }

  #draw() {
    if (!this.poincare.clientWidth) return;
    const { classes } = this.review.rhythm;
    const points = Object.fromEntries(CLASSES.map((name) => [name, []]));
    this.#each((i, before, after) => points[classes[i]].push([before, after]));
    this.#drawPoincare(points);
    this.#drawHistogram(points);
  }

  #frame(canvas, title) {
    const { pen, height } = surface(canvas);
    const { x, y } = this.#axes(canvas);
    write(pen, title, LEFT, 10);
    for (let seconds = 0; seconds <= this.longest; seconds += 0.5) {
      fill(pen, "#e3e6ea", x(seconds), TOP, 1, height - TOP - FOOT);
      write(
        pen,
        seconds,
        x(seconds),
        height - 2,
        FAINT,
        seconds < this.longest ? "center" : "right",
      );
    }
    return { pen, x, y };
  }

  #drawPoincare(points) {
    const { pen, x, y } = this.#frame(this.poincare, "RR after ↑, before →, in s");
    for (let seconds = 0; seconds <= this.longest; seconds += 0.5) {
      fill(pen, "#e3e6ea", LEFT, y(seconds), x(this.longest) - LEFT, 1);
      if (seconds) write(pen, seconds, LEFT - 3, y(seconds) + 4, FAINT, "right");
    }
    for (const name of CLASSES) {
      pen.fillStyle = `${classColour(name)}99`;
      for (const [before, after] of points[name]) pen.fillRect(x(before) - 1, y(after) - 1, 2, 2);
    }
    if (this.#box)
      shade(pen, this.#box.before.map(x), (this.#box.after || [0, this.longest]).map(y));
  }

  /** The scale is logarithmic, since the errors are in the bins that hold a few beats. */
  #drawHistogram(points) {
    const { pen, x, y } = this.#frame(this.histogram, "Beats by RR before, in s");
    const count = Math.round(this.longest / BIN_S);
    const bins = CLASSES.map((name) => {
      const counts = new Uint32Array(count);
      for (const [before] of points[name])
        counts[Math.min(Math.floor(before / BIN_S), count - 1)]++;
      return counts;
    });
    const most = Math.max(...bins.flatMap((counts) => [...counts]), 1);
    const level = (n) => y((this.longest * Math.log(2 * n)) / Math.log(2 * most));
    for (let n = 1; n <= most; n *= 10)
      write(pen, n < 1000 ? n : `${n / 1000}k`, LEFT - 3, level(n) + 4, FAINT, "right");
    for (let bin = 0; bin < count; bin++) {
      // The lower bar of a bin comes in front.
      const bars = CLASSES.map((name, i) => [bins[i][bin], name]).sort((a, b) => b[0] - a[0]);
      for (const [n, name] of bars.filter(([n]) => n))
        fill(pen, classColour(name), x(bin * BIN_S), level(n), x(BIN_S) - LEFT, y(0) - level(n));
    }
    if (this.#box) shade(pen, this.#box.before.map(x), [0, this.longest].map(y));
  }
}

function shade(pen, [left, right], [bottom, top]) {
  fill(pen, `${ACCENT}22`, left, top, right - left, bottom - top);
  pen.strokeStyle = ACCENT;
  pen.strokeRect(left, top, right - left, bottom - top);
}
