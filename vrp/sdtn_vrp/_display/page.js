// Draws the data of page.py. A user's text goes in only through textContent, or through `plain` for Plotly.
"use strict";

const FEW_ROWS = 12; // With more rows, their windows and names would hide each other.
const FIRST_DATE = 1e7; // A time from so many seconds on is shown as a date, as in _model/clock.py.
const CONFIG = { responsive: true, displaylogo: false, doubleClick: "reset", modeBarButtons: [["zoom2d", "pan2d", "resetScale2d"]] };
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const [map, timeline, chooser, facts] = ["map", "timeline", "route", "facts"].map(byId);
data.routes.forEach((route, number) => route.stops.forEach((stop) => (stop.route = number)));
data.out.forEach((visit) => (visit.facts = [["left out", visit.reason]]));
const allStops = [...data.routes.flatMap((route) => route.stops), ...data.out];
allStops.forEach((stop, number) => (stop.number = number));
const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const common = () => ({
  margin: { l: 10, r: 34, t: 30, b: 10 },
  modebar: { orientation: "v" },
  hovermode: "closest",
  legend: { orientation: "h", yref: "container", y: 0, yanchor: "bottom", itemclick: false, itemdoubleclick: false },
});

// Adds a row to an HTML table for each pair of a heading and a text.
function fill(table, rows) {
  for (const cells of rows) {
    const row = table.insertRow();
    row.appendChild(document.createElement("th")).textContent = cells[0];
    row.insertCell().textContent = cells[1];
  }
}

// Returns one Plotly trace for many lines, each of which is a list of points.
function lines(name, paths, line, more = {}) {
  const points = paths.flatMap((path) => [...path, [null, null]]);
  return { name, x: points.map((p) => p[0]), y: points.map((p) => p[1]), mode: "lines", line, hoverinfo: "skip", ...more };
}

// Returns a Plotly trace with a marker for each stop, at which the user can point.
function spots(stops, pointOf, marker, isNamed, textposition) {
  const points = stops.map(pointOf);
  return {
    x: points.map((p) => p[0]), y: points.map((p) => p[1]), customdata: stops.map((stop) => stop.number),
    mode: isNamed ? "markers+text" : "markers", text: isNamed ? stops.map((stop) => plain(stop.id.slice(0, 24))) : "",
    marker, textposition, textfont: { size: 10 }, hoverinfo: "none", showlegend: false,
  };
}

const stopsOf = (routes) => routes.flatMap((route) => data.routes[route].stops);
const coloursOf = (routes) => [...new Set(routes.map((route) => data.routes[route].colour))];

// Draws the `shown` routes in colour and all others in grey. The `chosen` route, unless it is null, is bold.
function drawMap(shown, chosen) {
  const paths = (routes) => routes.map((route) => data.routes[route].path);
  const stops = stopsOf(shown).filter((stop) => stop.place);
  const others = [...data.routes.keys()].filter((route) => !shown.includes(route));
  const size = Math.min(Math.max(120 / Math.sqrt(stops.length + 1), 4), 9);
  // A mark is [colour, Matplotlib's marker, Plotly's symbol]. Hollow marks are hidden while a route is chosen, except
  // for the cross of a visit that is left out.
  const isPlain = (mark) => chosen === null || !mark[2].endsWith("-open") || mark[1] === "x";
  const traces = [
    lines("", paths(others), { color: "#e3e3e3", width: 1 }, { showlegend: false }),
    ...coloursOf(shown).map((color) =>
      lines("", paths(shown.filter((route) => data.routes[route].colour === color)), { color, width: 1.2 }, { showlegend: false })),
    lines("", paths(chosen === null ? [] : [chosen]), { color: data.routes[chosen]?.colour, width: 3.5 }, { showlegend: false }),
    spots(stops, (stop) => stop.place, { size, color: stops.map((stop) => data.routes[stop.route].colour) },
      stops.length <= 60, "top right"),
    ...data.marks.filter(([, mark]) => isPlain(mark)).map(([name, [color, , symbol], places]) => ({
      name, x: places.map((p) => p[0]), y: places.map((p) => p[1]), mode: "markers", hoverinfo: "skip",
      marker: { color, symbol, size: size + 4 }, showlegend: true,
    })),
    spots(data.out, (visit) => visit.place, { opacity: 0 }, false),
  ];
  const [xaxis, yaxis] = data.frame.map((range) => ({ range: [...range], showgrid: false, zeroline: false, automargin: true }));
  return Plotly.react(map, traces, { ...common(), xaxis, yaxis: { ...yaxis, scaleanchor: "x", scaleratio: data.stretch } }, CONFIG);
}

