// The present: the stream of readings, and the cards that follow it.
const SILENCE_MS = 10000, FAULTS = ["no_reply", "cut_short", "bad_digest", "noise",
  "key_rejected", "endless_zeros", "echo", "port_error", "session_lost"];
const local = time => time === undefined || time === null ? "" :
  new Date(+new Date(time) + 6e4 * (reading.utc_offset_min || 0)).toISOString().replace("T", " ");

// The month's peak, and a gauge of where the running period is heading beside it.
function showDemand(r) {
  const {minutes, days, windowed} = store?.peak || {}, period = minutes === 60 ? "hour" : "quarter";
  const peak = (label, kind) => [label, local(r[`power_import_peak_${kind}_time`]).slice(5, 16),
    watts(r[`power_import_peak_${kind}_w`])];
  table("peaks", null, [["This quarter hour", "", watts(r.power_import_quarter_w)],
    peak("Month's peak", "month"), peak("In peak hours", "window")]);
  const heading = r.power_import_heading_w, left = r.power_import_left_w, colour = left < 0 ? "bad" : "out";
  const limit = windowed ? r.power_import_peak_window_w : r.power_import_peak_month_w;
  tiles("room", [[`This ${minutes ? period : "period"} heads for`, watts(heading), colour],
    [left < 0 ? "Too much by" : "Room left", watts(abs(left))]]);
  if (known(heading)) $("peaks").parentNode.hidden = false;
  $("gauge").hidden = !known(heading + limit);
  const share = value => 90 * value / max(heading, limit, 1) + "%";
  $("heading").className = colour;
  $("heading").style.width = share(heading);
  $("limit").style.left = share(limit);
  say("rule", joined([days > 1 ? `The peak is the mean of the ${days} highest ${period}s, on different days.` :
    minutes && `The peak is the highest ${period}.`,
    windowed && known(heading) && !known(left) && "It is now outside the peak hours."], " "));
}

