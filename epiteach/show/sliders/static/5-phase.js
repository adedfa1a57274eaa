// The phase plane: one compartment against another, with flow, nullclines, equilibria and orbits.
"use strict";
((epiteach) => {
  const { html, svg, number, roundUp, path, drawAxes, legend, solve, derivative, Curves } = epiteach;
  const MOST_ORBITS = 8;
  const WIDE = 600; // pixels; from here the curves stand beside the plane, near its sliders

  /** The Jacobian [a, b, c, d] of a field on the unit square, by central differences. */
  function jacobian(field, u, v, h = 1e-6) {
    const [east, west] = [field(u + h, v), field(u - h, v)];
    const [north, south] = [field(u, v + h), field(u, v - h)];
    return [0, 1].flatMap((k) => [(east[k] - west[k]) / (2 * h), (north[k] - south[k]) / (2 * h)]);
  }

  function classify([a, b, c, d]) {
    const [trace, determinant, size] = [a + d, a * d - b * c, a * a + b * b + c * c + d * d];
    if (Math.abs(determinant) <= 1e-9 * size) return "degenerate";
    if (determinant < 0) return "saddle";
    if (trace * trace <= 1e-12 * size) return "centre";
    const shape = trace * trace < 4 * determinant * (1 - 1e-8) ? "spiral" : "node";
    return `${trace < 0 ? "stable" : "unstable"} ${shape}`;
  }

  /** Newton's method from a grid of starts. The damping lets it settle on a line of equilibria. */
  function equilibria(field, allowed) {
    const found = [];
    for (let k = 0; k < 49; k++) {
      let [u, v] = [(k % 7) / 6, Math.floor(k / 7) / 6];
      for (let turn = 0; turn < 60; turn++) {
        const [[f, g], [a, b, c, d]] = [field(u, v), jacobian(field, u, v)];
        const size = a * a + b * b + c * c + d * d;
        if (f * f + g * g <= 1e-26 * size) {
          const known = found.some((point) => Math.hypot(point.u - u, point.v - v) < 1e-4);
          if (!known && allowed(u, v)) found.push({ u, v, type: classify([a, b, c, d]) });
          break;
        }
        const [p, q, r] = [a * a + c * c + 1e-14 * size, a * b + c * d, b * b + d * d + 1e-14 * size];
        const [m, n] = [a * f + c * g, b * f + d * g];
        u -= (r * m - q * n) / (p * r - q * q);
        v -= (p * n - q * m) / (p * r - q * q);
      }
    }
    return found.sort((one, other) => one.v - other.v);
  }

  /** A path from a map of each segment's start to its end. Dashes need the segments joined up. */
  function joined(next) {
    const ends = new Set(next.values());
    let d = "";
    for (let at of [...next.keys()].sort((a, b) => ends.has(a) - ends.has(b))) {
      if (next.has(at)) d += `M${at}`;
      for (let to; (to = next.get(at)); at = to) {
        d += `L${to}`;
        next.delete(at);
      }
    }
    return d;
  }

  /** Where each of the field's components is zero, as two paths, by marching squares. */
  function nullclines(field, place, allowed, cells = 64) {
    const at = (i) => (i - 0.01) / (cells - 0.02); // just past the axes, which are often nullclines
    const sides = Array.from({ length: cells + 1 }, (_, i) => at(i));
    const grid = sides.map((u) => sides.map((v) => field(u, v)));
    const corners = [[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]];
    return [0, 1].map((k) => {
      const next = new Map();
      for (let i = 0; i < cells; i++) {
        for (let j = 0; j < cells; j++) {
          const cuts = [];
          for (let side = 0; side < 4; side++) {
            const [from, to] = [corners[side], corners[side + 1]];
            const [a, b] = [grid[i + from[0]][j + from[1]][k], grid[i + to[0]][j + to[1]][k]];
            if (a > 0 === b > 0) continue;
            const along = (axis) => from[axis] + (a / (a - b)) * (to[axis] - from[axis]);
            cuts.push([at(i + along(0)), at(j + along(1))]);
          }
          if (grid[i][j][k] > 0) cuts.reverse(); // so that every segment runs the same way
          for (let n = 0; n + 1 < cuts.length; n += 2) {
            const ends = [cuts[n], cuts[n + 1]];
            const [from, to] = ends.map((end) => place(...end).join());
            if (from !== to && ends.every((end) => allowed(...end))) next.set(from, to);
          }
        }
      }
      return joined(next);
    });
  }

  function arrows(field, place, allowed, { left, right, top, bottom }) {
    const [width, height] = [right - left, bottom - top];
    const [across, up] = [Math.round(width / 30), Math.round(height / 30)];
    let d = "";
    for (let k = 0; k < across * up; k++) {
      const [u, v] = [((k % across) + 0.5) / across, (Math.floor(k / across) + 0.5) / up];
      const [f, g] = field(u, v);
      if (!allowed(u, v) || !(Math.hypot(f, g) > 0)) continue;
      const angle = Math.atan2(-g * height, f * width);
      const step = (length, turn = 0) =>
        [Math.cos, Math.sin].map((part) => (length * part(angle + turn)).toFixed(1));
      d += `M${place(u, v)}m${step(-7)}l${step(14)}l${step(-5, 0.45)}m${step(5, 0.45)}l${step(-5, -0.45)}`;
    }
    return d;
  }

  class Phase extends Curves {
    constructor(spec, values) {
      super(spec, values);
      const { axes, labels, titles, colours, dashes, ymax, closed } = spec.phase;
      const states = this.states ?? [{ y: [] }];
      const reach = (i) => roundUp(1.25 * states.reduce((most, { y }) => Math.max(most, y[i]), 0));
      const total = closed && this.states && this.population(values);
      this.tops = [total || reach(axes[0]), ymax ?? (total || reach(axes[1]))];
      this.starts = [];
      this.canvas = svg("svg", { class: "ex-canvas ex-plane", role: "img", tabindex: 0 });
      const help = "Arrow keys move a cursor, and Enter starts an orbit there.";
      this.canvas.setAttribute("aria-label", `${titles[1]} against ${titles[0]}. ${help}`);
      const keys = [
        { label: "Orbit", kind: "line", colour: spec.ink },
        ...labels.map((name, k) => ({
          label: `${name} steady`,
          kind: "line",
          colour: colours[k],
          dashes: dashes[k],
        })),
      ];
      const stage = html("div", { class: "ex-stage" }, this.canvas);
      this.element.prepend(html("div", { class: "ex-panel" }, legend(titles[1], keys), stage));

      const under = (event) => {
        const { x, y } = epiteach.pointerAt(this.canvas, event);
        return [this.axes.x.back(x) / this.tops[0], this.axes.y.back(y) / this.tops[1]];
      };
      this.canvas.addEventListener("click", (event) => this.addOrbit(under(event)));
      this.canvas.addEventListener("pointermove", (event) => this.point(under(event)));
      this.canvas.addEventListener("pointerleave", () => this.point(null));
      this.canvas.addEventListener("blur", () => this.point(null));
      this.canvas.addEventListener("keydown", (event) => {
        const moves = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
        const from = this.cursor ?? [0.3, 0.3];
        const move = moves[event.key];
        if (move) this.point(from.map((at, k) => Math.max(0, Math.min(1, at + move[k] / 40))));
        else if (event.key === "Enter" || event.key === " ") this.addOrbit(from);
        else return;
        event.preventDefault();
        event.stopPropagation(); // the book turns the page on an arrow key
      });
    }

    population(values) {
      return this.model.initial(this.model.parameters(0, values)).reduce((a, b) => a + b);
    }

    /** The whole state at a point of the unit square. A third compartment holds everyone else. */
    state(u, v) {
      const [x, y] = [u * this.tops[0], v * this.tops[1]];
      const state = new Array(this.model.size).fill(this.total - x - y);
      [state[this.spec.phase.axes[0]], state[this.spec.phase.axes[1]]] = [x, y];
      return state;
    }

    allowed(u, v) {
      const inside = Math.min(u, v, 1 - u, 1 - v) > -1e-3;
      const room = 1 - (u * this.tops[0] + v * this.tops[1]) / this.total;
      return inside && (!this.spec.phase.closed || room > -1e-6);
    }

    addOrbit(point) {
      if (!this.allowed(...point)) return;
      this.starts = [...this.starts, point].slice(-MOST_ORBITS);
      this.drawPlane();
    }

    /** Moves the cursor, and writes its coordinates in the corner. */
    point(cursor) {
      this.cursor = cursor;
      const { axes, tops } = this;
      const { labels } = this.spec.phase;
      let words = "Click or tap to start an orbit";
      this.overlay.replaceChildren();
      if (cursor) {
        const [x, y] = cursor.map((share, k) => Math.max(0, share) * tops[k]);
        this.overlay.append(svg("circle", { cx: axes.x(x), cy: axes.y(y), r: 5, class: "ex-axis" }));
        words = `${labels[0]} ${number(x)}, ${labels[1]} ${number(y)}`;
        if (!this.allowed(...cursor)) words = "No population can be here";
      }
      const corner = { x: axes.right - 6, y: axes.top + 16, "text-anchor": "end", class: "ex-note" };
      this.overlay.append(svg("text", corner, words));
    }

    reset() {
      super.reset();
      this.starts = [];
    }

    drawPlane() {
      const { spec, model, values, width, height, tops } = this;
      const [i, j] = spec.phase.axes;
      const ranges = { xRange: [0, tops[0]], yRange: [0, tops[1]], xlabel: spec.phase.titles[0] };
      const axes = (this.axes = drawAxes(this.canvas, { width, height, ...ranges }));
      const place = (u, v) => [axes.x(u * tops[0]).toFixed(1), axes.y(v * tops[1]).toFixed(1)];
      const add = (tag, attributes, colour = spec.ink) =>
        (axes.plot.appendChild(svg(tag, attributes)).style.color = colour);
      const change = derivative(model, model.parameters(0, values));
      const field = (u, v) => {
        const slopes = change(0, this.state(u, v));
        return [slopes[i] / tops[0], slopes[j] / tops[1]];
      };
      const allowed = (u, v) => this.allowed(u, v);

      if (spec.phase.closed) {
        const [u, v] = tops.map((top) => this.total / top);
        const edge = u < 1 ? place(u, 0) : place(1, v * (1 - 1 / u));
        const d = `M${place(u * (1 - 1 / v), 1)}L${edge}H${axes.right}V${axes.top}Z`;
        if (v > 0 && 1 / u + 1 / v > 1) add("path", { d, class: "ex-outside" });
      }
      add("path", { d: arrows(field, place, allowed, axes), class: "ex-arrows" });
      const { colours, dashes } = spec.phase;
      nullclines(field, place, allowed).forEach((d, k) =>
        add("path", { d, class: "ex-line ex-nullcline", "stroke-dasharray": dashes[k] }, colours[k]),
      );
      const orbits = this.starts.filter((start) => allowed(...start)).map((start) => {
        try {
          return solve(model, values, this.times, this.state(...start).map((n) => Math.max(n, 0)));
        } catch (error) {
          if (!(error instanceof epiteach.Unsolvable)) throw error;
          return null;
        }
      });
      for (const states of [this.states, ...orbits].filter(Boolean)) {
        const [xs, ys] = [i, j].map((k) => states.map(({ y }) => y[k]));
        add("path", { d: path(xs, ys, axes.x, axes.y), class: "ex-line ex-orbit" });
        add("circle", { cx: axes.x(xs[0]), cy: axes.y(ys[0]), r: 3, fill: "currentColor" });
      }

      const found = equilibria(field, allowed);
      this.continuum = found.filter(({ type }) => type === "degenerate").length > 2;
      this.equilibria = found
        .filter(({ type }) => !this.continuum || type !== "degenerate")
        .map(({ u, v, type }) => ({ type, at: [u, v].map((s, k) => (s < 1e-6 ? 0 : s * tops[k])) }));
      for (const { type, at } of this.equilibria) {
        const [cx, cy] = [axes.x(at[0]), axes.y(at[1])];
        const kind = type.startsWith("stable") ? "ex-stable" : "ex-unstable";
        const before = cx > axes.right - 100;
        const label = { x: cx + (before ? -8 : 9), y: Math.max(cy - 10, 18), class: "ex-note" };
        this.canvas.append(
          svg("circle", { cx, cy, r: 5.5, class: kind }),
          svg("text", { ...label, "text-anchor": before ? "end" : "start" }, type),
        );
      }
      this.overlay = axes.plot.appendChild(svg("g"));
      this.point(this.cursor);
    }

    update(values, options) {
      const count = this.charts.length;
      const beside = count > 0 && options.width >= WIDE;
      const width = beside ? options.width * 0.54 : options.width; // as in sliders.css
      const height = Math.round(Math.min(340, width * 0.9));
      const rest = { width: options.width - width - 16, height: (height + 22) / count - 22 };
      this.element.classList.toggle("ex-beside", beside);
      const shown = super.update(values, beside ? { ...options, ...rest } : options);
      Object.assign(this, { values, width, height, total: this.population(values) });
      this.drawPlane();
      // Not as (1,000, 0), which reads as three numbers.
      const named = (value, axis) => `${this.spec.phase.labels[axis]} ${number(value)}`;
      const list = this.equilibria.map(({ type, at }) => `${type} at ${at.map(named).join(" and ")}`);
      if (this.continuum) list.push("a whole line of them");
      return { ...shown, text: `Equilibria: ${list.join("; ") || "none in view"}.` };
    }
  }

  epiteach.Phase = Phase;
})(globalThis.epiteach);
