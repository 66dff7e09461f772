const dates = JSON.parse(document.getElementById("dates").textContent);
const figures = [...document.querySelectorAll("figure")];
// No button that sends the chart anywhere: the page must work, and stay, offline.
const modeBarButtons = [["toImage", "zoom2d", "pan2d", "resetScale2d"]];
// On a phone, a finger on a chart should scroll the page and not zoom.
const touch = matchMedia("(pointer: coarse)").matches ? { dragmode: false } : {};

// Starting the library takes longer than all the rest, so the words and tables come first.
function startLibrary() {
  const script = document.createElement("script");
  script.textContent = document.getElementById("library").textContent;
  document.body.append(script);
}

function draw(figure, size = {}) {
  if (!window.Plotly) startLibrary();
  const choices = JSON.parse(figure.querySelector("script").textContent);
  const { data, layout } = choices[figure.querySelector("select")?.selectedIndex ?? 0];
  const traces = data.map((trace) => ({ ...trace, x: dates[trace.x] }));
  const onPaper = "width" in size;
  const config = { responsive: !onPaper, displaylogo: false, modeBarButtons };
  if (onPaper) layout.font.size = 8;
  Plotly.newPlot(figure.querySelector(".plot"), traces, { ...layout, ...touch, ...size }, config);
  figure.dataset.drawn = "";
}

// A chart is drawn when it comes near, and the first ones also while the reader is idle.
const drawOnce = (figure) => "drawn" in figure.dataset || draw(figure);
const watcher = new IntersectionObserver(
  (entries) => entries.forEach((entry) => entry.isIntersecting && drawOnce(entry.target)),
  { rootMargin: "300px" },
);
const waiting = figures.slice(0, 40);
function drawNext() {
  if (waiting.length) setTimeout(() => (drawOnce(waiting.shift()), drawNext()), 10);
}
addEventListener("load", () => {
  for (const figure of figures) {
    watcher.observe(figure);
    figure.querySelector("select")?.addEventListener("change", () => draw(figure));
  }
  drawNext();
});

// Charts cannot measure the paper, so they take the sizes that report.css prints at.
addEventListener("beforeprint", () => {
  for (const alert of document.querySelectorAll(".alert")) alert.open = true;
  for (const figure of figures) {
    draw(figure, { width: figure.classList.contains("wide") ? 680 : 330, height: 240 });
  }
});
addEventListener("afterprint", () => figures.forEach((figure) => draw(figure)));

for (const table of document.querySelectorAll(".long")) {
  table.addEventListener("scroll", () => table.classList.add("whole"), { once: true });
}

// A table that is wider than the screen says so, since a phone shows no scroll bar.
const widths = new ResizeObserver((entries) => {
  const wide = entries.map(({ target }) => target.scrollWidth > target.clientWidth + 1);
  requestAnimationFrame(() =>
    entries.forEach(({ target }, i) => (target.previousElementSibling.hidden = !wide[i])),
  );
});
document.querySelectorAll(".scroll").forEach((table) => widths.observe(table));

for (const header of document.querySelectorAll(".sortable th")) {
  header.addEventListener("keydown", (event) => event.key === "Enter" && header.click());
  header.addEventListener("click", () => {
    const sign = header.ariaSort === "descending" ? 1 : -1;
    for (const other of header.parentElement.cells) other.ariaSort = null;
    header.ariaSort = sign > 0 ? "ascending" : "descending";
    const text = (row) => row.cells[header.cellIndex].textContent;
    const number = (row) => parseFloat(text(row).replaceAll(",", "")) || 0;
    const order = header.classList.contains("number")
      ? (a, b) => number(a) - number(b)
      : (a, b) => text(a).localeCompare(text(b), "en", { numeric: true });
    const body = header.closest("table").tBodies[0];
    body.append(...[...body.rows].sort((a, b) => sign * order(a, b)));
  });
}
