// What both of an explorer's plots share: their colours, and a frame whose title says what is shown.

const SEQUENTIAL = ["#c6ebd1", "#6dd3ad", "#3cb2ad", "#348ba6", "#37629e", "#403a75", "#2e1e3b"];
const CURVES = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#22282f", "#d55e00", "#8b939c"];
const INK = "#22282f";
const SCALE = SEQUENTIAL.map((colour, n) => [n / (SEQUENTIAL.length - 1), colour]);
const NARROW = 500;

// Distinct colours for a few lines, and for more, from light to dark.
function lineColour(n, amount) {
  if (amount <= CURVES.length) return CURVES[n];
  const place = 1 + ((SEQUENTIAL.length - 2) * n) / (amount - 1);
  const low = Math.min(Math.floor(place), SEQUENTIAL.length - 2);
  const channel = (colour, at) => parseInt(colour.slice(at, at + 2), 16);
  const mixed = [1, 3, 5].map((at) => Math.round(channel(SEQUENTIAL[low], at) * (low + 1 - place) + channel(SEQUENTIAL[low + 1], at) * (place - low)));
  return `rgb(${mixed.join(",")})`;
}

// At most `most` of the places 0 to length - 1, evenly spaced, with both ends.
const evenly = (length, most) => (length <= most ? range(length) : range(most).map((n) => Math.round((n * (length - 1)) / (most - 1))));

const edgeTitle = (text, room) => ({ text: wrapped(text, room / 7.5).join("<br>"), font: { size: 13 }, standoff: 8 });

function colourBar(title, width, more = {}) {
  const shared = { thickness: 12, outlinewidth: 0, exponentformat: "power", ...more };
  return { ...shared, title: { text: width < NARROW ? "" : wrapped(title, 40).join("<br>"), side: "right" } };
}

// The whole layout. The title is part of the plot, so that an image and a printout have it.
function framed({ title, notes, traces, layout, height }, width) {
  const [bold, small] = [wrapped(title, width / 7.8), notes.length ? wrapped(notes.join(" "), width / 6.2) : []];
  const text = [...bold, ...small.map((line) => `<span style="font-size:11px">${line}</span>`)].join("<br>");
  const top = 22 + 18 * (bold.length + small.length);
  const names = traces.filter((trace) => trace.showlegend).map((trace) => 50 + 7 * trace.name.length);
  const perRow = Math.max(1, Math.floor((width - 20) / Math.max(...names, 1)));
  const key = names.length ? 20 * (Math.ceil(names.length / perRow) + (layout.legend ? 1 : 0)) + 10 : 0;
  return {
    ...layout,
    width,
    height: top + height + 70 + key,
    margin: { l: 55, r: 12, t: top, b: 70 + key },
    font: { family: "system-ui, sans-serif", color: INK },
    title: { text, font: { size: 14 }, x: 0, xref: "container", xanchor: "left", y: 1, yref: "container", yanchor: "top", pad: { t: 18, l: 2 } },
    showlegend: names.length > 0,
    legend: { ...layout.legend, orientation: "h", x: 0, xref: "container", y: 0, yref: "container", yanchor: "bottom" },
    hovermode: "closest",
    dragmode: width < NARROW ? false : "zoom",
  };
}

function plot(holder, view, width) {
  holder.setAttribute("aria-label", view.title);
  return Plotly.react(holder, view.traces, framed(view, width), { displayModeBar: false, typesetMath: false });
}

