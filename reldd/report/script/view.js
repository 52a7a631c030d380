// Which piece of the sheet the canvas shows, how the user moves it, and what lies under a point.

const NEAREST = 2; // pixels to a unit of the sheet

class View {
  // `on` has what to do when the view has `moved`, and when a point is `clicked` or `hovered` over.
  constructor(canvas, map, on) {
    Object.assign(this, { canvas, map, on, width: 0, height: 0, links: map.shapeOf.length, isWhole: true });
    this.shapes = map.shapes.map((steps) => {
      const path = [...steps];
      for (let at = 2; at < path.length; at++) path[at] += path[at - 2];
      return path;
    });
    this.boxes = this.shapes.map((path) => boxOf([path]));
    new ResizeObserver(() => this.resized()).observe(canvas);
    this.listen();
  }

  // The coordinates along a link, or of a node, in turn across and down.
  path(part) {
    const at = 2 * (part - this.links);
    return at < 0 ? this.shapes[this.map.shapeOf[part]] : [this.map.points[at], this.map.points[at + 1]];
  }

  across(x) {
    return (x - this.x) * this.scale + this.width / 2;
  }

  down(y) {
    return (y - this.y) * this.scale + this.height / 2;
  }

  meets([left, top, right, bottom]) {
    return (
      this.across(right) >= 0 &&
      this.across(left) <= this.width &&
      this.down(bottom) >= 0 &&
      this.down(top) <= this.height
    );
  }

  shows(part) {
    const path = this.path(part);
    if (part >= this.links) return this.meets([...path, ...path]);
    if (!this.meets(this.boxes[this.map.shapeOf[part]])) return false;
    for (let at = 2; at < path.length; at += 2) {
      const [u, v, x, y] = path.slice(at - 2, at + 2);
      const aside = Math.abs((x - u) * (this.y - v) - (y - v) * (this.x - u)) * this.scale;
      if (
        this.meets(boxOf([[u, v, x, y]])) &&
        2 * aside <= Math.abs(x - u) * this.height + Math.abs(y - v) * this.width
      )
        return true;
    }
    return false;
  }

  scaleFor([left, top, right, bottom], margin) {
    return Math.min(
      Math.max(this.width - 2.4 * margin, 40) / (right - left),
      Math.max(this.height - 2 * margin, 40) / (bottom - top),
      NEAREST,
    );
  }

  get wholeScale() {
    return this.scaleFor([0, 0, ...this.map.size], Math.min(this.width / 14, 30));
  }

  limited(scale) {
    return Math.min(Math.max(scale, this.wholeScale / 2), NEAREST);
  }

  moveTo(x, y, scale, isWhole = false) {
    const [across, down] = this.map.size,
      within = (value, most) => Math.min(Math.max(value, 0), most);
    Object.assign(this, { x: within(x, across), y: within(y, down), scale, isWhole });
    this.on.moved();
  }

  showAll() {
    this.moveTo(this.map.size[0] / 2, this.map.size[1] / 2, this.wholeScale, true);
  }

  pan(right, down) {
    this.moveTo(this.x - right / this.scale, this.y - down / this.scale, this.scale);
  }

  // What is under the point stays there.
  zoom(factor, u = this.width / 2, v = this.height / 2) {
    const scale = this.limited(this.scale * factor),
      shift = 1 / this.scale - 1 / scale;
    this.moveTo(this.x + (u - this.width / 2) * shift, this.y + (v - this.height / 2) * shift, scale);
  }

  // Bring some paths into view, near enough to tell parts apart. A view that does so already stays.
  reveal(paths) {
    if (!paths.length) return;
    const box = boxOf(paths),
      [left, top, right, bottom] = box;
    const legible = this.wholeScale * Math.max(1, Math.sqrt(this.shapes.length / 150));
    const scale = this.limited(
      Math.min(Math.max(this.scale, legible), Math.max(this.scaleFor(box, 50), this.wholeScale)),
    );
    const inside = this.meets([right, bottom, left, top]); // with its corners swapped, a box meets only what holds it
    if (!inside || scale > 1.5 * this.scale) this.moveTo((left + right) / 2, (top + bottom) / 2, scale);
  }

