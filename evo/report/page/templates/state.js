// What an explorer shows is one object, which is kept in the page's address:
//   result  the variable          x, y, curves  keys, or null      scale   "linear" or "log"
//   course  the chosen point's    at            a place on each axis: the held values, and the chosen point
// The address names keys and values, not their places, so that a link outlives a longer axis.

const MOST_NAMED_CURVES = 8;

function prepared(sweep) {
  let stride = 1;
  for (const axis of [...sweep.axes].reverse()) {
    axis.stride = stride;
    stride *= axis.values.length;
  }
  sweep.size = stride;
  sweep.keys = sweep.axes.flatMap((axis) => [...axis.columns, axis].map((key) => Object.assign(key, { axis, isColumn: key !== axis })));
  for (const key of sweep.keys) key.texts = distinctTexts(key.values);
  for (const variable of sweep.variables) {
    for (const [name, array] of Object.entries(variable.arrays)) variable[name] = unpacked(array);
  }
  for (const course of sweep.courses?.list ?? []) course.at = unpacked(course.values);
  sweep.slots = new Map((sweep.courses?.rows ?? []).map((row, slot) => [row, slot]));
  sweep.caveats.at = unpacked(sweep.caveats.flags);
  return sweep;
}

const rowOf = (sweep, at) => sweep.axes.reduce((row, axis, n) => row + at[n] * axis.stride, 0);
const placesOf = (sweep, row) => sweep.axes.map((axis) => Math.floor(row / axis.stride) % axis.values.length);

// The keys that best fill a plot's width come first.
function byWeight(keys) {
  function weight(key) {
    if (key.isColumn) return 1e9;
    if (key.chance || key.columns.length) return 0;
    const isRate = key.key === "mutation.rate" && key.values.length > 4;
    return key.values.length * (key.ordered ? 1e4 : 1) * (isRate ? 1e3 : 1);
  }
  const sorted = [...keys].sort((a, b) => weight(b) - weight(a));
  return sorted.filter((key, n) => !n || weight(key));
}

function courseFor(sweep, result) {
  const courses = sweep.courses?.list ?? [];
  return result.courses.map((name) => courses.find((course) => course.name === name)).find(Boolean) ?? courses[0] ?? null;
}

// The choices that follow a new result.
const withResult = (sweep, result) => ({ result, scale: result.isWide ? "log" : "linear", course: courseFor(sweep, result) });

function openingState(sweep) {
  const [x = null, second = null] = byWeight(sweep.keys);
  const isFew = second && !second.isColumn && second.values.length <= MOST_NAMED_CURVES;
  return {
    ...withResult(sweep, sweep.variables.find(({ name }) => name === sweep.first)),
    x,
    y: isFew ? null : second,
    curves: isFew ? second : null,
    at: sweep.axes.map((axis) => (axis.values.length - 1) >> 1),
  };
}

// A state with this change. Choosing one key for both edges swaps them.
function changed(sweep, state, change) {
  const next = { ...state, ...(change.result ? withResult(sweep, change.result) : {}), ...change };
  if (next.y && next.y === next.x) {
    if ("x" in change) next.y = state.x === next.x ? null : state.x;
    else next.x = state.y ?? sweep.keys.find((key) => key !== next.y) ?? next.x;
    if (next.y === next.x) next.y = null;
  }
  if (next.curves && next.curves.axis === next.x?.axis) next.curves = state.x.isColumn || state.x === next.x ? null : state.x;
  return next;
}

// Each part of the state: how the address writes it, and the choices that it has.
function partsOf(sweep) {
  const named = (choices, text) => ({ choices, text: (choice) => (choice ? text(choice) : "") });
  const keys = (choices) => named(choices, ({ key }) => key);
  return {
    result: named(sweep.variables, ({ name }) => name),
    x: keys(sweep.keys),
    y: keys([null, ...sweep.keys]),
    curves: keys([null, ...sweep.axes]),
    scale: named(["linear", "log"], String),
    course: named(sweep.courses?.list ?? [], ({ name }) => name),
  };
}

const fieldOf = (sweep, name) => `${sweep.name}/${name}`;
const valueText = (axis, place) => String(axis.values[place]);

// The state that the address asks for, and what it asks for that this report lacks.
function stateInAddress(sweep) {
  const fields = new URLSearchParams(location.search);
  const lacking = [];
  function read(name, texts) {
    const asked = fields.get(fieldOf(sweep, name));
    const place = texts.indexOf(asked);
    if (asked !== null && place < 0) lacking.push(`${name} = ${asked}`);
    return place;
  }
  const opening = openingState(sweep);
  const change = {};
  for (const [name, { choices, text }] of Object.entries(partsOf(sweep))) {
    const place = read(name, choices.map(text));
    if (place >= 0) change[name] = choices[place];
  }
  change.at = sweep.axes.map((axis, n) => {
    const place = read(`at/${axis.key}`, range(axis.values.length).map((each) => valueText(axis, each)));
    return place < 0 ? opening.at[n] : place;
  });
  return { state: changed(sweep, opening, change), lacking };
}

function writeAddress(sweep, state, isAStep) {
  const address = new URL(location.href);
  for (const [name, { choices, text }] of Object.entries(partsOf(sweep))) {
    if (choices.some(Boolean)) address.searchParams.set(fieldOf(sweep, name), text(state[name]));
  }
  sweep.axes.forEach((axis, n) => address.searchParams.set(fieldOf(sweep, `at/${axis.key}`), valueText(axis, state.at[n])));
  try {
    history[isAStep ? "replaceState" : "pushState"](null, "", address);
  } catch {
    // A viewer that frames the page may forbid it. The explorer then works without its address.
  }
}

