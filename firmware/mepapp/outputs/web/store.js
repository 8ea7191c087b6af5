// The stored files, which the board sends as they are. docs/reference/files.md has their format.
const RECORDS = 336, MINUTE_MS = 60000, BIAS = 1e9;
// `store` is the answer of api/store. `reading` and `report` are the newest reading and status.
let store, files = {}, reading = {}, report = {};
const now = () => store.time / 60;
const today = () => floor((now() + store.utc_offset_min) / DAY);

function crc32(bytes) {
  let crc = ~0;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = crc >>> 1 ^ (crc & 1) * 0xedb88320;
  }
  return ~crc >>> 0;
}

// A number that is not known is NaN, and so is whatever is worked out from it.
const decode = buffer => sequence(0, RECORDS).map(n => {
  const bytes = new Uint8Array(buffer.slice(12 * n, 12 * n + 12));
  const [a, b] = [1, 6].map(at => bytes.slice(at, at + 5).reduceRight((high, low) => 256 * high + low, 0))
    .map(value => value < 2 ** 40 - 1 ? value : NaN);
  return bytes[11] === crc32(bytes.slice(0, 11)) % 255 + 1 ? {offset: 15 * (bytes[0] - 128), a, b} : undefined;
});

// The meter that has a record, unless that is the present one. A day's cost goes with the day's end.
const ownerOf = (series, n) => series !== "spot" && store.meters?.find(meter =>
  n + (series === "costs") <= (series === "quarters" ? meter.quarter : meter.day));

// A file's records, from each meter that has some. An earlier one's registers lead up to the next's.
async function fetchRecords(series, page) {
  const owners = sequence(0, RECORDS).map(n => ownerOf(series, page * RECORDS + n));
  let records;
  for (const owner of new Set(owners)) {
    const buffer = await insist(`store/${owner ? owner.folder + "/" : ""}${series}/${page}`, "arrayBuffer");
    const [a, b] = owner && ["quarters", "days"].includes(series) ? owner.shift : [0, 0];
    if (buffer) decode(buffer).forEach((each, n) => {
      if (owners[n] === owner) (records ??= [])[n] = each && {offset: each.offset, a: each.a + a, b: each.b + b};
    });
  }
  return records;
}

// Fetches the files with these records. One that may still change is good for a minute.
async function load(series, first, last) {
  for (const n of sequence(floor(first / RECORDS), floor(last / RECORDS) + 1)) {
    const file = files[series + "/" + n] ??= {until: 0};
    if (file.until <= Date.now()) {
      const finished = !store.filling && (n + 1) * RECORDS / ({quarters: 96, spot: 48}[series] || 1) < today() - 1;
      file.until = Infinity;
      file.ready = fetchRecords(series, n).then(records => {
        file.records = records;
        if (!finished) file.until = Date.now() + MINUTE_MS;
      }, () => Promise.reject(file.until = 0));
    }
    await file.ready;
  }
}

// The prices that were in force on earlier days.
async function loadPeriods() {
  if (store.periods) files.periods ??= (await insist("store/prices"))?.periods;
}
const fileWith = (series, n) => files[series + "/" + floor(n / RECORDS)]?.records;
const record = (series, n) => fileWith(series, n)?.[n % RECORDS];

// Local time's offset in a quarter: as stored at its interval's end, or else by the European rule.
function offsetIn(quarter) {
  for (let n = 1; n <= min(4, store.interval_min / 15); n++) {
    const end = record("quarters", quarter + n);
    if (known(end?.a)) return end.offset;
  }
  const [spring, autumn] = [3, 10].map(month => {
    const last = firstOfMonth(firstOfYear(floor(quarter / 96)), month) - 1;
    return 96 * (last - weekday(last + 1)) + 4;
  });
  return store.zone[0] + (spring <= quarter && quarter < autumn ? store.zone[1] || 0 : 0);
}
