// The beats by class and shape: a card for each group, and a tile for each beat of the open one.
// A selection from the plots of intervals is opened as a group too.

import {
  bisect,
  button,
  clamp,
  classColour,
  element,
  FAINT,
  fill,
  plural,
  scrollTo,
  surface,
  trace,
  whole,
  write,
} from "skecg/common";
import { DELETED, IN_GROUP } from "skecg/labels";
import { Overlay } from "skecg/overlay";
import { samplesOf } from "skecg/signal";
import { labelButtons } from "skecg/strip";

const PAGE = 48;
const [BEFORE_S, AFTER_S] = [1.2, 0.9]; // A tile takes in the neighbours, so that prematurity shows.
const RECENT_BEATS = 8;
const NAMES = { doubtful: "doubtful", mixed: "mixed shapes", unreadable: "in noise or VF" };

export class Shapes {
  #tiles = new Map();
  #samples = [];
  #place = 0;
  #number = 0; // Of the group whose card was opened last.
  #selection = null; // The samples that are open in its place.

  constructor(review) {
    this.review = review;
    this.labels = review.labels;
    this.overlay = new Overlay(review, (sample) => {
      review.showBeat(sample);
      review.revealStrip();
    });
    review.part("order").onchange = () => this.#show();
    review
      .part("group-labels")
      .append(...labelButtons(this.labels, "the whole group", (label) => this.label(label)));
    review.addEventListener("select", () => this.#markSelected());
    this.labels.addEventListener("change", () => this.#relabel());
  }

  /** Show the groups. Their cards are built when first in sight, as they have no size before. */
  showGroups() {
    const { review, labels } = this;
    if (this.cards && !this.#selection) return;
    if (!this.cards) {
      this.cards = labels.groups.map(({ kind }, number) => {
        const face =
          kind === "shape"
            ? element("canvas")
            : element("span", { className: `kind ${kind}` }, NAMES[kind]);
        return button({ onclick: () => this.#open(number) }, face, element("b"));
      });
      review.part("groups").append(...this.cards);
      labels.groups.forEach(({ kind, shape }, number) => {
        if (kind === "shape") this.#drawShape(this.cards[number].firstChild, shape);
      });
    }
    this.#open(this.#number);
  }

  showSelection(samples) {
    if (samples === this.#selection) return;
    this.#selection = samples;
    this.#show();
  }

  label(label) {
    if (!this.#samples.length) return;
    const whom = this.#selection ? { samples: this.#selection } : { group: this.#number };
    this.labels.apply({ ...whom, label, scope: IN_GROUP });
    const { sparedCount } = this.labels;
    if (sparedCount)
      this.review.say(`${plural(sparedCount, "beat")} kept the label from your closer look.`);
  }

  step(direction) {
    if (!this.#samples.length) return;
    const place = clamp(this.#place + direction, 0, this.#samples.length - 1);
    if (place >= this.#tiles.size) this.#addTiles();
    this.#choose(place);
    scrollTo(this.review.part("members"), this.#tiles.get(this.#samples[place]));
    this.review.revealStrip();
  }

  #choose(place, { shiftKey, ctrlKey, metaKey } = {}) {
    const { review } = this;
    const sample = this.#samples[place];
    const chosen = new Set(ctrlKey || metaKey ? review.selected : []);
    const [first, last] = [place, this.#place].sort((a, b) => a - b);
    if (shiftKey) for (const each of this.#samples.slice(first, last + 1)) chosen.add(each);
    else if (!chosen.delete(sample)) chosen.add(sample);
    if (!shiftKey) this.#place = place;
    review.look({ centre: sample / review.data.fs });
    review.select(chosen);
  }

  #open(number) {
    [this.#number, this.#selection] = [number, null];
    this.#show();
  }

  #show() {
    const { review, labels } = this;
    const rows = labels.groups[this.#number]?.rows ?? [];
    this.#samples = this.#sorted(this.#selection ?? rows.map((row) => labels.samples[row]));
    const count = this.#samples.length;
    const hint = this.#selection ? "Drag over some beats in either plot." : "No beats were found.";
    this.#tiles.clear();
    review.part("tiles").replaceChildren(count ? "" : element("p", { className: "empty" }, hint));
    review.part("members").scrollTop = 0;
    review.part("group-tools").hidden = review.part("overlay").hidden = !count;
    review.part("group-name").textContent = `All ${whole(count)}:`;
    this.overlay.show(this.#samples);
    this.#addTiles();
    if (count) this.#choose(0);
  }

  #sorted(samples) {
    const { labels, signal, data } = this.review;
    const haste = (sample) => {
      const row = bisect(labels.samples, sample);
      const first = Math.max(row - 1 - RECENT_BEATS, 0);
      const usual = (labels.samples[row - 1] - labels.samples[first]) / (row - 1 - first);
      return (sample - labels.samples[row - 1]) / usual || 1;
    };
    const key = {
      doubt: (sample) => labels.sure[labels.rowOf(sample)] ?? 100,
      early: haste,
      late: (sample) => -haste(sample),
      time: (sample) => sample,
    }[this.review.part("order").value];
    return samples
      .map((sample) => [!signal.holds(sample / data.fs), key(sample), sample])
      .sort((a, b) => a[0] - b[0] || a[1] - b[1])
      .map(([, , sample]) => sample);
  }

  #addTiles() {
    const [holder, first] = [this.review.part("tiles"), this.#tiles.size];
    holder.querySelector(".more")?.remove();
    const samples = this.#samples.slice(first, first + PAGE);
    samples.forEach((sample, i) => {
      const onclick = (event) => {
        this.#choose(first + i, event);
        if (this.review.selected.size === 1) this.review.revealStrip();
      };
      const tile = button({ onclick }, element("canvas"), element("span"));
      this.#tiles.set(sample, holder.appendChild(tile));
    });
    const left = this.#samples.length - this.#tiles.size;
    if (left)
      holder.append(
        button(
          { className: "more", onclick: () => this.#addTiles() },
          `Show more of ${plural(left, "other")}`,
        ),
      );
    for (const sample of samples) this.#drawBeat(this.#tiles.get(sample).firstChild, sample);
    this.#relabel();
  }

  /** Draw a group's mean in the first two leads, side by side and to one scale for all groups. */
  #drawShape(canvas, shape) {
    const { pen, width, height } = surface(canvas);
    const { mainLead } = this.review.data;
    const leads = [...new Set([mainLead, ...shape.keys()])].slice(0, 2);
    leads.forEach((lead, place) => {
      const [values, size] = [shape[lead], width / leads.length];
      const [low, high] = [Math.min(...values), Math.max(...values)];
      const range = Math.max(
        high - low,
        this.review.extents[mainLead][1] - this.review.extents[mainLead][0],
      );
      const y = (i) => height * (0.5 - (0.9 * (values[i] - (low + high) / 2)) / range);
      trace(
        pen,
        values.length,
        (i) => size * (place + (0.92 * i) / values.length),
        y,
        place ? FAINT : "#1b1f24",
      );
    });
  }

  async #drawBeat(canvas, sample) {
    const { data, signal, extents, view } = this.review;
    const time = sample / data.fs;
    const pieces = await signal.read(time - BEFORE_S, time + AFTER_S);
    if (!canvas.isConnected) return;
    const { pen, width, height } = surface(
      canvas,
      canvas.clientWidth || 128,
      canvas.clientHeight || 54,
    );
    const x = (at) => ((at - time + BEFORE_S) / (BEFORE_S + AFTER_S)) * width;
    const { times, values } = samplesOf(
      pieces,
      data.mainLead + (view.mode === "raw" ? 0 : data.leads.length),
    );
    const known = values.filter((value) => !Number.isNaN(value));
    const [low, high] = [
      Math.min(extents[data.mainLead][0], ...known),
      Math.max(extents[data.mainLead][1], ...known),
    ];
    fill(pen, "#ffe08a77", x(time) - 7, 0, 14, height);
    trace(
      pen,
      times.length,
      (i) => x(times[i]),
      (i) => height * (0.96 - (0.92 * (values[i] - low)) / (high - low)),
      "#1b1f24",
    );
    if (pieces.every(({ rows }) => !rows))
      write(pen, "left out", width / 2, height / 2, FAINT, "center");
  }

  #relabel() {
    const { labels, review } = this;
    this.cards?.forEach((card, number) => {
      const { rows } = labels.groups[number];
      const counts = new Uint32Array(DELETED + 1);
      for (const row of rows) counts[labels.current[row]]++;
      const [was, now] = [labels.given[rows[0]], counts.indexOf(Math.max(...counts))].map(
        (label) => labels.classes[label] ?? "×",
      );
      const done = rows.every((row) => labels.scopes[row]) ? "✓ " : "";
      card.lastChild.textContent = `${done}${was === now ? now : `${was}→${now}`} ${whole(rows.length)}`;
      card.lastChild.style.color = classColour(now);
      card.ariaPressed = number === this.#number;
    });
    for (const [sample, tile] of this.#tiles) {
      const { name, was, time, percent, isReviewed } = labels.beat(sample);
      const sure = isReviewed ? " ✓" : percent === null ? "" : ` ${percent} %`;
      const label = element(
        "b",
        { style: `color: ${classColour(name ?? "N")}` },
        name === was || !was ? (name ?? "×") : `${was}→${name ?? "×"}`,
      );
      tile.lastChild.replaceChildren(label, `${sure} · ${review.time(time)}`);
    }
    this.#markSelected();
  }

  #markSelected() {
    for (const [sample, tile] of this.#tiles) tile.ariaPressed = this.review.selected.has(sample);
  }
}
