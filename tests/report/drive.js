// Appended to a report: uses it as a reader would, and leaves what it found in the page as JSON.

function drive() {
  const all = (selector, root = document) => [...root.querySelectorAll(selector)];
  const found = { loaded: performance.now(), title: document.querySelector("h1").textContent };
  found.netlist = document.getElementById("netlist")?.textContent;
  found.markup = all("b, img, iframe").length;
  found.notes = all(".quiet, .warning").map((node) => node.textContent);

  const column = all("th").findIndex((head) => head.textContent.startsWith("pmax"));
  const firstRow = () => all("tbody tr")[0].children[column].textContent;
  if (column >= 0) found.sorted = [0, 1].map(() => (all("th button")[column].click(), Number(firstRow())));

  const before = performance.now();
  for (const slider of all("input[type=range]")) {
    slider.value = slider.max;
    slider.dispatchEvent(new Event("input"));
  }
  found.sliding = performance.now() - before;
  found.sliders = all(".controls output").map((output) => output.textContent);
  found.chosen = Object.fromEntries(all("dt").map((name) => [name.textContent, name.nextSibling.textContent]));

  const row = all("h3 + .row")[0];
  const picture = row.querySelector(".panel > svg");
  const send = (type, [x, y]) => {
    const at = new DOMPoint(x, y).matrixTransform(picture.getScreenCTM());
    picture.dispatchEvent(new PointerEvent(type, { clientX: at.x, clientY: at.y }));
  };
  const labels = () => all("text", picture).map((text) => text.textContent);
  const path = all(".curve path", picture)[0].getPointAtLength(0);
  send("pointermove", [path.x, path.y]);
  found.tip = document.getElementById("tip").textContent;
  found.whole = labels();
  send("pointerdown", [200, 50]);
  send("pointerup", [260, 150]);
  found.zoomed = labels();
  picture.dispatchEvent(new MouseEvent("dblclick"));
  found.reset = labels();
  const entry = row.querySelector(".legend button");
  found.curves = [0, 1, 2].map((clicks) => (clicks && entry?.click(), all(".curve", picture).length));
  send("pointerleave", [0, 0]);
  return found;
}

const outcome = document.body.appendChild(document.createElement("template"));
try {
  outcome.id = encodeURIComponent(JSON.stringify(drive()));
} catch (error) {
  outcome.id = encodeURIComponent(JSON.stringify({ error: error.stack }));
}
