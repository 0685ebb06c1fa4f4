// Axes, line charts and stacked bars, drawn as wide as the space that they are given.

const CHART_HEIGHT = 280;
const PLOT = { left: 54, right: 14, top: 8, bottom: CHART_HEIGHT - 42 };
const [SHARE, UNLIMITED] = [
  [0, 1],
  [-Infinity, Infinity],
];

/** 1, 2 or 5 times a power of ten. */
function roundStep(atLeast) {
  const power = 10 ** Math.floor(Math.log10(atLeast));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= atLeast * 0.999);
}

function tickLabel(value, step) {
  if (Math.abs(value) >= 1e5 && step >= 1000) return `${fixed(value / 1000, 0)}k`;
  return step < 1e-8 ? value.toExponential(1) : fixed(value, clamp(-Math.floor(Math.log10(step) + 1e-9), 0, 8));
}

/** `at` maps a value to a pixel between `from` and `to`; `ticks` are pairs of value and label. */
function linearScale([low, high], from, to, { spacing = 60, pad = 0, whole = false, limits = UNLIMITED } = {}) {
  if (!(low <= high)) [low, high] = [0, 1];
  const margin = high - low > 1e-12 * Math.abs(high) ? (high - low) * pad : Math.abs(low) * 0.1 || 1;
  [low, high] = [clamp(low - margin, ...limits), clamp(high + margin, ...limits)];
  const step = Math.max(roundStep((high - low) / Math.max(Math.abs(to - from) / spacing, 2)), whole ? 1 : 0);
  const first = Math.ceil(low / step - 1e-9);
  const values = indices(Math.floor(high / step + 1e-9) - first + 1).map((index) => (first + index) * step);
  const at = (value) => from + ((clamp(value, ...limits) - low) / (high - low)) * (to - from);
  return { at, ticks: values.map((value) => [value, tickLabel(value, step)]) };
}

function logScale([low, high], from, to) {
  const powers = linearScale([Math.log10(low), Math.log10(high)], from, to, { pad: 0.04, whole: true });
  const factors = high / low < 300 ? [1, 3] : [1];
  const decades =
    factors.length > 1 ? indices(4).map((k) => Math.floor(Math.log10(low)) + k) : powers.ticks.map(([p]) => p);
  const values = decades.flatMap((power) => factors.map((factor) => factor * 10 ** power));
  const ticks = values.filter((value) => value >= low * 0.99 && value <= high * 1.01);
  return { at: (value) => powers.at(Math.log10(value)), ticks: ticks.map((value) => [value, tickLabel(value, value)]) };
}

function categoryScale(names, from, to) {
  const room = (to - from) / names.length;
  const every = Math.ceil(44 / room);
  const ticks = names.map((name, index) => [index, shortened(name, Math.floor((room * every) / 6.6))]);
  return { at: (index) => from + (index + 0.5) * room, ticks: ticks.filter((_, index) => index % every === 0) };
}

function axes(x, y, width, xLabel, yLabel = "") {
  const [right, middle] = [width - PLOT.right, (PLOT.top + PLOT.bottom) / 2];
  const centred = { "text-anchor": "middle" };
  return [
    y.ticks.map(([value, label]) => [
      svg("line", { class: "grid", x1: PLOT.left, x2: right, y1: y.at(value), y2: y.at(value) }),
      svg("text", { x: PLOT.left - 6, y: y.at(value) + 4, "text-anchor": "end" }, label),
    ]),
    x.ticks.map(([value, label]) => [
      svg("line", { class: "axis", x1: x.at(value), x2: x.at(value), y1: PLOT.bottom, y2: PLOT.bottom + 4 }),
      svg("text", { x: Math.min(x.at(value), width - label.length * 3.4), y: PLOT.bottom + 18, ...centred }, label),
    ]),
    svg("line", { class: "axis", x1: PLOT.left, x2: right, y1: PLOT.bottom, y2: PLOT.bottom }),
    svg("text", { x: (PLOT.left + right) / 2, y: CHART_HEIGHT - 6, ...centred }, shortened(xLabel, width / 8)),
    svg("text", { transform: `translate(11 ${middle}) rotate(-90)`, ...centred }, yLabel),
  ];
}

function stroke({ colour, dashes }) {
  const pattern = dashes.map((length) => length * 2).join(" ") || "none";
  return { stroke: colour, "stroke-width": 2, "stroke-dasharray": pattern, fill: "none" };
}

function seriesMarks({ look, mean, half }, pixels, y, { dots, joined }) {
  const known = indices(mean.length).filter((i) => mean[i] !== null);
  const spread = known.filter((i) => half[i] !== null);
  const at = (i, side) => `${pixels[i].toFixed(1)},${y.at(mean[i] + side * (half[i] ?? 0)).toFixed(1)}`;
  const line = joined && svg("polyline", { points: known.map((i) => at(i, 0)).join(" "), ...stroke(look) });
  if (dots || known.length === 1) {
    const bars = spread.map((i) => `M${at(i, -1)}L${at(i, 1)}`).join("");
    const circles = known.map((i) => svg("circle", { cx: pixels[i], cy: y.at(mean[i]), r: 3, fill: look.colour }));
    return [line, svg("path", { d: bars, stroke: look.colour, "stroke-width": 1.2 }), circles];
  }
  const outline = [...spread.map((i) => at(i, 1)), ...spread.reverse().map((i) => at(i, -1))];
  return [svg("polygon", { points: outline.join(" "), fill: look.colour, opacity: 0.16 }), line];
}