  // The node or the links that are nearest to a point of the canvas, within so many pixels.
  partsAt(u, v, reach) {
    const x = this.x + (u - this.width / 2) / this.scale,
      y = this.y + (v - this.height / 2) / this.scale;
    const { points, shapeOf } = this.map;
    let least = reach / this.scale,
      shape = -1,
      node = -1;
    this.boxes.forEach(([left, top, right, bottom], at) => {
      if (x < left - least || x > right + least || y < top - least || y > bottom + least) return;
      const distance = distanceTo(this.shapes[at], x, y);
      if (distance < least) [least, shape] = [distance, at];
    });
    // A node goes before the links that end at it, but leaves the middle of a short one to be chosen.
    const [left, top, right, bottom] = this.boxes[shape] ?? [0, 0, 0, 0];
    least += Math.min(5 / this.scale, Math.hypot(right - left, bottom - top) / 4);
    for (let at = 0; at < points.length; at += 2) {
      const distance = Math.hypot(points[at] - x, points[at + 1] - y);
      if (distance <= least) [least, node] = [distance, at / 2];
    }
    if (node >= 0 || shape < 0) return node >= 0 ? [this.links + node] : [];
    const own = this.shapes[shape],
      isReverse = (path) =>
        path.length === own.length && path.every((value, at) => value === own[own.length - 2 - at + 2 * (at % 2)]);
    return range(this.links).filter((link) => shapeOf[link] === shape || isReverse(this.shapes[shapeOf[link]]));
  }

  resized() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    if (!width || !height || matchMedia("print").matches) return;
    Object.assign(this, { width, height });
    if (this.isWhole) this.showAll();
    else this.on.moved();
  }

  listen() {
    const { canvas } = this,
      fingers = new Map();
    const spot = (event) => [event.offsetX, event.offsetY];
    let travelled = 0;
    canvas.onpointerdown = (event) => {
      if (event.button) return;
      canvas.setPointerCapture(event.pointerId);
      travelled = fingers.size ? Infinity : 0;
      fingers.set(event.pointerId, spot(event));
    };
    canvas.onpointermove = (event) => {
      const [u, v] = spot(event),
        before = fingers.get(event.pointerId);
      if (!before) return this.on.hovered([u, v]);
      fingers.set(event.pointerId, [u, v]);
      if ((travelled += Math.hypot(u - before[0], v - before[1])) < 5) return;
      this.pan((u - before[0]) / fingers.size, (v - before[1]) / fingers.size);
      const other = [...fingers].find(([id]) => id !== event.pointerId)?.[1];
      const apart = ([x, y]) => Math.hypot(x - other[0], y - other[1]) || 1;
      if (other) this.zoom(apart([u, v]) / apart(before), (u + other[0]) / 2, (v + other[1]) / 2);
    };
    canvas.onpointerup = (event) => {
      if (!fingers.delete(event.pointerId) || travelled >= 5) return;
      this.on.clicked(this.partsAt(...spot(event), event.pointerType === "touch" ? 18 : 9), event.shiftKey);
    };
    canvas.onpointercancel = (event) => fingers.delete(event.pointerId);
    canvas.onpointerleave = () => this.on.hovered(null);
    canvas.ondblclick = (event) => this.zoom(2, ...spot(event));
    canvas.addEventListener(
      "wheel",
      (event) => {
        event.preventDefault();
        // A pinch on a touchpad comes with Ctrl, and in small steps.
        const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 4 : 1);
        this.zoom(Math.exp(-Math.max(-250, Math.min(pixels, 250)) / 400), ...spot(event));
      },
      { passive: false },
    );
    const keys = new Map(
      Object.entries({
        ArrowLeft: () => this.pan(60, 0),
        ArrowRight: () => this.pan(-60, 0),
        ArrowUp: () => this.pan(0, 60),
        ArrowDown: () => this.pan(0, -60),
        "+": (byId("zoom-in").onclick = () => this.zoom(1.6)),
        "=": () => this.zoom(1.6),
        "-": (byId("zoom-out").onclick = () => this.zoom(1 / 1.6)),
        0: (byId("zoom-all").onclick = () => this.showAll()),
        Enter: () => this.on.clicked(this.partsAt(this.width / 2, this.height / 2, this.width), false),
      }),
    );
    canvas.addEventListener("keydown", (event) => {
      if (!keys.has(event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      keys.get(event.key)();
    });
  }
}

function boxOf(paths) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const path of paths) {
    path.forEach((value, at) => {
      box[at % 2] = Math.min(box[at % 2], value);
      box[2 + (at % 2)] = Math.max(box[2 + (at % 2)], value);
    });
  }
  return box;
}

function distanceTo(path, x, y) {
  let least = Infinity;
  for (let at = 2; at < path.length; at += 2) {
    const u = path[at - 2],
      v = path[at - 1],
      right = path[at] - u,
      down = path[at + 1] - v;
    const share = Math.min(Math.max(((x - u) * right + (y - v) * down) / (right * right + down * down || 1), 0), 1);
    least = Math.min(least, Math.hypot(u + share * right - x, v + share * down - y));
  }
  return least;
}
