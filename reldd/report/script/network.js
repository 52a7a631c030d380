// Who is cut off, and for how long. The tests hold this to the package's own answers.
//
// Parts are numbered as in a `Structure`: links, nodes, shared risks. A link has the ends 2 * link and 2 * link + 1.

const UNKNOWN = Number.MAX_VALUE; // the hours of switching, where none are given: after all else but the repair

class Network {
  constructor(data) {
    Object.assign(this, data);
    this.links = this.ends.length / 2;
    this.firstRisk = this.links + this.nodes;
    this.endsAt = range(this.nodes).map(() => []);
    this.ends.forEach((node, end) => this.endsAt[node].push(end));
    this.oneWay = new Set(data.oneWay);
    this.devices = data.devices.map(([end, name, open, automatic, p, time]) => ({
      end,
      name,
      open,
      time,
      clears: open || (automatic && p > 0),
      conducts: !open || p > 0,
    }));
    this.devicesAt = new Map(data.parted?.map((end) => [end, []]));
    for (const device of this.devices) this.devicesAt.get(device.end).push(device);

    this.segmentOf = new Int32Array(this.firstRisk).fill(-1);
    this.segments = [];
    for (let part = 0; part < this.firstRisk; part++) {
      if (this.segmentOf[part] >= 0) continue;
      const members = [...this.spread([part], (end) => !this.parted || this.devicesAt.has(end))];
      for (const member of members) this.segmentOf[member] = this.segments.length;
      this.segments.push(members);
    }
    this.responses = new Map(data.responses.map(([part, ...steps]) => [this.faultOf(part), steps]));
    const served = this.reached(new Set());
    this.unserved = this.clients.filter((node) => !served[node]);
    this.served = range(this.nodes).filter((node) => served[node]);
    this.clients = new Set(this.clients);
  }

  // The map shows all nodes that are out, and the figures count only these.
  clientsAmong(nodes) {
    return nodes.filter((node) => this.clients.has(node));
  }

  struckBy(part) {
    return part < this.firstRisk ? [part] : this.risks[part - this.firstRisk];
  }

  // The same for all parts whose faults get the same response.
  faultOf(part) {
    const segments = new Set(this.struckBy(part).map((each) => this.segmentOf[each]));
    return [...segments].sort().join();
  }

  // The devices that trip, those that then isolate the fault, and the open points that close.
  response(part) {
    return (this.responses.get(this.faultOf(part)) ?? []).map((step) => step.map((at) => this.devices[at]));
  }

  // These links and nodes, and all that no end which `stops` divides from them.
  spread(parts, stops) {
    const found = new Set(parts);
    for (const part of found) {
      for (const end of part < this.links ? [2 * part, 2 * part + 1] : this.endsAt[part - this.links]) {
        if (!stops(end)) found.add(part < this.links ? this.links + this.ends[end] : end >> 1);
      }
    }
    return found;
  }

  takenDown(parts) {
    const segments = new Set(parts.flatMap((part) => this.struckBy(part)).map((part) => this.segmentOf[part]));
    return new Set([...segments].flatMap((segment) => this.segments[segment]));
  }

  // Where the question has no source, one node stands for the rest. If it is dead, the best-linked of the others does.
  origins(dead) {
    if (!this.isHub || !dead.has(this.links + this.sources[0])) return this.sources;
    const working = [...this.clients].filter((node) => !dead.has(this.links + node));
    return working.sort((a, b) => this.endsAt[b].length - this.endsAt[a].length).slice(0, 1);
  }

  reached(dead, conducts = () => true) {
    const seen = new Uint8Array(this.nodes);
    const waiting = this.origins(dead).filter((node) => !dead.has(this.links + node));
    for (const node of waiting) seen[node] = 1;
    for (const node of waiting) {
      for (const end of this.endsAt[node]) {
        const link = end >> 1,
          next = this.ends[end ^ 1];
        if (seen[next] || dead.has(link) || dead.has(this.links + next) || (end & 1 && this.oneWay.has(link))) continue;
        if (!conducts(end) || !conducts(end ^ 1)) continue;
        seen[next] = 1;
        waiting.push(next);
      }
    }
    return seen;
  }

  // With these parts down, once the switching is done.
  cutOff(parts) {
    const dead = this.takenDown(parts),
      seen = this.reached(dead);
    return { dead, lost: this.served.filter((node) => !seen[node]) };
  }

  // One fault, with every device doing its job: who is `restored` after each time, and who is `waiting` for the repair.
  fault(part) {
    const repair = this.repairs[part] ?? Infinity;
    if (!this.parted) return { repair, restored: [], waiting: this.cutOff([part]).lost };
    const hoursOf = (device) => device.time ?? this.switching[part] ?? UNKNOWN;
    const moments = [
      ...new Set([0, ...this.devices.map(hoursOf).filter((hours) => hours < repair || hours === UNKNOWN)]),
    ];
    moments.sort((a, b) => a - b);
    const outAt = (hours) => {
      const acts = (device) => device.clears || hoursOf(device) <= hours;
      const carries = (device) => !device.open || (device.conducts && hoursOf(device) <= hours);
      // The second end of a loop has no device, and joins nothing.
      const stops = (own) => own && (!own.length || own.some(acts));
      const dead = this.spread(this.struckBy(part), (end) => stops(this.devicesAt.get(end)));
      const seen = this.reached(dead, (end) => this.devicesAt.get(end)?.every(carries) ?? true);
      return this.served.filter((node) => !seen[node]);
    };
    // Each device may have a time of its own. Nodes only ever come back, so halving finds the few times that matter.
    const between = (first, before, last, after) => {
      if (before.length === after.length) return [];
      if (last === first + 1) {
        const still = new Set(after);
        return [{ hours: moments[last], nodes: before.filter((node) => !still.has(node)) }];
      }
      const middle = (first + last) >> 1,
        then = outAt(moments[middle]);
      return [...between(first, before, middle, then), ...between(middle, then, last, after)];
    };
    const waiting = outAt(moments.at(-1));
    return { repair, restored: between(0, outAt(0), moments.length - 1, waiting), waiting };
  }
}
