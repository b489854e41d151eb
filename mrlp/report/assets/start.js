document.querySelectorAll(".chooser").forEach(setUpChooser);
document.querySelectorAll(".table").forEach(setUpTable);
const explorers = [...document.querySelectorAll(".explorer")].map(setUpExplorer);
setUpLinks();
follow();
for (const event of ["popstate", "hashchange", "pageshow"]) addEventListener(event, follow);
if (performance.getEntriesByType("navigation")[0]?.type === "navigate") scrollToChoice();

let unfolded = [];
addEventListener("beforeprint", () => {
  unfolded = [...document.querySelectorAll("details:not([open])")];
  for (const details of unfolded) details.open = true;
  for (const ready of explorers) ready(true);
  fitTablesOnPaper();
});
addEventListener("afterprint", () => {
  for (const details of unfolded) details.open = false;
  for (const ready of explorers) ready(false);
});
