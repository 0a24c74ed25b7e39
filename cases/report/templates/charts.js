"use strict";

const data = JSON.parse(document.getElementById("chart-data").textContent);

function show(id, figure) {
  const chart = document.getElementById(id);
  if (!chart || !figure) return;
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
