for (const figure of document.querySelectorAll("figure")) {
  const choices = JSON.parse(figure.querySelector("script").textContent);
  const select = figure.querySelector("select");
  const draw = () => {
    const { data, layout } = choices[select ? select.selectedIndex : 0];
    // No button that sends the chart anywhere: the page must work, and stay, offline.
    const modeBarButtons = [["toImage", "zoom2d", "pan2d", "resetScale2d"]];
    const config = { responsive: true, displaylogo: false, modeBarButtons };
    Plotly.react(figure.querySelector(".plot"), data, layout, config);
  };
  select?.addEventListener("change", draw);
  draw();
}

for (const header of document.querySelectorAll(".sortable th")) {
  header.addEventListener("click", () => {
    const sign = header.ariaSort === "descending" ? 1 : -1;
    for (const other of header.parentElement.cells) other.ariaSort = null;
    header.ariaSort = sign > 0 ? "ascending" : "descending";
    const text = (row) => row.cells[header.cellIndex].textContent;
    const number = (row) => parseFloat(text(row)) || 0;
    const order = header.classList.contains("number")
      ? (a, b) => number(a) - number(b)
      : (a, b) => text(a).localeCompare(text(b), "en", { numeric: true });
    const body = header.closest("table").tBodies[0];
    body.append(...[...body.rows].sort((a, b) => sign * order(a, b)));
  });
}
