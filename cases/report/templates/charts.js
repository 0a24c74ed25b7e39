"use strict";

const data = JSON.parse(document.getElementById("chart-data").textContent);
const INK = "#1c2733", BLUE = "#1f6fb2", GREY = "#8794a1", RED = "#b3372f";
const COLOURS = [BLUE, "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#6f5499", "#8c8c2b"];

// Plotly reads tags and entities in labels, and users' names must stay text.
function asText(name) {
  return name.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

function fixed(value, decimals) {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return value.toLocaleString("en-US", digits).replace("-", "\u2212");
}

function axis(title, settings = {}) {
  const look = { gridcolor: "#edf0f3", zerolinecolor: "#c5cdd5", automargin: true, fixedrange: true };
  return { title: { text: title, standoff: 8 }, ...look, ...settings };
}

function draw(id, traces, layout) {
  const look = {
    margin: { l: 10, r: 10, t: 30, b: 10 },
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: INK },
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" },
  };
  Plotly.react(id, traces, { ...look, ...layout }, { displayModeBar: false, responsive: true });
}

function show(id, figure) {
  const chart = document.getElementById(id);
  if (!chart) return;
  const font = { family: getComputedStyle(document.body).fontFamily, ...figure.layout.font };
  // Plotly writes into what it is given, and a figure may be shown again.
  const { data: traces, layout } = structuredClone(figure);
  Plotly.react(chart, traces, { ...layout, font }, { displayModeBar: false, responsive: true });
  saveButton(chart).onclick = () => Plotly.downloadImage(chart, { format: "svg", filename: figure.name });
}

function saveButton(chart) {
  const look = { className: "save", type: "button", textContent: "Save as SVG" };
  if (!chart.nextElementSibling?.matches(".save")) chart.after(Object.assign(document.createElement("button"), look));
  return chart.nextElementSibling;
}

// Paper is narrower than the screen, and no resize event says so.
matchMedia("print").addEventListener("change", () => {
  for (const chart of document.querySelectorAll(".chart")) {
    Plotly.relayout(chart, { autosize: true });
  }
});
