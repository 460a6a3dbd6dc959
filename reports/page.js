// Draws a report's figures. Time series are thinned to the extremes of each pixel column in view,
// so a year stays quick and no peak is lost.
"use strict";
const config = { responsive: true, displaylogo: false };

function contentOf(box) {
  return JSON.parse(box.querySelector("script").textContent);
}

function decode(text, Kind) {
  const raw = atob(text), bytes = new Uint8Array(raw.length);
  for (let i = 0; i < raw.length; ++i) bytes[i] = raw.charCodeAt(i);
  return new Kind(bytes.buffer);
}

function plain(text) {
  return text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
}

function firstFrom(times, t) {
  let low = 0, high = times.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] < t) low = middle + 1;
    else high = middle;
  }
  return low;
}

function thinned(times, values, range, scale) {
  const first = Math.max(firstFrom(times, range[0]) - 1, 0);
  const end = Math.min(firstFrom(times, range[1]) + 1, times.length);
  const stride = Math.ceil((end - first) / 900), x = [], y = [];
  for (let from = first; from < end; from += stride) {
    let low = from, high = from;
    for (let i = from; i < Math.min(from + stride, end); ++i) {
      if (values[i] < values[low]) low = i;
      if (values[i] > values[high]) high = i;
    }
    for (const i of low === high ? [low] : [Math.min(low, high), Math.max(low, high)]) {
      x.push(times[i]);
      y.push(values[i] * scale);
    }
  }
  return { x, y };
}

function explore(box) {
  const data = contentOf(box), times = decode(data.times, Float64Array), columns = [];
  const whole = [times[0], times[times.length - 1]];
  const shown = new Set(data.shown);
  const controls = box.appendChild(document.createElement("div"));
  const chart = box.appendChild(document.createElement("div"));
  controls.className = "controls";
  let range = whole;

  const picker = controls.appendChild(document.createElement("select"));
  picker.setAttribute("aria-label", "Add or remove a variable");
  picker.add(new Option("Add or remove a variable…", ""));
  data.signals.forEach((signal, i) => picker.add(new Option(signal.name, i)));
  picker.onchange = () => {
    if (picker.value !== "" && !shown.delete(+picker.value)) shown.add(+picker.value);
    picker.value = "";
    draw();
  };
  const spans = data.dated ? { Day: 864e5, Week: 7 * 864e5, Month: 30 * 864e5 } : {};
  for (const [label, span] of [...Object.entries(spans), ["All", Infinity]]) {
    if (span < Infinity && span >= whole[1] - whole[0]) continue;
    const button = controls.appendChild(document.createElement("button"));
    button.textContent = label;
    button.onclick = () => {
      const from = Math.max((range[0] + range[1] - span) / 2, whole[0]);
      range = [from, Math.min(from + span, whole[1])];
      draw();
    };
  }

  function draw() {
    const signals = [...shown].map((i) => data.signals[i]);
    const units = [...new Set(signals.map((signal) => signal.unit))];
    const layout = {
      height: 70 + 210 * Math.max(units.length, 1), margin: { l: 60, r: 20, t: 30, b: 40 },
      font: { family: "system-ui, sans-serif", size: 13 }, hovermode: "x unified",
      xaxis: { type: data.dated ? "date" : "linear", range: [...range], gridcolor: "#eef0f2",
               title: { text: data.axis }, anchor: "y" + (units.length > 1 ? units.length : "") },
    };
    units.forEach((unit, i) => {
      const top = 1 - i / units.length, suffix = i ? i + 1 : "";
      layout["yaxis" + suffix] = { title: { text: plain(unit) }, gridcolor: "#eef0f2",
        fixedrange: true, zeroline: false, domain: [Math.max(top - 0.92 / units.length, 0), top] };
      layout["legend" + suffix] = { y: top, yanchor: "top", x: 1.01 };
    });
    const taken = {};
    const traces = signals.map((signal) => {
      columns[signal.column] ??= decode(data.columns[signal.column], Float32Array);
      const panel = units.indexOf(signal.unit), suffix = panel ? panel + 1 : "";
      const count = (taken[panel] = (taken[panel] ?? -1) + 1);
      return {
        ...thinned(times, columns[signal.column], range, signal.sign),
        name: plain(signal.name), mode: "lines", yaxis: "y" + suffix, legend: "legend" + suffix,
        showlegend: true, yhoverformat: ".4~g",
        line: { width: 1.2, shape: signal.steps ? "hv" : "linear",
                color: data.colours[count % data.colours.length] },
      };
    });
    return Plotly.react(chart, traces, layout, config);
  }

  return draw().then(() => chart.on("plotly_relayout", (change) => {
    const axis = chart._fullLayout.xaxis;
    if (!Object.keys(change).some((key) => key.startsWith("xaxis"))) return;
    range = change["xaxis.autorange"] ? whole : axis.range.map((edge) => axis.r2l(edge));
    draw();
  }));
}

Promise.all([
  ...[...document.querySelectorAll(".explorer")].map(explore),
  ...[...document.querySelectorAll(".figure")].map((box) => {
    const figure = contentOf(box), chart = box.appendChild(document.createElement("div"));
    return Plotly.newPlot(chart, figure.data, figure.layout, config);
  }),
]).then(() => (document.body.dataset.ready = "true"));