function horizontalScale({ numbers, names, mayBeLog }, width) {
  const [from, to] = [PLOT.left, width - PLOT.right];
  if (!numbers) return categoryScale(names, from, to);
  const [low, high] = extent(numbers);
  if (mayBeLog && low > 0 && high / low >= 30) return logScale([low, high], from, to);
  return linearScale([low, high], from, to, { pad: 0.03, whole: numbers.every(Number.isInteger) });
}

/**
 * Each of `series` has a name, a look, and a mean and a half-width for each of `x.names`.
 * `x.numbers` is null for categories. The pointer or the arrow keys read values off.
 */
function lineChart({ title, x, series, digits, dots = false, limits = UNLIMITED }) {
  const frame = html("div", { class: "chart", tabindex: 0, role: "group" });
  frame.setAttribute("aria-label", `${title} against ${x.label}. Arrow keys read the values.`);
  const readout = html("div", { class: "readout", hidden: "", "aria-live": "polite" });
  const cursor = svg("line", { class: "axis", y1: PLOT.top, y2: PLOT.bottom, visibility: "hidden" });
  let [pixels, current] = [[], x.names.length - 1];

  onWidth(frame, (width) => {
    const ends = series.flatMap(({ mean, half }) =>
      mean.flatMap((m, i) => (m === null ? [] : [m - half[i], m + half[i]])),
    );
    const across = horizontalScale(x, width);
    const y = linearScale(extent(ends), PLOT.bottom, PLOT.top, { spacing: 36, pad: 0.05, limits });
    pixels = x.names.map((_, index) => across.at(x.numbers ? x.numbers[index] : index));
    // Within a category the series stand side by side, so that their bars do not cover each other.
    const apart = x.numbers ? 0 : Math.min(9, (0.6 * (width - PLOT.left)) / (pixels.length * series.length));
    const shifted = (index) => pixels.map((pixel) => pixel + (index - (series.length - 1) / 2) * apart);
    const marks = series.map((one, i) => seriesMarks(one, shifted(i), y, { dots, joined: Boolean(x.numbers) }));
    show(frame, svg("svg", { width, height: CHART_HEIGHT }, axes(across, y, width, x.label), cursor, marks), readout);
  });

  function read(index) {
    readout.hidden = index === null || !pixels.length;
    cursor.setAttribute("visibility", readout.hidden ? "hidden" : "visible");
    if (readout.hidden) return;
    current = clamp(index, 0, pixels.length - 1);
    const lines = series.map(({ name, look, mean, half }) =>
      html(
        "div",
        {},
        swatch(look.colour),
        `${shortened(name, 30)}: ${withInterval(mean[current], half[current], digits)}`,
      ),
    );
    show(readout, html("strong", {}, `${x.label}: ${shortened(x.names[current], 120)}`), lines);
    for (const end of ["x1", "x2"]) cursor.setAttribute(end, pixels[current]);
    const onLeft = pixels[current] > frame.clientWidth / 2;
    Object.assign(readout.style, { left: onLeft ? "0" : "auto", right: onLeft ? "auto" : "0" });
  }
  frame.addEventListener("pointermove", (event) => {
    const gaps = pixels.map((pixel) => Math.abs(pixel - event.clientX + frame.getBoundingClientRect().left));
    read(gaps.indexOf(extent(gaps)[0]));
  });
  frame.addEventListener("keydown", (event) => {
    const next = { ArrowLeft: current - 1, ArrowRight: current + 1, Home: 0, End: Infinity, Escape: null }[event.key];
    if (next === undefined) return;
    event.preventDefault();
    read(next);
  });
  frame.addEventListener("focus", () => read(current));
  for (const type of ["pointerleave", "blur"]) frame.addEventListener(type, () => read(null));
  return frame;
}

const lineSample = (look) => svg("svg", { width: 30, height: 10 }, svg("path", { d: "M0,5H30", ...stroke(look) }));

/** A legend whose entries switch their lines off and on, by adding their index to the set `hidden`. */
function switches(series, hidden, redraw) {
  const buttons = series.map(({ name, look }, index) => {
    const onclick = () => {
      if (!hidden.delete(index)) hidden.add(index);
      button.setAttribute("aria-pressed", !hidden.has(index));
      redraw();
    };
    const attributes = { "aria-pressed": !hidden.has(index), title: "Show or hide this line", onclick };
    const button = html("button", attributes, lineSample(look), shortened(name, 60));
    return button;
  });
  return html("div", { class: "legend" }, buttons);
}

/** `values` are drawn in the colours of `parts`; the value `full` would fill the bar. */
function stackedBar(values, parts, full) {
  const piece = (value, i) =>
    html("i", {
      title: parts[i].name,
      style: { width: `${(100 * value) / (full || 1)}%`, background: parts[i].colour },
    });
  return html("div", { class: "bar", "aria-hidden": "true" }, values.map(piece));
}

function glossary(parts) {
  const entries = parts.map((part) => [html("dt", {}, swatch(part.colour), part.name), html("dd", {}, part.meaning)]);
  return html("dl", { class: "facts" }, entries);
}
