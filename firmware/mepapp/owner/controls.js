// A control for each kind of setting. Each has its `box`, `read()` for what to post or null,
// `check()` for whether that can be posted, and `blame(text)` to show what the board said of it.
const NUMBER = /^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i;
let controls = 0;

function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter(Boolean));
  return element;
}

function action(text, name, onclick) {
  return make("button", {type: "button", ariaLabel: name, onclick}, text);
}

// Puts the label, unit, help and a place for the fault around an input.
function framed(field, input, read, problem = () => "") {
  const id = input.id = `control-${++controls}`, beside = field.kind === "switch" || field.beside;
  const label = make("label", {htmlFor: id}, field.label);
  const fault = make("p", {className: "fault", id: `${id}-fault`});
  const unit = field.unit && make("span", {id: `${id}-unit`}, field.unit);
  const help = field.help && make("small", {id: `${id}-help`}, field.help);
  const line = make("div", {className: "line"}, beside && label, input, unit);
  input.setAttribute("aria-describedby", [fault, unit, help].filter(Boolean).map(each => each.id).join(" "));
  const blame = text => {
    fault.textContent = text;
    input.ariaInvalid = text ? "true" : null;
  };
  const check = () => {
    blame(problem());
    return !fault.textContent;
  };
  input.oninput = () => blame("");
  const box = make("div", {className: `field ${field.kind}`}, !beside && label, line, fault, help);
  return {box, line, label, input, read, check, blame};
}

function switchFor(field, value) {
  const checked = /^\s*(true|yes|on)\s*$/i.test(value ?? field.default);
  const input = make("input", {type: "checkbox", role: "switch", checked});
  return framed(field, input, () => input.checked === field.default ? null : input.checked);
}

function choiceFor(field, value) {
  const options = field.choices.map(choice => new Option(field.names?.[choice] ?? choice, choice));
  const input = make("select", {}, !("default" in field) && new Option("None", ""), ...options);
  input.value = String(value ?? field.default ?? "").trim().toLowerCase();
  return framed(field, input, () => input.value === String(field.default ?? "") ? null : input.value);
}

// `stored` says that the board has a value, which it keeps secret.
function textFor(field, value, stored) {
  const usual = field.default ?? field.unset;
  const input = make("input", {value: value ?? "", autocomplete: "off", autocapitalize: "off", spellcheck: false});
  input.placeholder = usual ?? (field.example ? `such as ${field.example}` : "");
  input.required = Boolean(field.needed && !stored);
  // An undefined value leaves the stored one alone.
  const read = () => input.value || (stored ? undefined : null);
  const control = framed(field, input, read, () => input.required && !input.value ? "This is needed." : "");
  // The board drops a password when the network or broker that it is for changes.
  control.showStored = dropped => {
    if (stored) input.placeholder = dropped ? "type it again" : "stored: type to replace it";
  };
  if (field.name.endsWith("password")) {
    Object.assign(input, {type: "password", autocomplete: "new-password"});
    control.line.append(action("Show", `Show ${field.label}`, ({target}) => {
      [input.type, target.textContent] = input.type === "text" ? ["password", "Show"] : ["text", "Hide"];
      target.ariaLabel = `${target.textContent} ${field.label}`;
    }));
  }
  if (stored && !field.needed) {
    control.box.append(action("Remove it", `Remove ${field.label}`, ({target}) => {
      stored = false;
      input.value = input.placeholder = "";
      target.remove();
      input.focus();
    }));
  }
  return control;
}

