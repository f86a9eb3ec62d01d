// Numbers and text, as the explorer reads and writes them.

const ARRAYS = { i1: Int8Array, i4: Int32Array, f4: Float32Array, f8: Float64Array };
// The page holds results as float32, of which so many digits are real.
const DIGITS = 6;

const range = (length) => Array.from({ length }, (_, n) => n);
const titled = ({ label, unit }) => (unit ? `${label} (${unit})` : label);
const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
// Plotly reads text as HTML, so a user's label must be escaped to show as typed.
const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

function format(value, digits = DIGITS) {
  if (typeof value !== "number" || !Number.isFinite(value) || (Number.isInteger(value) && Math.abs(value) < 1e6)) return String(value);
  const rounded = Number(value.toPrecision(Math.abs(value) < 1e6 ? Math.max(digits, Math.ceil(Math.log10(Math.abs(value)))) : digits));
  return Math.abs(rounded) < 1e-3 || Math.abs(rounded) >= 1e6 ? rounded.toExponential().replace("+", "") : String(rounded);
}

// A key's values, with as few digits as tell them apart.
function distinctTexts(values) {
  const different = new Set(values).size;
  const tries = [4, 6, 9, 12].map((digits) => values.map((value) => format(value, digits)));
  return tries.find((texts) => new Set(texts).size === different) ?? values.map(String);
}

// A function from a place to its value. An array of one value stands for a constant.
function unpacked({ type, data }) {
  const bytes = Uint8Array.from(atob(data), (character) => character.charCodeAt(0));
  const values = new ARRAYS[type](bytes.buffer);
  return values.length === 1 ? () => values[0] : (place) => values[place];
}

// Lines of at most `width` characters, as Plotly's text.
function wrapped(text, width) {
  const lines = [""];
  for (const word of text.split(" ")) {
    if (lines.at(-1) && lines.at(-1).length + word.length >= width) lines.push(word);
    else lines[lines.length - 1] += (lines.at(-1) ? " " : "") + word;
  }
  return lines.map(plain);
}

// Set an element's text so that no line breaks inside a number such as 1e-6.
function write(element, text) {
  const whole = (number) => Object.assign(document.createElement("span"), { className: "number", textContent: number });
  element.replaceChildren(...text.split(/(\d[\d.]{0,20}e-\d+)/).map((piece, n) => (n % 2 ? whole(piece) : piece)));
}

