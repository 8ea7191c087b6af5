// One request at a time, since a board has few connections.
let queue = Promise.resolve(), queued = 0;

// The body as `kind`, or null for a 404.
function get(path, kind = "json") {
  if (queued > 4) return Promise.reject();
  const answer = queue.then(() => fetch("api/" + path, {signal: AbortSignal.timeout(6000)}))
    .then(reply => reply.ok ? reply[kind]() : reply.status === 404 ? null : Promise.reject());
  queued++;
  queue = answer.catch(() => {}).then(() => queued--);
  return answer;
}

// A busy board answers 503, or closes the connection.
const insist = (path, kind, wait = 400) => get(path, kind).catch(() => wait > 2000 ? Promise.reject() :
  new Promise(done => setTimeout(done, wait)).then(() => insist(path, kind, wait * 2)));
