// The beats and the review. A review is a list of steps, which are replayed after each change.

import { bisect } from "skecg/common";
import { unpack } from "skecg/signal";
import { Verdicts } from "skecg/verdicts";

export const DELETED = 255;
export const AS_IT_IS = 254; // In place of a label, this confirms the one that a beat has.
const UNKNOWN = 255;
// How closely a beat was looked at. A label for many spares those that were looked at more closely.
export const [IN_GROUP, IN_STRETCH, SINGLY] = [1, 2, 3];
const SCOPES = [null, " in group", " in stretch", ""];

/** Tell from a beat's note how closely it was looked at in an earlier review. */
function scopeOf(note) {
  if (note.toLowerCase().includes("unreviewed")) return 0;
  const scope = /^(?:confirmed|changed|added)(.*)/.exec(note)?.[1];
  return Math.max(SCOPES.indexOf(scope), IN_GROUP);
}

export class Labels extends EventTarget {
  steps = [];
  undone = [];
  #saved = "[]";

  static async open(data) {
    const { step, label, percent, doubtful, group, note } = data.beats;
    const [steps, given, sure, isDoubtful, member, noted] = await Promise.all([
      unpack(step, Uint32Array),
      unpack(label),
      unpack(percent),
      unpack(doubtful),
      unpack(group, Int16Array),
      unpack(note, Uint32Array),
    ]);
    const samples = Float64Array.from(steps);
    for (let i = 1; i < samples.length; i++) samples[i] += samples[i - 1];
    const { classes, notes } = data.beats;
    const labels = Object.assign(new Labels(), { samples, given, sure, isDoubtful, member });
    Object.assign(labels, { data, classes, notes, noted, fs: data.fs, key: `skecg:${data.key}` });
    const scopes = notes.map(scopeOf);
    labels.givenScopes = Uint8Array.from(noted, (place) => scopes[place]);
    labels.#group(data.groups);
    labels.#restore();
    labels.#replay();
    return labels;
  }

