// Any range as CSV. With a decimal comma the separator is a semicolon, as such spreadsheets expect.
$("decimal").value = number(1.5, 1).includes(",") ? "," : ".";
let downloading = 0;

// Each column is a heading and a row's cell. Every text begins with words of ours, and so is no formula.
async function csvRows(first, last, byInterval, turn) {
  const series = Object.values(measures()).flat().filter(([key]) => !(byInterval && key in subMeters));
  const amounts = series.map(([key, name, , symbol, per]) =>
    [`${key in subMeters ? "Sub-meter: " : ""}${name} (${symbol})`, row => row[key] / per]);
  const price = (name, key) => [`${name} price (${terms().currency}/kWh)`, row => row[key]];
  const columns = byInterval ?
    [["Start", row => stamp(row.local)], ["UTC offset (h)", row => row.offset / 60], ["Minutes", row => 15 * row.size],
      ...amounts, ...priced() ? [price("Import", "buy"), price("Export", "sell")] : []] :
    [["Date", row => isoDate(row.day)], ...amounts, ["Note", row => joined([row.day === today() && (row.until ? "until " + row.until : "so far"),
      ...series.map(([key, name]) => isPartial(row, key) && "partial: " + name)], ", ")]];
  const rows = byInterval ? [] : await daysOf(first, last + 1, series.map(each => each[0]));
  for (let day = first; byInterval && day <= last && turn === downloading; day++) {
    say("progress", `Loading ${isoDate(day)}…`);
    rows.push(...await intervalsOf(day));
  }
  return [columns.map(column => column[0]),
    ...rows.filter(row => !row.ahead).map(row => columns.map(column => column[1](row)))];
}

$("csv").onsubmit = async event => {
  event.preventDefault();
  const [first, to] = ["from", "to"].map(id => $(id).valueAsNumber / 864e5), turn = ++downloading;
  const last = store && min(to, today()), point = $("decimal").value;
  if (!(first <= last)) return say("progress", "That range has no past day.");
  say("progress", "Loading…");
  const rows = await csvRows(first, last, $("step").value === "interval", turn).catch(() => {});
  if (turn !== downloading) return;
  if (!rows) return say("progress", UNSENT);
  const cell = value => known(value) ? String(+value.toFixed(6)).replace(".", point) :
    !value ? "" : /[",;\r\n]/.test(value) ? `"${value.replaceAll('"', '""')}"` : value;
  const lines = rows.map(row => row.map(cell).join(point === "," ? ";" : ",") + "\r\n");
  // The byte order mark tells a spreadsheet that this is UTF-8.
  const href = URL.createObjectURL(new Blob(["\ufeff", ...lines], {type: "text/csv"}));
  add($("progress"), "a", {href, download: `electricity_${isoDate(first)}_${isoDate(last)}.csv`}).click();
  setTimeout(() => URL.revokeObjectURL(href), MINUTE_MS);
  say("progress", `${number(rows.length - 1, 0)} rows`);
};
