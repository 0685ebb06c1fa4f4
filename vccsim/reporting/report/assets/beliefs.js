// A learner's beliefs beside the truth: over two features as heat maps, and along any one as lines.

const RAMP = [
  [253, 245, 201],
  [158, 214, 184],
  [56, 163, 190],
  [37, 92, 166],
  [16, 35, 96],
];
const FEW_CANDIDATES = 10;
const TRUTH_LOOK = { colour: INK, dashes: [3, 2] };

function rampColour(share) {
  const place = clamp(share, 0, 1) * (RAMP.length - 1);
  const below = Math.min(Math.floor(place), RAMP.length - 2);
  const mixed = RAMP[below].map((part, i) => Math.round(part + (RAMP[below + 1][i] - part) * (place - below)));
  return `rgb(${mixed.join(" ")})`;
}

/** The edge of a feature's bin, in the feature's own unit. */
const binEdge = (feature, bin) => feature.low + ((feature.high - feature.low) * bin) / feature.count.length;
const binName = (feature, bin) => [bin, bin + 1].map((b) => Number(binEdge(feature, b).toPrecision(3))).join(" to ");

function heatMap(title, key, { grid, features }, [low, high]) {
  const [across, up] = grid.features.map((index) => features[index]);
  const bins = across.count.length;
  const frame = html("div", { class: "chart", role: "img", "aria-label": `${title} by ${across.name} and ${up.name}` });
  onWidth(frame, (width) => {
    const x = linearScale([across.low, across.high], PLOT.left, width - PLOT.right, { spacing: 50 });
    const y = linearScale([up.low, up.high], PLOT.bottom, PLOT.top, { spacing: 36 });
    const size = { width: (width - PLOT.right - PLOT.left) / bins - 1, height: (PLOT.bottom - PLOT.top) / bins - 1 };
    const cells = grid[key].map((value, cell) => {
      const [column, row] = [cell % bins, Math.floor(cell / bins)];
      const fill = value === null ? "#f1f3f5" : rampColour((value - low) / (high - low));
      const hint =
        `${across.name} ${binName(across, column)}, ${up.name} ${binName(up, row)}: ` +
        `believed ${fixed(grid.belief[cell], 3)}, true ${fixed(grid.truth[cell], 3)}, ` +
        counted(grid.count[cell], "candidate");
      const place = { x: x.at(binEdge(across, column)), y: y.at(binEdge(up, row + 1)) };
      return svg("rect", { ...place, ...size, fill }, svg("title", {}, hint));
    });
    show(frame, svg("svg", { width, height: CHART_HEIGHT }, axes(x, y, width, across.name, up.name), cells));
  });
  return html("div", {}, html("h3", {}, title), frame);
}

function beliefProfile(learner, feature) {
  const enough = Math.min(FEW_CANDIDATES, extent(feature.count)[1]);
  const bins = indices(feature.count.length).filter((bin) => feature.count[bin] >= enough);
  const x = {
    label: feature.name,
    numbers: bins.map((bin) => binEdge(feature, bin + 0.5)),
    names: bins.map((bin) => `${binName(feature, bin)} (${counted(feature.count[bin], "candidate")})`),
  };
  const line = (name, key, look) => ({
    name,
    look,
    mean: bins.map((b) => feature[key][b]),
    half: bins.map(() => null),
  });
  const believed = { colour: LOOKS.get(learner.policy).colour, dashes: [] };
  const series = [line("believed", "belief", believed), line("true", "truth", TRUTH_LOOK)];
  if (learner.mean_truth === null) series.pop();
  return [
    html("h3", {}, `${series.length > 1 ? "Both" : "Believed"}, along ${feature.name}`),
    lineChart({ title: "Success probability", x, series, digits: 3, dots: true, limits: SHARE }),
    html(
      "div",
      { class: "legend" },
      series.map(({ name, look }) => html("span", {}, lineSample(look), name)),
    ),
  ];
}

function learnerView(learner, repeat) {
  const { grid, features } = learner;
  const [profile, hasTruth] = [html("div"), learner.mean_truth !== null];
  const along = (index) => show(profile, beliefProfile(learner, features[index]));
  const first = grid ? grid.features[0] : 0;
  const panels = [along(first)];
  if (grid) {
    const [low, high] = extent([...grid.belief, ...grid.truth]);
    const range = [Math.min(Math.floor(low * 10) / 10, 0.9), Math.max(high, 1)];
    if (hasTruth) panels.unshift(heatMap("True", "truth", learner, range));
    panels.unshift(heatMap("Believed", "belief", learner, range));
    const background = `linear-gradient(to right, ${RAMP.map((_, i) => rampColour(i / (RAMP.length - 1)))})`;
    const ramp = html(
      "span",
      {},
      fixed(range[0], 1),
      html("i", { class: "ramp", style: { background } }),
      fixed(range[1], 1),
    );
    panels[0].append(html("div", { class: "legend" }, html("span", {}, "success probability"), ramp));
    const blank = html("span", {}, swatch("#e3e6ea"), "no candidate");
    panels[hasTruth ? 1 : 0].append(html("div", { class: "legend" }, blank));
  }
  const facts = [
    `Over ${counted(learner.candidates, "candidate")} at the end of repeat ${repeat}, the mean belief is ` +
      fixed(learner.mean_belief, 3) +
      (hasTruth
        ? ` and the mean true probability ${fixed(learner.mean_truth, 3)}.`
        : ". The true probability has no exact value in this model."),
    learner.without_belief && `Left out: ${counted(learner.without_belief, "candidate")} without an estimate.`,
    learner.rsus > 1 && `They come from ${learner.rsus} RSUs, each judged by the learner that decides there.`,
    grid &&
      features.length > 2 &&
      `The maps show the two features along which the ${hasTruth ? "truth" : "belief"} varies most.`,
    `The lines skip bins with fewer than ${FEW_CANDIDATES} candidates.`,
    "Values beyond a feature's range count in its outermost bin.",
  ];
  const meanings = features.map(({ name, meaning }) => [html("dt", {}, name), html("dd", {}, meaning)]);
  return {
    featureMenu: menu(
      "Feature",
      features.map((feature) => feature.name),
      first,
      along,
    ),
    content: [
      html("div", { class: "panels" }, panels),
      note(facts.filter(Boolean).join(" ")),
      html("dl", { class: "facts" }, meanings),
    ],
  };
}

function beliefsSection({ beliefs }) {
  if (!beliefs.learners.length) return note(beliefs.note);
  const labels = beliefs.learners.map((learner) => learner.policy);
  const [features, holder] = [html("div"), html("div")];
  function draw(index) {
    chosen.learner = labels[index];
    const view = learnerView(beliefs.learners[index], beliefs.repeat);
    show(features, view.featureMenu);
    show(holder, view.content);
  }
  const first = Math.max(labels.indexOf(chosen.learner), 0);
  draw(first);
  return [
    html("div", { class: "controls" }, menu("Learner", labels, first, draw), features),
    holder,
    note(beliefs.note),
  ];
}
