// The lower plot: the chosen point along time, or along the demes.

const DASHES = ["solid", "dash", "dot"];
const LEAST_SHARE = 1e-3;

function linesAt(course, slot) {
  const length = course.along.values.length;
  return course.hues.flatMap((hue, h) => course.dashes.map((dash, d) => {
    const start = ((slot * course.hues.length + h) * course.dashes.length + d) * length;
    const names = [course.hues.length > 1 || course.isMap ? hue : "", course.dashes.length > 1 ? dash : ""];
    return { name: names.filter(Boolean).join(", "), h, d, values: range(length).map((n) => course.at(start + n)) };
  }));
}

function courseTraces(course, lines, x) {
  if (course.isMap) {
    const z = lines.map(({ values }) => values.map((value) => (value >= LEAST_SHARE ? value : null)));
    return [{ type: "heatmap", x, y: course.hues.map(Number), z, coloraxis: "coloraxis", hoverongaps: false, name: "" }];
  }
  const isJoined = typeof course.along.values[0] === "number";
  const mode = !isJoined ? "markers" : course.along.key === "deme" || x.length < 20 ? "lines+markers" : "lines";
  return lines.map(({ name, h, d, values }) => ({
    type: "scatter", mode, x, y: values, name: plain(name), showlegend: lines.length > 1,
    line: { color: lineColour(h, course.hues.length), dash: DASHES[d], width: 2 },
  }));
}

function courseLayout(course, lines, width) {
  const isNamed = typeof course.along.values[0] === "string";
  const xaxis = { title: edgeTitle(course.along.title, width - 120), automargin: true, zeroline: false, exponentformat: "power", type: isNamed ? "category" : "linear" };
  const yaxis = { title: edgeTitle(course.label, 220), automargin: true, exponentformat: "power" };
  if (course.along.key === "deme" && course.along.values.length <= 10) xaxis.dtick = 1;
  if (course.isMap) return { xaxis, yaxis, coloraxis: { colorscale: SCALE, cmin: 0, colorbar: colourBar("share of the population", width) } };
  const values = lines.flatMap((line) => line.values).filter((value) => value > 0 && Number.isFinite(value));
  const [low, high] = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b), values[0]));
  if (course.isFrequency) Object.assign(yaxis, high > 0.5 ? { range: [-0.04, 1.04] } : { rangemode: "tozero" });
  if (course.name === "population" && high > 100 * low) Object.assign(yaxis, { type: "log", range: [Math.log10(Math.max(low, Math.min(0.1, high * 1e-6))), Math.log10(high) + 0.2] });
  return { xaxis, yaxis };
}

// A warning where the event that a point is known for lies beyond its course.
function beyondTheEnd(sweep, course, row) {
  const end = course.along.values.at(-1);
  const late = ["wait_time", "takeover_time", "final_time"]
    .map((name) => sweep.variables.find((variable) => variable.name === name))
    .find((variable) => course.along.key === "time" && variable?.value(row) > end);
  if (!late) return [];
  const event = late.name === "final_time" ? "The run goes on to" : `The ${late.label} is`;
  return [`The series stops at ${format(end)}. ${event} ${format(late.value(row), 4)}.`];
}

// All that the plot, its image and its table hold. Null if the page lacks this point's course.
function courseOf(sweep, state, width) {
  const { course } = state;
  const row = rowOf(sweep, state.at);
  if (!course || !sweep.slots.has(row)) return null;
  const lines = linesAt(course, sweep.slots.get(row));
  const settings = settingsOf(sweep, sweep.axes, state.at, true);
  const x = course.along.values.map((value) => (typeof value === "string" ? plain(value) : value));
  const hasBlanks = lines.some(({ values }) => values.some(Number.isNaN));
  const dataNotes = [course.note, hasBlanks && "A line is blank where it has no value, as when a run failed or died out."].filter(Boolean);
  const table = {
    header: [...settings.map(({ key }) => key), course.along.key, course.isMap ? "count" : "line", course.variable],
    rows: lines.flatMap(({ name, values }) => values.map((value, n) => [
      ...settings.map((each) => each.value), course.along.values[n], course.isMap ? Number(name) : name || course.label, Number(value.toPrecision(DIGITS)),
    ])),
  };
  const notes = [...dataNotes, ...beyondTheEnd(sweep, course, row)];
  return { name: course.variable, title: withSettings(course.subject, settings), notes, dataNotes, traces: courseTraces(course, lines, x), layout: courseLayout(course, lines, width), height: 220, table };
}

