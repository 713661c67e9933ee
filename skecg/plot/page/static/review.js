// One recording under review: its data, its findings as they are now, and where the user is looking.

import { clamp } from "skecg/common";
import { summarize } from "skecg/figures";
import { eventsOf, findEpisodes } from "skecg/findings";
import { Labels } from "skecg/labels";
import { Signal } from "skecg/signal";
import { touches } from "skecg/spans";

const DAY = 86400;
const LEADS_SHOWN = 3;

export class Review extends EventTarget {
  selected = new Set();
  episode = null; // The one that the buttons under the strip act on.
  stretch = null; // A start and a stop that the user has marked.

  static async open(source, root) {
    const data = JSON.parse(source.textContent);
    const labels = await Labels.open(data);
    const review = Object.assign(new Review(), { data, root, labels });
    review.signal = new Signal(data, source.nextElementSibling.textContent);
    review.#recount();
    labels.addEventListener("change", () => review.#recount()); // It comes before all who draw.
    review.extents = data.leads.map((_, lead) => extent(labels, lead));
    const leads = [...new Set([data.mainLead, ...data.leads.keys()])].slice(0, LEADS_SHOWN);
    review.view = {
      centre: 0,
      span: 10,
      speed: 25,
      gain: 0,
      mode: "both",
      leads: leads.sort((a, b) => a - b),
      calipers: null,
      isOverview: false,
    };
    return review;
  }

  #recount() {
    const { data, labels } = this;
    const beats = labels.standing();
    const found = findEpisodes(data, beats, labels.verdicts);
    const byKind = eventsOf(found.rows);
    Object.assign(this, { ...found, byKind, ...summarize(data, found, byKind) });
    this.reviewed = { count: beats.reviewedCount, of: beats.samples.length };
    this.summary.reviewed_percent = (100 * beats.reviewedCount) / beats.samples.length || 0;
  }

  /** Tell whether the figures that only Python can work out may no longer hold. */
  get isStale() {
    const said = (marks) => JSON.stringify(marks.filter(({ verdict }) => verdict !== "confirmed"));
    const { labels, data } = this;
    return labels.changeCount > 0 || said(labels.verdicts.marks) !== said(data.review.marks);
  }

  /** Tell whether a beat at some time counts: it lies outside unreadable time and VF. */
  counts(time) {
    return !touches(this.blind, time, time);
  }

  /** The selected beat's sample if it is in sight, and else that in the middle of the strip. */
  get here() {
    const { selected, view, data } = this;
    const sample = [...selected].at(-1);
    const isInSight = Math.abs(sample / data.fs - view.centre) <= view.span / 2;
    return isInSight ? sample : Math.min(view.centre, data.duration) * data.fs;
  }

  /** Tell the user something, at the foot of the page. */
  say(text) {
    Object.assign(this.part("notice"), { hidden: !text, textContent: text });
  }

  part(name) {
    return this.root.querySelector(`[data-is="${name}"]`);
  }

  /** Change the view. A `gain` of 0 fits the rows, and `span` is the seconds that the strip shows. */
  look(changes) {
    const view = Object.assign(this.view, changes);
    view.centre = clamp(
      view.centre,
      view.span / 2,
      Math.max(this.data.duration - view.span / 2, view.span / 2),
    );
    this.dispatchEvent(new Event("view"));
  }

  /** Scroll a window that has no room for all, until the strip is in it. */
  revealStrip() {
    this.root.querySelector(".viewer").scrollIntoView({ block: "nearest" });
  }

  goTo(centre) {
    this.look({ centre });
    this.revealStrip();
  }

  /** Mark the time between two moments, or with none unmark it. */
  markStretch(...times) {
    const [start, stop] = times.map((t) => clamp(t, 0, this.data.duration)).sort((a, b) => a - b);
    this.stretch = stop > start ? { start, stop } : null;
    this.dispatchEvent(new Event("select"));
  }

  pick(episode) {
    this.episode = episode;
    this.dispatchEvent(new Event("select"));
  }

  /** Show an episode whole if it fits on the strip, and else its onset. */
  showEpisode({ start, stop }) {
    this.select([]);
    this.markStretch();
    this.look({
      centre:
        stop - start < 0.85 * this.view.span ? (start + stop) / 2 : start + 0.2 * this.view.span,
    });
  }

  select(samples) {
    this.selected = new Set(samples);
    this.dispatchEvent(new Event("select"));
  }

  /** Select a beat, and move the strip if the beat is not well within it. */
  showBeat(sample) {
    const time = sample / this.data.fs;
    if (Math.abs(time - this.view.centre) > 0.4 * this.view.span) this.look({ centre: time });
    this.select([sample]);
  }

  /** Write a moment as time since the start, or as time of day. */
  time(seconds, { withDay = true, withSeconds = true } = {}) {
    const { clock, duration } = this.data;
    const total = Math.floor(seconds + (clock?.start ?? 0) + 1e-6);
    const two = (value) => String(Math.floor(value)).padStart(2, "0");
    const rest = `${two((total % 3600) / 60)}${withSeconds ? `:${two(total % 60)}` : ""}`;
    if (!clock) return `${Math.floor(total / 3600)}:${rest}`;
    const day = withDay && clock.start + duration > DAY ? `d${Math.floor(total / DAY) + 1} ` : "";
    return `${day}${two((total % DAY) / 3600)}:${rest}`;
  }

  /** Read what `time` writes, or bare seconds. Return NaN for anything else. */
  parseTime(text) {
    const found = /^(?:d(\d+)\s+)?(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))?$/.exec(text.trim());
    if (!found) return text.trim() ? Number(text) : Number.NaN;
    const [, day, hours, minutes, seconds = 0] = found;
    const time = 3600 * hours + 60 * minutes + Number(seconds) - (this.data.clock?.start ?? 0);
    if (day) return time + DAY * (day - 1);
    return time <= -1 ? time + DAY : time;
  }
}

/** Return the lowest and highest level of a lead's usual beats, which decide how it is placed. */
function extent(labels, lead) {
  const usual = labels.groups.filter(
    (g) => g.shape && g.rows.length >= 0.05 * labels.samples.length,
  );
  const values = usual.flatMap(({ shape }) => shape[lead]);
  return values.length ? [Math.min(...values), Math.max(...values)] : [-0.5, 1];
}
