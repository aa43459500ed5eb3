"use strict";
// Plays the pressure along a line: as head over the ground, and as pressure against the limit.
const LEFT = 70, RIGHT = 990;

function add(svg, tag, attributes, text) {
  const element = document.createElementNS(svg.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== undefined) element.textContent = text;
  return svg.appendChild(element);
}

function ticks(low, high) {
  const rough = (high - low) / 6, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough), values = [];
  for (let n = Math.ceil(low / step); n * step <= high; n++) values.push(Number((n * step).toPrecision(10)));
  return values;
}

// Draws what does not move, and returns a function that draws one frame.
function panel(svg, line, { top, bottom, label, base, perPressure, showGround, number }) {
  const lift = (pressures) => pressures.map((value, n) => (value === null ? null : base[n] + value * perPressure[n]));
  const known = [line.min, line.max, line.limit].flatMap(lift).concat(base).filter((value) => value !== null);
  const least = Math.min(...known), most = Math.max(...known), pad = 0.04 * (most - least) || 1;
  const first = line.x[0], last = line.x.at(-1), low = least - pad, high = most + pad;
  const x = (value) => (LEFT + ((RIGHT - LEFT) * (value - first)) / (last - first)).toFixed(1);
  const y = (value) => (bottom - ((bottom - top) * (value - low)) / (high - low)).toFixed(1);
  const point = (value, n) => `${x(line.x[n])} ${y(value)}`;
  const path = (values) =>
    values.map((value, n) => (value === null ? "" : (n && values[n - 1] !== null ? "L" : "M") + point(value, n))).join("");

  for (const value of ticks(low, high)) {
    add(svg, "path", { class: "rule", d: `M${LEFT} ${y(value)}H${RIGHT}` });
    add(svg, "text", { x: LEFT - 6, y: y(value), dy: 4, "text-anchor": "end" }, number(value));
  }
  for (const value of ticks(first, last)) {
    add(svg, "path", { class: "rule", d: `M${x(value)} ${top}V${bottom}` });
    if (!showGround) add(svg, "text", { x: x(value), y: bottom + 16, "text-anchor": "middle" }, number(value));
  }
  add(svg, "text", { transform: `translate(16 ${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, label);
  if (showGround) add(svg, "path", { class: "ground", d: `${path(base)}V${bottom}H${LEFT}Z` });
  add(svg, "path", { class: "envelope", d: `${path(lift(line.max))}L${lift(line.min).map(point).reverse().join("L")}Z` });
  for (const name of ["steady", "limit"]) add(svg, "path", { class: name, d: path(lift(line[name])) });
  const now = add(svg, "path", { class: "now" });
  return (pressures) => now.setAttribute("d", path(lift(pressures)));
}

function setUp(player) {
  const data = JSON.parse(player.querySelector("script").textContent);
  const [button, slider, clock, choice, svg] =
    ["button", "input", "output", "select", "svg"].map((tag) => player.querySelector(tag));
  const words = data.words;
  const number = (value, least = 0, most = 10) =>
    value.toLocaleString(data.language, { useGrouping: false, minimumFractionDigits: least, maximumFractionDigits: most });
  let draw, timer = null;

  function chooseLine() {
    const line = data.lines[choice.selectedIndex], count = line.x.length;
    const frames = new DataView(Uint8Array.from(atob(line.frames), (letter) => letter.charCodeAt(0)).buffer);
    svg.replaceChildren();
    const panels = [
      { top: 28, bottom: 260, label: words.head, base: line.ground, perPressure: line.head_per_pressure, showGround: true },
      { top: 275, bottom: 430, label: words.pressure, base: line.x.map(() => 0), perPressure: line.x.map(() => 1) },
    ].map((layout) => panel(svg, line, { ...layout, number }));
    add(svg, "text", { x: (LEFT + RIGHT) / 2, y: 464, "text-anchor": "middle" }, line.x_label);
    ["now", "steady", "limit", "envelope"].forEach((kind, n) => {
      add(svg, "path", { class: kind, d: `M${LEFT + 230 * n} ${kind === "envelope" ? "9h28v10h-28Z" : "14h28"}` });
      add(svg, "text", { x: LEFT + 230 * n + 34, y: 18 }, words[kind]);
    });
    draw = () => {
      const frame = slider.valueAsNumber;
      const pressures = line.x.map((_, n) => line.offset + line.step * frames.getUint16(2 * (frame * count + n), true));
      panels.forEach((show) => show(pressures));
      const peak = number(Math.max(...pressures), 1, 1);
      clock.textContent = `${number(Number(data.times[frame].toPrecision(5)))} s, ${words.up_to} ${peak} ${data.pressure_unit}`;
    };
    draw();
  }

  function stop() {
    clearInterval(timer);
    [timer, button.textContent] = [null, words.play];
  }

  button.onclick = () => {
    if (timer !== null) return stop();
    if (slider.value === slider.max) slider.value = 0;
    button.textContent = words.pause;
    timer = setInterval(() => {
      slider.stepUp();
      draw();
      if (slider.value === slider.max) stop();
    }, 80);
  };
  slider.oninput = () => draw();
  choice.append(...data.lines.map((line) => new Option(line.name)));
  choice.hidden = data.lines.length < 2;
  choice.onchange = chooseLine;
  chooseLine();
}

document.querySelectorAll(".wave").forEach(setUp);
