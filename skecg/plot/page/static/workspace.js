// Puts the parts together for one recording, and gives them their buttons and keys.

import { bisect, duration, element, percent, plural, whole } from "skecg/common";
import { Editor } from "skecg/editor";
import { EpisodeList } from "skecg/episodes";
import { Intervals } from "skecg/intervals";
import { labelFile } from "skecg/labelfile";
import { AS_IT_IS, DELETED } from "skecg/labels";
import { Overview } from "skecg/overview";
import { mountPrint } from "skecg/print";
import { Shapes } from "skecg/shapes";
import { Strip } from "skecg/strip";
import { mountSummary } from "skecg/summary";
import { mountTimeline } from "skecg/timeline";

const NEIGHBOUR_S = 120;

export class Workspace {
  #selection = []; // The beats that were chosen in the plots of intervals.

  constructor(review) {
    const { root, labels } = review;
    Object.assign(this, { review, labels });
    this.#describe();
    mountSummary(review);
    mountTimeline(review);
    this.strip = new Strip(review);
    this.overview = new Overview(review);
    this.ready = mountPrint(review);
    this.shapes = new Shapes(review);
    new Intervals(review, (samples) => {
      this.#selection = samples;
      this.shapes.showSelection(samples);
    });
    this.#openTab("episodes");
    this.episodes = new EpisodeList(review);
    this.editor = new Editor(review, this.episodes);
    review.look({});
    for (const tab of root.querySelectorAll("[data-tab]"))
      tab.onclick = () => this.#openTab(tab.dataset.tab);
    for (const each of root.querySelectorAll("[data-do]"))
      each.onclick = () => this[each.dataset.do]();
    // A list or box that kept the focus would take the arrow keys from the strip.
    root.querySelector("aside").onchange = root.querySelector(".viewer").onchange = ({
      target,
    }) => {
      if (target.type !== "text") review.part("strip").focus({ preventScroll: true });
    };
    review.addEventListener("episode", ({ detail }) => {
      this.#openTab("episodes");
      review.markStretch();
      this.episodes.pick(detail);
    });
    labels.addEventListener("change", () => this.#showStatus());
    this.#showStatus(labels.steps.length ? "Your earlier review is restored. " : "");
  }

  undo() {
    this.#showStep(this.labels.undo());
  }

  redo() {
    this.#showStep(this.labels.redo());
  }

  save() {
    const { data, reviewed } = this.review;
    const href = URL.createObjectURL(
      new Blob([labelFile(data, this.labels)], { type: "text/csv" }),
    );
    element("a", { href, download: this.#fileName }).click();
    setTimeout(() => URL.revokeObjectURL(href), 600000);
    this.labels.markSaved();
    const share = `${whole(reviewed.count)} of its ${plural(reviewed.of, "beat")}`;
    this.#showStatus(
      `${this.#fileName} is among your downloads. Scores and training use only what was reviewed: ${share}. `,
    );
  }

  print() {
    this.ready().then(() => window.print());
  }

  minutes() {
    this.overview.toggle();
  }

  help() {
    this.review.part("help").showModal();
  }

  /** Return what a key does, if anything. */
  action({ key, code, shiftKey, ctrlKey, metaKey, altKey }) {
    const { review, strip, labels, editor, overview } = this;
    const { isOverview, span } = review.view;
    const letter = key.length === 1 ? key.toLowerCase() : key;
    if (altKey || review.root.querySelector("dialog[open]")) return undefined;
    if (ctrlKey || metaKey) {
      return {
        z: () => (shiftKey ? this.redo() : this.undo()),
        y: () => this.redo(),
        s: () => this.save(),
      }[letter];
    }
    const isShapes = this.tab === "shapes" || this.tab === "intervals";
    const list = isShapes ? this.shapes : this.episodes;
    const label = (number) =>
      shiftKey ? isShapes && this.shapes.label(number) : strip.label(number);
    const turn = (direction) =>
      isOverview ? overview.turn(direction) : strip.pan(0.9 * direction * span);
    const zoom = (direction) => (isOverview ? overview : strip).zoom(direction);
    const actions = {
      ArrowLeft: () => strip.pan(-span / 10),
      ArrowRight: () => strip.pan(span / 10),
      PageUp: () => turn(-1),
      PageDown: () => turn(1),
      Home: () => review.look({ centre: 0 }),
      End: () => review.look({ centre: review.data.duration }),
      ArrowUp: () => strip.amplify(1),
      ArrowDown: () => strip.amplify(-1),
      "+": () => zoom(1),
      "=": () => zoom(1),
      "-": () => zoom(-1),
      ",": () => this.#toNeighbour(-1),
      ".": () => this.#toNeighbour(1),
      "?": () => this.help(),
      r: () => strip.nextMode(),
      j: () => list.step(1),
      k: () => list.step(-1),
      d: () => this.#toDoubtful(shiftKey ? -1 : 1),
      a: () => strip.addBeat(),
      c: () =>
        shiftKey || (review.selected.size && !review.stretch) ? label(AS_IT_IS) : editor.confirm(),
      x: () => editor.reject(),
      m: () => editor.toggleStretch(),
      t: () => editor.comment(),
      o: () => overview.toggle(),
      "[": () => editor.startHere(),
      "]": () => editor.endHere(),
      Delete: () => label(DELETED),
      Backspace: () => label(DELETED),
      Escape: () => {
        review.select([]);
        review.markStretch();
        review.look({ calipers: null });
      },
    };
    const number = code.startsWith("Digit")
      ? code.at(-1) - 1
      : labels.classes.indexOf(key.toUpperCase());
    return (
      actions[letter] ?? (labels.classes[number] === undefined ? undefined : () => label(number))
    );
  }

  get #fileName() {
    return `${this.review.data.name}.labels.csv`;
  }

  #toNeighbour(direction) {
    const { here, data } = this.review;
    const time = here / data.fs;
    const beats = this.labels.between(time - NEIGHBOUR_S, time + NEIGHBOUR_S);
    const beat = beats
      .filter(({ sample }) => direction * (sample - here) > 0)
      .at(direction > 0 ? 0 : -1);
    if (beat) this.review.showBeat(beat.sample);
  }

