// Writes NAME.labels.csv, with the notes that core/review.py reads.

const EDGE = /^(changed|added|confirmed|rejected) \w+ (begins|ends)$/;

/** Quote a cell, and keep a spreadsheet from running it as a formula, as `as_text` does. */
function cell(text) {
  const safe = /^[' ]*[=+\-@]/.test(text) ? `'${text}` : text;
  return /[",\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

/** Make a comment fit one line, and keep it from being read as a verdict. */
export function asComment(text) {
  const line = text.trim().replace(/\s+/g, " ");
  return EDGE.test(line) ? `${line}.` : line;
}

export function labelFile({ fs, duration, review }, labels) {
  const beats = labels.between(0, Number.POSITIVE_INFINITY);
  const edges = labels.verdicts.marks.flatMap(({ verdict, kind, start, stop }) => [
    [start, '"', `${verdict} ${kind} begins`],
    ...(stop < Math.round(duration * fs) ? [[stop, '"', `${verdict} ${kind} ends`]] : []),
  ]);
  const rows = [
    ...beats.map(({ sample, name }) => [sample, name ?? "|", labels.noteOf(sample)]),
    ...edges,
    ...[...labels.comments].map(([sample, text]) => [sample, '"', text]),
    ...review.others,
  ];
  const lines = rows
    .sort((a, b) => a[0] - b[0])
    .map(([sample, label, note]) => `${(sample / fs).toFixed(5)},${cell(label)},${cell(note)}\n`);
  return `time_s,label,note\n${lines.join("")}`;
}
