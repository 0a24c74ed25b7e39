const unitChoice = document.getElementById("unit");
const periodChoice = document.getElementById("period");
const groupChoice = document.getElementById("group");
const storeChoice = document.getElementById("store");
const periodSlider = document.getElementById("period-slider");

// A price holds for its whole period, so the last one needs an end point.
function stepped(line, values, more) {
  return {
    x: [...line.hour, line.hour.at(-1) + line.length.at(-1)],
    y: [...values, values.at(-1)],
    text: [...line.label, line.label.at(-1)],
    mode: "lines",
    hovertemplate: "%{text}: %{y:.2f}",
    ...more,
    line: { shape: "hv", width: 0, ...more.line },
  };
}

function clockTicks() {
  const ticks = [...data.periods.keys()].filter((t) => /^(00|03|06|09|12|15|18|21):00/.test(data.periods[t]));
  return { tickvals: ticks.map((t) => data.fan.hour[t]), ticktext: ticks.map((t) => data.periods[t]) };
}

function drawPrices() {
  const { fan, recent, midnights } = data;
  const band = (low, high, name, fillcolor) => [
    stepped(fan, low, { name, showlegend: false, line: { color: fillcolor } }),
    stepped(fan, high, { name, fill: "tonexty", fillcolor, line: { color: fillcolor } }),
  ];
  const traces = [
    ...band(fan.q05, fan.q95, "90% interval", "#d3e4f3"),
    ...band(fan.q25, fan.q75, "50% interval", "#9cc3e4"),
    stepped(fan, fan.q50, { name: "Median", line: { color: BLUE, width: 2 } }),
  ];
  const layout = {
    yaxis: axis("EUR/MWh", { anchor: recent ? "x2" : "x" }),
    xaxis: axis("Delivery day", { domain: [recent ? 0.55 : 0, 1], zeroline: false, ...clockTicks() }),
  };
  if (recent) {
    const line = { color: INK, width: 1.2 };
    traces.unshift(stepped(recent, recent.price, { name: "Actual price", xaxis: "x2", line }));
    layout.xaxis2 = axis("The week before", {
      domain: [0, 0.53],
      zeroline: false,
      range: [midnights.hour[0], 0],
      tickvals: midnights.hour.slice(0, -1),
      ticktext: midnights.label.slice(0, -1),
    });
  }
  draw("prices", traces, layout);
}

function stepsOf(unit, period) {
  const { distinct, ofPeriod } = data.curves[unit];
  return distinct[ofPeriod[period]];
}

function fleetSteps(period) {
  const byPrice = new Map();
  for (const [power, price, standby] of data.units.flatMap((_, unit) => stepsOf(unit, period))) {
    byPrice.set(price, [(byPrice.get(price)?.[0] ?? 0) + power, price, standby]);
  }
  return [...byPrice.values()].sort((a, b) => a[1] - b[1]);
}

function listSteps(steps, totals) {
  const body = document.getElementById("steps");
  body.replaceChildren();
  steps.forEach(([power, price], index) => {
    const row = body.insertRow();
    for (const text of [index + 1, fixed(power, 1), fixed(totals[index], 1), fixed(price, 2)]) {
      row.insertCell().textContent = text;
    }
  });
}

