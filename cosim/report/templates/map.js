// The net from above.

const JUNCTION_VIEW = 220; // m across the shorter side when one signal is shown
const STREET_VIEW = 600; // m up to which the streets are named
const KEY_STEP = 40; // px that an arrow key moves the map
const NARROWEST_VIEW = 15, WIDEST_VIEW = 200000; // m
const SMALLEST_VEHICLE = 2.5; // px, so that a whole city's traffic can be seen
const CLICK_RANGE = 14; // px within which a click picks a vehicle
const CLICK_SLIP = 4; // px that the pointer may move in a click

class MapView {
  // `view` is the centre and the metres across the shorter side. Maps that play together share it.
  constructor(canvas, frames, view) {
    this.canvas = canvas;
    this.frames = frames;
    this.view = view;
    this.vehicles = [];
    this.roads = new Backdrop(context => this.drawRoads(context));
    this.measure();
  }

  measure() {
    this.width = this.canvas.clientWidth;
    this.height = this.canvas.clientHeight;
  }

  get scale() { // px a metre
    return Math.max(Math.min(this.width, this.height), 1) / this.view.span;
  }

  toScreen([x, y]) {
    return [this.width / 2 + (x - this.view.x) * this.scale, this.height / 2 - (y - this.view.y) * this.scale];
  }

  showSignal([x, y]) {
    Object.assign(this.view, { x, y, span: JUNCTION_VIEW });
  }

  showNet() {
    const points = this.frames.data.roads.flatMap(road => road.shape);
    const bounds = axis => points.reduce(
      ([low, high], point) => [Math.min(low, point[axis]), Math.max(high, point[axis])], [Infinity, -Infinity]);
    const [[west, east], [south, north]] = [bounds(0), bounds(1)];
    const metresAPixel = Math.max((east - west) / this.width, (north - south) / this.height);
    const span = Math.max(1.05 * metresAPixel * Math.min(this.width, this.height), NARROWEST_VIEW);
    Object.assign(this.view, { x: (west + east) / 2, y: (south + north) / 2, span });
  }

  pan(right, down) {
    this.view.x -= right / this.scale;
    this.view.y += down / this.scale;
  }

  // The place under this pixel stays there.
  zoom(factor, [x, y] = [this.width / 2, this.height / 2]) {
    this.pan(this.width / 2 - x, this.height / 2 - y);
    this.view.span = Math.min(Math.max(this.view.span / factor, NARROWEST_VIEW), WIDEST_VIEW);
    this.pan(x - this.width / 2, y - this.height / 2);
  }

  middleOf(vehicle) {
    const back = vehicle.length / 2;
    return this.toScreen([vehicle.x - back * Math.sin(vehicle.heading), vehicle.y - back * Math.cos(vehicle.heading)]);
  }

  vehicleNear([x, y], reach = CLICK_RANGE) {
    let [nearest, least] = [null, Infinity];
    for (const vehicle of this.vehicles) {
      const [column, row] = this.middleOf(vehicle);
      const distance = Math.hypot(column - x, row - y);
      const range = Math.max(reach, vehicle.length * this.scale / 2);
      if (distance < Math.min(least, range)) [nearest, least] = [vehicle, distance];
    }
    return nearest;
  }

  draw(time, colourOf, chosen) {
    this.measure();
    const context = cleared(this.canvas);
    this.roads.paint(context, this.view);
    this.vehicles = this.frames.vehiclesAt(time);
    for (const vehicle of this.vehicles) this.drawVehicle(context, vehicle, colourOf(vehicle));
    for (const bar of this.frames.data.bars) {
      const ends = bar.ends.map(end => this.toScreen(end));
      strokeLine(context, ends, lightColour(this.frames.letterAt(bar, time)), Math.max(1.2 * this.scale, 4));
    }
    for (const { x, y } of this.frames.conflictsAt(time)) strokeRing(context, this.toScreen([x, y]), 11, CONFLICT);
    for (const vehicle of this.vehicles.filter(one => chosen.includes(one.name))) {
      strokeRing(context, this.middleOf(vehicle), 6 + vehicle.length * this.scale / 2, CHOSEN);
    }
    this.drawNames(context);
    this.drawPriority(context, time);
    this.drawScale(context);
  }

  // Of the signals, as far as they do not cover each other, and in a close view of the streets too.
  drawNames(context) {
    const taken = [];
    context.font = "600 12px system-ui, sans-serif";
    for (const { name, centre } of this.frames.data.places) {
      const text = name.slice(0, 40);
      const [[x, y], aside] = [this.toScreen(centre), 6 + 22 * this.scale];
      const box = { left: x + aside, top: y + aside, width: context.measureText(text).width };
      const covers = other => Math.abs(other.top - box.top) < 14 && other.left < box.left + box.width && box.left < other.left + other.width;
      if (taken.some(covers)) continue;
      taken.push(box);
      writeLabel(context, text, box.left, box.top + 10);
    }
    if (this.view.span > STREET_VIEW) return;
    context.font = "12px system-ui, sans-serif";
    for (const { name, ends } of this.frames.data.streetNames) {
      const [[backX, backY], [x, y]] = ends.map(end => this.toScreen(end));
      const heading = Math.atan2(y - backY, x - backX);
      const upsideDown = Math.cos(heading) < -0.01;
      context.save();
      context.translate(x, y);
      context.rotate(upsideDown ? heading + Math.PI : heading);
      context.textAlign = upsideDown ? "start" : "end";
      context.textBaseline = "middle";
      const side = upsideDown ? -1 : 1;
      writeLabel(context, name, -side * (20 + 25 * this.scale), side * (9 + 3 * this.scale), "#555555");
      context.restore();
    }
  }