function show(r, status) {
  const mattering = () => [reading.meter_serial, known(reading.energy_import_wh), known(reading.cost_today),
    Object.keys(subMeters)].join();
  const before = mattering();
  if (r.meter_serial && r.meter_serial !== (serial ??= r.meter_serial)) location.reload();
  reading = r;
  if (r.time && known(r.energy_import_wh)) lastLive = r;
  report = status;
  const net = r.no_data ? undefined : r.power_net_w, live = net !== undefined, money = unit(r.currency, 2);
  say("direction", !live ? "Now" : net < 0 ? "Exporting" : "Importing");
  say("power", live ? watts(abs(net)) : "No data");
  $("power").className = !live ? "" : net < 0 ? "out" : "in";
  say("reason", r.no_data || (r.tariff ? `Tariff ${r.tariff}` : ""));
  say("clock", local(r.time).slice(0, 19) + (r.time && r.utc_offset_min === undefined ? " UTC" : ""));
  say("message", status.message);
  $("message").parentNode.hidden = !status.message;
  tiles("money", [[net < 0 ? "Export price" : "Price now",
    perKwh(net < 0 ? r.price_export_per_kwh : r.price_import_per_kwh, r.currency || "")],
    ["Cost per hour", money(r.cost_per_hour)], ["This month", money(r.cost_month)],
    ["Last month", money(r.cost_last_month)]]);
  showDemand(r);

  const days = ["today", "yesterday"];
  table("days", ["", "Today", "Yesterday"], [
    ["Import", ...days.map(day => kwh(r[`energy_import_${day}_wh`]))],
    ["Export", ...days.map(day => kwh(r[`energy_export_${day}_wh`]))],
    ["Cost", ...days.map(day => money(r[`cost_${day}`]))],
    ...r.cost_export_today ? [["Bought", money(r.cost_import_today), ""], ["Earned", money(r.cost_export_today), ""]] : []]);
  const waiting = live && r.energy_import_today_wh === undefined;
  say("hint", waiting ? "Daily figures start once midnight's registers are known." : "");
  if (waiting) $("days").parentNode.hidden = false;

  const phases = ["l1", "l2", "l3"].filter(l => r[`voltage_${l}_v`] !== undefined);
  const each = cell => phases.map(cell);
  table("phases", ["", ...each(l => l.toUpperCase())], [
    ["Power", ...each(l => r[`power_import_${l}_w`] === undefined ? DASH :
      watts(r[`power_import_${l}_w`] - r[`power_export_${l}_w`]))],
    ["Voltage", ...each(l => unit("V", 1)(r[`voltage_${l}_v`]))],
    ["Current", ...each(l => amps(r[`current_signed_${l}_a`] ?? r[`current_${l}_a`]))],
    ["Headroom", ...each(l => amps(r[`headroom_${l}_a`]))],
    ["Factor", ...each(l => unit("", 2)(r[`power_factor_${l}`]))]]);

  const register = (label, part) => [label, ...["import", "export"].map(
    way => unit("", 1, 1000)(r[`energy_${way}${part}_wh`]))];
  table("tariffs", ["kWh", "Import", "Export"], [register("Total", ""),
    ...[1, 2, 3, 4, 5, 6, 7, 8].map(t => register(`Tariff ${t}${t === r.tariff ? " •" : ""}`, `_t${t}`))]);

  table("subs", null, [1, 2, 3, 4].map(n => {
    const of = name => r[`mbus${n}_${name}`], medium = of("medium") || "";
    const amount = of("energy_wh") === undefined ? unit("m³", 3)(of("volume_m3")) : unit("kWh", 0, 1000)(of("energy_wh"));
    if (amount !== DASH) subMeters["mbus" + n] = [capital(medium || "meter"), of("energy_wh") === undefined ? "m³" : "kWh"];
    return [capital(medium), (of("local_time") || "").replace("T", " ").slice(5, 16), amount];
  }));

  const count = unit("", 0), byPhase = kind => each(l => count(r[`${kind}_${l}_count`])).filter(n => n !== DASH).join(" / ");
  table("quality", null, [["Outages", count(r.outage_count)], ["Short outages", count(r.outage_short_count)],
    ["Sags", byPhase("sag")], ["Swells", byPhase("swell")]]);

  table("events", null, (status.events || []).slice().reverse().map(event =>
    [local(event.time && event.time * 1000).slice(5, 16), event.text,
      "0x" + event.code.toString(16).toUpperCase()]));

  const link = status.link;
  table("link", null, [
    ["Serial number", r.meter_serial],
    ["Model", [r.meter_model, r.meter_firmware].filter(Boolean).join(", ")],
    ["Security", [status.security, status.engine].filter(Boolean).join(", ")],
    ["Utility", status.registration],
    ["Requests", link && `${number(link.requests, 0)}, ${number(link.retries, 0)} repeated`],
    ...FAULTS.map(kind => [kind.replace("_", " "), link && link[kind] && number(link[kind], 0)]),
    ["MQTT", status.outputs?.mqtt], ["P1", status.outputs?.p1], ["Update", status.outputs?.update],
    ["mDNS", status.outputs?.mdns], ["Prices", status.outputs?.prices], ["Cost", status.outputs?.cost],
    ["Peaks", status.outputs?.peaks], ["History", status.outputs?.history],
    ...(status.askers || []).map(asker =>
      [`Asked as ${asker.output}`, `by ${asker.address}, ${number(asker.ago_s, 0)} s ago`]),
    ["Left out for lack of memory", Object.keys(status.outputs || {}).filter(
      name => status.outputs[name].startsWith("not started")).join(", ")],
    ["Firmware", status.version], ["Started by", status.reset_cause], ["Last error", status.last_error]]);
  $("settings").hidden = !status.reset_cause;
  say("advice", status.advice);
  // Today's bar and the sub-meters' buttons need a reading.
  if (before !== mattering() && !$("history").hidden) drawStored();
}

function plot(answer) {
  const {step_s, power_net_w: values = []} = answer || {}, seen = values.filter(known);
  const scale = max(...seen.map(abs)) < 5000 ? 1 : 1000;
  chart("recent", values.map((value, n) => {
    const ago = (values.length - 1 - n) * step_s;
    return {parts: [[(value ?? NaN) / scale, value < 0 ? "out" : "in"]],
      tick: !ago ? "now" : ago % 180 ? "" : ago / 60 + " min ago", text: `${ago} s ago · ${watts(value)}`};
  }), scale > 1 ? "kW" : "W", seen.length ?
    `Last ${values.length * step_s / 60} min: ${watts(min(...seen))} to ${watts(max(...seen))}` : "");
}

const drawPlot = () => get("recent").then(plot, () => plot());
let heard = Date.now(), opened = 0, stream, serial;
const take = (reading, status) => { heard = Date.now(); show(reading, status); };

// While the board has no stream to spare, or cannot be reached, ask instead.
function watch() {
  const now = Date.now(), silent = now - heard > SILENCE_MS;
  if (silent) show({no_data: "the board does not answer"}, {});
  if (!stream || (now - opened > SILENCE_MS && (silent || stream.readyState === 2))) {
    stream?.close();
    opened = now;
    stream = new EventSource("api/stream");
    stream.onmessage = event => { const {reading, status} = JSON.parse(event.data); take(reading, status); };
  } else if (stream.readyState === 2) {
    Promise.all([get("readings"), get("status")]).then(both => take(...both), () => {});
  }
}
watch();
drawPlot();
refresh();
setInterval(watch, 1500);
setInterval(drawPlot, 5000);
document.addEventListener("visibilitychange", watch);
