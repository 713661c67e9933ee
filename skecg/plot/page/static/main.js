// Opens the first recording, and each other one when it is chosen.

import { Review } from "skecg/review";
import { Workspace } from "skecg/workspace";

const sources = [...document.querySelectorAll("script.recording")];
const opened = new Map();
let active = null;

async function open(number) {
  const root = document.getElementById("workspace").content.firstElementChild.cloneNode(true);
  const review = await Review.open(sources[number], root);
  const choice = review.part("recordings");
  choice.append(...sources.map(({ dataset }) => new Option(dataset.title)));
  choice.hidden = sources.length < 2;
  choice.onchange = () => show(choice.selectedIndex);
  root.querySelector("h1").textContent = sources[number].dataset.title;
  document.getElementById("plain").hidden = true;
  document.body.append(root);
  return new Workspace(review);
}

async function show(number) {
  if (active) active.review.root.hidden = true;
  if (!opened.has(number)) opened.set(number, await open(number));
  active = opened.get(number);
  active.review.root.hidden = false;
  active.review.part("recordings").selectedIndex = number;
  document.title = `${sources[number].dataset.title} · skecg review`;
  await active.ready();
  active.review.root.ariaBusy = false;
}

addEventListener("keydown", (event) => {
  const isTyping = event.target.matches("select, input:not([type=checkbox])");
  const action = !isTyping && active?.action(event);
  if (!action) return;
  event.preventDefault();
  action();
});

addEventListener("beforeunload", (event) => {
  if ([...opened.values()].some(({ labels }) => labels.isUnsaved)) event.preventDefault();
});

await show(0);
