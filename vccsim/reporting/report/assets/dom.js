"use strict";
// Elements are built here and nowhere parsed from strings, so a user's text can only ever be text.

const DATA = JSON.parse(document.getElementById("data").textContent);
const LOOKS = new Map(DATA.looks.map((look) => [look.label, look]));
const INK = "#1c2530";
const NONE = "–";

const byId = (id) => document.getElementById(id);
const sum = (values) => values.reduce((total, value) => total + (value ?? 0), 0);
const indices = (count) => Array.from({ length: count }, (_, index) => index);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const shortened = (text, length) => (text.length > length ? `${text.slice(0, length - 1)}…` : text);
const counted = (count, noun) => `${fixed(count, 0)} ${noun}${count === 1 ? "" : "s"}`;

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "style") Object.assign(node.style, value);
    else if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else node.setAttribute(name, value);
  }
  return show(node, children);
}

/** Replaces a node's children. Nested lists are flattened, and null and false are left out. */
function show(node, ...children) {
  node.replaceChildren();
  for (const child of children.flat(Infinity)) if (child !== null && child !== false) node.append(child);
  return node;
}

function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

const FORMATS = indices(9).map(
  (digits) => new Intl.NumberFormat("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits }),
);

function fixed(value, digits) {
  if (value === null) return NONE;
  if (value === Number.MAX_VALUE) return "∞";
  return FORMATS[digits].format(value).replace(/^-(?=[0.]*$)/, "");
}

const milliseconds = (seconds) => fixed(seconds === null ? null : Math.min(seconds * 1000, Number.MAX_VALUE), 1);

/** A half-width gets further digits rather than be shown as zero, as in the comparison table. */
function withInterval(mean, half, digits) {
  if (mean === null || half === null) return fixed(mean, digits);
  const most = digits + 2;
  while (digits < most && half > 0 && half < 0.5 * 10 ** -digits) digits += 1;
  return `${fixed(mean, digits)} ± ${fixed(half, digits)}`;
}

function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) if (value !== null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  return [low, high];
}

const swatch = (colour) => html("i", { class: "swatch", style: { background: colour } });
const policyName = (label) => [swatch(LOOKS.get(label).colour), label];
const leftOut = (text) => (text ? html("p", { class: "left-out" }, text) : null);
const note = (text) => html("p", { class: "note" }, text);

/** A labelled menu. `onChoice` gets the chosen index. */
function menu(label, names, chosen, onChoice) {
  const options = names.map((name) => html("option", {}, shortened(name, 160)));
  const select = html("select", { "aria-label": label, onchange: () => onChoice(select.selectedIndex) }, options);
  select.selectedIndex = chosen;
  return html("label", {}, html("span", {}, label), select);
}

/** A table that scrolls sideways. Columns before `firstNumber` are names, apart from the one at `graphic`. */
function table(label, header, rows, { firstNumber = 1, graphic = -1 } = {}) {
  const kind = (column) => (column === graphic ? "graphic" : column < firstNumber ? "name" : "number");
  const boxed = (cell, column) => (kind(column) === "name" ? html("div", {}, cell) : cell);
  const line = (tag, cells) =>
    html(
      "tr",
      {},
      cells.map((cell, i) => html(tag, { class: kind(i) }, boxed(cell, i))),
    );
  const body = html(
    "tbody",
    {},
    rows.map((row) => line("td", row)),
  );
  const frame = { class: "scroll", tabindex: 0, role: "region", "aria-label": label };
  return html("div", frame, html("table", {}, html("thead", {}, line("th", header)), body));
}

/** Calls `draw` whenever the element gets another width, beginning with its first. */
function onWidth(element, draw) {
  let drawn = 0;
  const observer = new ResizeObserver(() => {
    if (!element.isConnected) observer.disconnect();
    else if (element.clientWidth && element.clientWidth !== drawn) draw((drawn = element.clientWidth));
  });
  observer.observe(element);
  return element;
}

/** A canvas's cleared context, sharp on dense screens and measured in CSS pixels. */
function blankContext(canvas, width = canvas.clientWidth, height = canvas.clientHeight) {
  const [across, down] = [width, height].map((size) => Math.max(Math.round(size * devicePixelRatio), 1));
  if (canvas.width !== across || canvas.height !== down) [canvas.width, canvas.height] = [across, down];
  const context = canvas.getContext("2d");
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, width, height);
  return context;
}
