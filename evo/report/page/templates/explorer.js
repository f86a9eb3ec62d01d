// Each sweep's explorer: any summary over any two axes, with the other axes held at one value.
(() => {
  "use strict";
  const ARRAYS = { i1: Int8Array, f4: Float32Array, f8: Float64Array };
  const SEQUENTIAL = ["#c6ebd1", "#6dd3ad", "#3cb2ad", "#348ba6", "#37629e", "#403a75", "#2e1e3b"];
  const CLASSES = ["#0072b2", "#f2c744", "#56b4e9", "#22282f", "#d9dde2", "#cc79a7"];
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

  // Where a key's values lie along a plot's edge, and that edge's layout.
  function edge(key) {
    const layout = { title: { text: plain(key.label) }, automargin: true, zeroline: false, exponentformat: "power" };
    const decades = Math.log10(Math.max(...key.values) / Math.min(...key.values));
    if (key.spacing === "log" && decades >= 2) layout.dtick = Math.ceil(decades / 10);
    if (key.spacing !== "ordinal") return { at: key.values, layout: { ...layout, type: key.spacing } };
    const levels = [...new Set(key.values)];
    if (typeof levels[0] === "number") levels.sort((a, b) => a - b);
    const place = new Map(levels.map((level, n) => [level, n]));
    const tickvals = range(levels.length).filter((n) => n % Math.ceil(levels.length / 20) === 0);
    const ticktext = tickvals.map((n) => plain(format(levels[n])));
    return { at: key.values.map((value) => place.get(value)), layout: { ...layout, type: "linear", tickvals, ticktext } };
  }

  function steps(colours) {
    return colours.flatMap((colour, n) => [[n / colours.length, colour], [(n + 1) / colours.length, colour]]);
  }

  function colourAxis(variable, log) {
    const colorbar = { title: { text: (log ? "log₁₀ " : "") + variable.name, side: "right" }, thickness: 14, outlinewidth: 0, exponentformat: "power" };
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
    return { type: "scatter", mode: "markers", x: points.map((p) => p.x), y: points.map(y), text: points.map((p) => p.text), hoverinfo: "text", showlegend: false, ...more };
  }

  function lineTraces(points, joined) {
    const line = dots(points, (p) => p.value, { mode: joined ? "lines+markers" : "markers", marker: { color: CLASSES[0], size: 6 } });
    return [line, ...gaps(points).map(({ name, colour, own }) =>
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
    const map = (pick, more) => ({ type: "heatmap", x, y, z: grid(pick), text: grid((p) => p.text), hoverinfo: "text", hoverongaps: false, ...more });
    return [map((p) => p.shade, { coloraxis: "coloraxis" }), ...gaps(points).map(({ name, colour }) =>
      map((p) => (p.gap === name ? 1 : null), { name, colorscale: steps([colour]), showscale: false, showlegend: true }))];
  }

  function start(root) {
    const { axes, variables } = JSON.parse(root.querySelector("script").textContent);
    for (const variable of variables) variable.at = decode(variable);
    const failed = variables.find((variable) => variable.name === "status").at;
    let stride = 1;
    for (const axis of [...axes].reverse()) {
      axis.stride = stride;
      stride *= axis.values.length;
    }
    const keys = axes.flatMap((axis) => [...axis.columns, axis].map((key) => ({ ...key, axis, isColumn: key !== axis })));
    const weight = (key) => (key.isColumn ? 1e9 : key.axis.columns.length ? 0 : key.values.length * (key.axis.ordered ? 1e4 : 1))
      * (key.label === "mutation.rate" && key.values.length > 4 ? 1e3 : 1);
    const [first, second] = range(keys.length).sort((a, b) => weight(keys[b]) - weight(keys[a]));

    const controls = root.querySelector(".controls");
    const keyOptions = keys.map((key, n) => [key.label, n]);
    const summary = choice(controls, "summary", "summary", variables.map(({ name }) => [name, name]), "wait_time");
    const across = choice(controls, "across", "x", keyOptions, first);
    const upward = choice(controls, "up", "y", [["(the summary)", -1], ...keyOptions], second !== undefined && weight(keys[second]) ? second : -1);
    const scale = choice(controls, "scale", "scale", [["linear", "linear"], ["log", "log"]], "linear");
    const held = controls.appendChild(Object.assign(document.createElement("div"), { className: "held" }));
    for (const axis of axes) {
      const options = axis.values.map((value, n) => [format(value), n]);
      axis.select = choice(held, `${axis.label} held at`, `hold:${axis.label}`, options, (options.length - 1) >> 1);
    }

    function pointAt(variable, log, shown, place) {
      const row = axes.reduce((sum, axis) => sum + axis.stride * (place.get(axis) ?? Number(axis.select.value)), 0);
      const value = variable.at(row);
      const absent = failed(row) ? "failed" : Number.isNaN(value) ? variable.missing : "";
      const gap = absent || (log && value <= 0 ? "0 or less: off the log scale" : "");
      const lines = keys.filter((key) => shown.has(key.axis)).map((key) => `${key.label} = ${format(key.values[place.get(key.axis)])}`);
      lines.push(`${variable.name}: ${absent || (variable.classes ? variable.classes[value] : format(value))}`);
      return { gap, text: lines.map(plain).join("<br>"), value: gap ? null : value, shade: gap ? null : log ? Math.log10(value) : value };
    }

    function draw() {
      const variable = variables.find(({ name }) => name === summary.value);
      const log = scale.value === "log" && !variable.classes;
      const xKey = keys[across.value], yKey = keys[upward.value];
      const shown = new Set([xKey.axis, ...(yKey ? [yKey.axis] : [])]);
      for (const axis of axes) axis.select.parentNode.style.display = shown.has(axis) ? "none" : "";
      const x = edge(xKey), y = yKey && edge(yKey);
      const points = range(shown.size > 1 ? yKey.values.length : 1).flatMap((j) => x.at.map((at, i) => {
        const place = new Map([[yKey?.axis, j], [xKey.axis, i]]);
        return { x: at, y: y?.at[place.get(yKey.axis)], ...pointAt(variable, log, shown, place) };
      }));
      const layout = {
        margin: { l: 60, r: 20, t: 40, b: 50 }, font: { family: "system-ui, sans-serif", color: "#22282f" },
        hovermode: "closest", showlegend: true, legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom" }, xaxis: x.layout,
      };
      let traces;
      if (yKey) {
        Object.assign(layout, { yaxis: y.layout, coloraxis: colourAxis(variable, log) });
        traces = xKey.isColumn || yKey.isColumn || shown.size === 1 ? scatterTraces(points) : mapTraces(points, x.at, y.at);
      } else {
        traces = lineTraces(points, xKey.axis.ordered && !variable.classes);
        layout.yaxis = { title: { text: variable.name }, type: log ? "log" : "linear", automargin: true, exponentformat: "power", domain: [0, traces.length > 1 ? 0.92 : 1] };
        layout.yaxis2 = { domain: [0.93, 1], visible: false, fixedrange: true };
        if (variable.classes) Object.assign(layout.yaxis, { tickvals: range(variable.classes.length), ticktext: variable.classes });
      }
      root.querySelector(".status").textContent = `Shown: ${variable.label}. Hover for values; drag to zoom.`;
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
