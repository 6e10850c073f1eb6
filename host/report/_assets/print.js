// Printing: the charts are drawn again at the paper's size, and strips of the signal follow the first page.

(() => {
  /** The seconds in a strip. */
  const STRIP_S = 10;
  /** The most strips, which fill a page and a half. A longer recording is sampled. */
  const MOST_STRIPS = 12;
  /** A chart on paper has this many pixels to each of the page's, which is about 300 to the inch. */
  const SHARPNESS = 3;
  /** The results are shrunk to fit one page, but no further than this. */
  const LEAST_ZOOM = 0.75;
  const PIXELS_PER_MM = 96 / 25.4;

  const element = (tag, properties = {}) => Object.assign(document.createElement(tag), properties);
  const main = document.querySelector("main");
  let isOnPaper = false;

  /** For each strip, the number of its excerpt, its start, and a title if it needs one. */
  function chooseStrips() {
    if (!data.excerpts[0].traces.raw) return [];
    if (data.excerpts.length > 1) {
      // An excerpt starts just before the moment that it is for, and its title names that in brackets.
      const all = data.excerpts.map(({ start, title }, index) => [index, start, title]);
      const special = all.filter(([, , title]) => title.includes("("));
      const chosen = [...new Set([...special, ...all])].slice(0, MOST_STRIPS);
      return all.filter((strip) => chosen.includes(strip));
    }
    const [{ start, end }] = data.excerpts;
    const count = Math.ceil((end - start) / STRIP_S - 0.05);  // the last half second is not worth a strip
    const step = Math.ceil(count / MOST_STRIPS);
    return Array.from({ length: Math.ceil(count / step) || 0 }, (_, n) => [0, start + n * step * STRIP_S, ""]);
  }

  /** Copies of the figures that are too wide for a column, each with the heading that is only for it. */
  function wideFigures() {
    const parts = [];
    for (const figure of main.querySelectorAll("figure:has(> .strips, img)")) {
      const before = figure.previousElementSibling;
      const hasOwnHeading = before.matches("h2") && !figure.nextElementSibling?.matches(":not(h2, figure)");
      if (hasOwnHeading) parts.push(before);
      parts.push(figure);
    }
    for (const part of parts) part.classList.add("moved");
    return parts.map((part) => part.cloneNode(true));
  }

  function addSheets() {
    const sheets = element("section", { id: "sheets" });
    document.body.append(sheets);
    addStrips(sheets);
    sheets.append(...wideFigures());
    if (!sheets.children.length) sheets.remove();
  }

  function addStrips(sheets) {
    const strips = chooseStrips();
    if (!strips.length) return;
    const isWhole = strips.length * STRIP_S > data.span[1] - data.span[0] - 1;
    const trace = data.excerpts[0].traces.cleaned ? "denoised sound" : "signal";
    const controls = element("div", { className: "controls" });
    const title = `${isWhole ? "The" : "Parts of the"} ${trace}, ${STRIP_S} s to a strip`;
    controls.append(element("h2", { textContent: title }), document.querySelector("#viewer .legend").cloneNode(true));
    sheets.append(controls);
    for (const [index, start, name] of strips) {
      if (name) sheets.append(element("h3", { textContent: name }));
      viewer.drawStrip(sheets.appendChild(element("canvas")), index, start, STRIP_S);
    }
  }

  /** Shrinks each table that is wider than its column. */
  function fitTables() {
    for (const table of main.querySelectorAll("table")) {
      table.style.zoom = Math.min(table.parentElement.clientWidth / table.offsetWidth || 1, 1);
    }
  }

  function fitOnePage() {
    const pageHeight = PIXELS_PER_MM * parseFloat(pageStyle.getPropertyValue("--page-height"));
    const isTooLong = () => document.querySelector("footer").getBoundingClientRect().bottom + scrollY > pageHeight;
    for (let zoom = 0.95; isTooLong() && zoom > LEAST_ZOOM - 0.01; zoom -= 0.05) main.style.zoom = zoom;
    if (isTooLong()) main.style.zoom = "";  // it takes a second page, however small
  }

  /** The style sheet is applied ahead of the printing, since a chart needs its size in order to be drawn. */
  function setOnPaper(wanted) {
    if (wanted === isOnPaper) return;
    isOnPaper = wanted;
    byId("paper").media = wanted ? "all" : "print";
    Chart.sharpness = wanted ? SHARPNESS : null;
    byId("sheets")?.remove();
    for (const shrunk of [main, ...main.querySelectorAll("table")]) shrunk.style.zoom = "";
    if (wanted) {
      addSheets();
      fitTables();
      fitOnePage();
    }
    dispatchEvent(new Event("redraw"));
  }

  for (const row of main.querySelectorAll("tr")) row.classList.toggle("withheld", row.cells[1]?.textContent === "withheld");

  /** While the browser prints, how far the page was scrolled. */
  let scrolled = null;
  addEventListener("beforeprint", () => {
    scrolled = scrollY;
    setOnPaper(true);
  });
  addEventListener("afterprint", () => {
    setOnPaper(false);
    scrollTo(0, scrolled ?? scrollY);
    scrolled = null;
  });
  // Some previews give only this sign. Between the two events above, Chromium flips it to and fro.
  matchMedia("print").onchange = ({ matches }) => scrolled === null && setOnPaper(matches);
})();
