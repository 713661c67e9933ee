// Spans of time, as in core/spans.py: lists of [start, stop] in seconds.

export const lengthOf = ([start, stop]) => stop - start;

function joined(spans, isApart) {
  const made = [];
  for (const [start, stop] of spans.filter(([a, b]) => b > a).sort((a, b) => a[0] - b[0])) {
    const last = made.at(-1);
    if (last && (isApart ? start < last[1] : start <= last[1])) last[1] = Math.max(last[1], stop);
    else made.push([start, stop]);
  }
  return made;
}

/** Return sorted spans that do not touch. The functions below take spans in this form. */
export const union = (...lists) => joined(lists.flat(), false);

/** Do as `union` does, but keep apart those that share no more than an end. */
export const unionApart = (...lists) => joined(lists.flat(), true);

/** Return the place of the first span that stops after a moment. */
function next(spans, time) {
  let [low, high] = [0, spans.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (spans[middle][1] <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Tell whether the time from `start` to `stop` shares more than an end with the spans. */
export function touches(spans, start, stop) {
  const place = next(spans, start);
  return place < spans.length && spans[place][0] < stop;
}

export function covered(spans, start, stop) {
  let total = 0;
  for (let i = next(spans, start); spans[i]?.[0] < stop; i++)
    total += Math.min(spans[i][1], stop) - Math.max(spans[i][0], start);
  return total;
}

export function minus(spans, holes) {
  const left = [];
  for (let [start, stop] of spans) {
    for (let i = next(holes, start); holes[i]?.[0] < stop; i++) {
      if (holes[i][0] > start) left.push([start, holes[i][0]]);
      start = holes[i][1];
    }
    if (stop > start) left.push([start, stop]);
  }
  return left;
}