function numberFor(field, value) {
  const whole = field.kind === "whole", {lowest, highest} = field;
  const input = make("input", {value: value ?? "", autocomplete: "off", placeholder: field.default ?? field.unset ?? ""});
  // An iPhone's number pad has no minus sign.
  input.inputMode = whole ? "numeric" : lowest < 0 && /iP(hone|ad)/.test(navigator.userAgent) ? "text" : "decimal";
  const read = () => input.value.trim().replace("\u2212", "-") || null;
  return framed(field, input, read, () => {
    if (read() === null) return field.needed ? "This is needed." : "";
    if (field.off && /^(0|off|false)$/i.test(read())) return "";
    const number = NUMBER.test(read()) ? Number(read().replace(",", ".")) : NaN;
    if (number >= lowest && number <= highest && !(whole && number % 1)) return "";
    return `Must be a ${whole ? "whole " : ""}number from ${lowest} to ${highest}${field.off ? ", or 0 for off" : ""}.`;
  });
}

// Rows that can be added and removed. `rowFor(value)` makes a control with a `label` and a `line`.
function rowsFor(field, values, rowFor) {
  const rows = [], list = make("div"), fault = make("p", {className: "fault"}), what = field.item.toLowerCase();
  const changed = () => {
    rows.forEach((row, n) => {
      row.label.textContent = `${field.item} ${n + 1}`;
      row.remover.ariaLabel = `Remove ${what} ${n + 1}`;
    });
    adder.hidden = rows.length >= field.most;
    fault.textContent = "";
    list.dispatchEvent(new Event("input", {bubbles: true}));
  };
  const add = value => {
    const row = rowFor(value);
    row.remover = action("Remove", "", () => {
      rows.splice(rows.indexOf(row), 1);
      row.box.remove();
      changed();
      adder.focus();
    });
    row.line.append(row.remover);
    rows.push(row);
    list.append(row.box);
    changed();
    return row;
  };
  const adder = action(`+ Add ${what}`, `Add ${what}`, () => add().input.focus());
  values.forEach(add);
  const help = field.help && make("small", {}, field.help);
  return {
    rows,
    box: make("fieldset", {className: "field"}, make("legend", {}, field.label), help, list, fault, adder),
    read() {
      const given = rows.map(row => row.read());
      while (given.at(-1) === null) given.pop();
      return given.length ? given : null;
    },
    // A gap would move each later one to another tariff or bit.
    check() {
      const count = this.read()?.length ?? 0;
      return rows.map((row, n) => {
        if (n >= count || row.read() !== null) return row.check();
        row.blame("Fill this in, or remove it.");
        return false;
      }).every(Boolean);
    },
    blame: text => fault.textContent = text};
}

function listFor(field, value) {
  const item = {...field, kind: field.of, help: "", beside: true};
  const values = [value ?? null].flat().flatMap(each => field.of === "whole" && each?.split ? each.split(",") : [each]);
  return rowsFor(field, values, each => CONTROLS[item.kind](item, each));
}

function feeFor(fee) {
  const parts = Object.fromEntries(FEE.map(part => [part.name, CONTROLS[part.kind](part, fee?.[part.name]?.toString())]));
  const all = Object.values(parts), label = make("legend");
  const box = make("fieldset", {className: "fee"}, label, ...all.map(part => part.box));
  const read = () => {
    const given = Object.entries(parts).map(([name, part]) => [name, part.read()]).filter(([, value]) => value);
    return given.length ? Object.fromEntries(given) : null;
  };
  const check = () => !read() || all.map(part => part.check()).every(Boolean);
  return {box, line: box, label, input: all[0].input, parts, read, check, blame: all[0].blame};
}

function feesFor(field, value) {
  const control = rowsFor(field, [value ?? []].flat(), feeFor);
  const blame = text => {
    const [, number, part, problem] = text.match(/fee number (\d+), whose (\w+) (.*)/) ?? [];
    if (number) control.rows[number - 1].parts[part].blame(sentence(problem));
    else control.blame(text.replace(/\b\w+_day\b/g, name => name.replace("_", " ")));
  };
  return {...control, blame};
}

function sentence(text) {
  return text[0].toUpperCase() + text.slice(1).replace(/\.?$/, ".");
}

const CONTROLS = {switch: switchFor, choice: choiceFor, text: textFor, whole: numberFor, number: numberFor,
  list: listFor, fees: feesFor};
