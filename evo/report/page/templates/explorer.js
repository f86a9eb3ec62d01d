// Each sweep's explorer: any summary over any two axes, with the others held at one value or pooled.
(() => {
  "use strict";
  const ARRAYS = { i1: Int8Array, f4: Float32Array, f8: Float64Array };
  const SEQUENTIAL = ["#c6ebd1", "#6dd3ad", "#3cb2ad", "#348ba6", "#37629e", "#403a75", "#2e1e3b"];
  const CLASSES = ["#0072b2", "#f2c744", "#56b4e9", "#22282f", "#d9dde2", "#cc79a7", "#8b939c"];
  const CURVES = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#22282f", "#d55e00", "#8b939c"];
  const POOLED = -1;
  const MISSING = "#d3d7dc", FAILED = "#d55e00";

  // Plotly reads text as HTML, so a user's label must be escaped to show as typed.
  const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
  const range = (length) => Array.from({ length }, (_, n) => n);

  function format(value, digits = 6) {
    if (typeof value !== "number" || (Number.isInteger(value) && Math.abs(value) < 1e15)) return String(value);
    const rounded = Number(value.toPrecision(digits));
    return Math.abs(rounded) < 1e-3 || Math.abs(rounded) >= 1e6 ? rounded.toExponential() : String(rounded);
  }

  function decode(variable) {
    const bytes = Uint8Array.from(atob(variable.data), (character) => character.charCodeAt(0));
    const values = new ARRAYS[variable.type](bytes.buffer);
    return values.length === 1 ? () => values[0] : (row) => values[row];
  }

  function choice(parent, label, name, options, selected) {
    const holder = parent.appendChild(document.createElement("label"));
    holder.append(label);
    const select = holder.appendChild(document.createElement("select"));
    select.name = name;
    for (const [text, value] of options) select.add(new Option(text, value));
    select.value = selected;
    return select;
  }

  // Ticks are values that were run: as many as have room, from the first on.
  function roomy(levels, place) {
    const least = (place(levels.at(-1)) - place(levels[0])) / 9.5;
    return levels.reduce((kept, level) => (kept.length && place(level) - place(kept.at(-1)) < least ? kept : [...kept, level]), []);
  }

  // Runs that differ by chance: the median and quartiles of a wait, the commonest class, or else the mean.
  function pool(variable, values) {
    const known = values.filter((value) => !Number.isNaN(value));
    const share = known.length / values.length;
    if (variable.classes) {
      const counts = variable.classes.map((_, n) => values.filter((value) => value === n).length);
      return { value: counts.indexOf(Math.max(...counts)), share: Math.max(...counts) / values.length, how: "commonest" };
    }
    if (variable.late) {
      known.sort((a, b) => a - b);
      const [low, value, high] = [0.25, 0.5, 0.75].map((level) => known[Math.ceil(level * values.length) - 1] ?? NaN);
      return { value, low, high, share, how: "median and quartiles" };
    }
    const value = known.reduce((sum, each) => sum + each, 0) / known.length;
    const half = 1.96 * Math.sqrt(known.reduce((sum, each) => sum + (each - value) ** 2, 0) / known.length / (known.length - 1));
    return { value, low: value - half, high: value + half, share, how: "mean and 95% interval" };
  }

  function save(name, rows) {
    const cell = (value) => {
      if (typeof value !== "string") return Number.isFinite(value) ? String(Number(value.toPrecision(12))) : "";
      return `"${(/^\s*[=+@-]/.test(value) ? `'${value}` : value).replace(/"/g, '""')}"`;  // no formula for a spreadsheet
    };
    const file = new Blob([rows.map((row) => `${row.map(cell).join(",")}\n`).join("")], { type: "text/csv" });
    Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download: `${name}.csv` }).click();
  }

  // Where a key's values lie along a plot's edge, and that edge's layout.
  function edge(key) {
    const layout = { title: { text: plain(key.label) }, automargin: true, zeroline: false, exponentformat: "power" };
    const levels = [...new Set(key.values)];
    if (typeof levels[0] === "number") levels.sort((a, b) => a - b);
    if (key.spacing !== "ordinal") {
      const tickvals = roomy(levels, key.spacing === "log" ? Math.log : (value) => value);
      return { at: key.values, layout: { ...layout, type: key.spacing, tickvals, ticktext: tickvals.map((value) => format(value, 3)) } };
    }
    const place = new Map(levels.map((level, n) => [level, n]));
    const tickvals = range(levels.length).filter((n) => n % Math.ceil(levels.length / 20) === 0);
    const ticktext = tickvals.map((n) => plain(format(levels[n])));
    return { at: key.values.map((value) => place.get(value)), layout: { ...layout, type: "linear", tickvals, ticktext } };
  }

  function steps(colours) {
    return colours.flatMap((colour, n) => [[n / colours.length, colour], [(n + 1) / colours.length, colour]]);
  }

  function colourAxis(variable, log, title) {
    const colorbar = { title: { text: (log ? "log₁₀ " : "") + plain(title), side: "right" }, thickness: 14, outlinewidth: 0, exponentformat: "power" };
    if (!variable.classes) {
      return { colorbar, colorscale: SEQUENTIAL.map((colour, n) => [n / (SEQUENTIAL.length - 1), colour]) };
    }
    const count = variable.classes.length;
    Object.assign(colorbar, { tickvals: range(count), ticktext: variable.classes });
    return { colorbar, colorscale: steps(CLASSES.slice(0, count)), cmin: -0.5, cmax: count - 0.5 };
  }

  // Points that cannot be placed on the scale, by why not.
  function gaps(points) {
    const reasons = [...new Set(points.filter((point) => point.gap).map((point) => point.gap))];
    const colour = (name) => (name === "failed" ? FAILED : name.includes("log") ? "#f6e7b4" : MISSING);
    return reasons.map((name) => ({ name, colour: colour(name), own: points.filter((point) => point.gap === name) }));
  }

  function dots(points, y, more) {
    return { type: "scatter", mode: "markers", x: points.map((p) => p.x), y: points.map(y), text: points.map((p) => p.text), customdata: points.map((p) => p.row), hoverinfo: "text", showlegend: false, ...more };
  }

  function lineTraces(curves, joined) {
    const lines = curves.map(({ name, points }, n) => {
      const color = CURVES[n % CURVES.length];
      const error_y = { visible: points.some((p) => p.how), color, thickness: 1, width: 2, array: points.map((p) => p.high - p.value), arrayminus: points.map((p) => p.value - p.low) };
      return dots(points, (p) => p.value, { name: plain(name), showlegend: curves.length > 1, mode: joined ? "lines+markers" : "markers", marker: { color, size: 6 }, error_y });
    });
    return [...lines, ...gaps(curves.flatMap((curve) => curve.points)).map(({ name, colour, own }) =>
      dots(own, () => 0, { name, yaxis: "y2", showlegend: true, marker: { color: colour === MISSING ? "#8b939c" : colour, symbol: name === "failed" ? "x" : "triangle-up", size: 8 } }))];
  }

  function scatterTraces(points) {
    const known = points.filter((point) => !point.gap);
    return [
      ...gaps(points).map(({ name, colour, own }) => dots(own, (p) => p.y, { name, showlegend: true, marker: { color: colour === MISSING ? "#8b939c" : colour, symbol: "x", size: 7 } })),
      dots(known, (p) => p.y, { marker: { color: known.map((p) => p.shade), coloraxis: "coloraxis", size: 8 } }),
    ];
  }

  function mapTraces(points, x, y) {
    const grid = (pick) => y.map((_, j) => x.map((_, i) => pick(points[j * x.length + i])));
    const map = (pick, more) => ({ type: "heatmap", x, y, z: grid(pick), text: grid((p) => p.text), customdata: grid((p) => p.row), hoverinfo: "text", hoverongaps: false, ...more });
    return [map((p) => p.shade, { coloraxis: "coloraxis" }), ...gaps(points).map(({ name, colour }) =>
      map((p) => (p.gap === name ? 1 : null), { name, colorscale: steps([colour]), showscale: false, showlegend: true }))];
  }

  function start(root) {
    const { axes, variables, courses, first: opening } = JSON.parse(root.querySelector("script").textContent);
    for (const variable of [...variables, ...(courses?.curves ?? [])]) variable.at = decode(variable);
    const failed = variables.find((variable) => variable.name === "status").at;
    let stride = 1;
    for (const axis of [...axes].reverse()) {
      axis.stride = stride;
      stride *= axis.values.length;
    }
    const keys = axes.flatMap((axis) => [...axis.columns, axis].map((key) => ({ ...key, axis, isColumn: key !== axis })));
    const weight = (key) => (key.axis.chance ? 0 : key.isColumn ? 1e9 : key.axis.columns.length ? 0 : key.values.length * (key.axis.ordered ? 1e4 : 1))
      * (key.label === "mutation.rate" && key.values.length > 4 ? 1e3 : 1);
    const [first, second] = range(keys.length).sort((a, b) => weight(keys[b]) - weight(keys[a]));

    const controls = root.querySelector(".controls");
    const keyOptions = keys.map((key, n) => [key.label, n]);
    const summary = choice(controls, "summary", "summary", variables.map(({ name }) => [name, name]), opening);
    const across = choice(controls, "across", "x", keyOptions, first);
    const other = second !== undefined && weight(keys[second]) ? second : -1;
    const few = other >= 0 && !keys[other].isColumn && keys[other].values.length <= CURVES.length;
    const upward = choice(controls, "up", "y", [["(the summary)", -1], ...keyOptions], few ? -1 : other);
    const overlay = choice(controls, "a curve for each", "curves", [["(one curve)", -1], ...keyOptions.filter((_, n) => !keys[n].isColumn)], few ? other : -1);
    const sizes = range(stride).map(variables.find(({ name }) => name === opening).at).filter((value) => value > 0).sort((a, b) => a - b);
    const wide = sizes.at(-1) > 100 * sizes[0] && sizes.at(-1) > 5 * sizes[sizes.length >> 1] && sizes[0] > 1e-12;
    const scale = choice(controls, "scale", "scale", [["linear", "linear"], ["log", "log"]], wide ? "log" : "linear");
    const saver = controls.appendChild(Object.assign(document.createElement("button"), { textContent: "Save as CSV" }));
    const held = controls.appendChild(Object.assign(document.createElement("div"), { className: "held" }));
    for (const axis of axes) {
      const options = axis.values.map((value, n) => [format(value), n]);
      axis.select = choice(held, `${axis.label} held at`, `hold:${axis.label}`, [...(axis.chance ? [["all, pooled", POOLED]] : []), ...options], axis.pooled ? POOLED : (options.length - 1) >> 1);
    }

    function pointAt(variable, log, sign, place) {
      const rows = axes.reduce((found, axis) => {
        const at = place.get(axis) ?? Number(axis.select.value);
        return found.flatMap((row) => (at === POOLED ? range(axis.values.length) : [at]).map((n) => row + n * axis.stride));
      }, [0]);
      const values = rows.filter((row) => !failed(row)).map(variable.at);
      const found = rows.length > 1 && values.length ? pool(variable, values) : { value: values[0] };
      const value = sign * found.value;
      const absent = !values.length ? "failed" : Number.isNaN(value) ? variable.missing : "";
      const gap = absent || (log && value <= 0 ? "0 or less: off the log scale" : "");
      const settings = keys.filter((key) => place.has(key.axis)).map((key) => [key.label, key.values[place.get(key.axis)]]);
      const told = variable.classes ? variable.classes[value] : found.value;
      const lines = [...settings.map(([label, at]) => `${label} = ${format(at)}`), `${variable.name}: ${absent || format(told)}`];
      if (found.how) lines.push(`${found.how} of ${values.length} runs${found.low >= -Infinity ? `: ${format(found.low, 3)} to ${Number.isNaN(found.high) ? "beyond the end" : format(found.high, 3)}` : ""}`);
      if (found.share < 1) lines.push(`${format(100 * found.share, 3)}% of the runs have ${variable.classes ? "that class" : "a value"}`);
      const [low, high] = sign > 0 ? [found.low, found.high] : [-found.high, -found.low];
      const record = [...settings, [variable.name, told], ...(rows.length > 1 ? [["low", found.low], ["high", found.high], ["share", found.share]] : [])];
      return { gap, low, high, record, how: found.how, row: rows.join(), text: lines.map(plain).join("<br>"), value: gap ? null : value, shade: gap ? null : log ? Math.log10(value) : value };
    }

    // The trajectory of a clicked point, or of the first of its pooled runs that the page holds.
    function follow({ points: [clicked] }) {
      const holder = root.querySelector(".course");
      const rows = String(clicked.customdata).split(",").map(Number);
      const held = rows.map((row) => courses.rows.indexOf(row)).filter((n) => n >= 0).slice(0, 20);
      holder.hidden = false;
      const traces = courses.curves.flatMap((curve, k) => held.map((n, run) => ({
        x: courses.time, y: courses.time.map((_, t) => curve.at(n * courses.time.length + t)), mode: "lines", line: { color: CURVES[k], width: held.length > 1 ? 1 : 2 },
        name: curve.label, legendgroup: k, showlegend: run === 0, visible: k ? "legendonly" : true,
      })));
      const text = held.length ? clicked.text.split("<br>").filter((line) => line.includes(" = ")).join(", ") : "The page holds no trajectory of this point; series.nc does.";
      Plotly.react(holder, traces, { title: { text, font: { size: 13 } }, margin: { l: 60, r: 20, t: 40, b: 40 }, xaxis: { title: { text: "time" } } }, { responsive: true, displayModeBar: false, typesetMath: false });
    }

    function draw() {
      const variable = variables.find(({ name }) => name === summary.value);
      const log = scale.value === "log" && !variable.classes;
      const all = log ? range(stride).map(variable.at) : [];
      const sign = all.some((value) => value < 0) && !all.some((value) => value > 1e-9) ? -1 : 1;
      const title = (sign < 0 ? "minus " : "") + (variable.label.length < 45 ? variable.label : variable.name);
      const xKey = keys[across.value], yKey = keys[upward.value];
      const hue = !yKey && keys[overlay.value]?.axis !== xKey.axis ? keys[overlay.value] : undefined;
      const second = yKey ?? hue;
      const shown = new Set([xKey.axis, ...(second ? [second.axis] : [])]);
      for (const axis of axes) axis.select.parentNode.style.display = shown.has(axis) ? "none" : "";
      overlay.parentNode.style.display = yKey || axes.length < 2 ? "none" : "";
      const x = edge(xKey), y = yKey && edge(yKey);
      const levels = range(shown.size > 1 ? second.values.length : 1).filter((j) => !hue || j % Math.ceil(hue.values.length / CURVES.length) === 0);
      const curves = levels.map((j) => ({
        name: hue ? `${hue.label} = ${format(hue.values[j])}` : title,
        points: x.at.map((at, i) => {
          const place = new Map([[second?.axis, j], [xKey.axis, i]]);
          return { x: at, y: y?.at[place.get(yKey.axis)], ...pointAt(variable, log, sign, place) };
        }),
      }));
      const points = curves.flatMap((curve) => curve.points);
      saver.onclick = () => save(variable.name, [points[0].record.map(([name]) => name), ...points.map((p) => p.record.map(([, value]) => value))]);
      const layout = {
        margin: { l: 60, r: 20, t: 40, b: 50 }, font: { family: "system-ui, sans-serif", color: "#22282f" },
        hovermode: "closest", showlegend: true, legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom" }, xaxis: x.layout,
      };
      let traces;
      if (yKey) {
        Object.assign(layout, { yaxis: y.layout, coloraxis: colourAxis(variable, log, title) });
        traces = xKey.isColumn || yKey.isColumn || shown.size === 1 ? scatterTraces(points) : mapTraces(points, x.at, y.at);
      } else {
        traces = lineTraces(curves, xKey.axis.ordered && !variable.classes);
        layout.yaxis = { title: { text: plain(title) }, type: log ? "log" : "linear", automargin: true, exponentformat: "power", domain: [0, traces.length > curves.length ? 0.92 : 1] };
        layout.yaxis2 = { domain: [0.93, 1], visible: false, fixedrange: true };
        if (variable.classes) Object.assign(layout.yaxis, { tickvals: range(variable.classes.length), ticktext: variable.classes });
      }
      root.querySelector(".status").textContent = `Shown: ${variable.label}${points[0].how ? `, as the ${points[0].how} over the pooled runs` : ""}. Hover for values, drag to zoom${courses ? ", and click a point for its trajectory" : ""}.`;
      Plotly.react(root.querySelector(".plot"), traces, layout, { responsive: true, displaylogo: false, typesetMath: false, modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]] });
    }

    // Choosing one key for both edges swaps them.
    let before = [across.value, upward.value];
    controls.addEventListener("change", ({ target }) => {
      if (across.value === upward.value) {
        if (target === across) upward.value = before[0];
        else if (before[1] !== "-1") across.value = before[1];
        else if (keys.length > 1) across.value = (Number(upward.value) + 1) % keys.length;
        else upward.value = -1;
      }
      before = [across.value, upward.value];
      draw();
    });
    draw();
    if (courses) root.querySelector(".plot").on("plotly_click", follow);
  }

  // A page of many sweeps opens at once if its later explorers wait until they are near.
  const watcher = new IntersectionObserver((entries) => {
    for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
      watcher.unobserve(target);
      start(target);
    }
  }, { rootMargin: "600px" });
  document.querySelectorAll(".explorer").forEach((root, n) => (n < 4 ? start(root) : watcher.observe(root)));
})();
