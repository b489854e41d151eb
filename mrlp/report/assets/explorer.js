// A front with the floor plan of the layout that the address names.

const asDownload = (type, text) => `data:${type};charset=utf-8,${encodeURIComponent(text)}`;

// Returns a function that readies the explorer for paper, or for the screen again.
function setUpExplorer(explorer) {
  const part = (selector) => explorer.querySelector(selector);
  const data = JSON.parse(part("script").textContent), panel = explorer.closest(".panel");
  const front = part(".front"), slider = part(".slider input"), viewer = new Viewer(part(".viewer"), data);
  const every = [...data.points, ...(data.today ? [data.today] : [])];
  const called = (key) => every.find((point) => point.key === key);
  const chooseLayout = (point, control) => choose({ instance: panel?.dataset.instance, layout: point.key }, control);
  let shown;

  function show(point) {
    if (point === shown) return;
    shown = point;
    const changes = data.today && point.moved.length > 0;
    part(".today").hidden = !changes;
    viewer.show(changes ? [point, data.today] : [point]);
    part(".values").textContent = point.title;
    part(".layout").textContent = point.layout;
    part(".facts").textContent = point.facts.join("\n");
    part(".moves").textContent = point.moves.join("\n");
    part(".about").textContent = legendOf(point, data);
    part(".command").textContent = `${data.command} ${point.arguments}`;
    Object.assign(part(".coordinates"), { href: asDownload("text/csv", point.csv), download: `layout-${point.key}.csv` });
    if (!front) return;
    if (point !== data.today) slider.value = data.points.indexOf(point);
    slider.classList.toggle("unset", point === data.today);
    slider.setAttribute("aria-valuetext", point.title);
    Object.assign(part(".chosen").style, { left: `${100 * point.at[0]}%`, top: `${100 * point.at[1]}%` });
  }

  slider?.addEventListener("input", () => chooseLayout(data.points[slider.valueAsNumber], "slider"));
  front?.addEventListener("click", (event) => {
    const box = front.getBoundingClientRect();
    const distances = every.map(({ at: [x, y] }) =>
      Math.hypot(box.left + x * box.width - event.clientX, box.top + y * box.height - event.clientY));
    chooseLayout(every[distances.indexOf(Math.min(...distances))]);
  });
  part(".copy").addEventListener("click", () => {
    getSelection().selectAllChildren(part(".command"));
    document.execCommand("copy"); // unlike navigator.clipboard, it works on any address
  });
  if (data.instance) part(".instance").href = asDownload("application/toml", data.instance);
  for (const link of (panel ?? document).querySelectorAll("td a[href*='layout=']")) {
    if (!called(new URLSearchParams(link.hash.slice(1)).get("layout"))) link.replaceWith(...link.childNodes);
  }
  followers.push(() => {
    if (!panel?.classList.contains("away")) show(called(chosen("layout")) ?? called(data.first));
  });
  return (onPaper) => {
    show(shown ?? called(data.first));
    Object.assign(viewer, { onPaper, zoom: 1 }).paint();
  };
}
