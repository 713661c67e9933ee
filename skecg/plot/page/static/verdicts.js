// The reviewer's verdicts on episodes, as in analysis/verdicts.py. A mark counts in samples.

import { covered, lengthOf, minus, touches, union } from "skecg/spans";

export const PRESENT = ["changed", "added", "confirmed"];

export class Verdicts {
  marks = [];

  constructor({ fs, duration, rivals }) {
    Object.assign(this, { fs, duration, rivals });
  }

  /** Put a mark in place of whatever contradicts it. One with no verdict only wipes out others. */
  paint(mark) {
    const { verdict, kind, start, stop } = mark;
    const beats = (a, b) => this.rivals[a]?.includes(b);
    const isRival = (old) =>
      [verdict, old.verdict].every((each) => PRESENT.includes(each)) &&
      (beats(kind, old.kind) || beats(old.kind, kind));
    if (stop <= start) return;
    this.marks = this.marks.flatMap((old) =>
      old.kind === kind || isRival(old)
        ? minus([[old.start, old.stop]], [[start, stop]]).map(([start, stop]) => ({
            ...old,
            start,
            stop,
          }))
        : [old],
    );
    if (verdict) this.marks.push(mark);
  }

  rows(kind, verdicts = PRESENT) {
    return this.marks
      .filter((mark) => mark.kind === kind && verdicts.includes(mark.verdict))
      .map(({ start, stop }) => [start / this.fs, Math.min(stop / this.fs, this.duration)]);
  }

  present(kind) {
    return union(this.rows(kind));
  }

  absent(kind) {
    const rivals = (this.rivals[kind] ?? []).map((rival) => this.rows(rival));
    return union(this.rows(kind, ["rejected"]), ...rivals);
  }

  overrule(kind, found) {
    return union(minus(union(found), this.absent(kind)), this.rows(kind));
  }

  /** Return the verdict on each episode of a kind, or "". Judged in part, it counts as changed. */
  on(kind, spans) {
    const [present, each] = [this.present(kind), PRESENT.map((v) => union(this.rows(kind, [v])))];
    return spans.map((span) => {
      const verdict = PRESENT.find((_, i) => touches(each[i], ...span)) ?? "";
      return verdict && covered(present, ...span) <= lengthOf(span) - 1e-6 ? "changed" : verdict;
    });
  }
}
