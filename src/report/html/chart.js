"use strict";
// Draws figures as SVG, with values under the pointer, zoom, and curves that can be hidden.

const DASHES = { Solid: "none", Dashed: "6 5", Dotted: "0.6 3.6", LongDashed: "12 5" };
const GREY = "#777777";
// How near the pointer must be to a point, in the drawing's pixels.
const REACH = 30;

function fill(node, attributes, children) {
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) node.addEventListener(key.slice(2), value);
    else node.setAttribute(key, value);
  }
  // Strings become text, never markup.
  for (const child of children.flat()) if (child || child === 0) node.append(child);
  return node;
}
const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function printed(value, digits = 6) {
  if (value === null) return "–";
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  return (size && (size < 1e-3 || size >= 1e6) ? rounded.toExponential().replace("+", "") : String(rounded)).replace(/^-/, "−");
}
const shown = (axis, value) => (value + (axis.offset || 0)) * axis.factor;
const heading = (axis) => (axis.symbol ? `${axis.name} (${axis.symbol})` : axis.name);
const told = (axis, value) => axis.names?.[Math.round(value)] ?? `${printed(value === null ? null : shown(axis, value))} ${axis.symbol}`;

// An axis with its present range, between two pixels.
class Scale {
  constructor(axis, from, to) {
    Object.assign(this, { axis, from, to });
    this.reset();
  }
  reset() {
    this.ends = this.axis.range.map((value) => this.even(value));
  }
  even(value) {
    return this.axis.log ? Math.log10(shown(this.axis, value)) : shown(this.axis, value);
  }
  place(even) {
    return this.from + ((even - this.ends[0]) / (this.ends[1] - this.ends[0])) * (this.to - this.from);
  }
  pixel(value) {
    return value === null ? NaN : this.place(this.even(value));
  }
  zoom(a, b) {
    const at = (pixel) => this.ends[0] + ((pixel - this.from) / (this.to - this.from)) * (this.ends[1] - this.ends[0]);
    const ends = [a, b].sort((p, q) => (p - q) * (this.to - this.from)).map(at);
    if (Math.abs(ends[1] - ends[0]) > 1e-9 * Math.abs(ends[0])) this.ends = ends;
  }
  // Pairs of a pixel and a label.
  ticks(most) {
    const { log, names } = this.axis;
    const [low, high] = [Math.min(...this.ends), Math.max(...this.ends)];
    const multiples = (low, high, least = 0) => {
      const decade = 10 ** Math.floor(Math.log10((high - low) / most));
      const step = Math.max(least, [1, 2, 5, 10].find((m) => m * decade >= (high - low) / most) * decade);
      const first = Math.ceil(low / step - 1e-9);
      return Array.from({ length: Math.min(50, Math.floor(high / step + 1e-9) - first + 1) }, (_, k) => (first + k) * step);
    };
    if (names?.length) return multiples(low, high, 1).map((k) => [this.place(k), names[k]]);
    if (!log) return multiples(low, high).map((value) => [this.place(value), printed(value, 10)]);
    const values = high - low < 1.5 ? multiples(10 ** low, 10 ** high) : multiples(low, high, 1).map((power) => 10 ** power);
    return values.map((value) => [this.place(Math.log10(value)), printed(value, 10)]);
  }
}

