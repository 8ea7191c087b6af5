// Talking to the board: unlocking, saving, and sending an update.
const $ = id => document.getElementById(id);
let about = {};

function say(text, bad) {
  Object.assign($("said"), {textContent: text, className: bad ? "bad" : "", hidden: !text});
}

// A board that is short of memory restarts to take a change, and must be asked again.
async function post(path, body, more, tries = 10) {
  const headers = {"X-Password": $("password").value.trim() || "-", ...more};
  const answer = await fetch(path, {method: "POST", headers, body}).then(reply => reply.json(), () => null);
  if ((!answer || answer.retry_s) && tries) {
    say("Waiting for the board…");
    await new Promise(resume => setTimeout(resume, 4000));
    return post(path, body, more, tries - 1);
  }
  if (!answer) throw Error("the board does not answer");
  if (answer.error && !answer.warning && !answer.faults) throw Error(answer.error);
  return answer;
}

async function unlock() {
  const {settings, secrets} = await post("api/settings", "{}");
  build($("groups"), settings, secrets);
  fields.get("wifi.ssid").control.input.setAttribute("list", "networks");
  $("login").hidden = true;
  $("settings").hidden = false;
  $("update").hidden = !about.running;
  say("");
}

function refuse() {
  const count = showFaults();
  say(`Not saved: ${count === 1 ? "one field needs" : `${count} fields need`} another look.`, true);
}

async function save() {
  if (!isSound()) return refuse();
  const changed = changes(), body = JSON.stringify(changed);
  if (!Object.keys(changed).length) return say("Nothing has changed.");
  let answer = await post("api/settings", body, {"X-Warn": "1"});
  if (answer.warning) {
    const warning = inPlainWords(answer.warning);
    if (!confirm(`${warning}\n\nSave these settings anyway?`)) return say(`Not saved. ${warning}`, true);
    answer = await post("api/settings", body);
  }
  if (answer.faults) {
    const placed = [answer.error, ...Object.values(answer.faults)].map(blame);
    if (placed.includes(true)) refuse();
    return placed[0] || say(`Not saved: ${answer.error}`, true);
  }
  const port = {null: "", 80: ""}[valueOf("web.port")] ?? `:${valueOf("web.port")}`;
  const address = `http://${valueOf("wifi.hostname").trim()}.local${port}/`;
  finish(
    `Saved. The board is restarting.${/^:(0|off|false)$/i.test(port) ? "" : ` On ${valueOf("wifi.ssid")}, open ${address}`}`,
    ...(answer.unused ?? []).map(warning => sentence(inPlainWords(warning))),
    answer.kept && `The file that was there is kept on the board as ${answer.kept}.`);
}

function finish(...paragraphs) {
  $("settings").hidden = $("update").hidden = true;
  say(paragraphs.filter(Boolean).join("\n\n"));
}

function on(id, work) {
  $(id).onsubmit = async event => {
    event.preventDefault();
    const button = $(id).querySelector("button:not([type])");
    button.disabled = true;
    await work().catch(error => say(error.message, true));
    button.disabled = false;
  };
}

on("login", async () => {
  await unlock();
  $("groups").querySelector("summary").focus();
});
on("settings", save);
on("update", async () => {
  say("Sending…");
  await post("api/update", $("bundle").files[0]);
  finish("The board is restarting to try the update. Its page will say whether it was installed.");
});
$("settings").oninput = () => say("");

fetch("api/settings").then(reply => reply.json()).then(async answer => {
  about = answer;
  $("networks").replaceChildren(...(about.networks || []).map(name => new Option(name)));
  if (about.locked) return say([about.problem, about.locked].filter(Boolean).join(": "), true);
  if (!about.password) return unlock();
  $("login").hidden = false;
  $("password").focus();
}).catch(error => say(error.message, true));
