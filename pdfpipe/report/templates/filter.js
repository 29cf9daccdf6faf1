const form = document.getElementById("filter");

// A row that is not about one model, noise or size stays under any choice of it.
function filter() {
  const chosen = [...new FormData(form)].filter(([, value]) => value !== "");
  for (const table of document.querySelectorAll("details.table")) {
    const rows = [...table.querySelector("tbody").rows];
    for (const row of rows) {
      row.hidden = chosen.some(([key, value]) => key in row.dataset && row.dataset[key] !== value);
    }
    const shown = rows.filter((row) => !row.hidden).length;
    const all = `${rows.length} ${rows.length === 1 ? "row" : "rows"}`;
    table.querySelector(".count").textContent = shown < rows.length ? `${shown} of ${all}` : all;
    table.classList.toggle("empty", shown === 0);
  }
}

form.addEventListener("change", filter);
window.addEventListener("pageshow", filter);
