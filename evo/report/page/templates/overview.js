// The upper plot: a result over one or two keys, with the other axes held.

const CLASSES = ["#0072b2", "#f2c744", "#56b4e9", "#22282f", "#d9dde2", "#cc79a7", "#8b939c"];
const GAP_COLOURS = ["#d55e00", "#c3c9d0", "#c9b6c9", "#a9a39a", "#e9d5c8", "#7d7468"];
const GAP_SYMBOLS = ["x", "triangle-up", "square", "diamond", "cross", "star"];
const OFF_THE_SCALE = "0 or less: off the log scale";
const MOST_CURVES = 40;

const setting = (key, place) => ({ key: key.key, value: key.values[place], text: `${key.label} = ${key.texts[place]}` });

// The keys of these axes, each with its value at a point. A search holds its key for the runs.
function settingsOf(sweep, axes, at, isOfRuns) {
  const found = sweep.keys.filter((key) => axes.includes(key.axis)).map((key) => setting(key, at[sweep.axes.indexOf(key.axis)]));
  const { search } = sweep;
  if (search && isOfRuns) found.push({ key: search.key, value: search.value, text: `${search.label} = ${format(search.value)}` });
  return found;
}

const withSettings = (subject, settings) => capitalised(subject) + (settings.length ? `, with ${settings.map(({ text }) => text).join(", ")}` : "");

// A result at one point, in words.
function reading(result, row) {
  if (result.gap(row) >= 0) return `${result.label}: ${result.gaps[result.gap(row)]}`;
  const value = result.value(row);
  const parts = [`${result.label}: ${result.classes[value] ?? format(value)} ${result.classes.length ? "" : result.unit}`.trim()];
  if (result.band && !Number.isNaN(result.low(row))) parts.push(`${result.band} ${format(result.low(row), 3)} to ${Number.isNaN(result.high(row)) ? "beyond the end" : format(result.high(row), 3)}`);
  if (result.share?.(row) < 1) parts.push(`${format(100 * result.share(row), 3)}% of the runs have ${result.classes.length ? "that class" : "a value"}`);
  return parts.join("; ");
}

// Ticks are values that were run: as many as have room, from the first on.
function roomy(levels, place, most) {
  const least = (place(levels.at(-1)) - place(levels[0])) / most;
  return levels.reduce((kept, level) => (kept.length && place(level) - place(kept.at(-1)) < least ? kept : [...kept, level]), []);
}

// Where a key's values lie along a plot's edge, and that edge's layout.
function edge(key, room) {
  const layout = { title: edgeTitle(titled(key), room), automargin: true, zeroline: false, exponentformat: "power" };
  const levels = [...new Set(key.values)];
  if (typeof levels[0] === "number") levels.sort((a, b) => a - b);
  if (key.isColumn && key.spacing !== "ordinal" && levels.length > 20) return { at: key.values, layout: { ...layout, type: key.spacing } };
  if (key.spacing !== "ordinal") {
    const tickvals = roomy(levels, key.spacing === "log" ? Math.log : (value) => value, Math.min(9.5, room / 65));
    return { at: key.values, layout: { ...layout, type: key.spacing, tickvals, ticktext: distinctTexts(tickvals.map((value) => Number(format(value, 3)))) } };
  }
  const place = new Map(levels.map((level, n) => [level, n]));
  const tickvals = evenly(levels.length, 20);
  const ticktext = tickvals.map((n) => plain(format(levels[n])));
  return { at: key.values.map((value) => place.get(value)), layout: { ...layout, type: "linear", tickvals, ticktext } };
}

const steps = (colours) => colours.flatMap((colour, n) => [[n / colours.length, colour], [(n + 1) / colours.length, colour]]);

// The classes that some point has, which are all that a scale needs.
const classesAmong = (result, points) => range(result.classes.length).filter((n) => points.some((point) => point.value === n));

// Points that have no place on the scale, by why not.
function gapsAmong(result, points) {
  return [...result.gaps, OFF_THE_SCALE]
    .map((name, n) => ({ name: plain(name), n: Math.min(n, GAP_COLOURS.length - 1), own: points.filter((point) => point.gap === name) }))
    .filter(({ own }) => own.length);
}

function dots(points, y, more) {
  const each = (pick) => points.map(pick);
  return { type: "scatter", mode: "markers", x: each((p) => p.x), y: each(y), text: each((p) => p.text), customdata: each((p) => p.row), hoverinfo: "text", showlegend: false, ...more };
}