function drawn(style, points) {
  const { color, weight } = style;
  const real = points.filter(([x, y]) => Number.isFinite(x + y));
  let pen = "M";
  const step = ([x, y]) => {
    const [move, isReal] = [pen, Number.isFinite(x + y) && Math.abs(x) + Math.abs(y) < 1e9];
    pen = isReal ? "L" : "M";
    return isReal ? `${move}${x.toFixed(1)} ${y.toFixed(1)}` : "";
  };
  const r = 3.5 * weight;
  const circle = `m${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
  const mark = {
    Square: `m${-r} ${-r}h${2 * r}v${2 * r}h${-2 * r}z`,
    Triangle: `m0 ${-r}l${r} ${1.8 * r}h${-2 * r}z`,
    Diamond: `m0 ${-r}l${r} ${r}l${-r} ${r}l${-r} ${-r}z`,
  }[style.marker] ?? circle;
  const line = { fill: "none", stroke: color, "stroke-width": 1.75 * weight, "stroke-dasharray": DASHES[style.stroke] };
  return [
    style.fill && svg("polygon", { points: real.join(" "), fill: color, opacity: style.fill }),
    style.stroke && svg("path", { d: points.map(step).join(""), "stroke-linecap": "round", "stroke-linejoin": "round", ...line }),
    style.marker && svg("path", { d: real.map((at) => `M${at.join(" ")}${mark}`).join(""), stroke: color, fill: style.marker === "Dot" ? color : "#fff" }),
  ].filter(Boolean);
}

function colorBar({ axis, colors }) {
  const [low, high] = axis.range;
  const ends = [low, axis.log ? Math.sqrt(low * high) : (low + high) / 2, high];
  const labels = ends.map((value) => html("span", {}, printed(shown(axis, value), 4)));
  return html("div", { class: "bar" }, html("div", { style: `background: linear-gradient(to right, ${colors})` }), html("div", {}, labels), heading(axis));
}

// A click on an entry hides the curves that it names: a grey one by their kind of line, any other by their colour.
function legend({ title, entries }, panels) {
  const entry = ({ label, style }) => {
    const isKind = (own) => own.stroke === style.stroke && !own.fill === !style.fill && (style.stroke || own.marker === style.marker);
    const isTwin = entries.filter((other) => other.style.family === style.family).length > 1;
    const matches = ({ style: own, name }) =>
      name === label || (style.family === GREY ? isKind(own) : own.family === style.family && (!isTwin || isKind(own)));
    const toggle = ({ currentTarget: button }) => {
      const isHidden = button.getAttribute("aria-pressed") !== "true";
      button.setAttribute("aria-pressed", isHidden);
      for (const panel of panels) panel.hide(matches, isHidden);
    };
    const line = style.fill ? [[0, 2], [28, 2], [28, 12], [0, 12]] : [[1, 7], [27, 7]];
    const sample = [...drawn({ ...style, marker: null }, line), ...drawn({ ...style, stroke: null, fill: null }, [[14, 7]])];
    return html("button", { onclick: toggle, "aria-pressed": false }, svg("svg", { viewBox: "0 0 28 14" }, sample), label);
  };
  return html("div", { class: "legend" }, entries.length > 0 && title, entries.map(entry));
}

class Panel {
  static count = 0;

  constructor(data, width) {
    const aspect = Math.min(1.5, Math.max(0.25, data.heat?.aspect ?? 0.62 * (data.height ?? 1)));
    const [left, top, right] = [72, data.title ? 26 : 10, width - 22];
    const bottom = top + (right - left) * aspect;
    Object.assign(this, { data, x: new Scale(data.x, left, right), y: new Scale(data.y, bottom, top), clip: `clip${Panel.count++}` });
    if (data.equal) {
      const perPixel = Math.max(...[this.x, this.y].map(({ axis, from, to }) => (axis.range[1] - axis.range[0]) / Math.abs(to - from)));
      for (const scale of [this.x, this.y]) scale.axis.range[1] = scale.axis.range[0] + perPixel * Math.abs(scale.to - scale.from);
      for (const scale of [this.x, this.y]) scale.reset();
    }
    this.box = { x: left, y: top, width: right - left, height: bottom - top };
    this.ring = svg("circle", { r: 5, fill: "none", stroke: "#222", visibility: "hidden" });
    this.band = svg("rect", { fill: "#0072b2", opacity: 0.15, visibility: "hidden" });
    this.picture = svg("svg", {
      viewBox: `0 0 ${width} ${bottom + 46}`,
      onpointerdown: (event) => (this.start = this.pointer(event)),
      onpointermove: (event) => this.move(event),
      onpointerup: (event) => this.release(event),
      onpointerleave: () => this.leave(),
      ondblclick: () => this.reset(),
    });
    const keys = [data.legend && legend(data.legend, [this]), data.heat?.bar && colorBar(data.heat.bar), data.heat?.legend && legend(data.heat.legend, [])];
    this.node = html("div", { class: "panel" }, this.picture, keys);
    this.draw();
  }

  draw() {
    const { data, x, y, box } = this;
    const line = (x1, y1, x2, y2) => svg("line", { x1, y1, x2, y2, stroke: "#e8e8e8" });
    const text = (words, x, y, anchor, more = {}) => svg("text", { x, y, "text-anchor": anchor, ...more }, words);
    const pixels = (series) => series.x.map((value, row) => [x.pixel(value), y.pixel(series.y[row])]);
    const curve = (series) => {
      series.pixels = series.vertical ? [y.from, y.to].map((end) => [x.pixel(series.x[0]), end]) : pixels(series);
      return svg("g", { class: "curve" }, drawn(series.style, series.pixels));
    };
    const [[left, right], [bottom, top]] = [x, y].map((scale) => scale.axis.range.map((end) => scale.pixel(end)));
    const heat = data.heat && [
      svg("image", { href: data.heat.image, x: left, y: top, width: right - left, height: bottom - top, preserveAspectRatio: "none" }),
      ...data.heat.contours.flatMap((contour) => drawn({ color: contour.color, weight: 0.45, stroke: "Solid" }, pixels(contour))),
    ];
    const [middle, centre] = [(x.from + x.to) / 2, (y.from + y.to) / 2];
    this.picture.replaceChildren();
    fill(this.picture, {}, [
      svg("clipPath", { id: this.clip }, svg("rect", box)),
      x.ticks(box.width / 75).flatMap(([at, label]) => [line(at, y.from, at, y.to), text(label, at, y.from + 17, "middle")]),
      y.ticks(Math.max(3, box.height / 40)).flatMap(([at, label]) => [line(x.from, at, x.to, at), text(label, x.from - 6, at + 4, "end")]),
      svg("g", { "clip-path": `url(#${this.clip})` }, heat, data.series.filter((series) => !series.hidden).map(curve), this.ring, this.band),
      svg("rect", { ...box, fill: "none", stroke: "#222" }),
      text(heading(data.x), middle, y.from + 38, "middle"),
      text(heading(data.y), 0, 0, "middle", { transform: `translate(13 ${centre}) rotate(-90)` }),
      data.title && text(data.title, middle, 17, "middle"),
    ]);
  }

  hide(matches, isHidden) {
    for (const series of this.data.series.filter(matches)) series.hidden = isHidden;
    this.draw();
  }

  reset() {
    this.x.reset();
    this.y.reset();
    this.hide((series) => series.isClicked, false);
  }

  pointer({ clientX, clientY }) {
    const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(this.picture.getScreenCTM().inverse());
    return [x, y];
  }

  // The point or the tile under the pointer, with the words for it.
  nearest([px, py]) {
    const { data, x, y } = this;
    const words = (a, b) => [`${data.x.name}: ${told(data.x, a)}`, `${data.y.name}: ${told(data.y, b)}`];
    let best = { gap: REACH };
    for (const series of data.series.filter((series) => !series.hidden && !series.vertical)) {
      series.pixels.forEach((at, row) => {
        const gap = Math.hypot(at[0] - px, at[1] - py);
        if (gap <= best.gap) best = { gap, series, row, at };
      });
    }
    if (best.series) return { ...best, lines: [best.series.name, ...words(best.series.x[best.row], best.series.y[best.row])] };
    const { heat } = data;
    if (!heat?.values || px < x.from || px > x.to || py > y.from || py < y.to) return null;
    const closest = (values, scale, pixel) => {
      const gaps = values.map((value) => Math.abs(scale.pixel(value) - pixel));
      return gaps.indexOf(Math.min(...gaps));
    };
    const [column, row] = [closest(heat.x, x, px), closest(heat.y, y, py)];
    const value = heat.values[row * heat.x.length + column];
    const last = heat.bar ? `${heat.bar.axis.name}: ${told(heat.bar.axis, value)}` : `${heat.legend.title}: ${value ? "yes" : "no"}`;
    return { at: [x.pixel(heat.x[column]), y.pixel(heat.y[row])], lines: [...words(heat.x[column], heat.y[row]), last] };
  }

  move(event) {
    const [at, tip] = [this.pointer(event), document.getElementById("tip")];
    if (this.start) {
      const [x, y] = [0, 1].map((k) => Math.min(at[k], this.start[k]));
      fill(this.band, { x, y, width: Math.abs(at[0] - this.start[0]), height: Math.abs(at[1] - this.start[1]), visibility: "visible" }, []);
    }
    const found = this.start ? null : this.nearest(at);
    tip.hidden = !found;
    fill(this.ring, found ? { cx: found.at[0], cy: found.at[1], visibility: "visible" } : { visibility: "hidden" }, []);
    if (!found) return;
    tip.textContent = found.lines.filter(Boolean).join("\n");
    tip.style.left = `${Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20)}px`;
    tip.style.top = `${event.clientY + 14}px`;
  }

  release(event) {
    const [start, at] = [this.start, this.pointer(event)];
    this.leave();
    if (!start) return;
    const [isWide, isTall] = [0, 1].map((k) => Math.abs(at[k] - start[k]) > 6);
    if (isWide) this.x.zoom(start[0], at[0]);
    if (isTall) this.y.zoom(start[1], at[1]);
    if (isWide || isTall) return this.draw();
    const clicked = event.shiftKey && this.nearest(at)?.series;
    const isIts = (series) => series === clicked || (clicked.name && series.name === clicked.name);
    if (clicked) this.hide((series) => isIts(series) && (series.isClicked = true), true);
  }

  leave() {
    this.start = null;
    document.getElementById("tip").hidden = true;
    for (const node of [this.ring, this.band]) node.setAttribute("visibility", "hidden");
  }
}

function figure(data) {
  const width = [700, 480, 360][Math.min(data.columns, 3) - 1] ?? 700;
  const panels = data.panels.map((panel) => new Panel(panel, width));
  const style = `grid-template-columns: repeat(${data.columns}, 1fr); max-width: ${width * data.columns}px`;
  const key = html("div", {}, data.bar && colorBar(data.bar), legend(data.legend, panels));
  const isThinned = data.panels.some((panel) => panel.series.some((series) => series.thinned));
  const caption = [data.title, data.caption, isThinned && "Curves are thinned; the CSV files have every row."].filter(Boolean).join(" ");
  return [html("div", { class: "row" }, html("div", { class: "panels", style }, panels.map((panel) => panel.node)), key), html("p", { class: "quiet" }, caption)];
}
