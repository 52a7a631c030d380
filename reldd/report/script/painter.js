// Drawing a scene on the canvas.

const CROWD = 2000; // lines in view, from which on a moving map is the last picture, shifted, until it comes to rest
const DETAIL = 500; // lines in view, up to which nodes, devices and arrows are drawn
const INK = "#1f2933",
  MUTED = "#66727f",
  BLUE = "#2b6cb0",
  TARGET = "#12a4c9";
const SIDES = [
  [1, 0],
  [-1, 0],
  [0, -1],
  [0, 1],
  [1, -1],
  [-1, 1],
  [1, 1],
  [-1, -1],
];

class Painter {
  constructor(view, network, labels) {
    Object.assign(this, { view, network, labels, pen: view.canvas.getContext("2d"), last: null });
    this.oneWay = new Set([...network.oneWay].map((link) => view.map.shapeOf[link]));
  }

  show(scene) {
    this.scene = scene;
    this.shapeTones = new Uint8Array(this.view.shapes.length);
    this.view.map.shapeOf.forEach(
      (shape, link) => (this.shapeTones[shape] = Math.max(this.shapeTones[shape], scene.tones[link])),
    );
    this.rest();
  }

  // Draw in the next frame, in full.
  rest() {
    this.last = null;
    this.request();
  }

  request() {
    this.frame ||= requestAnimationFrame(() => {
      this.frame = 0;
      const { view, pen, last } = this,
        { canvas } = view,
        ratio = devicePixelRatio;
      if (!view.width) return;
      const [width, height] = [view.width, view.height].map((side) => Math.round(side * ratio));
      if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
      pen.setTransform(ratio, 0, 0, ratio, 0, 0);
      pen.clearRect(0, 0, view.width, view.height);
      if (!last) return this.draw();
      const grown = view.scale / last.scale,
        across = last.width * grown,
        down = last.height * grown;
      pen.drawImage(this.picture, view.across(last.x) - across / 2, view.down(last.y) - down / 2, across, down);
    });
  }

  draw() {
    const { view, pen, scene, network } = this;
    const shapes = range(view.shapes.length).filter((shape) => view.meets(view.boxes[shape]));
    const nodes = range(network.nodes).filter((node) => view.shows(network.links + node));
    const detailed = shapes.length <= DETAIL,
      weight = Math.min(Math.max(10 / Math.sqrt(shapes.length), 0.35), 1.1);
    const spot = (node) => view.path(network.links + node);
    this.stroke(scene.halo, "#8fc1f7", 8 + 6 * weight, 16 + 6 * weight);
    scene.palette.forEach(({ colour, heat }, tone) => {
      const own = shapes.filter((shape) => this.shapeTones[shape] === tone);
      this.stroke(
        own.map((shape) => view.shapes[shape]),
        colour,
        Math.max(1.8 * weight, 0.8) + (0.1 + 0.75 * weight) * heat,
      );
      if (detailed)
        this.arrows(
          own.filter((shape) => this.oneWay.has(shape)),
          colour,
          4 + 2 * weight + heat / 2,
        );
    });
    scene.palette.forEach(({ colour, heat }, tone) => {
      if (!heat && !detailed) return;
      const own = nodes.filter((node) => scene.tones[network.links + node] === tone);
      this.stroke(own.map(spot), heat ? colour : MUTED, 0, heat ? weight * (6 + 1.5 * heat) + heat / 2 : 5 * weight);
    });
    for (const { paths, colour, dashed } of scene.drawn) this.stroke(paths, colour, 4, 12, dashed);
    const side = network.sources.length > 60 ? 3 + 4 * weight : 6 + 5 * weight;
    for (const node of network.isHub ? [] : network.sources)
      this.square(this.onCanvas(spot(node)), side, BLUE, "white");
    this.stroke(view.map.targets.map(spot), TARGET, 0, 11);
    const devices = detailed ? network.devices.filter((device) => view.shows(device.end >> 1)) : [];
    for (const { end, open } of devices) {
      const place = this.placeOf(end);
      if (place[4] > 24) this.square(place, 4 + 2 * weight, open ? "white" : MUTED, open ? MUTED : "white", true);
    }
    this.write(nodes, detailed ? shapes : []);
    for (const { device, colour } of scene.devices) this.square(this.placeOf(device.end), 9, colour, "white", true);
    if (shapes.length < CROWD) return;
    this.picture ??= element("canvas");
    Object.assign(this.picture, { width: view.canvas.width, height: view.canvas.height })
      .getContext("2d")
      .drawImage(view.canvas, 0, 0);
    this.last = { x: view.x, y: view.y, scale: view.scale, width: view.width, height: view.height };
  }

  onCanvas([x, y]) {
    return [this.view.across(x), this.view.down(y)];
  }

  // The point of the canvas at a share of a path's length, but no more than so many pixels along; the direction there;
  // and the whole length.
  along(path, share, most = Infinity) {
    const points = range(path.length / 2).map((at) => this.onCanvas(path.slice(2 * at)));
    const lengths = points.slice(1).map(([x, y], at) => Math.hypot(x - points[at][0], y - points[at][1]));
    const total = lengths.reduce((a, b) => a + b, 0);
    let left = share <= 0.5 ? Math.min(share * total, most) : Math.max(share * total, total - most);
    for (const [at, length] of lengths.entries()) {
      const [u, v] = points[at],
        right = (points[at + 1][0] - u) / length,
        down = (points[at + 1][1] - v) / length;
      if (length && left <= length) return [u + left * right, v + left * down, right, down, total];
      left -= length;
    }
    return [...points.at(-1), 0, 0, total];
  }

  placeOf(end) {
    return this.along(this.view.path(end >> 1), end & 1 ? 0.72 : 0.28, 16);
  }

