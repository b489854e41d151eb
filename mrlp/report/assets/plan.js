// Painting a floor plan. Every position and length comes from mrlp/formats/floor_plan.py.

const THINNEST = 5, THICKEST = 45; // flows, in a plan's own whole numbers
const LETTER = 0.6, LARGEST_TYPE = 13, AXIS_TYPE = 12; // a share of the type's size; pixels

function add(parent, tag, attributes, text) {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

function addLine(parent, [x1, y1, x2, y2], attributes) {
  return add(parent, "line", { x1, y1, x2, y2, ...attributes });
}

const greatestFlow = (point) => point.flow[1].reduce((a, b) => Math.max(a, b), 0);

// All but the text, which depends on the zoom. `moved` are machines to mark.
function drawFloor(group, point, data, moved) {
  const addBox = ([x, y, width, height], kind) => add(group, "rect", { class: kind, x, y, width, height });
  addBox(point.frames[1], "floor");
  for (const box of point.areas.band) addBox(box, "band");
  const { spur, apart, ...marks } = point.lines;
  for (const line of apart) addLine(group, line, { class: "apart" });
  for (const line of spur) addLine(group, line, { class: "spur" });
  const kinds = Object.entries({ pinned: data.pinned, fixed: data.fixed, turned: point.turned, moved });
  point.boxes.forEach((box, m) => {
    const own = kinds.filter(([, machines]) => machines.includes(m)).map(([kind]) => kind);
    addBox(box, ["machine", ...own].join(" "));
  });
  for (const box of point.areas.blocked) addBox(box, "blocked");
  const most = greatestFlow(point);
  const thickest = Math.max(2 * THINNEST, Math.min(THICKEST, 0.7 * point.aisle));
  for (const kind of ["flow", "link"]) {
    const [lines, flows] = point[kind];
    lines.forEach((line, k) => {
      const thickness = THINNEST + ((thickest - THINNEST) * flows[k]) / most;
      add(addLine(group, line, { class: kind, "stroke-width": thickness }), "title", {}, `Flow ${flows[k]}`);
    });
  }
  for (const [kind, lines] of Object.entries(marks)) for (const line of lines) addLine(group, line, { class: kind });
}

function fitted(lines, [, , length, width]) {
  const along = LETTER * Math.max(...lines.map((line) => line.length)), across = 1.2 * lines.length;
  const flat = 0.92 * Math.min(length / along, width / across);
  const upright = 0.92 * Math.min(width / along, length / across);
  const turned = flat < 0.8 * LARGEST_TYPE && upright > 1.1 * flat;
  return { lines, turned, size: Math.min(LARGEST_TYPE, turned ? upright : flat) };
}

// The name with the size, or the name, or the number: the first that fits in type of `smallest`.
function labelOf(m, box, data, smallest) {
  const [withSize, ...ways] = data.labels[m].map((lines) => fitted(lines, box));
  if (withSize.size >= 0.9 * LARGEST_TYPE) return { ...withSize, named: true };
  const best = ways.reduce((a, b) => (b.size > a.size ? b : a));
  if (best.size >= smallest) return { ...best, named: true };
  const number = fitted([data.keyed ? `#${m + 1}` : `${m + 1}`], box);
  return number.size >= smallest ? number : { lines: [] };
}

// In pixels: `onScreen` gives a box's. Returns the machines in view whose names did not fit.
function drawText(group, point, data, onScreen, [right, bottom], smallest) {
  const text = (attributes, words) => add(group, "text", { "font-size": AXIS_TYPE, ...attributes }, words);
  const [left, top, across] = onScreen(point.frames[0]), [x, y, length, width] = onScreen(point.frames[1]);
  group.replaceChildren();
  text({ x: x + length / 2, y: top - AXIS_TYPE }, point.length);
  text({ transform: `translate(${left - AXIS_TYPE} ${y + width / 2}) rotate(-90)` }, point.width);
  let last = Infinity;
  point.rows.forEach((line, k) => {
    const [, y] = onScreen([0, line, 0, 0]);
    if (point.rows.length === 1 || last - y < AXIS_TYPE) return;
    text({ class: "row", x: left + across + 4, y }, `Row ${k + 1}`);
    last = y;
  });
  return point.boxes.map(onScreen).flatMap((box, m) => {
    const [x, y, length, width] = box;
    if (x > right || y > bottom || x + length < 0 || y + width < 0) return [];
    const { lines, turned, size, named } = labelOf(m, box, data, smallest);
    const transform = `translate(${x + length / 2} ${y + width / 2}) rotate(${turned ? -90 : 0})`;
    lines.forEach((line, k) =>
      text({ class: "name", transform, y: 1.2 * size * (k - (lines.length - 1) / 2), "font-size": size }, line));
    return named ? [] : [m];
  });
}

function legendOf(point, data) {
  const most = greatestFlow(point);
  return [
    "Sizes are length × width.",
    most ? `Orange lines are flows, and the thickest carries ${most}. ${point.note}` : "",
    data.hall ? `The hall is ${data.hall}${point.lines.hall.length ? ", and is dashed" : ""}.` : "",
    point.moved.length ? "Green machines move." : "",
    data.pinned.length ? "Yellow machines are pinned." : "",
    data.fixed.length ? "Grey machines are fixed." : "",
    point.turned.length ? "Those with a thick outline are turned by 90°." : "",
    point.areas.band.length ? "Grey strips are the rows' bands." : "",
    point.areas.blocked.length ? "Solid areas without a name are blocked." : "",
    point.lines.apart.length ? "Thin purple lines join machines that must be apart." : "",
    point.lines.range.length ? "Dotted purple lines show where their midpoints may lie." : "",
    point.lines.neighbours.length ? "Purple bars join neighbours." : "",
    point.lines.clearance.length ? "Lines between machines are wider clearances." : "",
  ].join(" ");
}