// Returns Plotly's settings for clock times on the time axis, between these two times.
function clockTicks([first, last]) {
  if (!data.clock) return {};
  const { seconds, steps, shifts, title } = data.clock;
  const least = ((last - first) * seconds) / 9;
  const step = steps.find((length) => length >= least) ?? steps.at(-1) * Math.ceil(least / steps.at(-1));
  // Each tick is a time in the problem's unit, and the seconds that the wall clock then shows.
  const ticks = [];
  shifts.forEach(([from, shift], k) => {
    const [start, end] = [Math.max(k ? from : -Infinity, first * seconds), Math.min((shifts[k + 1]?.[0] ?? Infinity) - 1, last * seconds)];
    for (let wall = Math.ceil((start + shift) / step) * step; wall <= end + shift; wall += step) ticks.push([(wall - shift) / seconds, wall]);
  });
  const text = (time) => {
    const [date, clock] = new Date(1000 * Math.abs(time)).toISOString().split("T");
    const rest = clock.slice(2, step < 60 ? 8 : 5);
    if (time >= FIRST_DATE) return `${clock.slice(0, 2)}${rest}<br>${date}`;
    return `${time < 0 ? "-" : ""}${String(Math.floor(Math.abs(time) / 3600)).padStart(2, "0")}${rest}`;
  };
  return { tickvals: ticks.map(([time]) => time), ticktext: ticks.map(([, wall]) => text(wall)), title: { text: title } };
}

// Returns the traces for the bars of these resources, whose rows begin at `firstRow`. A bar is [route, start, end, top,
// bottom], and is grey unless its route is in `rowOf`.
function barTraces(resources, firstRow, rowOf) {
  const outlines = new Map();
  resources.forEach(({ bars }, number) => bars.forEach(([route, start, end, top, bottom]) => {
    const colour = rowOf.has(route) ? data.routes[route].colour : "#d0d0d0";
    const [y0, y1] = [firstRow + number + top, firstRow + number + bottom];
    if (!outlines.has(colour)) outlines.set(colour, []);
    outlines.get(colour).push([[start, y0], [end, y0], [end, y1], [start, y1], [start, y0]]);
  }));
  return [...outlines].map(([fillcolor, paths]) =>
    lines("", paths, { color: "white", width: 0.5 }, { fill: "toself", fillcolor, showlegend: false }));
}

// Draws a row for each of the `shown` routes, and for each resource. If only some routes are shown, so are only the
// resources that they use.
function drawTimeline(shown) {
  const rowOf = new Map(shown.map((route, row) => [route, row]));
  const resources = data.resources.filter(({ bars }) => shown.length === data.routes.length || bars.some(([route]) => rowOf.has(route)));
  const rowNames = [...shown.map((route) => data.routes[route].name), ...resources.map((resource) => resource.name)];
  const isFew = shown.length <= FEW_ROWS;
  // This is the height of one row, in pixels.
  const height = Math.min(Math.max((innerHeight - 230) / Math.max(rowNames.length, 1), 14), 90);
  const traces = barTraces(resources, shown.length, rowOf);
  for (const [kind, [colour, width]] of Object.entries(data.pens)) {
    // A pen without a colour takes that of each route, and so needs one trace for each colour.
    for (const color of kind === "windows" && !isFew ? [] : colour ? [colour] : coloursOf(shown)) {
      const routes = shown.filter((route) => colour || data.routes[route].colour === color);
      const paths = routes.flatMap((route) => data.routes[route].strokes.filter((stroke) => stroke[0] === kind)
        .map(([, start, end, lane]) => [[start, rowOf.get(route) + lane], [end, rowOf.get(route) + lane]]));
      const line = { color, width: Math.max(width * Math.min(2 * height, 64), 1), dash: kind === "waiting" ? "2px,3px" : "solid" };
      if (paths.length) traces.push(lines(kind, paths, line, { showlegend: traces.at(-1)?.name !== kind }));
    }
  }
  // Each end of a pair is [time, route].
  for (const [kind, color, pairs] of data.joins) {
    const paths = pairs.filter((pair) => pair.every(([, route]) => rowOf.has(route)))
      .map((pair) => pair.map(([time, route]) => [time, rowOf.get(route)]));
    if (paths.length) traces.push(lines(kind, paths, { color, width: 1 }, { opacity: Math.min(Math.max(20 / paths.length, 0.15), 1) }));
  }
  const stops = stopsOf(shown);
  const changed = stops.filter((stop) => stop.isChanged);
  if (changed.length) {
    traces.push({
      name: "changed", x: changed.map((stop) => stop.time), y: changed.map((stop) => rowOf.get(stop.route)), mode: "markers",
      hoverinfo: "skip", marker: { color: data.changes.colour, symbol: "diamond", size: 9, line: { color: "white", width: 1 } },
    });
  }
  traces.push(spots(stops, (stop) => [stop.time, rowOf.get(stop.route)], { opacity: 0, size: 18 }, isFew && stops.length <= 150, "top center"));
  const column = (x0, x1, more) => ({ x0, x1, y0: 0, y1: 1, yref: "paper", layer: "below", ...more });
  const shapes = data.traffic.periods.map(([start, end, lost]) =>
    column(start, end, { fillcolor: data.traffic.colour, opacity: lost / 2, line: { width: 0 } }));
  if (data.now !== null) shapes.push(column(data.now, data.now, { type: "line", line: { dash: "dash", width: 1 }, label: { text: "now" } }));
  const [first, last] = timeSpan(shown), margin = 0.03 * (last - first || 1);
  const range = [first - margin, last + margin];
  const names = { tickvals: [...rowNames.keys()], ticktext: rowNames.map(plain) };
  timeline.style.height = `${height * Math.max(rowNames.length, 1) + 110}px`;
  return Plotly.react(timeline, traces, {
    ...common(), shapes, height: parseFloat(timeline.style.height),
    xaxis: { range, side: "top", zeroline: false, automargin: true, exponentformat: "none", ...clockTicks(range) },
    yaxis: { range: [rowNames.length - 0.4, -0.6], showgrid: false, zeroline: false, automargin: true, tickfont: { size: 10 }, ...names },
  }, CONFIG);
}

