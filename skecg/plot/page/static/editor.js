// The buttons under the strip, which pass a verdict on the marked stretch or the chosen episode.

import { duration, KINDS } from "skecg/common";
import { COMMENTS, isRejected, remarkOn } from "skecg/episodes";
import { asComment } from "skecg/labelfile";
import { AS_IT_IS, IN_STRETCH } from "skecg/labels";

const AROUND_BEAT_S = 0.1; // An episode ends on a beat, which noise in its place must take in.

export class Editor {
  constructor(review, list) {
    Object.assign(this, { review, list, labels: review.labels });
    for (const each of review.root.querySelectorAll("[data-edit]")) {
      const isChoice = each.matches("select");
      if (isChoice) each.append(...KINDS.map((kind) => new Option(kind)));
      each[isChoice ? "onchange" : "onclick"] = () => {
        this[each.dataset.edit](each.value);
        if (isChoice) each.selectedIndex = 0;
      };
    }
    review.addEventListener("select", () => this.#show());
    this.#show();
  }

  /** Confirm the beats of the stretch, or else the episode. */
  confirm() {
    const { stretch } = this.review;
    if (stretch) {
      this.labels.apply({ samples: this.#samples(stretch), label: AS_IT_IS, scope: IN_STRETCH });
      this.review.markStretch();
    } else if (this.#episode && !this.#episode.verdict) {
      this.#judge(...this.#episode.parts.map((part) => this.#mark("confirmed", part)));
    }
  }

  reject() {
    if (this.#episode) this.#judge(this.#mark("rejected", this.#episode));
  }

  withdraw() {
    const { episode } = this.review;
    if (episode.kind === COMMENTS) this.#write(episode.sample, "");
    else this.#judge(this.#mark(null, episode));
  }

  retype(kind) {
    const old = this.#episode;
    const margin = kind === "unreadable" && old.kind !== "pause" ? AROUND_BEAT_S : 0;
    const changed = { kind, start: old.start - margin, stop: old.stop + margin };
    this.#judge(this.#mark("rejected", old), this.#mark("changed", changed));
    this.#follow(changed);
  }

  add(kind) {
    const added = { kind, ...this.review.stretch };
    this.#judge(this.#mark("added", added));
    this.#follow(added);
  }

  noise() {
    this.add("unreadable");
  }

  readable() {
    const stretch = { kind: "unreadable", ...this.review.stretch };
    this.#judge(this.#mark("rejected", stretch));
    this.#follow(stretch);
  }

  startHere() {
    this.#moveEnd("start");
  }

  endHere() {
    this.#moveEnd("stop");
  }

  selectBeats() {
    this.review.select(this.#samples(this.review.stretch ?? this.review.episode));
  }

  /** Mark what the strip shows, or take the mark away. */
  toggleStretch() {
    const { review } = this;
    const { centre, span } = review.view;
    if (review.stretch) review.markStretch();
    else review.markStretch(centre - span / 2, centre + span / 2);
  }

  /** Ask for a comment on this moment, or let the user change the one that is in sight. */
  comment() {
    const { review } = this;
    const { episode, data } = review;
    const here = Math.min(Math.round(review.here), Math.round(data.duration * data.fs) - 1);
    const sample = episode?.kind === COMMENTS && this.#isInSight(episode) ? episode.sample : here;
    const [dialog, text] = [review.part("comment"), review.part("comment-text")];
    text.value = this.labels.comments.get(sample) ?? "";
    review.part("comment-time").textContent = review.time(sample / data.fs);
    dialog.querySelector("form").onsubmit = (event) => {
      event.preventDefault();
      dialog.close();
      review.part("strip").focus({ preventScroll: true });
      this.#write(sample, asComment(text.value));
    };
    dialog.showModal();
  }

  /** The chosen episode, if there is one that stands and no stretch is marked. */
  get #episode() {
    const { episode, stretch } = this.review;
    return !stretch && episode?.parts ? episode : null;
  }

  #write(sample, text) {
    if (text !== (this.labels.comments.get(sample) ?? ""))
      this.labels.apply({ comment: { sample, text } });
  }

  #samples({ start, stop }) {
    const beats = this.labels.between(start - 1e-6, stop + 1e-6);
    return beats.filter(({ name }) => name !== null).map(({ sample }) => sample);
  }

  /** Round outwards to samples, so that no sliver of the episode is left beside its mark. */
  #mark(verdict, { kind, start, stop }) {
    const { fs, duration } = this.review.data;
    const [first, last] = [start, stop].map((time) => Math.round(time * fs));
    return {
      ...{ verdict, kind },
      start: Math.max(first - (first / fs > start), 0),
      stop: Math.min(last + (last / fs < stop), Math.round(duration * fs)),
    };
  }

  #isInSight({ start, stop }) {
    const { centre, span } = this.review.view;
    return start <= centre + span / 2 && stop >= centre - span / 2;
  }

  #judge(...marks) {
    const { review } = this;
    const [target, { fs }] = [review.stretch ?? review.episode, review.data];
    const isInSight = ({ start, stop }) => this.#isInSight({ start: start / fs, stop: stop / fs });
    if (!review.view.isOverview && !marks.some(isInSight)) review.showEpisode(target);
    review.markStretch();
    this.labels.apply({ marks });
  }

  /** Choose the episode that was just made. */
  #follow(episode) {
    const { review, list } = this;
    if (list.lists.has(episode.kind)) list.pick(episode);
    if (review.episode?.kind !== episode.kind)
      review.say(`No ${episode.kind} counts in unreadable time or VF. Overrule that first.`);
  }

  /** Move one end of the stretch, or else of the episode, to the selected beat or the middle. */
  #moveEnd(side) {
    const { review } = this;
    const [old, time] = [review.stretch ?? this.#episode, review.here / review.data.fs];
    if (!old) return;
    const moved = { ...old, [side]: time };
    if (moved.stop <= moved.start) review.say("The start must lie before the end.");
    else if (review.stretch) review.markStretch(moved.start, moved.stop);
    else {
      this.#judge(this.#mark("rejected", old), this.#mark("changed", moved));
      this.#follow(moved);
    }
  }

  #show() {
    const { review } = this;
    const { stretch, episode } = review;
    const isComment = episode?.kind === COMMENTS;
    const states = {
      stretch,
      episode: this.#episode,
      unjudged: this.#episode && !episode.verdict,
      judged: !stretch && (episode?.verdict || isComment),
      unmarked: !stretch,
    };
    for (const each of review.root.querySelectorAll("[data-if]"))
      each.hidden = !each.dataset.if.split(" ").some((state) => states[state]);
    review.part("target").textContent = this.#title();
  }

  #title() {
    const { stretch, episode } = this.review;
    if (stretch) return `Stretch of ${duration(stretch.stop - stretch.start)}`;
    if (!episode) return "";
    if (episode.kind === COMMENTS) return "Comment";
    const isReadable = episode.kind === "unreadable" && isRejected(episode);
    const name = `${isReadable ? "Stretch" : episode.kind} at ${this.review.time(episode.start)}`;
    return [name, remarkOn(episode)].filter(Boolean).join(", ");
  }
}
