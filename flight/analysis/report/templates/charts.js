"use strict";

// The charts of chart.py. Plotly draws each panel, and this script keeps them on one time axis.
const MARGIN = { l: 46, r: 8, t: 4, b: 18 }; // px
const PANEL_HEIGHT = 104; // px
const PRINT_WIDTH = 680; // px: within the margins of A4 and of Letter
const DOT_SPACING = 4; // px between samples, from which on each is drawn as a dot
const SHORTEST_WINDOW = 0.004; // s
const AROUND_A_MOMENT = 3; // s on each side

async function inflate(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
}

async function loadPlotly() {
  const script = document.createElement("script");
  script.textContent = await (await inflate(document.getElementById("plotly").textContent)).text();
  document.head.append(script);
}

// Gives each series its `time` and `values`. An array is stored as its first bytes, then its second, and so on.
async function unpack(chart) {
  const bytes = new Uint8Array(await (await inflate(chart.data)).arrayBuffer());
  let offset = 0;
  function next(Type, count) {
    const size = Type.BYTES_PER_ELEMENT;
    const whole = new Uint8Array(count * size);
    for (let plane = 0; plane < size; plane++) {
      for (let row = 0; row < count; row++) whole[row * size + plane] = bytes[offset++];
    }
    return new Type(whole.buffer);
  }
  const clocks = chart.clocks.map((count) => {
    let microseconds = 0;
    return next(Float64Array, count).map((step) => chart.span[0] + (microseconds += step) / 1e6);
  });
  for (const series of chart.panels.flat()) {
    series.time = clocks[series.clock];
    series.values = next(Float32Array, series.time.length);
  }
}

// The first index whose time is not before `moment`.
function indexAt(time, moment) {
  let [low, high] = [0, time.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (time[middle] < moment) low = middle + 1;
    else high = middle;
  }
  return low;
}

// The nearest sample. There is none in a gap, or more than a step beyond either end.
function valueAt({ time, values }, moment) {
  const after = indexAt(time, moment);
  if (after === 0) return time[0] - moment <= time[1] - time[0] ? values[0] : NaN;
  if (after === time.length) return moment - time.at(-1) <= time.at(-1) - time.at(-2) ? values.at(-1) : NaN;
  if (Number.isNaN(values[after - 1])) return NaN;
  return values[moment - time[after - 1] < time[after] - moment ? after - 1 : after];
}

function shown(value) {
  if (Number.isNaN(value)) return "–";
  const rounded = Number(value.toPrecision(4));
  return (rounded && Math.abs(rounded) < 1e-3 ? rounded.toExponential() : String(rounded)).replaceAll("-", "−");
}

class Chart {
  constructor(element) {
    this.element = element;
    this.data = JSON.parse(element.querySelector("script").textContent);
    this.whole = [this.data.span[0], Math.max(this.data.span[1], this.data.span[0] + SHORTEST_WINDOW)];
    this.window = this.whole;
    this.plots = [...element.querySelectorAll(".plot")];
    this.keys = [...element.querySelectorAll(".panel")].map((panel) => [...panel.querySelectorAll("label")]);
    this.ends = [...element.querySelectorAll(".toolbar input")];
    this.width = 0; // at which it was last drawn
  }