  // The signal nearest to the middle of the view, if one is in sight; else -1.
  get signalShown() {
    const distances = this.frames.data.places.map(({ centre }) => Math.hypot(centre[0] - this.view.x, centre[1] - this.view.y));
    const nearest = distances.indexOf(Math.min(...distances));
    return distances[nearest] < this.view.span / 2 ? nearest : -1;
  }

  // A label beside each signal that does something for a bus or an emergency vehicle.
  drawPriority(context, time) {
    context.font = "600 13px system-ui, sans-serif";
    for (const place of this.frames.data.places) {
      const [x, y] = this.toScreen(place.centre);
      this.frames.priorityAt(time).filter(one => one.signal === place.id).forEach(({ state, vehicle }, line) => {
        const text = vehicle ? `${state}: ${vehicle}` : state;
        const [left, top] = [x + 14 + 16 * this.scale, y - 32 - 16 * this.scale - 20 * line];
        context.fillStyle = SERVICES[/preemption|return/.test(state) ? "emergency" : "bus"][1];
        context.fillRect(left, top, context.measureText(text).width + 10, 18);
        context.fillStyle = "#ffffff";
        context.fillText(text, left + 5, top + 13);
      });
    }
  }

  drawRoads(context) {
    context.lineJoin = "round";
    for (const road of this.frames.data.roads) {
      strokeLine(context, road.shape.map(point => this.toScreen(point)), ROAD, Math.max(road.width * this.scale, 1.5));
    }
  }

  drawVehicle(context, vehicle, colour) {
    const [x, y] = this.toScreen([vehicle.x, vehicle.y]);
    const length = Math.max(vehicle.length * this.scale, SMALLEST_VEHICLE);
    if (x < -length || y < -length || x > this.width + length || y > this.height + length) return;
    const back = [x - length * Math.sin(vehicle.heading), y + length * Math.cos(vehicle.heading)];
    strokeLine(context, [[x, y], back], colour, Math.max(vehicle.width * this.scale, SMALLEST_VEHICLE));
  }

  drawScale(context) {
    const { name, size } = this.frames.data.unit;
    const length = 10 ** Math.floor(Math.log10(this.view.span / size / 2));
    const metres = length * size;
    strokeLine(context, [[10, this.height - 10], [10 + metres * this.scale, this.height - 10]], INK, 2);
    context.font = "12px system-ui, sans-serif";
    context.fillStyle = INK;
    context.fillText(`${length} ${name}`, 10, this.height - 16);
  }

  // Dragging pans, and two fingers zoom. So does the wheel once the map has been clicked; before, it scrolls the page.
  listen(changed, clicked) {
    const pointers = new Map();
    const placeOf = event => [event.offsetX, event.offsetY];
    const apart = (one, other) => Math.hypot(one[0] - other[0], one[1] - other[1]);
    let slip = 0;
    this.canvas.addEventListener("pointerdown", event => {
      this.canvas.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, placeOf(event));
      slip = pointers.size > 1 ? Infinity : 0;
    });
    this.canvas.addEventListener("pointermove", event => {
      const [before, now] = [pointers.get(event.pointerId), placeOf(event)];
      if (!before) return;
      pointers.set(event.pointerId, now);
      slip += apart(before, now);
      const other = [...pointers.values()].find(place => place !== now);
      if (!other) this.pan(now[0] - before[0], now[1] - before[1]);
      else if (apart(before, other) > 0) this.zoom(apart(now, other) / apart(before, other), other);
      changed();
    });
    this.canvas.addEventListener("pointerup", event => {
      if (pointers.delete(event.pointerId) && slip < CLICK_SLIP) clicked(this.vehicleNear(placeOf(event)));
    });
    this.canvas.addEventListener("keydown", event => {
      const actions = {
        ArrowLeft: () => this.pan(KEY_STEP, 0),
        ArrowRight: () => this.pan(-KEY_STEP, 0),
        ArrowUp: () => this.pan(0, KEY_STEP),
        ArrowDown: () => this.pan(0, -KEY_STEP),
        "+": () => this.zoom(1.5),
        "=": () => this.zoom(1.5),
        "-": () => this.zoom(1 / 1.5),
        Enter: () => clicked(this.vehicleNear([this.width / 2, this.height / 2], Infinity)),
        Escape: () => clicked(null),
      };
      if (!Object.hasOwn(actions, event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      actions[event.key]();
      changed();
    });
    this.canvas.addEventListener("pointercancel", event => pointers.delete(event.pointerId));
    this.canvas.addEventListener("wheel", event => {
      if (document.activeElement !== this.canvas && !event.ctrlKey) return;
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 1.2 : 1 / 1.2, placeOf(event));
      changed();
    }, { passive: false });
  }
}