function drawCurve() {
  const period = periodChoice.selectedIndex, unit = unitChoice.selectedIndex - 1;
  const steps = unit < 0 ? fleetSteps(period) : stepsOf(unit, period);
  let total = 0;
  const totals = steps.map(([power]) => (total += power));
  listSteps(steps, totals);

  const [low, median, high] = ["q05", "q50", "q95"].map((level) => data.fan[level][period]);
  // A standby price would flatten the rest, so its step runs off the top of the chart.
  const ordinary = steps.filter(([, price, standby]) => price > data.instrumentalPrice && !standby);
  const shown = [low, high, ...ordinary.map((step) => step[1])];
  const room = Math.max(...shown) - Math.min(...shown) || 10;
  // The instrumental price is far below the rest, so its step lies along the foot of the chart.
  const foot = Math.max(data.instrumentalPrice, Math.min(...shown) - 0.2 * room);
  const right = total || 1, across = { x: [0, right], mode: "lines", hoverinfo: "skip" };
  const traces = [
    { ...across, y: [low, low], line: { width: 0 }, showlegend: false },
    { ...across, y: [high, high], line: { width: 0 }, fill: "tonexty", fillcolor: "#e3eef8", name: "90% of prices" },
    { ...across, y: [median, median], line: { color: BLUE, dash: "dash", width: 1.5 }, name: "Median price" },
    {
      name: "Offer",
      x: steps.flatMap(([power], index) => [totals[index] - power, totals[index]]),
      y: steps.flatMap(([, price]) => Array(2).fill(Math.max(price, foot))),
      text: steps.flatMap(([, price]) => Array(2).fill(fixed(price, 2))),
      hovertemplate: "%{x:.1f} MW at %{text} EUR/MWh<extra></extra>",
      mode: "lines",
      line: { color: INK, width: 2.2 },
    },
  ];
  const annotations = [];
  if (!steps.length) {
    annotations.push({ text: "Nothing is offered in this period", xref: "paper", yref: "paper", x: 0.5, y: 0.1, showarrow: false });
  } else if (steps[0][1] === data.instrumentalPrice) {
    const text = `${foot > steps[0][1] ? "\u2193 " : ""}${fixed(steps[0][0], 1)} MW at ${fixed(steps[0][1], 2)}`;
    annotations.push({ text, x: 0, y: foot, xanchor: "left", yanchor: "top", showarrow: false });
  }
  const range = [Math.min(foot, low) - 0.18 * room, Math.max(...shown, foot) + 0.08 * room];
  draw("curve", traces, { xaxis: axis("MW", { range: [0, right] }), yaxis: axis("EUR/MWh", { range }), annotations });
}

function drawAllocation() {
  if (!document.getElementById("allocation")) return;
  const period = periodChoice.selectedIndex;
  const running = data.units.map((_, unit) => unit).filter((unit) => data.floor[unit][period] > 0);
  const bars = (name, color, power) => ({
    type: "bar",
    name: asText(name),
    x: running.map((_, place) => place),
    y: running.map(power),
    marker: { color },
    hovertemplate: "%{y:.1f} MW",
  });
  const traces = data.contracts.map((name, contract) =>
    bars(name, COLOURS[contract % COLOURS.length], (unit) => data.allocation[contract][unit][period]))
    .filter((trace) => trace.y.some((power) => power > 0));
  const spare = bars("Held for minimum output or ramps", "#c5cdd5", (unit) =>
    data.allocation.reduce((rest, byUnit) => rest - byUnit[unit][period], data.floor[unit][period]));
  if (spare.y.some((power) => power > 0.1)) traces.push(spare);
  document.getElementById("allocation-period").textContent = data.periods[period];
  draw("allocation", traces, {
    barmode: "stack",
    bargap: 0.45,
    showlegend: true,
    xaxis: axis("", {
      showgrid: false,
      zeroline: false,
      tickvals: spare.x,
      ticktext: running.map((unit) => asText(data.units[unit])),
    }),
    yaxis: axis("Output at any price, MW"),
  });
}

function drawProfit() {
  const { edges, chances, mean, cvar } = data.profit;
  const middles = chances.map((_, bin) => (edges[bin] + edges[bin + 1]) / 2);
  const margin = 0.02 * (edges.at(-1) - edges[0]);
  const bars = {
    type: "bar",
    x: middles,
    y: chances,
    customdata: chances.map((_, bin) => `${fixed(edges[bin], 0)} to ${fixed(edges[bin + 1], 0)} EUR`),
    hovertemplate: "%{customdata}: %{y:.1%}<extra></extra>",
    marker: { color: middles.map((profit) => (profit < 0 ? "#dd9a95" : "#9cc3e4")) },
    showlegend: false,
  };
  const mark = (name, profit, color, dash) => ({
    name: `${name}: ${fixed(profit, 0)} EUR`,
    x: [profit, profit],
    y: [0, 1.05 * Math.max(...chances)],
    mode: "lines",
    line: { color, dash, width: 2 },
    hoverinfo: "skip",
  });
  draw("profit", [bars, mark("CVaR", cvar, RED, "dash"), mark("Expected", mean, INK, "solid")], {
    bargap: 0.06,
    xaxis: axis("Profit of the day, EUR", { tickformat: ",.0f", showgrid: false, range: [edges[0] - margin, edges.at(-1) + margin] }),
    yaxis: axis("Probability", { tickformat: ".0%" }),
  });
}