// Returns the routes of the chosen day and the chosen driver.
function filteredRoutes() {
  const chosen = Object.entries(data.filters).filter(([key]) => byId(key).value !== "");
  const lists = chosen.map(([key, entries]) => new Set(entries[byId(key).value][1]));
  return [...data.routes.keys()].filter((route) => lists.every((routes) => routes.has(route)));
}

// Returns the first and the last time of the timeline. With a day chosen, those are of that day's routes.
function timeSpan(shown) {
  if (byId("day").value === "" || !shown.length) return data.timeSpan;
  const spans = shown.map((route) => data.routes[route].span);
  return [Math.min(...spans.map(([start]) => start)), Math.max(...spans.map(([, end]) => end))];
}

// Shows one route with those that it is linked to. If it is null, it shows all routes that the filters let through.
async function choose(route) {
  const shown = route === null ? filteredRoutes() : [route, ...data.routes[route].linked];
  chooser.value = route ?? "";
  facts.hidden = true;
  await Promise.all([drawTimeline(shown), data.stretch && drawMap(shown, route)]);
}

// Shows the details of the stop that the user points at, beside the pointer.
function showFacts({ points: [point], event }) {
  const [stop, [title, table]] = [allStops[point.customdata], facts.children];
  title.textContent = stop.id;
  table.replaceChildren();
  fill(table, stop.facts);
  facts.hidden = false;
  const { width, height } = facts.getBoundingClientRect();
  facts.style.left = `${event.clientX + (event.clientX + width + 20 > innerWidth ? -width - 14 : 14)}px`;
  facts.style.top = `${Math.max(Math.min(event.clientY + 14, innerHeight - height - 6), 0)}px`;
}

async function start() {
  data.routes.forEach((route, number) => chooser.add(new Option(route.name, number)));
  chooser.onchange = () => choose(chooser.value === "" ? null : Number(chooser.value));
  for (const [key, entries] of Object.entries(data.filters)) {
    entries.forEach(([name], number) => byId(key).add(new Option(name, number)));
    byId(key).parentElement.hidden = entries.length < 2;
    byId(key).onchange = () => choose(null);
  }
  fill(document.querySelector("#out table"), data.out.map((visit) => [visit.id, visit.reason]));
  byId("out-link").textContent = `${data.out.length} left out`;
  byId("out").hidden = byId("out-link").hidden = !data.out.length;
  fill(document.querySelector("#changes table"), data.changes.texts);
  byId("changes-link").textContent = `${data.changes.texts.length} changed`;
  byId("changes").hidden = byId("changes-link").hidden = !data.changes.texts.length;
  map.hidden = !data.stretch;
  await choose(null);
  for (const plot of data.stretch ? [map, timeline] : [timeline]) {
    plot.on("plotly_hover", showFacts);
    plot.on("plotly_unhover", () => (facts.hidden = true));
    plot.on("plotly_click", ({ points: [point] }) => choose(allStops[point.customdata].route ?? null));
  }
  timeline.on("plotly_relayout", (change) => {
    if (data.clock && !change["xaxis.tickvals"]) {
      const { tickvals, ticktext } = clockTicks(timeline.layout.xaxis.range);
      Plotly.relayout(timeline, { "xaxis.tickvals": tickvals, "xaxis.ticktext": ticktext });
    }
  });
  document.body.dataset.ready = "";
}

start();
