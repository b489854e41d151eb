// Zoom, search and machines' details, for a floor plan and for today's, which shares its scale.

const MARGINS = { left: 24, top: 24, right: 48, bottom: 8 }; // in pixels, as are the next lines
const LOWEST_PLAN = 200, FOUND_SIZE = 56, LEAST_DRAG = 4;
const SMALLEST_TYPE = { screen: 10.1, paper: 5 }, TALLEST_PLAN = { screen: 560, paper: 380 };
const ZOOM_STEP = 1.6, MOST_ZOOM = 400;

// Each machine's line of the coordinates, by its number. Only a name, which is first, holds commas.
function placesIn(csv) {
  const [[, ...keys], ...lines] = csv.trimEnd().split("\n").map((line) => line.split(","));
  const places = [];
  for (const cells of lines) {
    const place = Object.fromEntries(cells.slice(-keys.length).map((cell, k) => [keys[k], cell]));
    places[place.number - 1] = place;
  }
  return places;
}

class Viewer {
  plans = []; // those shown, each with its svg, its point and its machines' places
  zoom = 1;
  centre = [0, 0]; // in the instance's unit, with y downwards
  machine = null;
  matches = [];
  onPaper = false;

  constructor(figure, data) {
    Object.assign(this, { data, part: (selector) => figure.querySelector(selector) });
    this.svgs = [...figure.querySelectorAll("svg")];
    for (const svg of this.svgs) {
      this.followPointers(svg);
      svg.addEventListener("keydown", (event) => this.press(event));
    }
    for (const button of figure.querySelectorAll("[data-zoom]")) {
      button.addEventListener("click", () => this.zoomBy(ZOOM_STEP ** Number(button.dataset.zoom)));
    }
    const search = this.part(".search");
    search.addEventListener("input", () => this.search(search.value));
    search.addEventListener("keydown", (event) => event.key === "Enter" && this.nextMatch());
    new ResizeObserver(() => requestAnimationFrame(() => this.paint())).observe(figure);
  }

  show(points) {
    this.plans = points.map((point, k) => {
      const svg = this.svgs[k];
      svg.replaceChildren();
      const [floor, text] = [add(svg, "g", {}), add(svg, "g", {})];
      drawFloor(floor, point, this.data, points[0].moved);
      return { svg, point, floor, text, places: placesIn(point.csv) };
    });
    const frames = points.map(({ frames: [frame], scale }) => frame.map((value) => value / scale));
    this.low = [0, 1].map((axis) => Math.min(...frames.map((frame) => frame[axis])));
    this.high = [0, 1].map((axis) => Math.max(...frames.map((frame) => frame[axis] + frame[axis + 2])));
    this.zoom = 1;
    this.paint();
    this.select(this.machine);
  }

  paint() {
    const width = this.onPaper ? PAPER_WIDTH : this.svgs[0].clientWidth;
    if (!width || !this.plans.length) return;
    const medium = this.onPaper ? "paper" : "screen";
    const { left, top, right, bottom } = MARGINS, span = this.high.map((high, axis) => high - this.low[axis]);
    const whole = Math.min((width - left - right) / span[0], TALLEST_PLAN[medium] / span[1]);
    const lowest = LOWEST_PLAN * (this.zoom > 1 ? 1.6 : 1); // a zoomed plan needs room around a machine
    const height = Math.max(lowest, whole * span[1] + top + bottom);
    const room = [width - left - right, height - top - bottom];
    this.pixels = whole * this.zoom; // in one unit
    this.middle = [left + room[0] / 2, top + room[1] / 2];
    this.centre = this.centre.map((value, axis) => {
      const half = Math.min(span[axis], room[axis] / this.pixels) / 2;
      return Math.min(Math.max(value, this.low[axis] + half), this.high[axis] - half);
    });
    const [dx, dy] = this.middle.map((value, axis) => value - this.pixels * this.centre[axis]);
    const unnamed = this.plans.map((plan) => {
      const k = this.pixels / plan.point.scale;
      plan.onScreen = ([x, y, length, width]) => [dx + k * x, dy + k * y, k * length, k * width];
      plan.svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
      plan.svg.classList.toggle("zoomed", this.zoom > 1);
      plan.floor.setAttribute("transform", `translate(${dx} ${dy}) scale(${k})`);
      const smallest = SMALLEST_TYPE[medium];
      return drawText(plan.text, plan.point, this.data, plan.onScreen, [width, height], smallest);
    });
    const keyed = this.data.keyed ? [...new Set(unnamed.flat())].sort((a, b) => a - b) : [];
    this.part(".key").textContent = keyed.map((m) => `#${m + 1}\u00a0${this.data.names[m]}`).join(" · ");
  }

  // What is at the pixel `at` stays there.
  zoomBy(factor, at = this.middle) {
    const zoom = Math.min(Math.max(this.zoom * factor, 1), MOST_ZOOM), shrink = this.zoom / zoom;
    this.centre = this.centre.map((value, axis) => value + ((at[axis] - this.middle[axis]) * (1 - shrink)) / this.pixels);
    this.zoom = zoom;
    this.paint();
  }