function drawCommitment() {
  const { offered, conditional, planned, barred, end, tickHours, tickLabels } = data.commitment;
  const bars = (name, color, spells) => ({
    type: "bar",
    orientation: "h",
    name,
    y: spells.map((spell) => spell[0]),
    base: spells.map((spell) => spell[1]),
    x: spells.map((spell) => spell[2]),
    customdata: spells.map((spell) => spell[3]),
    hovertemplate: "%{customdata}",
    width: 0.62,
    marker: { color },
  });
  const traces = [
    bars("Offered", BLUE, offered),
    bars("In a block", "#6fa8d6", conditional),
    bars("Planned, not offered", "#b4d1ea", planned),
    bars("Not available", "#dfe4e9", barred),
  ];
  draw("commitment", traces.filter((trace) => trace.x.length), {
    barmode: "overlay",
    showlegend: true,
    xaxis: axis("", { range: [0, end], tickvals: tickHours, ticktext: tickLabels }),
    yaxis: axis("", {
      range: [data.units.length - 0.5, -0.5],
      showgrid: false,
      zeroline: false,
      tickvals: data.units.map((_, unit) => unit),
      ticktext: data.units.map((name) => `${asText(name)} `),
    }),
  });
}

function drawGroup() {
  const { base, power, price, chance } = data.groups[groupChoice.selectedIndex];
  const hovertemplate = "%{text}: %{y:.1f} MW";
  const traces = power.map((block, index) => stepped(data.fan, block.map((mw, t) => mw + base[t]), {
    name: `Block ${index + 1}: ${fixed(price[index], 2)} EUR/MWh, ${fixed(100 * chance[index], 0)}%`,
    line: { color: COLOURS[index % COLOURS.length], width: 1.2 + 5 * chance[index] },
    hovertemplate,
  }));
  if (base.some((mw) => mw > 0)) {
    traces.unshift(stepped(data.fan, base, { name: "Base", fill: "tozeroy", fillcolor: "#dfe4e9", hovertemplate }));
  }
  draw("group-chart", traces, {
    showlegend: true,
    xaxis: axis("Delivery day", { zeroline: false, ...clockTicks() }),
    yaxis: axis("Output, MW", { rangemode: "tozero" }),
  });
}

function drawStorage() {
  const { power, level } = data.storage[storeChoice.selectedIndex];
  const flow = (name, sign, fillcolor) => stepped(data.fan, power.map((mw) => (sign * mw > 0 ? mw : 0)), {
    name, fill: "tozeroy", fillcolor, hovertemplate: "%{text}: %{y:.1f} MW",
  });
  const traces = [flow("Sold", 1, "#9cc3e4"), flow("Bought", -1, "#dd9a95")];
  const line = { color: INK, width: 2 };
  traces.push({ name: "Level", x: traces[0].x, y: level, yaxis: "y2", mode: "lines", line, hovertemplate: "%{y:.1f} MWh" });
  draw("storage-chart", traces, {
    showlegend: true,
    xaxis: axis("Delivery day", { zeroline: false, ...clockTicks() }),
    yaxis: axis("MW"),
    yaxis2: axis("MWh", { overlaying: "y", side: "right", showgrid: false, zeroline: false, rangemode: "tozero", tickmode: "auto" }),
  });
}

function drawFrontier() {
  if (!document.getElementById("frontier")) return;
  const points = (rows, more) => ({
    x: rows.map((row) => row[2]),
    y: rows.map((row) => row[1]),
    customdata: rows.map((row) => row[0]),
    hovertemplate: "Weight %{customdata}: expected %{y:,.0f}, CVaR %{x:,.0f}<extra></extra>",
    ...more,
  });
  const own = data.frontier.filter((row) => row[0] === data.cvarWeight);
  draw("frontier", [
    points(data.frontier, { name: "Other weights", mode: "lines+markers", line: { color: GREY } }),
    points(own, { name: "These offers", mode: "markers", marker: { color: BLUE, size: 13 } }),
  ], {
    xaxis: axis("CVaR, EUR", { tickformat: ",.0f", zeroline: false }),
    yaxis: axis("Expected profit, EUR", { tickformat: ",.0f", zeroline: false }),
  });
}

function choosePeriod(period) {
  periodChoice.selectedIndex = periodSlider.value = period;
  drawCurve();
  drawAllocation();
}

unitChoice.addEventListener("change", drawCurve);
periodChoice.addEventListener("change", () => choosePeriod(periodChoice.selectedIndex));
periodSlider.addEventListener("input", () => choosePeriod(Number(periodSlider.value)));
drawCommitment();
for (const [choice, drawChosen] of [[groupChoice, drawGroup], [storeChoice, drawStorage]]) {
  choice?.addEventListener("change", drawChosen);
  if (choice) drawChosen();
}
drawPrices();
unitChoice.selectedIndex = data.firstUnit + 1;
choosePeriod(data.firstPeriod);
drawProfit();
drawFrontier();
