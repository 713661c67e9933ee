// Small helpers that every part of the page uses.

export const COLOURS = JSON.parse(document.getElementById("colours").textContent);
export const KINDS = Object.keys(COLOURS.kinds); // The most urgent comes first.
export const INK = "#1b1f24";
export const FAINT = "#5c636d";
export const ACCENT = "#0b62a4";
const CLASS_COLOURS = { N: INK, S: ACCENT, V: "#c2261d", F: "#b35c00", Q: "#0f7b7b" };

export const classColour = (name) =>
  Object.hasOwn(CLASS_COLOURS, name) ? CLASS_COLOURS[name] : "#7b3fb5";
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
export const whole = (value) =>
  value === null ? "–" : Number(fixed(value, 0)).toLocaleString("en");
export const plural = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

/** Round as Python does, which takes an exact half to the even side, so that both agree. */
export function fixed(value, digits) {
  const isHalf = (value * 2 ** (digits + 1)) % 2 === 1;
  return (isHalf ? (2 * Math.round((value * 10 ** digits) / 2)) / 10 ** digits : value).toFixed(
    digits,
  );
}

/** Write a share so that a little never reads as none, nor nearly all as all. */
export function percent(value) {
  if (value === null) return "–";
  if (value > 0 && value < 0.1) return "<0.1 %";
  return value > 99.9 && value < 100 - 1e-6 ? ">99.9 %" : `${Number(fixed(value, 1))} %`;
}

export function duration(seconds) {
  if (seconds < 59.95) return `${fixed(seconds, 1)} s`;
  const [count, large, small] =
    seconds < 3599.5 ? [fixed(seconds, 0), "min", "s"] : [fixed(seconds / 60, 0), "h", "min"];
  return `${Math.floor(count / 60)} ${large}${count % 60 ? ` ${count % 60} ${small}` : ""}`;
}

/** Make an element. Text goes in as text, never as markup. */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child || child === 0));
  return made;
}

export const button = (properties, ...children) =>
  element("button", { type: "button", ...properties }, ...children);

export function table(headings, rows) {
  const head = element("tr", {}, ...headings.map((heading) => element("th", {}, heading)));
  return element("table", {}, element("thead", {}, head), element("tbody", {}, ...rows));
}

export const row = (cells) => element("tr", {}, ...cells.map((cell) => element("td", {}, cell)));

/** Scroll a list, and nothing around it, until one of its items is in sight. */
export function scrollTo(list, item, margin = 0) {
  const [outer, inner] = [list, item].map((each) => each.getBoundingClientRect());
  list.scrollTop +=
    Math.min(inner.top - outer.top - margin, 0) || Math.max(inner.bottom - outer.bottom, 0);
}

/** Call `moved` with where a drag began and where it is, and `ended` when the button is let go. */
export function onDrag(target, moved, ended) {
  let from = null;
  const at = ({ offsetX, offsetY }) => [offsetX, offsetY];
  target.onpointerdown = (event) => {
    if (event.button !== 0) return;
    target.setPointerCapture(event.pointerId);
    from = at(event);
  };
  target.onpointermove = (event) => from && moved(from, at(event), event);
  target.onpointerup = (event) => {
    if (from) ended(from, at(event), event);
    from = null;
  };
  target.onpointercancel = () => {
    from = null;
  };
}

/** Clear a canvas, and return a context that counts in CSS pixels. */
export function surface(
  canvas,
  width = canvas.clientWidth,
  height = canvas.clientHeight,
  scale = devicePixelRatio,
) {
  canvas.width = Math.round(width * scale);
  canvas.height = Math.round(height * scale);
  const pen = canvas.getContext("2d");
  pen.scale(scale, scale);
  pen.font = `11px ${getComputedStyle(document.body).fontFamily}`;
  pen.lineJoin = "round";
  return { pen, width, height };
}

export function write(pen, text, x, y, colour = FAINT, align = "left") {
  Object.assign(pen, { fillStyle: colour, textAlign: align });
  pen.fillText(text, x, y);
}

export function fill(pen, colour, x, y, width, height) {
  pen.fillStyle = colour;
  pen.fillRect(x, y, width, height);
}

/** Join points with a line. It breaks where `y` gives NaN. */
export function trace(pen, count, x, y, colour, width = 1) {
  pen.beginPath();
  let isDown = false;
  for (let i = 0; i < count; i++) {
    const level = y(i);
    if (isDown) pen.lineTo(x(i), level);
    else pen.moveTo(x(i), level);
    isDown = !Number.isNaN(level);
  }
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.stroke();
}

/** Return the first place in sorted values that is not below `value`. */
export function bisect(values, value) {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Wrap a drawing function so that it runs once a frame, however often it is asked for. */
export function perFrame(draw) {
  let isDue = false;
  return () => {
    if (isDue) return;
    isDue = true;
    requestAnimationFrame(() => {
      isDue = false;
      draw();
    });
  };
}
