// The list of episodes, one kind at a time. Those that were rejected stay in it, struck out.

import {
  button,
  COLOURS,
  duration,
  element,
  FAINT,
  fixed,
  KINDS,
  row,
  scrollTo,
  table,
  whole,
} from "skecg/common";
import { DEADLY } from "skecg/findings";

const PAGE = 100;
export const [HIDING, COMMENTS] = ["may hide", "comment"];
export const ORDERS = {
  Start: (a, b) => a.start - b.start,
  Length: (a, b) => b.stop - b.start - (a.stop - a.start),
  Beats: (a, b) => b.beats - a.beats,
  bpm: (a, b) => (a.kind === "brady" ? a.bpm - b.bpm : b.bpm - a.bpm),
};

export const listColour = (name) =>
  COLOURS.kinds[name] ?? (name === HIDING ? COLOURS.grades.unusable : FAINT);
export const isRejected = ({ verdict }) => verdict === "rejected";
export const countOf = (list) => list.filter((episode) => !isRejected(episode)).length;

/** Return the lists that are not empty, by name, the most urgent first. */
export function listsOf({ byKind, labels, data }) {
  const rejected = (kind) =>
    labels.verdicts
      .rows(kind, ["rejected"])
      .map(([start, stop]) => ({ kind, start, stop, verdict: "rejected" }));
  const lists = KINDS.map((kind) => [kind, [...byKind[kind], ...rejected(kind)]]);
  const hiding = byKind.unreadable.filter(({ mayHide }) => mayHide.length);
  const comments = [...labels.comments].map(([sample, text]) => {
    const time = sample / data.fs;
    return { kind: COMMENTS, start: time, stop: time, sample, text };
  });
  lists.splice(DEADLY.length, 0, [HIDING, hiding]);
  return new Map([...lists, [COMMENTS, comments]].filter(([, list]) => list.length));
}

export const lengthText = ({ kind, start, stop }) =>
  kind === "pause" && stop - start < 60 ? `${fixed(stop - start, 2)} s` : duration(stop - start);

/** Say what is known of an episode beyond its figures. */
export function remarkOn({ kind, verdict, mayHide }) {
  if (mayHide?.length) return `${mayHide.join(", ")}?`;
  return kind === "unreadable" && verdict === "rejected" ? "readable" : verdict;
}

export function cellsOf(review, episode) {
  const { start, beats, bpm } = episode;
  const figures = [beats, bpm].map((value) => (value ? whole(value) : ""));
  return [review.time(start), lengthText(episode), ...figures, remarkOn(episode)];
}

const keyOf = ({ kind, start }) => `${kind} ${start}`;

export class EpisodeList {
  #order = "Length";
  #seen = new Set();
  #shown = PAGE;
  #list = [];
  #place = -1;

