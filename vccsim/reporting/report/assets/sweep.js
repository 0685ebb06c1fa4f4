// The sweep's plots. Its axes are the swept keys and then the policy: one runs across, one gives the lines,
// and each of the others is held at a value.

class SweepPlots {
  constructor(sweep, body) {
    this.sweep = sweep;
    this.policy = sweep.axes.length - 1;
    this.across = sweep.horizontal;
    const varies = (axis) => axis !== this.across && sweep.axes[axis].names.length > 1;
    this.lines = varies(this.policy) ? this.policy : (indices(this.policy).find(varies) ?? this.policy);
    this.held = sweep.axes.map((axis) => axis.codes[0]);
    this.measures = ["mean_reward", "completion_rate"].map((key) => DATA.measures.findIndex((m) => m.key === key));
    this.controls = html("div", { class: "controls" });
    this.legend = html("div");
    this.charts = this.measures.map(() => html("div"));
    const panels = this.charts.map((chart, panel) => html("div", {}, this.measureMenu(panel), chart));
    show(body, leftOut(sweep.note), this.controls, html("div", { class: "panels" }, panels), this.legend);
    this.arrange();
  }

  measureMenu(panel) {
    const choose = (index) => {
      this.measures[panel] = index;
      this.draw();
    };
    const names = DATA.measures.map((measure) => measure.name);
    return html("div", { class: "controls" }, menu("Measure", names, this.measures[panel], choose));
  }

  /** Gives `role` to an axis. If that axis had the other role, they swap. */
  assign(role, axis) {
    const other = role === "across" ? "lines" : "across";
    if (this[other] === axis) this[other] = this[role];
    this[role] = axis;
    this.arrange();
    this.controls.querySelectorAll("select")[role === "across" ? 0 : 1].focus();
  }

  arrange() {
    const keys = this.sweep.axes.map((axis) => axis.key);
    const holders = this.heldAxes().map((axis) =>
      menu(keys[axis], this.sweep.axes[axis].names, this.held[axis], (code) => {
        this.held[axis] = code;
        this.redraw();
      }),
    );
    const across = menu("Across", keys, this.across, (axis) => this.assign("across", axis));
    show(
      this.controls,
      across,
      menu("A line for each", keys, this.lines, (axis) => this.assign("lines", axis)),
      holders,
    );
    this.redraw();
  }

  heldAxes() {
    return indices(this.sweep.axes.length).filter((axis) => axis !== this.across && axis !== this.lines);
  }

  redraw() {
    const { axes } = this.sweep;
    const [held, lines, across] = [this.heldAxes(), axes[this.lines], axes[this.across]];
    const found = new Map();
    lines.codes.forEach((code, row) => {
      if (!held.every((axis) => axes[axis].codes[row] === this.held[axis])) return;
      if (!found.has(code)) found.set(code, new Map());
      found.get(code).set(across.codes[row], row);
    });
    const byPolicy = this.lines === this.policy;
    const codes = [...found.keys()].sort((a, b) => a - b);
    this.series = codes.slice(0, byPolicy ? 60 : DATA.spare_looks.length).map((code, index) => ({
      name: byPolicy ? lines.names[code] : `${lines.label}: ${lines.names[code]}`,
      look: byPolicy ? LOOKS.get(lines.names[code]) : DATA.spare_looks[index],
      rows: across.names.map((_, x) => found.get(code).get(x)),
    }));
    this.hidden = new Set();
    const cut = this.series.length < codes.length && `Only ${this.series.length} of ${codes.length} lines are drawn.`;
    const missing = codes.length ? cut : "No point with these values is in this page.";
    show(
      this.legend,
      switches(this.series, this.hidden, () => this.draw()),
      leftOut(missing),
    );
    this.draw();
  }

  draw() {
    const { label, names, numbers } = this.sweep.axes[this.across];
    this.charts.forEach((chart, panel) => {
      const measure = DATA.measures[this.measures[panel]];
      const { mean, half } = this.sweep.measures[measure.key];
      const series = this.series
        .filter((_, index) => !this.hidden.has(index))
        .map((one) => ({
          ...one,
          mean: one.rows.map((r) => mean[r] ?? null),
          half: one.rows.map((r) => half[r] ?? null),
        }));
      const x = { label, names, numbers, mayBeLog: true };
      const limits = measure.share ? SHARE : UNLIMITED;
      show(chart, lineChart({ title: measure.name, x, series, digits: measure.digits, dots: true, limits }));
    });
  }
}