  async start() {
    await unpack(this.data);
    const moves = { in: [0.25, -0.25], out: [-0.5, 0.5], earlier: [-0.5, -0.5], later: [0.5, 0.5] };
    for (const button of this.element.querySelectorAll("[data-move]")) {
      button.addEventListener("click", () => {
        const [[from, to], move] = [this.window, moves[button.dataset.move]];
        this.show(...(move ? [from + move[0] * (to - from), to + move[1] * (to - from)] : this.whole));
      });
    }
    for (const input of this.ends) {
      input.addEventListener("change", () => {
        const [from, to] = this.ends.map((end, side) => (end.value === "" ? this.whole[side] : end.valueAsNumber));
        const length = this.window[1] - this.window[0];
        if (from < to) this.show(Math.max(from, this.whole[0]), Math.min(to, this.whole[1]));
        else this.show(...(input === this.ends[0] ? [from, from + length] : [to - length, to]));
      });
    }
    this.keys.forEach((labels, panel) => labels.forEach((label) => label.addEventListener("change", () => this.drawPanel(panel))));
    const panels = this.element.querySelector(".panels");
    for (const kind of ["pointermove", "pointerdown"]) {
      panels.addEventListener(kind, (event) => {
        const share = (event.clientX - panels.getBoundingClientRect().left - MARGIN.l) / this.plotWidth;
        if (share >= 0 && share <= 1) this.read(this.window[0] + share * (this.window[1] - this.window[0]));
      });
    }
    // A chart is drawn only once it comes near the screen, and again when its width changes.
    const refresh = () => this.near && this.element.clientWidth !== this.width && this.draw();
    new IntersectionObserver((entries) => ((this.near = entries.at(-1).isIntersecting), refresh()), { rootMargin: "200px" }).observe(this.element);
    new ResizeObserver(() => requestAnimationFrame(refresh)).observe(this.element);
  }

  get plotWidth() {
    return this.width - MARGIN.l - MARGIN.r;
  }

  // The window keeps its length as far as the chart allows.
  show(from, to) {
    const [start, end] = this.whole;
    const length = Math.min(Math.max(to - from, SHORTEST_WINDOW), end - start);
    from = Math.min(Math.max(from, start), end - length);
    this.window = [from, from + length];
    this.draw();
  }

  draw(width = this.element.clientWidth) {
    if (!width) return;
    this.width = width;
    this.ends.forEach((input, side) => (input.value = Number(this.window[side].toFixed(3))));
    this.plots.forEach((_, panel) => this.drawPanel(panel));
    this.read(this.moment);
  }

  drawPanel(panel) {
    const [from, to] = this.window;
    const traces = this.data.panels[panel].map((series, index) => {
      // Only the samples in view are handed over, so that the y axis fits them.
      const [first, last] = [Math.max(indexAt(series.time, from) - 1, 0), indexAt(series.time, to) + 1];
      const time = series.time.subarray(first, last);
      const spacing = ((time.at(-1) - time[0]) / (to - from) / time.length) * this.plotWidth;
      return {
        x: time,
        y: series.values.subarray(first, last),
        visible: this.keys[panel][index].querySelector("input").checked,
        mode: spacing >= DOT_SPACING && !series.dashed ? "lines+markers" : "lines",
        line: { color: series.colour, width: series.wide ? 4 : 1.2, dash: series.dashed ? "5px,3px" : "solid" },
        marker: { size: 4 },
      };
    });
    const axis = { gridcolor: "#e4e7ec", zeroline: false, automargin: false, exponentformat: "e" };
    const layout = {
      width: this.width,
      height: PANEL_HEIGHT,
      margin: MARGIN,
      font: { size: 10, color: "#5d6779", family: "system-ui, sans-serif" },
      showlegend: false,
      hovermode: false,
      // On a phone a drag must scroll the page, and the buttons zoom.
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
      xaxis: { ...axis, range: [from, to], ticksuffix: " s", tickangle: 0, nticks: Math.round(this.width / 80) },
      yaxis: {
        ...{ ...axis, fixedrange: true, nticks: 5, ticklabelstandoff: 4 },
        autorange: true,
        autorangeoptions: { clipmax: this.data.ceilings[panel] },
        rangemode: this.data.fromZero[panel] ? "tozero" : "normal",
      },
      shapes: this.shapes(),
      annotations: panel ? [] : this.numbers(),
    };
    const plot = this.plots[panel];
    const first = !plot.data;
    Plotly.react(plot, traces, layout, { displayModeBar: false, showTips: false, doubleClick: false, showAxisDragHandles: false });
    if (first) {
      plot.on("plotly_relayout", (change) => "xaxis.range[0]" in change && this.show(change["xaxis.range[0]"], change["xaxis.range[1]"]));
      plot.on("plotly_doubleclick", () => this.show(...this.whole));
    }
  }

