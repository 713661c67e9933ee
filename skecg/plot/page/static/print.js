// The printed report: the timeline, tables, and strips of the main findings at true scale.

import { element, plural, row, surface, table, whole } from "skecg/common";
import { COMMENTS, cellsOf, countOf, HIDING, isRejected, listsOf, ORDERS } from "skecg/episodes";
import { drawStrip, layOut, MM } from "skecg/paper";
import { hoursTable } from "skecg/summary";
import { drawTimeline, planOf } from "skecg/timeline";

const WIDTH = 184 * MM;
const SPEED = 25;
const SPAN_S = WIDTH / MM / SPEED;
const SHARPNESS = 3;
const LISTED = 5;

/** Return a caption and a time for each strip that a report should show. */
function highlights(review) {
  const { summary } = review;
  const episodes = [...listsOf(review)]
    .filter(([name, list]) => !["unreadable", COMMENTS].includes(name) && countOf(list))
    .map(([name, list]) => {
      const [{ start, stop, mayHide }] = list.filter((e) => !isRejected(e)).sort(ORDERS.Length);
      const fits = stop - start < 0.9 * SPAN_S;
      const what = name === HIDING ? `noise that may hide ${mayHide.join(", ")}` : name;
      return [
        `${fits ? "Longest" : "Onset of the longest"} ${what}`,
        fits ? (start + stop) / 2 : start + 0.2 * SPAN_S,
      ];
    });
  const run =
    summary.vt_episodes || summary.longest_v_run_beats < 3 ? null : summary.longest_v_run_at_s;
  const others = [
    ["Longest run of V beats", run],
    ["Lowest rate", summary.min_at_s],
    ["Highest rate", summary.max_at_s],
  ];
  return [...episodes, ...others].filter(([, time]) => time !== null);
}

/** Return a function whose promise is kept once the page can be printed. */
export function mountPrint(review) {
  const prepare = async ([caption, time]) => {
    const centre = Math.max(Math.min(time, review.data.duration - SPAN_S / 2), SPAN_S / 2);
    return {
      caption,
      centre,
      pieces: await review.signal.read(centre - SPAN_S / 2, centre + SPAN_S / 2),
    };
  };
  // A browser does not wait for signal to be unpacked once it prints, so that is done ahead.
  const ready = { fixed: [], viewed: [] };
  const view = async () => {
    ready.viewed = [await prepare(["The strip on the screen", review.view.centre])];
  };
  review.addEventListener("view", view);
  addEventListener("beforeprint", () => {
    if (!review.root.hidden)
      review.part("printed").replaceChildren(...report(review, [...ready.fixed, ...ready.viewed]));
  });
  let done = null;
  const renew = () => {
    const mine = Promise.all(highlights(review).map(prepare)).then((strips) => {
      if (done === mine) ready.fixed = strips;
    });
    done = mine;
  };
  review.labels.addEventListener("change", renew);
  renew();
  return () => done;
}

/** Say whether anyone has looked at the findings, and how closely. */
function provenance({ reviewed, summary, labels, isStale }) {
  const verdicts = labels.verdicts.marks.length;
  if (!reviewed.count && !verdicts && !labels.changeCount)
    return "Not reviewed. These are a model's findings.";
  const lost = reviewed.of - summary.beats;
  return [
    `Reviewed: ${whole(reviewed.count)} of all ${plural(reviewed.of, "beat")},`,
    `with ${plural(verdicts, "verdict")} on episodes. The rest is a model's.`,
    lost ? `Unreadable time and VF hold ${whole(lost)} of the beats, which do not count.` : "",
    isStale ? "Figures marked stale are from before the last changes." : "",
  ].join(" ");
}

function picture(height, draw) {
  const canvas = element("canvas");
  draw(surface(canvas, WIDTH, height, SHARPNESS));
  return canvas;
}

function report(review, strips) {
  const [plan, lists] = [planOf(review), listsOf(review)];
  const timeline = picture(plan.height, (sheet) =>
    drawTimeline(sheet, review, plan, 0, review.data.duration),
  );
  const comments = (lists.get(COMMENTS) ?? [])
    .sort(ORDERS.Start)
    .map(({ start, text }) => element("p", {}, element("b", {}, review.time(start)), ` ${text}`));
  lists.delete(COMMENTS);
  const rows = [...lists].flatMap(([name, list]) =>
    list
      .sort((a, b) => isRejected(a) - isRejected(b) || ORDERS.Length(a, b))
      .slice(0, LISTED)
      .map((episode, place) => {
        const made = row([place ? "" : `${name} (${countOf(list)})`, ...cellsOf(review, episode)]);
        made.classList.toggle("rejected", isRejected(episode));
        return made;
      }),
  );
  const figures = strips.map(({ caption, centre, pieces }) => {
    // What is signed off on paper is the signal as it was recorded.
    const view = { ...review.view, centre, speed: SPEED, mode: "raw" };
    const height = 63 + 25 * MM * Math.min(view.leads.length, 9);
    const canvas = picture(height, ({ pen }) =>
      drawStrip(pen, review, layOut(review, view, WIDTH, height), pieces),
    );
    return element(
      "figure",
      {},
      element("figcaption", {}, element("b", {}, caption), `, around ${review.time(centre)}`),
      canvas,
    );
  });
  return [
    element("p", { className: "provenance" }, provenance(review)),
    timeline,
    ...(comments.length ? [element("h2", {}, "Comments"), ...comments] : []),
    ...(rows.length
      ? [
          element("h2", {}, "The longest episodes of each kind"),
          table(["Kind", ...Object.keys(ORDERS), ""], rows),
        ]
      : []),
    ...[element("h2", {}, "By hour"), hoursTable(review), element("h2", {}, "Strips"), ...figures],
  ];
}
