// A study's rows, and the table that shows and sorts them.

const allRows = data.rows.map((values) => Object.fromEntries(data.columns.map((name, i) => [name, values[i]])));
const GROUPS = new Map([[data.whole, "whole"], [data.window, "window"]]);
const groupOf = ({ stretch }) => GROUPS.get(stretch) ?? "marked";
const chosenRows = () => allRows.filter((row) => groupOf(row) === byId("rows").value);

function titleOf(measure) {
  const [label, unit] = data.measures[measure];
  return unit ? `${label}, ${unit}` : label;
}

const drawTable = (() => {
  const PAGE = 500;  // rows at a time, so that a study of many windows stays quick
  const USUAL = ["usable_percent", "heart_rate_bpm", "sdnn_ms", "rmssd_ms", "lf_hf"];
  const collator = new Intl.Collator(undefined, { numeric: true });
  let sorting = { name: null, sign: 1 };
  let shown = PAGE;

  function notes(row) {
    const edits = row.edits ? `${row.edits} ${row.edits === 1 ? "change" : "changes"} to the beats` : null;
    return [row.error, row.reason, row.findings, edits, row.notices].filter(Boolean).join("; ") || null;
  }

  /** Each column has a title, the value by which it sorts, and perhaps another text for that. */
  function columns() {
    const measures = [...new Set([...USUAL, byId("measure").value])].filter((name) => name in data.measures);
    const group = byId("rows").value;
    const of = (name) => (row) => row[name];
    return [
      { name: "recording", title: "Recording", value: of("recording") },
      group === "marked" && { name: "stretch", title: "Stretch", value: of("stretch") },
      group === "whole"
        ? { name: "started", title: "Date", value: of("started"), text: (date) => date.slice(0, 16).replace("T", " ") }
        : { name: "start", title: "From", value: of("start_s"), text: (time) => clock(time) },
      { name: "length", title: "Length", value: (row) => (row.error ? null : row.end_s - row.start_s), text: (time) => clock(time) },
      ...measures.map((name) => ({ name, title: titleOf(name), value: of(name), text: (x) => x.toFixed(data.measures[name][2]) })),
      { name: "notes", title: "Notes", value: notes },
    ].filter(Boolean);
  }

  function sorted(rows, column) {
    if (!column) return rows;
    const keyed = rows.map((row) => [column.value(row), row]);
    keyed.sort(([a], [b]) => {
      if (a === null || b === null) return (a === null) - (b === null);  // empty cells come last either way
      return sorting.sign * (typeof a === "number" ? a - b : collator.compare(a, b));
    });
    return keyed.map(([, row]) => row);
  }

  const element = (tag, properties) => Object.assign(document.createElement(tag), properties);

  function heading({ name, title }) {
    const cell = element("th", { scope: "col" });
    if (name === sorting.name) cell.setAttribute("aria-sort", sorting.sign > 0 ? "ascending" : "descending");
    cell.append(element("button", {
      textContent: title,
      onclick() {
        sorting = { name, sign: name === sorting.name ? -sorting.sign : 1 };
        draw();
      },
    }));
    return cell;
  }

  function line(row, all) {
    const tr = element("tr", { className: row.error ? "failed" : "" });
    for (const { name, value, text = String } of all) {
      const cell = element("td", { className: name === "notes" ? "note" : "" });
      const content = value(row) === null ? (name === "notes" ? "" : "–") : text(value(row));
      cell.append(name === "recording" && row.link ? element("a", { href: `./${row.link}`, textContent: content }) : content);
      tr.append(cell);
    }
    return tr;
  }

  function draw() {
    const all = columns();
    const rows = sorted(chosenRows(), all.find(({ name }) => name === sorting.name));
    byId("headings").replaceChildren(...all.map(heading));
    byId("body").replaceChildren(...rows.slice(0, shown).map((row) => line(row, all)));
    byId("more").hidden = rows.length <= shown;
  }

  byId("more").onclick = () => {
    shown *= 4;
    draw();
  };
  return draw;
})();
