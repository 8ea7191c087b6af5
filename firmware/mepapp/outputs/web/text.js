// Numbers, dates and elements. Whatever comes from a meter or a service goes in as textContent.
// The build leaves out indentation and the lines that hold only a comment.
const $ = id => document.getElementById(id);
const {abs, floor, max, min} = Math, known = Number.isFinite;
const DASH = "–", DAY = 1440;
const sequence = (first, end) => Array.from({length: end - first}, (_, n) => first + n);
const sum = values => values.reduce((a, b) => a + b, 0);
const mean = values => sum(values) / values.length;
const joined = (parts, by = " · ") => parts.filter(Boolean).join(by);
const capital = text => text.charAt(0).toUpperCase() + text.slice(1);

// What rounds to nothing has no minus sign.
const number = (value, digits) => (abs(value) < .5 / 10 ** digits ? 0 : value)
  .toLocaleString(undefined, {minimumFractionDigits: digits, maximumFractionDigits: digits});
const unit = (symbol, digits, per = 1) =>
  value => known(value) ? joined([number(value / per, digits), symbol], " ") : DASH;
const kwh = unit("kWh", 2, 1000), amps = unit("A", 1);
const watts = value => abs(value) >= 1e4 ? unit("kW", 1, 1000)(value) : unit("W", 0)(value);

// Times are minutes and days since 1970 on the meter's clock, so the browser's zone plays no part.
const stamp = minute => new Date(minute * 6e4).toISOString().slice(0, 16).replace("T", " ");
const hourOf = minute => stamp(minute).slice(11);
const isoDate = day => stamp(day * DAY).slice(0, 10);
const dateOf = day => new Date(day * 864e5);
const weekday = day => (day + 3) % 7;
const dates = options => new Intl.DateTimeFormat(undefined, {timeZone: "UTC", ...options});
const firstOfMonth = (day, later = 0) =>
  Date.UTC(dateOf(day).getUTCFullYear(), dateOf(day).getUTCMonth() + later) / 864e5;
const firstOfYear = day => firstOfMonth(day, -dateOf(day).getUTCMonth());

function add(parent, tag, attributes, text = "") {
  const made = document.createElementNS(parent.namespaceURI, tag);
  for (const name in attributes) made.setAttribute(name, attributes[name]);
  made.textContent = text;
  return parent.appendChild(made);
}

// Text that has not changed is left alone, or a screen reader would say it again.
function say(id, text) {
  if ($(id).textContent !== text) $(id).textContent = text || "";
}

// A row with no value is left out, and so is a card with no row.
function table(id, head, rows) {
  rows = rows.filter(row => row.slice(1).some(cell => cell && cell !== DASH));
  say(id, "");
  for (const row of head && rows.length ? [head, ...rows] : rows) {
    const tr = add($(id), "tr");
    row.forEach((cell, index) => add(tr, row === head || !index ? "th" : "td", {}, cell));
  }
  $(id).parentNode.hidden = !rows.length && id !== "link";
}

// Each row is a caption, a value and perhaps a colour.
function tiles(id, rows) {
  say(id, "");
  for (const [caption, value, colour] of rows.filter(row => row && row[1] !== DASH)) {
    const tile = add($(id), "div"), small = add(tile, "small");
    if (colour) add(small, "i", {class: colour});
    small.append(caption);
    add(tile, "b", {}, value);
  }
}
