// Each sweep's explorer. A control only changes the state, and everything is drawn from the state.

const PRINT_WIDTH = 640;
const ARROWS = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowDown: [1, -1], ArrowUp: [1, 1] };

// A menu, with its key in small type. `choose(n)` is told the place of the option that is chosen.
function menu(label, name, texts, choose) {
  const element = document.createElement("label");
  const select = Object.assign(document.createElement("select"), { name, autocomplete: "off" });
  const key = document.createElement("code");
  element.append(Object.assign(document.createElement("span"), { textContent: label }), select, key);
  for (const text of texts) select.add(new Option(text));
  select.onchange = () => choose(select.selectedIndex);
  function show(place, keyText = "") {
    select.selectedIndex = place;
    key.textContent = keyText;
  }
  return { element, show };
}

function makeMenus(sweep, change) {
  const parts = partsOf(sweep);
  const menuOf = (name, label, text) => menu(label, name, parts[name].choices.map(text), (n) => change({ [name]: parts[name].choices[n] }));
  return {
    result: menuOf("result", "Show the", ({ label }) => label),
    x: menuOf("x", "across", ({ label }) => label),
    y: menuOf("y", "up", (key) => key?.label ?? "(the result)"),
    curves: menuOf("curves", "a curve for each", (key) => key?.label ?? "(one curve)"),
    scale: menuOf("scale", "scale", String),
    course: menuOf("course", "For this point, show the", ({ subject }) => subject),
  };
}

function whyNoCourse(sweep) {
  if (!sweep.courses) return sweep.withoutCourses;
  return `To keep the page small, it has the course of ${sweep.slots.size} of the ${sweep.size} points, and not of this one. series.nc has them all. `;
}

function start(root) {
  const sweep = prepared(JSON.parse(root.querySelector("script").textContent));
  const part = (name) => root.querySelector(`.${name}`);
  let state;
  let lacking;

  function change(parts, isAStep = false) {
    state = changed(sweep, state, parts);
    lacking = [];
    writeAddress(sweep, state, isAStep);
    draw();
  }

  const moveTo = (n, place, isAStep) => change({ at: state.at.map((old, m) => (m === n ? place : old)) }, isAStep);
  const menus = makeMenus(sweep, change);
  const places = sweep.axes.map((axis, n) => menu(titled(axis), `at:${axis.key}`, axis.texts, (place) => moveTo(n, place)));

  function showControls() {
    for (const [name, { choices, text }] of Object.entries(partsOf(sweep))) {
      menus[name].show(choices.indexOf(state[name]), ["scale", "course"].includes(name) ? "" : text(state[name]));
    }
    menus.y.element.hidden = sweep.keys.length < 2;
    menus.curves.element.hidden = Boolean(state.y) || sweep.axes.length < 2;
    menus.scale.element.hidden = state.result.classes.length > 0;
    menus.course.element.hidden = !state.course;
    const { shown } = shownBy(state);
    sweep.axes.forEach((axis, n) => {
      const holder = part(shown.includes(axis) ? "chosen" : "held");
      if (places[n].element.parentNode !== holder) holder.append(places[n].element);
      places[n].show(state.at[n], axis.key);
    });
    part("held").hidden = shown.length === sweep.axes.length;
  }

  function showPoint() {
    const row = rowOf(sweep, state.at);
    const flags = sweep.caveats.at(row);
    const texts = Object.entries(sweep.caveats.texts).filter(([flag]) => flags & flag).map(([, text]) => text);
    const point = settingsOf(sweep, sweep.axes, state.at, state.result.isOfRuns).map(({ text }) => text).join(", ");
    write(part("reading"), state.x ? `${capitalised(reading(state.result, row))}, with ${point}.` : "");
    part("caveats").replaceChildren(...texts.map((text) => Object.assign(document.createElement("li"), { textContent: (sweep.pooled && "In some of its runs: ") + text })));
    part("lacking").hidden = !lacking.length;
    part("lacking").textContent = `The address asks for ${lacking.join(", ")}, which this report does not have. The menus say what is shown instead.`;
  }

  function draw(width = part("plots").clientWidth) {
    showControls();
    showPoint();
    if (state.x) {
      const view = overviewOf(sweep, state, width);
      plot(part("plot"), { ...view, traces: [...view.traces, view.chosen] }, width);
      part("meaning").textContent = state.result.meaning;
    }
    const course = courseOf(sweep, state, width);
    part("course").hidden = part("course-exports").hidden = !course;
    part("no-course").hidden = Boolean(course);
    part("why").textContent = whyNoCourse(sweep);
    part("nearest").hidden = !sweep.courses;
    if (course) plot(part("course"), course, width);
  }

  function follow() {
    ({ state, lacking } = stateInAddress(sweep));
    draw();
  }

  function step(event) {
    const [edge, by] = ARROWS[event.key] ?? [];
    const axis = shownBy(state).shown[edge];
    if (!axis || event.altKey) return;
    event.preventDefault();
    const n = sweep.axes.indexOf(axis);
    moveTo(n, Math.min(Math.max(state.at[n] + by, 0), axis.values.length - 1), true);
  }

  part("choices").append(...["result", "x", "y", "curves", "scale"].map((name) => menus[name].element));
  part("course-menu").prepend(menus.course.element);
  part("over-axes").hidden = part("chosen").hidden = !sweep.axes.length;
  addExports(part("plot-exports"), (width) => overviewOf(sweep, state, width));
  addExports(part("course-exports"), (width) => courseOf(sweep, state, width));
  part("nearest").onclick = () => {
    const row = rowOf(sweep, state.at);
    change({ at: placesOf(sweep, sweep.courses.rows.reduce((a, b) => (Math.abs(b - row) < Math.abs(a - row) ? b : a))) });
  };
  follow();
  if (state.x) {
    part("plot").on("plotly_click", ({ points: [{ customdata }] }) => change({ at: placesOf(sweep, customdata) }));
    part("plot").onkeydown = step;
  }
  return { draw, follow };
}

// A page of many sweeps opens at once if its later explorers wait until they are near.
const roots = [...document.querySelectorAll(".explorer")];
const started = new Map();
const startOnce = (root) => started.has(root) || started.set(root, start(root));
const watcher = new IntersectionObserver((entries) => entries.filter((entry) => entry.isIntersecting).forEach(({ target }) => startOnce(target)), { rootMargin: "600px" });
roots.forEach((root, n) => (n < 4 ? startOnce(root) : watcher.observe(root)));

for (const event of ["popstate", "pageshow"]) addEventListener(event, () => started.forEach(({ follow }) => follow()));

let drawnWidth = innerWidth;
addEventListener("resize", () => {
  if (innerWidth !== drawnWidth && !matchMedia("print").matches) started.forEach(({ draw }) => draw());
  drawnWidth = innerWidth;
});

// A printout has every explorer, at the paper's width, and all that is folded away.
let unfolded = [];
addEventListener("beforeprint", () => {
  unfolded = [...document.querySelectorAll("details:not([open])")];
  for (const details of unfolded) details.open = true;
  roots.forEach(startOnce);
  started.forEach(({ draw }) => draw(PRINT_WIDTH));
});
addEventListener("afterprint", () => {
  for (const details of unfolded) details.open = false;
  started.forEach(({ draw }) => draw());
});

for (const paragraph of document.querySelectorAll(".model, .numbers, .answer, .findings li, .notes li")) write(paragraph, paragraph.textContent);