  constructor(review) {
    this.review = review;
    this.lists = listsOf(review);
    review.labels.addEventListener("change", () => this.#renew());
    const [name] = this.lists.keys();
    this.#open(name, name !== "unreadable");
  }

  /** Go to the next episode, and from the last of a kind on to the next kind. */
  step(direction) {
    // If the episode has left the list, the next one has moved up into its place.
    const isGone = this.#place >= 0 && !this.#list.includes(this.review.episode);
    const next = this.#list[this.#place + direction - (isGone && direction > 0)];
    const names = [...this.lists.keys()];
    const name = names[names.indexOf(this.name) + direction];
    if (next) this.show(next);
    else if (name) this.show(this.#sorted(name).at(direction > 0 ? 0 : -1), name);
    this.review.revealStrip();
  }

  show(episode, name = this.name) {
    this.review.showEpisode(episode);
    this.pick(episode, name);
  }

  /** Choose the episode of a list that is like the given one, and leave the strip where it is. */
  pick(like, name = like.kind) {
    if (name !== this.name) this.#open(name, false);
    const overlap = ({ start, stop }) => Math.min(stop, like.stop) - Math.max(start, like.start);
    const [episode = null] = this.#list
      .filter((each) => each.kind === like.kind && (overlap(each) > 0 || each.start === like.start))
      .sort((a, b) => overlap(b) - overlap(a));
    this.review.pick(episode);
    if (episode) {
      this.#place = this.#list.indexOf(episode);
      this.#seen.add(keyOf(episode));
      this.#shown = Math.max(this.#shown, this.#place + 10);
    }
    this.#draw();
    const holder = this.review.part("episodes");
    const current = holder.querySelector("[aria-current]");
    if (current) scrollTo(holder, current, current.offsetHeight);
  }

  #renew() {
    const { episode } = this.review;
    this.lists = listsOf(this.review);
    this.#list = this.#sorted(this.name);
    if (!this.#list.length) this.#open([...this.lists.keys()][0], false);
    else if (episode) this.pick(episode, this.name);
    else this.#draw();
  }

  #sorted(name) {
    const order = ORDERS[name === COMMENTS ? "Start" : this.#order];
    return [...(this.lists.get(name) ?? [])].sort((a, b) => order(a, b) || a.start - b.start);
  }

  #open(name, showsFirst = true) {
    [this.name, this.#list, this.#shown, this.#place] = [name, this.#sorted(name), PAGE, -1];
    this.review.part("episodes").scrollTop = 0;
    this.review.pick(null);
    if (showsFirst && name) this.show(this.#list[0]);
    else this.#draw();
  }

  #draw() {
    const [kinds, holder] = ["kinds", "episodes"].map((name) => this.review.part(name));
    const focused = kinds.parentElement.contains(document.activeElement) && document.activeElement;
    const chips = [...this.lists].map(([name, list]) =>
      button(
        {
          name,
          ariaPressed: name === this.name,
          style: `--mark: ${listColour(name)}`,
          onclick: () => {
            this.#open(name);
            this.review.revealStrip();
          },
        },
        `${name} `,
        element("b", {}, whole(countOf(list))),
      ),
    );
    const onclick = () => {
      this.#shown += PAGE;
      this.#draw();
    };
    const more = button({ name: "more", onclick }, "Show more");
    const rows = this.#list.slice(0, this.#shown).map((episode) => this.#row(episode));
    kinds.replaceChildren(...chips);
    holder.replaceChildren(
      rows.length
        ? table(this.#headings(), rows)
        : element("p", { className: "empty" }, "No episodes were found."),
      ...(this.#list.length > this.#shown ? [more] : []),
    );
    // The Tab key must go on from where it was, though that button has just been replaced.
    const buttons = focused ? [...kinds.parentElement.querySelectorAll("button")] : [];
    buttons.find(({ name }) => name === focused.name)?.focus({ preventScroll: true });
  }

  #headings() {
    if (this.name === COMMENTS) return ["Time", ""];
    const hasBeats = this.#list.some(({ beats }) => beats);
    const headings = Object.keys(ORDERS).map((order, column) => {
      if (column > 1 && !hasBeats) return "";
      const onclick = () => {
        this.#order = order;
        this.#open(this.name);
      };
      return button(
        { name: order, className: "link", title: "Sort", onclick },
        order + (order === this.#order ? " ▾" : ""),
      );
    });
    return [...headings, "", ""];
  }

  #row(episode) {
    const { review } = this;
    const toEnd = (event) => {
      event.stopPropagation();
      this.show(episode);
      review.goTo(episode.stop);
    };
    const end =
      episode.stop - episode.start > 0.85 * review.view.span &&
      button({ name: `${keyOf(episode)} end`, className: "link", onclick: toEnd }, "end");
    const [time, ...cells] = cellsOf(review, episode);
    const start = button({ name: keyOf(episode), className: "link" }, time);
    const made = row(episode.kind === COMMENTS ? [start, episode.text] : [start, ...cells, end]);
    made.dataset.row = episode.kind;
    made.classList.toggle("seen", this.#seen.has(keyOf(episode)));
    made.classList.toggle("rejected", isRejected(episode));
    made.toggleAttribute("aria-current", episode === review.episode);
    made.onclick = () => {
      this.show(episode);
      review.revealStrip();
    };
    return made;
  }
}
