// The form as a whole: its groups, which fields show, what has changed, and where a fault belongs.
const fields = new Map();

function build(container, settings, secrets) {
  const boxFor = field => {
    const control = CONTROLS[field.kind](field, settings[field.name], secrets.includes(field.name));
    fields.set(field.name, {...field, control, before: JSON.stringify(control.read())});
    return control.box;
  };
  const inUse = ({name}) => settings[name] !== null || secrets.includes(name);
  container.replaceChildren(...GROUPS.map(group => {
    const usual = group.fields.filter(field => !field.rare), rare = group.fields.filter(field => field.rare);
    return make("details", {className: "card", open: !group.folded || group.fields.some(inUse)},
      make("summary", {}, group.title), group.intro && make("small", {}, group.intro), ...usual.map(boxFor),
      rare.length && make("details", {className: "rare", open: rare.some(inUse)},
        make("summary", {}, "Rarely changed"), ...rare.map(boxFor)));
  }));
  container.oninput = () => showWhatCounts(container);
  showWhatCounts(container);
}

// What is in force: undefined for a stored secret, and null for nothing.
function valueOf(name) {
  const field = fields.get(name), value = field.control.read();
  return value === null ? field.default ?? null : value;
}

// A field that would have no effect is out of the way, unless it holds something.
function showWhatCounts(container) {
  const isOn = name => ![null, false].includes(valueOf(name));
  for (const {control, needs = [], needless = [], boundTo} of fields.values()) {
    control.showStored?.(boundTo && hasChanged(fields.get(boundTo)));
    const counts = needs.every(switches => switches.some(isOn))
      && !needless.some(([other, start]) => String(valueOf(other)).startsWith(start));
    control.box.hidden = !counts && control.read() === null && !control.box.contains(document.activeElement);
  }
  for (const fold of container.querySelectorAll(".rare")) fold.hidden = !fold.querySelector(":scope > .field:not([hidden])");
}

function hasChanged({control, before}) {
  return JSON.stringify(control.read()) !== before;
}

function changes() {
  return Object.fromEntries([...fields.values()].filter(hasChanged).map(({name, control}) => [name, control.read()]));
}

function isSound() {
  return [...fields.values()].map(({control}) => {
    control.blame("");
    return control.check();
  }).every(Boolean);
}

// The board speaks of settings by their names in the file.
const SETTING = /\b[a-z][a-z0-9]*\.[a-z_]+\b/g;

function inPlainWords(text) {
  return text.replace(SETTING, name => fields.has(name) ? `\u201c${fields.get(name).label}\u201d` : name)
    .replace(/,? in double quotes/, "");
}

// Shows a message beside the field that it starts with, or else the last that it names, if any.
function blame(message) {
  const names = (message.match(SETTING) ?? []).filter(name => fields.has(name));
  const leads = message.startsWith(names[0]), name = leads ? names[0] : names.at(-1);
  const text = leads ? message.slice(name.length).trim().replace(/^is /, "") : message;
  fields.get(name)?.control.blame(sentence(inPlainWords(text)));
  return Boolean(name);
}

// Unfolds every fault, goes to the first, and returns how many there are.
function showFaults() {
  const faults = [...document.querySelectorAll(".fault:not(:empty)")];
  for (const fault of faults) {
    for (let around = fault; around; around = around.parentElement) {
      if (around.matches("details")) around.open = true;
      around.hidden = false;
    }
  }
  faults[0].parentElement.querySelector("input, select, button").focus({preventScroll: true});
  faults[0].scrollIntoView({block: "center"});
  return faults.length;
}
