// The price card: today and tomorrow, with each day's cheapest hours.
const CHEAP_HOURS = 3;
const perKwh = (price, currency = terms().currency) => unit((currency || "") + "/kWh", 3)(price);

// Marks the quarters of the cheapest hours, and of any that cost the same, and gives them as text.
function markCheapest(quarters) {
  const hours = sequence(0, quarters.length / 4).map(n => quarters.slice(4 * n, 4 * n + 4));
  const price = hour => Math.round(1e9 * mean(hour.map(each => each.buy)));
  const whole = hours.filter(hour => hour.every(each => known(each.buy)));
  const ranked = whole.map(price).sort((a, b) => a - b), spans = [];
  if (whole.length < 12) return DASH;
  for (const hour of whole) {
    if (price(hour) > ranked[CHEAP_HOURS - 1] || price(hour) === ranked.at(-1)) continue;
    const span = spans.at(-1), [{quarter, local}] = hour;
    for (const each of hour) each.cheap = true;
    if (span?.next !== quarter) spans.push({local});
    Object.assign(spans.at(-1), {next: quarter + 4, end: hour[3].local + 15});
  }
  const text = spans.map(span => hourOf(span.local) + DASH + hourOf(span.end)).join(", ");
  return text ? text + (whole.length < hours.length ? " (partial)" : "") : DASH;
}

async function drawPrices() {
  if ($("prices").hidden = !varying() || byTariff()) return;
  const days = [await quartersOf(today()), await quartersOf(today() + 1)], names = ["Today", "Tomorrow"];
  const [some, more] = days.map(day => day.some(each => known(each.buy)));
  if (!more) days.pop();
  const present = floor(now() / 15);
  const cheapest = days.map((day, n) => ["Cheapest " + names[n].toLowerCase(), markCheapest(day), "out"]);
  tiles("cheapest", [["Now", perKwh(days[0].find(each => each.quarter === present)?.buy), "in"], ...cheapest]);
  const bars = days.flatMap((day, n) => day.map(each => ({
    parts: [[each.buy, each.quarter === present ? "in" : each.cheap ? "out" : "cost"]],
    band: each.cheap ? "out" : !known(each.buy) && "gap",
    faint: each.quarter < present,
    tick: each.local % DAY ? each.local % (more && innerWidth < 640 ? 720 : 360) ? "" : hourOf(each.local) : names[n],
    text: joined([names[n] + " " + spanOf(each),
      known(each.buy) ? `Import ${perKwh(each.buy)} · Export ${perKwh(each.sell)}` : "not known"]),
  })));
  chart("curve", bars, terms().currency + "/kWh", bars[present - days[0][0].quarter]?.text);
  say("source", joined([!some ? "Today's prices are missing." : !more && "Tomorrow's prices are not known yet.",
    !some && report.outputs?.prices, terms().credit]));
}
