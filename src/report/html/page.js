
// Builds the page: for each section its warnings, sliders, table and figures.

const PAGE_ROWS = 12;

// Sorts by a click on a heading. `choose` is told of a row that is clicked, and `show(row)` turns to one.
function table({ columns, rows }, choose) {
  const state = { order: rows.map((_, row) => row), first: 0, chosen: -1 };
  const [body, place] = [html("tbody"), html("span")];
  const draw = () => {
    const line = (row) => {
      const cells = rows[row].map((cell) => html("td", {}, typeof cell === "string" ? cell : printed(cell)));
      return html("tr", { class: row === state.chosen ? "chosen" : "", onclick: () => choose(row) }, cells);
    };
    body.replaceChildren(...state.order.slice(state.first, state.first + PAGE_ROWS).map(line));
    place.textContent = ` ${state.first + 1} to ${Math.min(rows.length, state.first + PAGE_ROWS)} of ${rows.length} `;
  };
  const sort = (column) => {
    const sign = heads[column].getAttribute("aria-sort") === "descending" ? 1 : -1;
    for (const head of heads) head.removeAttribute("aria-sort");
    heads[column].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const compare = (a, b) => (a === null) - (b === null) || sign * ((a > b) - (a < b));
    state.order.sort((a, b) => compare(rows[a][column], rows[b][column]));
    state.first = 0;
    draw();
  };
  const heads = columns.map((name, column) => html("th", {}, html("button", { onclick: () => sort(column) }, name)));
  const turn = (label, by) => {
    const onclick = () => {
      if (state.first + by >= 0 && state.first + by < rows.length) state.first += by;
      draw();
    };
    return html("button", { onclick }, label);
  };
  const show = (row) => {
    Object.assign(state, { chosen: row, first: Math.floor(state.order.indexOf(row) / PAGE_ROWS) * PAGE_ROWS });
    draw();
  };
  draw();
  const pager = rows.length > PAGE_ROWS && html("p", { class: "quiet" }, turn("Previous", -PAGE_ROWS), place, turn("Next", PAGE_ROWS));
  return { show, node: html("div", {}, html("div", { class: "scroll" }, html("table", {}, html("thead", {}, html("tr", {}, heads)), body)), pager) };
}

// A slider for each swept path, beside the curve and the metrics of the run that they pick.
function explorer({ sliders, columns, curves }, metrics, tell) {
  const state = { run: 0, moved: sliders.length - 1 };
  const nearest = (runs, wanted) => {
    const gap = (run) => sliders.reduce((sum, { places, values }, k) => sum + Math.abs(places[run] - wanted[k]) / values.length, 0);
    return runs.reduce((best, run) => (gap(run) < gap(best) ? run : best));
  };
  const nameOf = (run) => sliders.map(({ name, values, places }) => `${name} = ${values[places[run]]}`).join(", ");
  const slide = (k) => {
    state.moved = k;
    choose(nearest([...metrics.rows.keys()], inputs.map((input) => Number(input.value))));
  };
  const inputs = sliders.map(({ values }, k) => html("input", { type: "range", min: 0, max: values.length - 1, value: 0, oninput: () => slide(k) }));
  const outputs = sliders.map(() => html("output"));
  const menu = (first) => {
    const select = html("select", { onchange: () => frame() }, columns.map((column) => html("option", {}, column.name)));
    select.selectedIndex = Math.min(first, columns.length - 1);
    return select;
  };
  const [menus, values, note, stage] = [[menu(0), menu(1)], html("dl"), html("p", { class: "quiet" }), html("div", { class: "panels", style: "max-width: 700px" })];

  // The range holds all runs, so that a slider moves the curve and not the axes.
  const frame = () => {
    const axis = ({ selectedIndex: column }) => {
      let [low, high] = [Infinity, -Infinity];
      for (const value of curves.flatMap((curve) => curve.columns[column] ?? [])) [low, high] = [Math.min(low, value), Math.max(high, value)];
      const margin = 0.04 * (high - low || Math.abs(high) || 1);
      return { ...columns[column], range: [low - margin, high + margin] };
    };
    state.panel = new Panel({ x: axis(menus[0]), y: axis(menus[1]), series: [] }, 700);
    stage.replaceChildren(state.panel.node);
    draw();
  };
  const draw = () => {
    const own = nearest(curves.map((curve) => curve.run), sliders.map(({ places }) => places[state.run]));
    const isBeside = ({ run }) => sliders.every(({ places }, k) => k === state.moved || places[run] === places[own]);
    const series = ({ run, columns }) => {
      const [x, y] = menus.map((select) => columns[select.selectedIndex]);
      const style = { color: run === own ? "#0072b2" : "#d0d0d0", weight: run === own ? 1.4 : 0.6, stroke: "Solid" };
      return { x: x && y ? x : [], y, style, name: nameOf(run) };
    };
    state.panel.data.series = curves.filter(isBeside).sort((a, b) => (a.run === own) - (b.run === own)).map(series);
    state.panel.draw();
    note.textContent = own === state.run ? "" : `This run's curve was thinned out. The nearest is shown: ${nameOf(own)}.`;
  };
  const choose = (run) => {
    state.run = run;
    sliders.forEach(({ values, places }, k) => {
      inputs[k].value = places[run];
      outputs[k].textContent = values[places[run]];
    });
    const pairs = metrics.rows[run].map((cell, column) => [metrics.columns[column], typeof cell === "string" ? cell : printed(cell)]);
    values.replaceChildren(...pairs.flatMap(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]));
    if (state.panel) draw();
    tell(run);
  };
  const labels = sliders.map(({ name }, k) => html("label", {}, `${name} = `, outputs[k], inputs[k]));
  const axes = curves.length > 0 && html("label", {}, menus[1], " against ", menus[0]);
  if (curves.length) frame();
  return { choose, node: html("div", { class: "row explorer" }, html("div", { class: "controls" }, labels, axes, note, values), stage) };
}

function section(data, number) {
  const hasSliders = data.explorer?.sliders.length > 0;
  const rows = data.table && table(data.table, (row) => runs?.choose(row));
  const runs = hasSliders ? explorer(data.explorer, data.table, rows.show) : null;
  runs?.choose(0);
  return html(
    "section",
    { id: `section${number}` },
    html("h2", {}, data.name),
    data.warnings.map((warning) => html("p", { class: "warning" }, warning)),
    data.notes.map((note) => html("p", { class: "quiet" }, note)),
    runs?.node,
    rows?.node,
    data.summary && html("details", {}, html("summary", {}, "As printed"), html("pre", {}, data.summary)),
    data.figures.flatMap((each) => [html("h3", {}, each.name), ...figure(each.figure)]),
  );
}

const report = JSON.parse(document.getElementById("data").textContent);
document.title = report.title;
fill(document.body, {}, [
  html("div", { id: "tip", hidden: "" }),
  html("h1", {}, report.title),
  html("nav", {}, report.sections.map(({ name }, number) => html("a", { href: `#section${number}` }, name))),
  html("p", { class: "quiet" }, `Made by mjsim ${report.version}. Point at a curve for its values. Drag to zoom, and double-click to go back. Click in a legend, or shift-click a curve, to hide it.`),
  report.netlist && html("details", {}, html("summary", {}, "Netlist"), html("pre", { id: "netlist" }, report.netlist)),
  report.sections.map(section),
]);
