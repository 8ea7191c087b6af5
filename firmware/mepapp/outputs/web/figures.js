// Energy, prices and cost from the stored records. A row has `taken` and `given` in Wh, `cost` in the
// currency, a sub-meter's use under its series' name, and the names of those that are `partial`.
const KEPT_DAYS = 62;
// The prices of that day, or the present ones. Only the present area's spot prices are at hand.
const termsOf = day => files.periods?.findLast(period => period.day <= day)?.prices;
const terms = day => day < today() && termsOf(day) || store.prices || {};
const varying = day => terms(day).spot || terms(day).fees?.length;
const priced = () => varying() || terms().import;
const byTariff = day => terms(day).import?.length > 1 || terms(day).export?.length > 1;
const otherArea = day => day < today() && termsOf(day)?.spot !== termsOf(today())?.spot;
// The last reading that had the registers. Today's figures stay at it while the meter is silent.
let lastLive = {};
const dayOf = reading => floor((Date.parse(reading.time) / 6e4 + store.utc_offset_min) / DAY);

// The rule of mepapp.figures.
function used(start, end, top = store.rollover) {
  let moved = end - start;
  while (top && top <= start) top *= 10;
  if (top && -top < moved && moved < floor(-top / 2)) moved += top;
  return moved >= 0 ? moved : NaN;
}
const between = (start, end) => ({taken: used(start?.a, end?.a), given: used(start?.b, end?.b)});

function applies([, from, to, weekdays, first, last], local) {
  const day = floor(local / DAY), date = dateOf(day), order = ([month, nth]) => 32 * month + nth;
  const within = (value, start, end) => start <= end ? start <= value && value < end : start <= value || value < end;
  const [begins, ends] = [order(first), order(last)], here = order([date.getUTCMonth() + 1, date.getUTCDate()]);
  return weekdays >> weekday(day) & 1 && within(local % DAY, from, to) && within(here, begins, ends + .5);
}

// What a kWh costs and earns in the UTC quarter that begins at that local time.
function pricesAt(quarter, local) {
  const day = floor(local / DAY), {spot, fees = [], vat = 0, import: bought, export: sold} = terms(day);
  if (!priced() || byTariff(day) || spot && otherArea(day)) return {buy: NaN, sell: NaN};
  const market = spot ? record("spot", quarter >> 1)?.[quarter & 1 ? "b" : "a"] - BIAS : 0;
  const added = 10 * (bought?.[0] || 0) + sum(fees.map(fee => applies(fee, local) ? fee[0] : 0));
  return {buy: (market + added) * (1e4 + vat) / 1e9, sell: (market + 10 * (sold?.[0] || 0)) / 1e5};
}
const costOf = ({taken, given}, {buy, sell}) => (taken * buy - (sell === 0 ? 0 : given * sell)) / 1000;

// The 92, 96 or 100 quarters of a local day, with their prices.
async function quartersOf(day) {
  const first = 96 * day - floor(store.zone[0] / 15) - 8, end = first + 112;
  if (first < now() / 15) await load("quarters", first, min(end, now() / 15));
  await loadPeriods();
  if (terms(day).spot) await load("spot", first / 2, end / 2);
  return sequence(first, end).flatMap(quarter => {
    const offset = offsetIn(quarter), local = 15 * quarter + offset;
    return floor(local / DAY) === day ? {quarter, offset, local, ...pricesAt(quarter, local)} : [];
  });
}

// The meter's intervals in a day. A quarter outside any is a gap, or `ahead` if it cannot be stored yet.
async function intervalsOf(day) {
  const quarters = await quartersOf(day), rows = [], longest = max(15, store.interval_min);
  for (let at = 0; at < quarters.length;) {
    const {quarter} = quarters[at], start = record("quarters", quarter);
    const steps = start && sequence(1, min(floor(longest / 15), quarters.length - at) + 1)
      .find(n => record("quarters", quarter + n));
    const size = steps || 1, inside = quarters.slice(at, at += size);
    const price = way => size > 4 && varying(day) ? NaN : mean(inside.map(each => each[way]));
    const row = {...inside[0], size, buy: price("buy"), sell: price("sell"),
      ...between(start, record("quarters", quarter + size)), ahead: !steps && 15 * quarter + longest + 3 > now()};
    rows.push({...row, cost: costOf(row, row)});
  }
  return rows;
}

