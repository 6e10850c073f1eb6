// The plot of one measure across a study's recordings, or over time.

(() => {
  const COLOURS = [BLUE, RED, GREEN, AMBER, PURPLE, INK, "#0e9aa7", "#c2569c"];
  const DAY_MS = 86_400_000;
  const NEAR_PX = 12;  // how near the pointer must be to a dot to name it
  const distinct = (values) => [...new Set(values)];
  const folderOf = (row) => row.folder ?? "";
  /** Days since 1970 by the clock that the row gives, whatever its time zone. */
  const dayOf = (row) => (Date.parse(`${row.started.slice(0, 19)}Z`) + 1000 * row.start_s) / DAY_MS;

  /** For each choice of axis: a row's category or its place, and the series whose dots a line joins. */
  const AXES = {
    recording: { category: (row) => row.recording, series: folderOf, isLoose: true },
    name: { category: (row) => row.name, series: folderOf },
    folder: { category: folderOf, series: (row) => row.name, isLoose: true },
    stretch: { category: (row) => row.stretch, series: (row) => row.recording },
    date: { place: dayOf, series: folderOf },
    time: { place: (row) => (row.start_s + row.end_s) / 2, series: (row) => row.recording },
  };
  let dots = [];
  let hint = "";

  /** Labels for the categories, or for as many of them as there is room for. */
  function categoryTicks(categories, width) {
    const longest = categories.reduce((most, name) => Math.max(most, name.length), 1);
    const every = Math.ceil(categories.length * (6 * Math.min(longest, 24) + 14) / width);
    const label = (name) => (name.length > 24 ? `…${name.slice(-23)}` : name);
    return categories.map((name, index) => [index, label(name)]).filter(([index]) => index % every === 0);
  }

  function dateTicks([first, last], width) {
    const rough = (last - first) * 120 / width;
    const steps = [1 / 1440, 1 / 144, 1 / 48, 1 / 24, 1 / 8, 1 / 4, 1, 2, 7, 14, 28, 91, 182, 365];
    const step = steps.find((days) => days >= rough) ?? 365 * Math.ceil(rough / 365);
    const found = [];
    for (let index = Math.ceil(first / step); index * step <= last; index++) {
      const text = new Date(Math.round(index * step * DAY_MS)).toISOString();
      found.push([index * step, text.slice(0, step < 1 ? 16 : 10).replace("T", " ")]);
    }
    return found;
  }

  function drawPlot() {
    const canvas = byId("plot");
    const measure = byId("measure").value;
    const across = byId("across").value;
    const axis = AXES[across];
    const rows = chosenRows().filter((row) => row[measure] !== null);
    const categories = axis.category ? distinct(rows.map(axis.category)) : [];
    const indices = new Map(categories.map((name, index) => [name, index]));
    const place = axis.place ?? ((row) => indices.get(axis.category(row)));
    const x = axis.category ? [-0.5, Math.max(categories.length, 1) - 0.5] : extent(rows.map(place), across === "date" ? 0.01 : 10);
    const width = canvas.clientWidth - Chart.LEFT;
    let labels;
    if (axis.category) labels = categoryTicks(categories, width);
    else if (across === "date") labels = dateTicks(x, width);
    const y = extent(rows.map((row) => row[measure]), 10 ** (1 - data.measures[measure][2]));
    const chart = new Chart(canvas, x, y, { time: across === "time", labels, yLabel: titleOf(measure) });

    const series = new Map();
    for (const row of rows) {
      if (!series.has(axis.series(row))) series.set(axis.series(row), []);
      series.get(axis.series(row)).push(row);
    }
    const isFew = series.size <= COLOURS.length;
    const key = [];
    dots = [];
    [...series].forEach(([name, own], index) => {
      const colour = isFew ? COLOURS[index] : BLUE;
      own.sort((a, b) => place(a) - place(b));
      if (!axis.isLoose) chart.line((i) => place(own[i]), own.map((row) => row[measure]), colour + (isFew ? "90" : "30"));
      for (const row of own) {
        dots.push({ row, x: chart.x(place(row)), y: chart.y(row[measure]) });
        chart.dot(dots.at(-1).x, dots.at(-1).y, rows.length > 200 ? 2 : 4, colour);
      }
      if (!isFew || series.size < 2) return;
      key.push(Object.assign(document.createElement("span"), { textContent: name || "top folder", style: `--colour: ${colour}` }));
    });
    byId("key").replaceChildren(...key);

    hint = rows.length ? "Point at a dot to name it, and click it to open its report." : "None of these rows has this measure.";
    if (across === "date" && rows.some((row) => row.started_from === "file")) {
      hint += " Some recordings give no date, so theirs is when the file was last changed.";
    }
    byId("pointed").textContent = hint;
  }

  function rowAt(event) {
    let nearest = null;
    let least = NEAR_PX;
    for (const { row, x, y } of dots) {
      const distance = Math.hypot(x - event.offsetX, y - event.offsetY);
      if (distance >= least) continue;
      least = distance;
      nearest = row;
    }
    return nearest;
  }

  byId("plot").onpointermove = (event) => {
    const row = rowAt(event);
    const measure = byId("measure").value;
    const [, unit, digits] = data.measures[measure];
    const part = row && groupOf(row) !== "whole" ? `, ${row.stretch} from ${clock(row.start_s)}` : "";
    byId("plot").style.cursor = row?.link ? "pointer" : "";
    byId("pointed").textContent = row ? `${row.recording}${part}: ${row[measure].toFixed(digits)} ${unit}` : hint;
  };
  byId("plot").onclick = (event) => {
    const link = rowAt(event)?.link;
    if (link) location.href = `./${link}`;
  };

  /** The axis that suits the rows. Names that recur in several folders are conditions, such as rest. */
  function usualAxis() {
    const rows = chosenRows().filter((row) => !row.error);
    const group = byId("rows").value;
    if (group !== "whole") return group === "window" ? "time" : "stretch";
    if (2 * distinct(rows.map((row) => row.name)).length <= rows.length) return "name";
    const isDated = rows.every((row) => row.started_from !== "file");
    return isDated && distinct(rows.map((row) => row.started)).length > 2 ? "date" : "recording";
  }

  function drawAll() {
    drawPlot();
    drawTable();
  }

  const groups = new Set(allRows.map(groupOf));
  for (const option of [...byId("rows").options]) if (!groups.has(option.value)) option.remove();
  byId("across").value = usualAxis();
  byId("rows").onchange = () => {
    byId("across").value = usualAxis();
    drawAll();
  };
  byId("measure").onchange = drawAll;
  byId("across").onchange = drawPlot;
  drawTable();
  keepDrawn(drawPlot);
})();