  #toDoubtful(direction) {
    const [{ samples }, { here }] = [this.labels, this.review];
    let row = direction > 0 ? bisect(samples, here + 0.5) : bisect(samples, here) - 1;
    for (; row >= 0 && row < samples.length; row += direction) {
      const { isDoubtful, time } = this.labels.beat(samples[row], row);
      if (isDoubtful && this.review.counts(time)) return this.review.showBeat(samples[row]);
    }
    this.review.part("beat").textContent =
      `No doubtful beat is left ${direction > 0 ? "after" : "before"} here.`;
  }

  /** Go to where a step was undone or redone, so that nothing changes out of sight. */
  #showStep(step) {
    const sample = step?.marks?.[0].start ?? step?.comment?.sample;
    if (sample !== undefined) this.review.look({ centre: sample / this.review.data.fs });
    if (!step?.samples?.length) return;
    this.review.showBeat(step.samples[0]);
    this.review.select(step.samples.filter((s) => this.labels.beat(s).label !== undefined));
  }

  #openTab(name) {
    const { root } = this.review;
    this.tab = name;
    for (const tab of root.querySelectorAll("[data-tab]"))
      tab.ariaPressed = tab.dataset.tab === name;
    for (const panel of root.querySelectorAll("[data-panel]"))
      panel.hidden = !panel.dataset.panel.split(" ").includes(name);
    if (name === "shapes") this.shapes.showGroups();
    if (name === "intervals") this.shapes.showSelection(this.#selection);
  }

  #describe() {
    const { review } = this;
    const { clock, fs, leads, calibrated, chunks } = review.data;
    const from =
      clock &&
      `from ${[clock.date, review.time(0, { withDay: false }), clock.zone].filter(Boolean).join(" ")}`;
    const about = [
      duration(review.data.duration),
      from,
      `${Number(fs.toFixed(2))} Hz`,
      plural(leads.length, "lead"),
      !calibrated && "uncalibrated",
    ];
    review.part("about").textContent = about.filter(Boolean).join(" · ");
    const kept = (100 * chunks.sizes.filter(Boolean).length) / chunks.sizes.length;
    review.part("left-out").textContent = [
      kept < 100
        ? `The page holds ${percent(kept)} of the signal, that of the findings first.`
        : "",
      chunks.coarseHz
        ? `Away from the main findings, signal is kept at ${Math.round(chunks.coarseHz)} Hz and 10 µV.`
        : "",
    ].join(" ");
  }

  #showStatus(news = "") {
    const { review, labels } = this;
    const { changeCount, isUnsaved } = labels;
    const status = review.part("status");
    const [share, verdicts] = [review.summary.reviewed_percent, labels.verdicts.marks.length];
    const parts = [
      share ? `${percent(share)} of beats reviewed` : "no beat reviewed",
      verdicts && plural(verdicts, "verdict"),
      changeCount && `${plural(changeCount, "beat")} corrected`,
      isUnsaved ? "not saved" : labels.steps.length && "saved",
    ];
    status.textContent = parts.filter(Boolean).join(", ");
    status.className = isUnsaved ? "unsaved" : "faint";
    review.root.querySelector('[data-do="save"]').classList.toggle("urgent", isUnsaved);
    review.root.querySelector('[data-do="undo"]').disabled = !labels.steps.length;
    review.root.querySelector('[data-do="redo"]').disabled = !labels.undone.length;
    const risk =
      isUnsaved && labels.isKept === false
        ? "This browser keeps no copy of your review, so save often. "
        : "";
    review.say(news + risk);
  }
}