  shapes() {
    const [from, to] = this.window;
    const bands = this.data.bands.map(({ spans, colour }) => ({
      type: "path",
      path: spans
        .filter(([start, end]) => end > from && start < to)
        .map(([start, end]) => [Math.max(start, from), Math.min(end, to)])
        .map(([start, end]) => `M${start},0L${end},0L${end},1L${start},1Z`)
        .join(""),
      fillcolor: colour,
      opacity: 0.1,
      line: { width: 0 },
      layer: "below",
    }));
    const marks = this.data.marks.map(({ time, colour }) => ({ type: "line", x0: time, x1: time, y0: 0, y1: 1, line: { color: colour, width: 1 } }));
    return [...bands.filter((band) => band.path), ...marks].map((shape) => ({ ...shape, xref: "x", yref: "paper" }));
  }

  // Of the marks, as in the list above the panels. Neighbours stand below each other.
  numbers() {
    return this.data.marks.map(({ time, colour }, index) => ({
      ...{ x: time, y: 1, yref: "paper", xanchor: "left", yanchor: "top", yshift: -15 * (index % 5), showarrow: false },
      ...{ text: String(index + 1), bgcolor: colour, font: { color: "white" }, borderpad: 0 },
    }));
  }

  // Puts the cursor at a moment, and the value of every series there beside its name.
  read(moment) {
    this.moment = moment;
    const [from, to] = this.window;
    const cursor = this.element.querySelector(".cursor");
    cursor.hidden = !(moment >= from && moment <= to);
    cursor.style.left = `${MARGIN.l + ((moment - from) / (to - from)) * this.plotWidth}px`;
    const band = this.data.bands.find(({ spans }) => spans.some(([start, end]) => start <= moment && moment < end));
    const log = this.data.parts.length > 1 && this.data.parts.findLast(([start]) => start <= moment);
    const words = cursor.hidden ? [] : [`${moment.toFixed(3)} s`, band?.name, log?.[1]];
    this.element.querySelector(".moment").textContent = words.filter(Boolean).join(" · ");
    this.keys.forEach((labels, panel) =>
      labels.forEach((label, index) => {
        label.querySelector("output").textContent = cursor.hidden ? "" : shown(valueAt(this.data.panels[panel][index], moment));
      }),
    );
  }
}

const charts = new Map([...document.querySelectorAll(".chart")].map((element) => [element.closest("[id]").id, new Chart(element)]));

// An address such as #flight-1/10.5 leads to a moment, and #flight-1/8/13.5 to the stretch between two.
function follow(hash) {
  const [id, ...times] = hash.slice(1).split("/");
  const [chart, [from, to]] = [charts.get(id), times.map(Number)];
  if (!chart || !Number.isFinite(from)) return;
  const place = document.getElementById(id);
  place.open = true;
  if (Number.isFinite(to)) chart.show(from, to);
  else chart.show(from - AROUND_A_MOMENT, from + AROUND_A_MOMENT);
  chart.read(from);
  place.scrollIntoView();
}

async function startCharts() {
  await loadPlotly();
  await Promise.all([...charts.values()].map((chart) => chart.start()));
  addEventListener("hashchange", () => follow(location.hash));
  // A second click on the same link changes no address.
  addEventListener("click", ({ target }) => target.closest?.("a")?.href === location.href && follow(location.hash));
  addEventListener("beforeprint", () => charts.forEach((chart) => ((chart.near = false), chart.draw(PRINT_WIDTH))));
  addEventListener("afterprint", () => charts.forEach((chart) => ((chart.near = true), chart.draw())));
  follow(location.hash);
  document.body.classList.add("charted");
}

if (charts.size) startCharts();