  /** List the doubtful beats of each class, then the shapes, then the beats in unreadable time. */
  #group(shapes) {
    const kinds = (kind) => this.classes.map(() => ({ kind, rows: [] }));
    const [doubtful, unreadable] = [kinds("doubtful"), kinds("unreadable")];
    const shaped = shapes.map(({ mixed, shape }) => ({
      kind: mixed ? "mixed" : "shape",
      shape,
      rows: [],
    }));
    this.member.forEach((number, row) => {
      (shaped[number] ?? unreadable[this.given[row]]).rows.push(row);
      if (number >= 0 && this.isDoubtful[row]) doubtful[this.given[row]].rows.push(row);
    });
    const urgency = ({ rows }) =>
      ["V", "S", "F", "Q", "N"].indexOf(this.classes[this.given[rows[0]]]);
    this.groups = [doubtful, shaped, unreadable].flatMap((groups) =>
      groups.filter(({ rows }) => rows.length).sort((a, b) => urgency(a) - urgency(b)),
    );
  }

  #restore() {
    try {
      const { steps, saved } = JSON.parse(localStorage.getItem(this.key));
      [this.steps, this.#saved] = [steps, saved];
    } catch {
      // Nothing was kept, or the browser keeps nothing for a local file.
    }
  }

  #keep() {
    try {
      localStorage.setItem(this.key, JSON.stringify({ steps: this.steps, saved: this.#saved }));
      this.isKept = true;
    } catch {
      this.isKept = false;
    }
    this.dispatchEvent(new Event("change"));
  }

  #replay() {
    const { marks, comments } = this.data.review;
    this.current = this.given.slice();
    this.scopes = this.givenScopes.slice();
    this.isTouched = new Uint8Array(this.samples.length);
    this.added = new Map();
    this.comments = new Map(comments);
    this.verdicts = Object.assign(new Verdicts(this.data), { marks: [...marks] });
    for (const step of this.steps) this.#take(step);
    this.changeCount = this.current.reduce(
      (n, label, row) => n + (label !== this.given[row]),
      this.added.size,
    );
  }

  #take({ group, samples = [], label, scope = SINGLY, marks = [], comment }) {
    this.sparedCount = 0;
    const give = (row) => {
      if (scope < this.scopes[row]) {
        this.sparedCount += label !== AS_IT_IS && label !== this.current[row];
        return;
      }
      if (label !== AS_IT_IS) this.current[row] = label;
      this.scopes[row] = scope;
      this.isTouched[row] = 1;
    };
    this.groups[group]?.rows.forEach(give);
    for (const sample of samples) {
      const row = this.rowOf(sample);
      if (row >= 0) give(row);
      else if (label === DELETED) this.added.delete(sample);
      else if (label !== AS_IT_IS) this.added.set(sample, label);
    }
    for (const mark of marks) this.verdicts.paint(mark);
    if (comment?.text) this.comments.set(comment.sample, comment.text);
    else if (comment) this.comments.delete(comment.sample);
  }

  #update() {
    this.#replay();
    this.#keep();
  }

  /**
   * Take a step: a `label` for a `group` or for some `samples`, which may be new, with its `scope`;
   * or some `marks`; or a `comment`.
   */
  apply(step) {
    this.steps.push(step);
    this.undone = [];
    this.#update();
  }

  undo() {
    return this.#move(this.steps, this.undone);
  }

  redo() {
    return this.#move(this.undone, this.steps);
  }

  #move(from, to) {
    const step = from.pop();
    if (step) to.push(step);
    this.#update();
    return step;
  }

  get isUnsaved() {
    return JSON.stringify(this.steps) !== this.#saved;
  }

  markSaved() {
    this.#saved = JSON.stringify(this.steps);
    this.#keep();
  }

  rowOf(sample) {
    const row = bisect(this.samples, sample);
    return this.samples[row] === sample ? row : -1;
  }

  /** Describe the beat at a sample. `name` is null once it is deleted. */
  beat(sample, row = this.rowOf(sample)) {
    const label = row < 0 ? this.added.get(sample) : this.current[row];
    return {
      sample,
      label,
      time: sample / this.fs,
      name: this.classes[label] ?? null,
      was: row < 0 ? null : this.classes[this.given[row]],
      percent: row < 0 || this.sure[row] === UNKNOWN ? null : this.sure[row],
      isDoubtful: row >= 0 && this.isDoubtful[row] > 0 && !this.scopes[row],
      isReviewed: row < 0 || this.scopes[row] > 0,
    };
  }

  /** Return the beats between two times, deleted ones included. */
  between(start, stop) {
    const [first, last] = [start * this.fs, stop * this.fs];
    const beats = [...this.added.keys()]
      .filter((s) => s >= first && s <= last)
      .map((s) => this.beat(s));
    for (let row = bisect(this.samples, first); this.samples[row] <= last; row++) {
      beats.push(this.beat(this.samples[row], row));
    }
    return beats.sort((a, b) => a.sample - b.sample);
  }

  /** Return the beats that are not deleted, in order, and how many of them were reviewed. */
  standing() {
    const beats = { samples: [], names: [], classes: [], reviewedCount: this.added.size };
    const push = (sample, label) => {
      beats.samples.push(sample);
      beats.names.push(this.classes[label]);
      beats.classes.push(this.data.beats.aami[label]);
    };
    const added = [...this.added].sort((a, b) => b[0] - a[0]);
    this.current.forEach((label, row) => {
      while (added.at(-1)?.[0] < this.samples[row]) push(...added.pop());
      if (label === DELETED) return;
      push(this.samples[row], label);
      beats.reviewedCount += this.scopes[row] > 0;
    });
    while (added.length) push(...added.pop());
    return beats;
  }

  /** Say who vouches for a beat, and how. */
  noteOf(sample) {
    const row = this.rowOf(sample);
    if (row < 0) return "added";
    const earlier = this.notes[this.noted[row]];
    if (!this.isTouched[row]) return earlier;
    const kept = /^(changed|added)/.exec(earlier)?.[0] ?? "confirmed";
    const other = this.current[row] === DELETED ? "deleted" : "changed";
    return (this.current[row] === this.given[row] ? kept : other) + SCOPES[this.scopes[row]];
  }
}