const gapDots = (result, points, y, more) => gapsAmong(result, points).map(({ name, n, own }) =>
  dots(own, y, { name, showlegend: true, marker: { color: n === 1 ? "#8b939c" : GAP_COLOURS[n], symbol: GAP_SYMBOLS[n], size: 8 }, ...more }));

function lineTraces(result, curves, isJoined) {
  const named = evenly(curves.length, MOST_NAMED_CURVES);
  const lines = curves.map(({ name, points }, n) => {
    const color = lineColour(n, curves.length);
    const error_y = { visible: Boolean(result.band), color, thickness: 1, width: 2, array: points.map((p) => p.high - p.value), arrayminus: points.map((p) => p.value - p.low) };
    return dots(points, (p) => p.value, { name: plain(name), showlegend: curves.length > 1 && named.includes(n), mode: isJoined ? "lines+markers" : "markers", marker: { color, size: 6 }, error_y });
  });
  // Each curve has its own lane in the strip, so that its gaps hide no other's.
  return [...lines, ...gapDots(result, curves.flatMap(({ points }) => points), (p) => p.lane, { yaxis: "y2" })];
}

function scatterTraces(result, points) {
  const known = points.filter((point) => !point.gap);
  return [...gapDots(result, points, (p) => p.y), dots(known, (p) => p.y, { marker: { color: known.map((p) => p.shade), coloraxis: "coloraxis", size: 8 } })];
}

function mapTraces(result, points, x, y) {
  const grid = (pick) => y.map((_, j) => x.map((_, i) => pick(points[j * x.length + i])));
  const map = (pick, more) => ({ type: "heatmap", x, y, z: grid(pick), text: grid((p) => p.text), customdata: grid((p) => p.row), hoverinfo: "text", hoverongaps: false, ...more });
  const gaps = gapsAmong(result, points).map(({ name, n, own }) =>
    map((p) => (p.gap === own[0].gap ? 1 : null), { name, colorscale: steps([GAP_COLOURS[n]]), showscale: false, showlegend: true }));
  return [map((p) => p.shade, { coloraxis: "coloraxis" }), ...gaps];
}

function colourAxis(result, classes, title, width) {
  if (!classes.length) return { colorscale: SCALE, colorbar: colourBar(title, width, result.isCount && !title.startsWith("log") ? { tickformat: "d" } : {}) };
  const ticks = { tickvals: range(classes.length), ticktext: classes.map((n) => wrapped(result.classes[n], 12).join("<br>")) };
  return { colorscale: steps(classes.map((n) => CLASSES[n])), cmin: -0.5, cmax: classes.length - 0.5, colorbar: colourBar("", width, ticks) };
}

function valueAxis(result, classes, points, title, isLog) {
  const axis = { title: edgeTitle(title, 320), type: isLog ? "log" : "linear", automargin: true, exponentformat: "power", domain: [0, points.some((p) => p.gap) ? 0.88 : 1] };
  if (classes.length) return { ...axis, title: {}, zeroline: false, tickvals: classes, ticktext: classes.map((n) => wrapped(result.classes[n], 14).join("<br>")) };
  const values = points.filter((p) => !p.gap).map((p) => p.value).sort((a, b) => a - b);
  return result.isCount && !isLog && values.at(-1) - values[0] < 8 ? { ...axis, dtick: 1 } : axis;
}

// The axes that the plot runs along, with the key that gives it a second dimension, if any.
function shownBy(state) {
  const second = state.y ?? state.curves;
  return { second, shown: [...new Set([state.x?.axis, second?.axis])].filter(Boolean) };
}

// One line of points along x for each value of the second key.
function linesOf(sweep, state, x, y, sign, isLog) {
  const { result } = state;
  const { second, shown } = shownBy(state);
  const amount = shown.length > 1 ? second.values.length : 1;
  return range(amount).map((j) => ({
    name: shown.length > 1 ? second.texts[j] : result.label,
    points: x.at.map((position, i) => {
      const at = state.at.map((held, n) => (sweep.axes[n] === state.x.axis ? i : sweep.axes[n] === second?.axis ? j : held));
      const row = rowOf(sweep, at);
      const value = sign * result.value(row);
      const gap = result.gaps[result.gap(row)] ?? (isLog && value <= 0 ? OFF_THE_SCALE : "");
      const settings = settingsOf(sweep, shown, at, false);
      const lacksCourse = sweep.courses && !sweep.slots.has(row) ? ["(its course is not on this page)"] : [];
      const text = [...settings.map((each) => each.text), ...reading(result, row).split("; "), ...lacksCourse].map(plain).join("<br>");
      const [low, high] = result.band ? [sign * result.low(row), sign * result.high(row)].sort((a, b) => a - b) : [];
      const place = { x: position, y: y?.at[shown.length > 1 ? j : i], lane: (j + 0.5) / amount };
      return { ...place, row, gap, low, high, settings, text, value: gap ? null : value, shade: gap ? null : isLog ? Math.log10(value) : value };
    }),
  }));
}

