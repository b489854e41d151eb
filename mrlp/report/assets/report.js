"use strict";
// This only paints: every position and length comes from mrlp/formats/floor_plan.py.

const TEXT = 105, MARGIN = 210, THINNEST = 7, THICKEST = 62, LETTER = 0.6;

function add(parent, tag, attributes, text) {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

function addLine(svg, [x1, y1, x2, y2], attributes) {
  return add(svg, "line", { x1, y1, x2, y2, ...attributes });
}

function fitted(lines, [, , length, width], largest) {
  const along = LETTER * Math.max(...lines.map((line) => line.length)), across = 1.2 * lines.length;
  const flat = 0.92 * Math.min(length / along, width / across);
  const upright = 0.92 * Math.min(width / along, length / across);
  const turned = flat < 0.7 * largest && upright > 1.2 * flat;
  return { lines, turned, size: Math.min(largest, turned ? upright : flat) };
}

// Returns whether the name fitted; if not, the machine shows its number.
function nameMachine(svg, box, m, { labels, keyed }, largest, smallest) {
  const [withSize, ...others] = labels[m].map((lines) => fitted(lines, box, largest));
  let best = withSize.size >= 0.75 * largest ? withSize : others.reduce((a, b) => (b.size > a.size ? b : a));
  const named = !keyed || best.size >= smallest;
  if (!named) best = fitted([`#${m + 1}`], box, largest);
  const [x, y, length, width] = box, { lines, turned, size } = best;
  const transform = `translate(${x + length / 2} ${y + width / 2}) rotate(${turned ? -90 : 0})`;
  lines.forEach((line, k) => {
    const shift = 1.2 * size * (k - (lines.length - 1) / 2);
    add(svg, "text", { class: "name", transform, y: shift, "font-size": size }, line);
  });
  return named;
}

// Returns the greatest flow, and the entries of the key.
function drawPlan(svg, point, data) {
  const [[left, top, across, down], [x, y, length, width]] = point.frames;
  const zoom = svg.closest(".alone, .named") && across > 1.4 * down ? 0.55 : 1; // it is drawn wider
  const text = TEXT * zoom, margin = MARGIN * zoom;
  svg.replaceChildren();
  svg.setAttribute("viewBox", `${left - margin} ${top - margin} ${across + 3 * margin} ${down + 1.4 * margin}`);
  svg.setAttribute("aria-label", `Floor plan of ${point.layout}`);
  add(svg, "rect", { class: "floor", x, y, width: length, height: width });
  add(svg, "text", { x: length / 2, y: top - 1.1 * text, "font-size": text }, point.length);
  const side = { transform: `translate(${left - 1.2 * text} ${-width / 2}) rotate(-90)`, "font-size": text };
  if (width > 6 * text) add(svg, "text", side, point.width);
  let last = Infinity;
  point.rows.forEach((y, k) => {
    if (point.rows.length === 1 || last - y < text) return;
    add(svg, "text", { class: "row", x: left + across + 2.2 * text, y, "font-size": 0.8 * text }, `Row ${k + 1}`);
    last = y;
  });
  const addAreas = (kind) => {
    for (const [x, y, width, height] of point.areas[kind]) add(svg, "rect", { class: kind, x, y, width, height });
  };
  const { spur, apart, ...marks } = point.lines;
  addAreas("band");
  for (const line of apart) addLine(svg, line, { class: "apart" });
  for (const line of spur) addLine(svg, line, { class: "spur" });
  point.boxes.forEach(([x, y, width, height], m) => {
    const kinds = { pinned: data.pinned, fixed: data.fixed, turned: point.turned };
    const classes = ["machine", ...Object.keys(kinds).filter((kind) => kinds[kind].includes(m))];
    const box = add(svg, "rect", { class: classes.join(" "), x, y, width, height });
    add(box, "title", {}, `#${m + 1}: ${data.names[m]}, ${data.labels[m][0].at(-1)}`);
  });
  addAreas("blocked");
  const most = point.flow[1].reduce((a, b) => Math.max(a, b), 0);
  const thickest = Math.max(2 * zoom * THINNEST, Math.min(zoom * THICKEST, 0.7 * point.aisle));
  for (const kind of ["flow", "link"]) {
    const [lines, flows] = point[kind];
    lines.forEach((line, k) => {
      const thickness = zoom * THINNEST + ((thickest - zoom * THINNEST) * flows[k]) / most;
      add(addLine(svg, line, { class: kind, "stroke-width": thickness }), "title", {}, `Flow ${flows[k]}`);
    });
  }
  for (const [kind, lines] of Object.entries(marks)) for (const line of lines) addLine(svg, line, { class: kind });
  const key = point.boxes.flatMap((box, m) =>
    nameMachine(svg, box, m, data, text, (zoom < 1 ? 0.7 : 0.58) * text) ? [] : [`#${m + 1}\u00a0${data.names[m]}`]);
  return { most, key };
}

function setUpExplorer(explorer) {
  const part = (selector) => explorer.querySelector(selector);
  const data = JSON.parse(part("script").textContent);
  const front = part(".front"), slider = part("input");

  function choose(place) {
    const point = data.points[place];
    const { most, key } = drawPlan(part(".plan"), point, data);
    part(".values").textContent = point.title;
    part(".key").textContent = key.join(" · ");
    part(".layout").textContent = point.layout;
    part(".facts").textContent = point.facts.join("\n");
    part(".about").textContent = [
      "Sizes are length × width. Point at a machine for its name and size.",
      most ? `Orange lines are flows, and the thickest carries ${most}. ${point.note}` : "",
      data.hall ? `The hall is ${data.hall}${point.lines.hall.length ? ", and is dashed" : ""}.` : "",
      data.pinned.length ? "Yellow machines are pinned." : "",
      data.fixed.length ? "Grey machines are fixed." : "",
      point.turned.length ? "Those with a thick outline are turned by 90°." : "",
      point.areas.band.length ? "Grey strips are the rows' bands." : "",
      point.areas.blocked.length ? "Black areas are blocked." : "",
      point.lines.apart.length ? "Thin purple lines join machines that must be apart." : "",
      point.lines.range.length ? "Dotted purple lines show where their midpoints may lie." : "",
      point.lines.neighbours.length ? "Purple bars join neighbours." : "",
      point.lines.clearance.length ? "Black lines are wider clearances." : "",
    ].join(" ");
    if (!front) return;
    slider.value = place;
    slider.setAttribute("aria-valuetext", point.title);
    Object.assign(part(".chosen").style, { left: `${100 * point.at[0]}%`, top: `${100 * point.at[1]}%` });
  }

  slider?.addEventListener("input", () => choose(slider.valueAsNumber));
  front?.addEventListener("click", (event) => {
    const box = front.getBoundingClientRect();
    const distances = data.points.map(({ at: [x, y] }) =>
      Math.hypot(box.left + x * box.width - event.clientX, box.top + y * box.height - event.clientY));
    choose(distances.indexOf(Math.min(...distances)));
  });
  choose(data.first);
}

function setUpChooser(chooser) {
  const select = chooser.querySelector("select");
  const panels = chooser.parentElement.querySelectorAll(".panel");
  const show = () => panels.forEach((panel, k) => panel.classList.toggle("away", k !== select.selectedIndex));
  select.addEventListener("change", show);
  chooser.hidden = false;
  show();
}

document.querySelectorAll(".chooser").forEach(setUpChooser);
document.querySelectorAll(".explorer").forEach(setUpExplorer);