const isPartial = (row, key) => known(row[key]) && row.partial?.includes(key);
function total(rows, keys) {
  const result = {partial: [], ahead: rows.every(row => row.ahead), until: rows.find(row => row.until)?.until};
  rows = rows.filter(row => !row.ahead);
  for (const key of keys) {
    const values = rows.map(row => row[key]).filter(known);
    result[key] = values.length ? sum(values) : NaN;
    if (rows.some(row => !known(row[key]) || isPartial(row, key))) result.partial.push(key);
  }
  return result;
}

// A sub-meter's record has its register, and in b the read's minute and the device.
function subMeterUse(series, day, row) {
  const start = record(series, day), end = record(series, day + 1), minute = start?.b % DAY;
  if (day < today()) {
    const alike = floor(start?.b / DAY) === floor(end?.b / DAY) && abs(start.b - end.b) <= 90;
    return alike ? used(start.a, end.a, 0) : NaN;
  }
  const of = name => reading[series + "_" + name], read = Date.parse(of("local_time") + "Z") / 6e4 - day * DAY;
  if (minute > 90) row.partial.push(series);
  const same = floor(start?.b / DAY) === (crc32(new TextEncoder().encode(of("serial") ?? "None")) & 0xffff);
  return same && floor(read) > minute && read < DAY ?
    used(start.a, of("energy_wh") ?? Math.round(1000 * of("volume_m3")), 0) : NaN;
}

// A row for each day from `first` up to `end`, with the values that `keys` name.
async function daysOf(first, end, keys) {
  const last = min(end - 1, today()), rows = [], costed = keys.includes("cost");
  const subMeters = keys.filter(key => key.startsWith("mbus"));
  for (const series of ["days", ...costed ? ["costs"] : [], ...subMeters]) await load(series, first, last + 1);
  if (costed) await loadPeriods();
  let searching = true;
  for (const day of sequence(first, end).reverse()) {
    const running = day === today(), next = record("days", day + 1);
    const live = running && dayOf(lastLive) === day ? lastLive : {};
    // A running day that has ended once already tells that the clock was set back.
    const row = {day, ahead: day > last, partial: [], ...between(record("days", day),
      running ? next ? {} : {a: live.energy_import_wh, b: live.energy_export_wh} : next)};
    if (live.time && live !== reading) row.until = hourOf(floor(Date.parse(live.time) / 6e4) + store.utc_offset_min);
    rows.unshift(row);
    if (row.ahead) continue;
    for (const series of subMeters) row[series] = subMeterUse(series, day, row);
    const kept = record("costs", day), ours = !known(kept?.b) ||
      String.fromCharCode(kept.b & 255, kept.b >> 8 & 255, kept.b >> 16) === terms().currency;
    row.cost = running ? live.cost_today : ours ? (kept?.a - BIAS) / 100 : NaN;
    if (!known(row.cost) && !varying(day)) row.cost = costOf(row, pricesAt(0, day * DAY));

    // The quarters may have what the days lack. Of old days, they are tried until they run out.
    const lacking = ["taken", "given", "cost"].filter(
      key => keys.includes(key) && !known(row[key]) && !(key === "cost" && byTariff(day)));
    if (lacking.length && searching) {
      let intervals = await intervalsOf(day);
      const last = running && !live.time && intervals.findLast(each => known(each.taken));
      if (last) {
        intervals = intervals.slice(0, intervals.indexOf(last) + 1);
        row.until = hourOf(last.local + 15 * last.size);
      }
      const parts = total(intervals, lacking);
      for (const key of lacking) row[key] = parts[key];
      row.partial.push(...parts.partial);
      searching = day > today() - KEPT_DAYS || fileWith("quarters", 96 * day + 48);
    }
  }
  return rows;
}
