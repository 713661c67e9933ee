// The summary as cards, and the table by hour.

import {
  button,
  COLOURS,
  classColour,
  duration,
  element,
  fixed,
  percent,
  plural,
  row,
  table,
  whole,
} from "skecg/common";
import { LITTLE_PERCENT } from "skecg/figures";

export function mountSummary(review) {
  const draw = () => {
    review.part("cards").replaceChildren(...cards(review).filter(Boolean));
    review.part("hours").replaceChildren(hoursTable(review));
    const share = review.summary.readable_percent;
    Object.assign(review.part("caution"), {
      hidden: share >= LITTLE_PERCENT,
      textContent: `Only ${Math.floor(share)}% of the recording could be read, ${review.data.advice}`,
    });
  };
  review.labels.addEventListener("change", draw);
  draw();
}

function link(review, text, time) {
  return button(
    { className: "link", title: review.time(time), onclick: () => review.goTo(time) },
    text,
  );
}

function card(title, figure, colour, ...lines) {
  const parts = [
    element("h2", {}, title),
    element("b", {}, figure),
    ...lines.filter(Boolean).map((line) => element("p", {}, line)),
  ];
  return element("div", { className: "card", style: colour ? `--mark: ${colour}` : "" }, ...parts);
}

/** Link to the moment of a lowest, highest or longest figure, if there is one. */
function at(review, name, text) {
  const time = review.summary[`${name}_at_s`];
  return time !== null && link(review, `${text()} at ${review.time(time)}`, time);
}

function cards(review) {
  const { summary: s } = review;
  const others = ["F", "Q"].map((name) => [s[`${name.toLowerCase()}_beats`], name]);
  const hasBeats = s.beats > 0;
  return [
    card(
      "Readable",
      percent(Math.floor(10 * s.readable_percent + 1e-3) / 10),
      null,
      duration(s.readable_s),
      plural(s.beats, "beat") +
        others.map(([n, name]) => (n ? `, ${whole(n)} ${name}` : "")).join(""),
    ),
    card(
      "Mean rate",
      s.mean_bpm === null ? "unknown" : `${whole(s.mean_bpm)} bpm`,
      null,
      at(review, "min", () => `lowest ${whole(s.min_bpm)}`),
      at(review, "max", () => `highest ${whole(s.max_bpm)}`),
    ),
    s.vf_s > 0 &&
      card(
        "VF",
        duration(s.vf_s),
        COLOURS.kinds.VF,
        link(review, plural(s.vf_episodes, "episode"), review.byKind.VF[0].start),
      ),
    (hasBeats || s.vt_episodes > 0) && ectopyCard(review, "V", "VT"),
    (hasBeats || s.pause_episodes > 0) &&
      card(
        "Pauses",
        whole(s.pause_episodes),
        s.pause_episodes && COLOURS.kinds.pause,
        at(review, "longest_pause", () => `${fixed(s.longest_pause_s, 2)} s`),
      ),
    s.may_hide && hidingCard(review),
    afCard(review),
    hasBeats && ectopyCard(review, "S", "SVT"),
    s.rmssd_ms !== null &&
      card(
        "SDNN",
        s.sdnn_ms === null ? "unknown" : `${whole(s.sdnn_ms)} ms`,
        null,
        `RMSSD ${whole(s.rmssd_ms)} ms`,
        `pNN50 ${percent(s.pnn50_percent)}`,
      ),
    ...measuredCards(review),
  ];
}

function ectopyCard(review, name, run) {
  const [{ summary: s }, key] = [review, name.toLowerCase()];
  const [count, runs] = [s[`${key}_beats`], s[`${run.toLowerCase()}_episodes`]];
  const couplets = name === "V" && s.couplet_episodes;
  const parts = [
    count && percent(s[`${key}_percent`]),
    runs && `${whole(runs)} ${run}`,
    couplets && plural(couplets, "couplet"),
  ];
  return card(
    `${name} beats`,
    whole(count),
    (count || runs) && classColour(name),
    parts.filter(Boolean).join(", "),
    at(review, `longest_${key}_run`, () => `run of ${s[`longest_${key}_run_beats`]}`),
  );
}

function hidingCard(review) {
  const { summary: s } = review;
  const { start } = review.byKind.unreadable.find(({ mayHide }) => mayHide.length);
  const first = link(review, `from ${review.time(start)} on`, start);
  const count = `in ${whole(s.may_hide_episodes)} stretch${s.may_hide_episodes > 1 ? "es" : ""}`;
  return card("Noise may hide", s.may_hide, COLOURS.grades.unusable, count, first);
}

function afCard(review) {
  const { summary: s } = review;
  if (s.af_percent === null) return card("AF", "unknown", null, "too little is readable");
  if (!s.af_episodes) return card("AF", "none");
  return card(
    "AF",
    percent(s.af_percent),
    COLOURS.kinds.AF,
    `${plural(s.af_episodes, "episode")}, ${duration(s.af_s)}`,
    at(review, "longest_af", () => duration(s.longest_af_s)),
  );
}

/** Return the cards that the page cannot work out again. After a change, they say so. */
function measuredCards(review) {
  const { measured: m } = review.data;
  const ms = (seconds) => whole(seconds === null ? null : 1000 * seconds);
  const made = [
    m.qrs_s !== null &&
      card(
        "QTc",
        `${ms(m.qtc_s)} ms`,
        null,
        `PR ${ms(m.pr_s)}, QRS ${ms(m.qrs_s)} ms`,
        `QT ${ms(m.qt_s)} ms`,
      ),
    m.lf_hf !== null &&
      card(
        "LF/HF",
        fixed(m.lf_hf, 2),
        null,
        `LF ${whole(m.lf_ms2)} ms²`,
        `HF ${whole(m.hf_ms2)} ms²`,
      ),
  ].filter(Boolean);
  for (const each of review.isStale ? made : []) {
    each.classList.add("stale");
    each.title = "From before your changes. skecg annotate --corrected renews it.";
    each.firstChild.append(" ", element("mark", {}, "stale"));
  }
  return made;
}

export function hoursTable(review) {
  const some = (value, text = whole(value)) => (value ? text : "·");
  const rows = review.summary.hours.map((h) => {
    const rate = (name) =>
      h[`${name}_bpm`] === null ? "–" : link(review, whole(h[`${name}_bpm`]), h[`${name}_at_s`]);
    return row([
      link(review, review.time(h.start_s, { withSeconds: false }), h.start_s),
      whole(Math.floor(h.readable_percent)),
      ...[rate("min"), whole(h.mean_bpm), rate("max")],
      ...[
        some(h.s_beats),
        some(h.v_beats),
        some(h.vt_episodes),
        h.af_percent === null ? "–" : some(h.af_percent, Math.ceil(h.af_percent - 1e-6)),
      ],
      h.pause_episodes ? link(review, whole(h.pause_episodes), h.longest_pause_at_s) : "·",
    ]);
  });
  return table(["Hour", "Read %", "Min", "Mean", "Max", "S", "V", "VT", "AF %", "Pauses"], rows);
}