  select(m) {
    this.machine = m;
    const matches = new Set(this.matches);
    for (const { floor } of this.plans) {
      floor.querySelectorAll(".machine").forEach((box, k) => {
        box.classList.toggle("selected", k === m);
        box.classList.toggle("match", matches.has(k));
      });
    }
    this.part(".machine-details").textContent =
      m === null ? "Point at a machine, tap it, or use the arrow keys on the plan." : this.details(m);
  }

  details(m) {
    const short = (number) => Number(number).toLocaleString("en", { maximumFractionDigits: 3 });
    const where = (at) => `row ${at.row}, place ${at.position}, centre at x = ${short(at.x)}, y = ${short(at.y)}`;
    const [{ point, places }, today] = this.plans, at = places[m];
    const size = `${short(at.length)} × ${short(at.width)} ${at.unit}`.trim();
    const before = today && point.moved.includes(m) ? ` Today: ${where(today.places[m])}.` : "";
    return `${this.data.names[m]} (#${m + 1}): ${size}, ${where(at)}.${before}`;
  }

  // Selects a machine and brings it to the middle.
  goTo(m, { enlarge }) {
    const { boxes, scale } = this.plans[0].point, [x, y, length, width] = boxes[m].map((value) => value / scale);
    const wanted = FOUND_SIZE / (Math.sqrt(length * width) * this.pixels);
    if (enlarge) this.zoom = Math.min(this.zoom * Math.max(1, wanted), MOST_ZOOM);
    this.centre = [x + length / 2, y + width / 2];
    this.paint();
    this.select(m);
  }

  search(text) {
    const wanted = text.trim().toLowerCase(), names = this.data.names.map((name) => name.toLowerCase());
    const having = (test) => (wanted ? [...names.keys()].filter(test) : []);
    const exact = having((m) => names[m] === wanted || `#${m + 1}` === wanted);
    this.matches = [...new Set([...exact, ...having((m) => names[m].includes(wanted))])];
    this.machine = null;
    this.zoomBy(0);
    this.nextMatch();
  }

  nextMatch() {
    const count = this.matches.length, next = (this.matches.indexOf(this.machine) + 1) % count;
    const searching = this.part(".search").value.trim();
    this.part(".matches").value = count ? `${next + 1} of ${count}` : searching ? "No such machine" : "";
    if (count) this.goTo(this.matches[next], { enlarge: true });
    else this.select(null);
  }

  press(event) {
    const zoom = { "+": ZOOM_STEP, "=": ZOOM_STEP, "-": 1 / ZOOM_STEP, 0: 0 }[event.key];
    const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
    if ((zoom === undefined && !step) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    if (step) this.goTo(this.neighbour(step), { enlarge: false });
    else this.zoomBy(zoom);
  }

  // The nearest machine in that direction, along the row or across the rows.
  neighbour([along, across]) {
    const { places } = this.plans[0], from = places[this.machine];
    if (!from) return places.findIndex((at) => at.position === "1");
    const rows = (m) => places[m].row - from.row, offset = (m) => places[m].x - from.x;
    const ahead = [...places.keys()].filter((m) => (along ? !rows(m) && offset(m) * along > 0 : rows(m) * across > 0));
    ahead.sort((a, b) => Math.abs(rows(a)) - Math.abs(rows(b)) || Math.abs(offset(a)) - Math.abs(offset(b)));
    return ahead[0] ?? this.machine;
  }

  // Selects the machine nearest to a pixel, if it is within `reach`.
  pick(svg, [px, py], reach) {
    const { point, onScreen } = this.plans.find((plan) => plan.svg === svg);
    const distances = point.boxes.map(onScreen).map(([x, y, length, width]) =>
      Math.hypot(Math.max(x - px, 0, px - x - length), Math.max(y - py, 0, py - y - width)));
    const nearest = distances.indexOf(Math.min(...distances));
    if (distances[nearest] <= reach && nearest !== this.machine) this.select(nearest);
  }

  followPointers(svg) {
    const down = new Map();
    let dragged = 0;
    const pixelOf = ({ clientX, clientY }) => {
      const box = svg.getBoundingClientRect();
      return [clientX - box.left, clientY - box.top];
    };
    const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
    svg.addEventListener("pointerdown", (event) => {
      down.set(event.pointerId, pixelOf(event));
      svg.setPointerCapture(event.pointerId);
      dragged = 0;
    });
    svg.addEventListener("pointermove", (event) => {
      const now = pixelOf(event), before = down.get(event.pointerId);
      if (!before) return this.pick(svg, now, 0);
      down.set(event.pointerId, now);
      dragged += distance(now, before);
      const other = [...down.values()].find((at) => at !== now);
      if (other) return this.zoomBy(distance(now, other) / (distance(before, other) || 1), other);
      this.centre = this.centre.map((value, axis) => value - (now[axis] - before[axis]) / this.pixels);
      this.paint();
    });
    svg.addEventListener("pointerup", (event) => dragged < LEAST_DRAG && this.pick(svg, pixelOf(event), FOUND_SIZE / 2));
    svg.addEventListener("lostpointercapture", (event) => down.delete(event.pointerId));
    svg.addEventListener("dblclick", (event) => this.zoomBy(ZOOM_STEP, pixelOf(event)));
    svg.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return; // the wheel alone scrolls the page
      event.preventDefault();
      this.zoomBy(ZOOM_STEP ** Math.max(-1, Math.min(1, -event.deltaY / 50)), pixelOf(event));
    }, { passive: false });
  }
}
