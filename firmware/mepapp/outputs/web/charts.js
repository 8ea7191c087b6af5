// Draws bars with their axes. Positions are percentages, so a chart follows its card's width.
// A bar has `parts`, each a value and a colour, and the `text` that tells them. It may have a `size`,
// a `tick` for the axis, a `band` of colour behind it, be `faint`, and `open` something. The element
// after the chart shows the text of the bar that is pointed at, or else `resting`.
function chart(id, bars, symbol, resting = "") {
  const svg = $(id), values = bars.flatMap(bar => bar.parts.map(part => part[0])).filter(known);
  const bottom = min(0, ...values), highest = max(0, ...values) || +!bottom;
  const rough = (highest - bottom) / 5, power = floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map(n => n * 10 ** power).find(n => n >= rough);
  const steps = Math.ceil(highest / step), top = steps * step;
  const y = value => 100 * (top - value) / (top - bottom);
  const whole = sum(bars.map(bar => bar.size || 1));
  const rect = (left, width, from, to, colour, rx = 0) => add(svg, "rect", {x: left + "%", width: width + "%",
    y: min(from, to) + "%", height: abs(from - to) + "%", class: colour, rx});

  say(id, "");
  let left = 0;
  for (const bar of bars) {
    bar.left = left;
    left += bar.width = 100 * (bar.size || 1) / whole;
    if (bar.band) rect(bar.left, bar.width, 0, 100, "band " + bar.band);
  }
  for (const n of values.length ? sequence(Math.ceil(bottom / step), steps + 1) : []) {
    const at = y(n * step) + "%";
    add(svg, "line", {x2: "100%", y1: at, y2: at, class: n ? "" : "zero"});
    add(svg, "text", {x: -6, y: at, dy: 4, "text-anchor": "end"}, number(n * step, max(0, -floor(Math.log10(step) + .01))));
  }
  if (values.length) add(svg, "text", {x: -36, y: -14}, symbol);
  for (const {left, width, parts, tick, faint} of bars) {
    for (const [value, colour] of parts) {
      if (value) rect(left + .12 * width, .76 * width, y(0), y(value), colour + (faint ? " faint" : ""), min(3, width));
    }
    if (tick) add(svg, "text", {x: left + (width < 20 ? width / 2 : 0) + "%", y: "100%", dy: 18, "text-anchor": "middle"}, tick);
  }

  const cursor = rect(0, 0, 0, 100, "cursor");
  function point(index) {
    const bar = bars[svg.pointed = index];
    cursor.setAttribute("x", (bar?.left || 0) + "%");
    cursor.setAttribute("width", (bar?.width || 0) + "%");
    svg.nextSibling.textContent = svg.ariaValueText = bar?.text || resting;
  }
  point(svg.pointed);
  svg.tabIndex = 0;
  svg.role = "slider";
  svg.onpointermove = svg.onpointerdown = ({clientX}) => {
    const box = svg.getBoundingClientRect();
    point(bars.findLastIndex(bar => bar.left <= 100 * (clientX - box.left) / box.width));
  };
  // A finger leaves as soon as it is lifted, and would take the values with it.
  svg.onpointerleave = event => event.pointerType === "mouse" && point();
  svg.onblur = () => point();
  // A second tap on a bar opens it. Phones have no double click to rely on.
  const open = () => bars[svg.pointed]?.open?.();
  let tapped;
  svg.onclick = () => tapped === (tapped = svg.pointed) && open();
  svg.onkeydown = event => {
    const at = svg.pointed, last = bars.length - 1;
    const to = {ArrowLeft: (at ?? last + 1) - 1, ArrowRight: (at ?? -1) + 1, Home: 0, End: last}[event.key];
    if (event.key === "Enter") open();
    if (known(to)) {
      event.preventDefault();
      point(max(0, min(last, to)));
    }
  };
}
