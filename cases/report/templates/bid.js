const unitChoice = document.getElementById("unit");
const periodChoice = document.getElementById("period");
const groupChoice = document.getElementById("group");
const storeChoice = document.getElementById("store");
const periodSlider = document.getElementById("period-slider");

function fixed(value, decimals) {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return value.toLocaleString("en-US", digits).replace("-", "\u2212");
}

function inPeriod({ distinct, of }, period) {
  return distinct[of[period]];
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

// This puts the chosen curve's numbers into the figure that bidding/charts/curves.py describes.
function showCurve() {
  const { figure, rows, prices, views, ifEmpty } = data.curve;
  const period = periodChoice.selectedIndex, row = unitChoice.selectedIndex;
  const steps = inPeriod(rows[row], period);
  let total = 0;
  const totals = steps.map(([power]) => (total += power));
  listSteps(steps, totals);

  const [lowEdge, highEdge, medianLine, offer, offScale] = figure.data;
  const [bottom, foot, top] = views[row][period], across = [0, total || 1];
  [lowEdge, medianLine, highEdge].forEach((trace, level) => {
    Object.assign(trace, { x: across, y: Array(2).fill(prices[period][level]), hoverinfo: "skip" });
  });
  offer.x = steps.flatMap(([power], index) => [totals[index] - power, totals[index]]);
  offer.y = steps.flatMap(([, price]) => Array(2).fill(Math.max(price, foot)));
  offer.text = steps.flatMap(([, price]) => Array(2).fill(fixed(price, 2)));
  offer.hovertemplate = "%{x:.1f} MW at %{text} EUR/MWh<extra></extra>";
  const held = steps[0]?.[1] < foot ? 2 : 0;
  Object.assign(offScale, { x: offer.x.slice(0, held), y: offer.y.slice(0, held), hoverinfo: "skip" });
  figure.layout.xaxis.range = across;
  figure.layout.yaxis.range = [bottom, top];
  figure.layout.annotations[0].text = steps.length ? "" : ifEmpty;
  show("curve", figure);
}

function choosePeriod(period) {
  periodChoice.selectedIndex = periodSlider.value = period;
  showCurve();
  document.getElementById("allocation-period")?.replaceChildren(data.periods[period]);
  show("allocation", inPeriod(data.allocation, period));
}

unitChoice.addEventListener("change", showCurve);
periodChoice.addEventListener("change", () => choosePeriod(periodChoice.selectedIndex));
periodSlider.addEventListener("input", () => choosePeriod(Number(periodSlider.value)));
for (const [choice, id, figures] of [[groupChoice, "group-chart", data.groups], [storeChoice, "storage-chart", data.storage]]) {
  choice?.addEventListener("change", () => show(id, figures[choice.selectedIndex]));
  show(id, figures[0]);
}
unitChoice.selectedIndex = data.firstUnit + 1;
choosePeriod(data.firstPeriod);
for (const id of ["commitment", "prices", "frontier", "profit"]) show(id, data[id]);
