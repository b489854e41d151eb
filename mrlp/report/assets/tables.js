// Sorting and filtering, and fitting tables on paper.

const FEWEST_TO_FILTER = 4;
const PAPER_WIDTH = 700; // in pixels, between the margins of A4
const inNaturalOrder = new Intl.Collator("en", { numeric: true }).compare;

// The number with which a cell starts, as in "*1,234.50 (0.20) +" or "< 0.0001"; or NaN.
function numberIn(text) {
  const found = text.replaceAll(",", "").match(/^[*<\s]*([-+]?(?:∞|\d+\.?\d*(?:e[-+]?\d+)?))/);
  return found ? Number(found[1].replace("∞", "Infinity")) : NaN;
}

function sorted(lines, column, numeric, sign) {
  const text = (line) => line.cells[column].textContent;
  return [...lines].sort((a, b) => {
    if (!numeric) return sign * inNaturalOrder(text(a), text(b));
    const x = numberIn(text(a)), y = numberIn(text(b));
    if (isNaN(x) || isNaN(y)) return isNaN(x) - isNaN(y); // empty cells come last either way
    return sign * ((x > y) - (x < y));
  });
}

function setUpTable(box) {
  const body = box.querySelector("tbody"), lines = [...body.rows];
  const headers = [...box.querySelectorAll("th[scope=col]")];
  if (lines.length < 2) return;
  headers.forEach((header, column) => {
    const button = document.createElement("button");
    button.append(...header.childNodes);
    header.append(button);
    button.addEventListener("click", () => {
      const order = { null: "ascending", ascending: "descending" }[header.getAttribute("aria-sort")];
      for (const other of headers) other.removeAttribute("aria-sort");
      if (order) header.setAttribute("aria-sort", order);
      const numeric = !header.classList.contains("t");
      body.append(...(order ? sorted(lines, column, numeric, order === "ascending" ? 1 : -1) : lines));
    });
  });
  const filter = box.querySelector(".filter"), input = filter.querySelector("input");
  filter.hidden = lines.length < FEWEST_TO_FILTER;
  input.addEventListener("input", () => {
    const words = input.value.toLowerCase().split(/\s+/).filter(Boolean);
    const kept = lines.filter((line) => {
      const text = [...line.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
      return !line.classList.toggle("away", !words.every((word) => text.includes(word)));
    });
    filter.querySelector("output").value = words.length ? `${kept.length} of ${lines.length} lines` : "";
  });
}

// A table that is too wide for the paper even with wrapped cells shrinks, and so loses no column.
function fitTablesOnPaper() {
  const tables = [...document.querySelectorAll("table")];
  document.body.classList.add("measuring");
  const widths = tables.map((table) => table.offsetWidth);
  document.body.classList.remove("measuring");
  tables.forEach((table, k) => table.style.setProperty("--fit", Math.min(1, (0.97 * PAPER_WIDTH) / widths[k])));
}
