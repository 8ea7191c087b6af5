// The history card: which period and measure are shown, and their chart.
const LONG_DAY = {weekday: "short", day: "numeric", month: "short", year: "numeric"};
const MONTH = {month: "long", year: "numeric"};
// For a day: the first day of its period, the day after the last, and how the period is named.
const PERIODS = {
  Day: day => [day, day + 1, LONG_DAY],
  Week: day => [day - weekday(day), day - weekday(day) + 7, {day: "numeric", month: "short", year: "numeric"}],
  Month: day => [firstOfMonth(day), firstOfMonth(day, 1), MONTH],
  Year: day => [firstOfYear(day), firstOfMonth(firstOfYear(day), 12), {year: "numeric"}],
};
// Without a `day`, the view follows today. `subMeters` has those that a reading has named.
const view = {period: "Day", measure: "Energy"}, subMeters = {};
const shownPeriod = () => PERIODS[view.period](view.day ?? today());
let drawing = 0, shown;

// A measure's series. Each has its key in a row, caption, colour, unit, and how many of a row's make one.
function measures() {
  const all = {Energy: [["taken", "Import", "in", "kWh", 1000], ["given", "Export", "out", "kWh", 1000]]};
  if (priced()) all.Cost = [["cost", "Cost", "cost", terms().currency, 1]];
  for (const [series, [medium, symbol]] of Object.entries(subMeters)) {
    const name = medium in all ? `${medium} ${series[4]}` : medium;
    all[name] = [[series, name, medium.includes("ater") ? "cost" : "in", symbol, 1000]];
  }
  return all;
}

// The buttons stay while their names do, and so keep the focus.
function tabs(id, names, choice) {
  if ($(id).textContent !== names.join("")) {
    say(id, "");
    for (const name of names) add($(id), "button", {}, name).onclick = () => go({[choice]: name});
  }
  for (const button of $(id).children) button.ariaPressed = button.textContent === view[choice];
}

function go(changes) {
  Object.assign(view, changes);
  if (store) drawHistory();
}

// The rows of the bars, each with its `name` and perhaps a `tick`, and their total.
async function periodRows(period, first, end, keys) {
  const days = await daysOf(first, end, keys), named = (options, day) => dates(options).format(dateOf(day));
  const rows = period === "Day" ? (await intervalsOf(first)).map(row => ({...row, name: spanOf(row),
      tick: row.local % 240 ? "" : hourOf(row.local)})) :
    period === "Year" ? sequence(0, 12).map(n => firstOfMonth(first, n)).map(day => ({
      ...total(days.slice(day - first, firstOfMonth(day, 1) - first), keys), day,
      name: named(MONTH, day), tick: named({month: innerWidth < 640 ? "narrow" : "short"}, day)})) :
    days.map((row, n) => ({...row, name: named(LONG_DAY, row.day),
      tick: period === "Week" ? named({weekday: "short"}, row.day) : n % 3 ? "" : n + 1}));
  return [rows, total(days, keys)];
}
const spanOf = ({local, size = 1}) => hourOf(local) + DASH + hourOf(local + 15 * size);

async function drawHistory() {
  const all = measures(), turn = ++drawing;
  if (!all[view.measure]) view.measure = "Energy";
  const series = all[view.measure], keys = series.map(each => each[0]), daily = keys[0] in subMeters;
  if (daily && view.period === "Day") view.period = "Week";
  const {period, measure} = view, [first, end, naming] = shownPeriod(), current = end > today();
  tabs("measures", Object.keys(all), "measure");
  tabs("periods", Object.keys(PERIODS), "period");
  $("periods").firstChild.disabled = daily;
  $("forward").disabled = $("latest").hidden = current;
  say("range", dates(naming).formatRange(dateOf(first), dateOf(end - 1)));
  if (shown !== (shown = [first, end, measure].join())) {
    $("from").value = isoDate(first);
    $("to").value = isoDate(min(end - 1, today()));
    $("bars").pointed = undefined;
    chart("bars", []);
    tiles("totals", [["", "…"]]);
    say("note", "Loading…");
  }

  const [rows, whole] = await periodRows(period, first, end, keys).catch(() => []);
  if (turn !== drawing) return;
  if (!rows) return say("note", UNSENT);
  const amount = (row, [key, , , symbol, per]) => unit(symbol, row.size ? 3 : 2, per)(row[key]);
  const partly = (row, [key]) => (isPartial(row, key) ? " (partial)" : "") +
    (row.until && !daily ? ` until ${row.until}` : "");
  const told = period === "Day" ? [...all.Energy, ...all.Cost || []] : series;
  const bars = rows.map(row => ({
    size: row.size,
    tick: row.tick,
    parts: series.map(([key, , colour, , per]) => {
      const value = (key === "given" ? -row[key] : row[key]) / per;
      return [value, value < 0 ? "out" : colour];
    }),
    band: !row.ahead && !known(row[keys[0]]) && "gap",
    faint: keys.some(key => isPartial(row, key)),
    text: joined([row.name, ...row.ahead ? [] : told.map(each =>
      `${each[1]} ${known(row[each[0]]) ? amount(row, each) + partly(row, each) : "not known"}`),
      known(row.buy) && perKwh(row.buy)]),
    open: () => row.ahead || period === "Day" || daily && period !== "Year" ||
      go({period: period === "Year" ? "Month" : "Day", day: row.day}),
  }));
  const gaps = bars.some(bar => bar.band), empty = bars.every(bar => !known(bar.parts[0][0]));
  chart("bars", bars, series[0][3], empty ? "" : "Touch a bar for its values" + (period === "Day" || daily ? "." : ", twice to open it."));
  tiles("totals", [...series.map(each => [each[1] + partly(whole, each), amount(whole, each), each[2]]),
    gaps && ["Not known", "", "gap"]]);
  const costless = measure === "Cost" && (gaps || isPartial(whole, "cost"));
  say("note", joined([store.filling && "The meter's history is still being read.",
    costless && byTariff() ? "With a price for each tariff, cost is known only by the day." :
    costless ? "Cost is known only where energy and price are." :
    empty && (known(whole[keys[0]]) ? "Only this day's total is stored." : "Nothing is stored for this time."),
    costless && current && report.outputs?.cost !== "up to date" && report.outputs?.cost], " "));
}
$("back").onclick = () => store && go({day: shownPeriod()[0] - 1});
$("forward").onclick = () => store && go({day: shownPeriod()[1]});
$("latest").onclick = () => {
  go({day: undefined});
  $("back").focus();
};

const UNSENT = "The board did not send its history.";
async function drawStored() {
  if (store) await drawHistory();
  if (store) await drawPrices().catch(() => say("source", UNSENT));
}

// What is fetched holds for as long as these do.
const basis = store => JSON.stringify([store?.meters, {...store?.prices, credit: 0}]);

// Once a minute. Sooner after a failure, and while the history is about to appear or being filled.
async function refresh() {
  try {
    if (!document.hidden || store === undefined) {
      const answer = await insist("store"), usable = answer?.version === 1 && answer.time;
      if (!usable || store?.filling > answer.filling || basis(store) !== basis(answer)) files = {};
      // Requests that are under way still need the last answer.
      store = usable ? answer : store || null;
      $("history").hidden = !usable;
      showDemand(reading);
      if (usable) await drawStored();
      else $("prices").hidden = true;
    }
  } catch {
    say("note", UNSENT);
  }
  const soon = document.hidden || $("note").textContent === UNSENT || store?.filling ||
    $("history").hidden && (store || performance.now() < MINUTE_MS);
  setTimeout(refresh, soon ? 5000 : MINUTE_MS);
}