  // Lines of one width, and a dot for each path that is one point. One long path would be slow to rasterise.
  stroke(paths, colour, width, diameter = 0, dashed = false) {
    const { pen, view } = this;
    Object.assign(pen, {
      strokeStyle: colour,
      fillStyle: colour,
      lineWidth: width,
      lineCap: width > 1.5 ? "round" : "butt",
      lineJoin: "round",
    });
    pen.setLineDash(dashed ? [5, 8] : []);
    for (const path of paths) {
      pen.beginPath();
      if (path.length === 2) {
        pen.arc(view.across(path[0]), view.down(path[1]), diameter / 2, 0, 2 * Math.PI);
        pen.fill();
      } else {
        for (let at = 0; at < path.length; at += 2) pen.lineTo(view.across(path[at]), view.down(path[at + 1]));
        pen.stroke();
      }
    }
    pen.setLineDash([]);
  }

  arrows(shapes, colour, size) {
    const { pen } = this;
    pen.fillStyle = colour;
    pen.beginPath();
    for (const shape of shapes) {
      const [x, y, right, down, length] = this.along(this.view.shapes[shape], 0.62);
      if (length < 5 * size) continue;
      pen.moveTo(x + size * right, y + size * down);
      for (const aside of [0.7, -0.7]) pen.lineTo(x - size * (right + aside * down), y - size * (down - aside * right));
    }
    pen.fill();
  }

  square([x, y], side, fillStyle, strokeStyle, onItsTip = false) {
    const { pen } = this;
    pen.save();
    Object.assign(pen, { fillStyle, strokeStyle, lineWidth: 1 }).translate(x, y);
    pen.rotate(onItsTip ? Math.PI / 4 : 0);
    pen.fillRect(-side / 2, -side / 2, side, side);
    pen.strokeRect(-side / 2, -side / 2, side, side);
    pen.restore();
  }

  // Ranks, and then the names that matter most, each where it covers no other, and least of the network.
  write(nodes, shapes) {
    const { pen, view, scene, network } = this;
    const taken = scene.devices.map(({ device }) => [...this.placeOf(device.end).slice(0, 2), 6]);
    const marks = shapes.flatMap((shape) => range(9).map((step) => this.along(view.shapes[shape], step / 8)));
    const dots = shapes.length ? nodes.map((node) => this.onCanvas(view.path(network.links + node))) : [];
    const room = ([x, y], half, gaps, most = Infinity) => {
      if (x < 0 || y < 0 || x > view.width || y > view.height) return null;
      const spots = gaps.flatMap((gap) =>
        SIDES.map(([right, down]) => {
          const apart = right && down ? gap - 4 : gap; // a corner comes nearer
          return [x + right * (half + apart), y + down * (7 + apart), half];
        }),
      );
      const near = (points, [u, v], across, down) =>
        points.filter(([a, b]) => Math.abs(u - a) < across && Math.abs(v - b) < down);
      const [nearMarks, nearDots] = [marks, dots].map((points) =>
        near(points, [x, y], 2 * half + 50, 70).filter(([a, b]) => Math.hypot(a - x, b - y) > 1),
      );
      const cost = (spot) =>
        near(nearMarks, spot, half + 3, 9).length +
        4 * near(nearDots, spot, half + 5, 11).length +
        Math.hypot(spot[0] - x, spot[1] - y) / (half + 4);
      const [spot] = spots
        .filter(
          ([u, v]) =>
            u > half &&
            u < view.width - half &&
            v > 8 &&
            v < view.height - 8 &&
            taken.every(([a, b, other]) => Math.abs(u - a) > half + other + 1 || Math.abs(v - b) > 15),
        )
        .sort((a, b) => cost(a) - cost(b));
      if (!spot || cost(spot) > most) return null;
      taken.push(spot);
      return spot;
    };
    Object.assign(pen, { textAlign: "center", textBaseline: "middle", font: "bold 10px system-ui, sans-serif" });
    scene.ranked.forEach((path, at) => {
      const point = path && this.along(path, 0.5),
        spot = point && room(point, 8, [7, 24, 41]);
      if (!spot) return;
      Object.assign(pen, { strokeStyle: INK, fillStyle: INK, lineWidth: 0.7 }).beginPath();
      pen.moveTo(point[0], point[1]);
      pen.lineTo(spot[0], spot[1]);
      pen.stroke();
      pen.beginPath();
      pen.arc(spot[0], spot[1], 8, 0, 2 * Math.PI);
      pen.fill();
      Object.assign(pen, { fillStyle: "white" }).fillText(at + 1, spot[0], spot[1] + 0.5);
    });
    Object.assign(pen, { font: "11px system-ui, sans-serif", strokeStyle: "white", lineWidth: 3 });
    const few = nodes.length <= (view.width * view.height) / 3000,
      sources = network.sources.length <= 10 ? network.sources : [];
    const first = [...scene.named, ...view.map.targets, ...sources];
    const tone = (node) => scene.tones[network.links + node];
    for (const node of new Set([...first, ...(few ? nodes.sort((a, b) => tone(b) - tone(a)) : [])])) {
      const letters = [...this.labels[node]],
        name = letters.length > 28 ? `${letters.slice(0, 27).join("")}…` : this.labels[node];
      const spot = room(
        this.onCanvas(view.path(network.links + node)),
        pen.measureText(name).width / 2,
        [6],
        first.includes(node) ? Infinity : 9,
      );
      if (!spot) continue;
      pen.fillStyle = scene.named.includes(node) ? INK : MUTED;
      pen.strokeText(name, spot[0], spot[1]);
      pen.fillText(name, spot[0], spot[1]);
    }
  }
}