function ring(point, hasY) {
  const onStrip = !hasY && point.gap;
  const marker = { symbol: "circle-open", size: 15, color: hasY ? "#e69f00" : INK, line: { width: 2 } };
  return { type: "scatter", mode: "markers", x: [point.x], y: [hasY ? point.y : onStrip ? point.lane : point.value], yaxis: onStrip ? "y2" : "y", marker, hoverinfo: "skip", showlegend: false, cliponaxis: false, name: "chosen point" };
}

function overviewTable(result, points, held) {
  const extras = ["low", "high", "share"].filter((name) => result[name]);
  const value = (row) => result.classes[result.value(row)] ?? Number(result.value(row).toPrecision(DIGITS));
  return {
    header: [...[...points[0].settings, ...held].map(({ key }) => key), result.name, ...extras, "missing"],
    rows: points.map(({ row, settings }) => [
      ...[...settings, ...held].map((each) => each.value),
      value(row),
      ...extras.map((name) => Number(result[name](row).toPrecision(DIGITS))),
      result.gaps[result.gap(row)] ?? "",
    ]),
  };
}

// All that the plot, its image and its table hold.
function overviewOf(sweep, state, width) {
  const { result } = state;
  const { second, shown } = shownBy(state);
  const isLog = state.scale === "log" && !result.classes.length;
  const all = isLog ? range(sweep.size).map(result.value) : [];
  const sign = all.some((value) => value < 0) && !all.some((value) => value > 1e-9) ? -1 : 1;
  const [x, y] = [edge(state.x, width - 120), state.y && edge(state.y, 320)];
  const lines = linesOf(sweep, state, x, y, sign, isLog);
  const points = lines.flatMap((line) => line.points);
  const classes = classesAmong(result, points);
  const scaleTitle = (sign < 0 ? "minus " : "") + titled(result);
  const held = settingsOf(sweep, sweep.axes.filter((axis) => !shown.includes(axis)), state.at, result.isOfRuns);
  const dataNotes = [sweep.pooled && `Each point pools ${sweep.pooled}.`, sweep.note].filter(Boolean);
  const notes = [...dataNotes];
  const layout = { xaxis: x.layout };
  let traces;
  if (y) {
    if (classes.length) points.forEach((point) => (point.shade = point.gap ? null : classes.indexOf(point.value)));
    layout.yaxis = y.layout;
    layout.coloraxis = colourAxis(result, classes, (isLog ? "log₁₀ of the " : "") + scaleTitle, width);
    if (width < NARROW && !classes.length) notes.push(`The colours are ${isLog ? "log₁₀ of " : ""}the ${scaleTitle}.`);
    traces = state.x.isColumn || state.y.isColumn || shown.length === 1 ? scatterTraces(result, points) : mapTraces(result, points, x.at, y.at);
  } else {
    const curves = evenly(lines.length, MOST_CURVES).map((n) => lines[n]);
    if (curves.length < lines.length) notes.push(`${curves.length} of the ${lines.length} curves are drawn; the CSV file has all.`);
    if (curves.length > MOST_NAMED_CURVES) notes.push(`The key names ${MOST_NAMED_CURVES} of the ${curves.length} curves.`);
    if (result.band) notes.push(`Bars show the ${result.band}.`);
    if (lines.length > 1) layout.legend = { title: { text: plain(titled(second)), side: "top" } };
    layout.yaxis = valueAxis(result, classes, points, scaleTitle, isLog);
    layout.yaxis2 = { domain: [0.9, 1], range: [0, 1], visible: false, fixedrange: true };
    traces = lineTraces(result, curves, state.x.axis.ordered && !classes.length);
  }
  const chosen = ring(points.find(({ row }) => row === rowOf(sweep, state.at)), Boolean(y));
  return { name: result.name, title: withSettings(result.label, held), notes, dataNotes, traces, chosen, layout, height: 320, table: overviewTable(result, points, held) };
}

