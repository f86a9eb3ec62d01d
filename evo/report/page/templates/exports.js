// Saving what a plot shows. Each file names the values that were held, and says what it leaves out.

const IMAGE_WIDTH = 800;

function download(name, address) {
  Object.assign(document.createElement("a"), { href: address, download: name }).click();
}

function csvCell(value) {
  if (typeof value !== "string") return Number.isNaN(value) ? "" : String(value).replace("Infinity", "inf");
  // A spreadsheet must not take a label for a formula.
  return value && `"${(/^\s*[=+@-]/.test(value) ? `'${value}` : value).replace(/"/g, '""')}"`;
}

function saveTable({ name, table, dataNotes }) {
  const note = dataNotes.length ? [dataNotes.join(" ")] : [];
  const lines = [[...table.header, ...note.map(() => "note")], ...table.rows.map((row) => [...row, ...note])];
  const text = lines.map((line) => `${line.map(csvCell).join(",")}\n`).join("");
  download(`${name}.csv`, URL.createObjectURL(new Blob([text], { type: "text/csv" })));
}

async function saveImage(view, format) {
  const layout = framed(view, IMAGE_WIDTH);
  const size = { width: layout.width, height: layout.height, scale: format === "png" ? 3 : 1 };
  download(`${view.name}.${format}`, await Plotly.toImage({ data: view.traces, layout, config: { typesetMath: false } }, { format, ...size }));
}

// `viewAt(width)` gives what is shown now.
function addExports(holder, viewAt) {
  for (const format of ["csv", "svg", "png"]) {
    const button = Object.assign(document.createElement("button"), { type: "button", name: format, textContent: `Save as ${format.toUpperCase()}` });
    button.onclick = () => (format === "csv" ? saveTable(viewAt(IMAGE_WIDTH)) : saveImage(viewAt(IMAGE_WIDTH), format));
    holder.append(button);
  }
}

