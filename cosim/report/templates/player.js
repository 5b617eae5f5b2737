// The controls, and the one clock of all panels.

const LONGEST_PAUSE = 0.25; // s between two pictures that count as played; a hidden tab draws none
const KEY_SECONDS = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, PageDown: -30, PageUp: 30 };
const CONFLICT_VIEW = 90; // m

class Player {
  constructor(root, data, runs) {
    this.root = root;
    this.data = data;
    this.time = data.start;
    this.playing = false;
    this.chosen = []; // the names of the vehicles that are marked
    this.conflict = null;
    const view = { x: 0, y: 0, span: 1 };
    const elements = root.querySelectorAll(".panel");
    this.panels = runs.map((frames, place) => ({
      map: new MapView(elements[place].querySelector(".map"), frames, view),
      diagrams: [...elements[place].querySelectorAll(".diagram")].map(canvas => new Diagram(canvas, frames)),
      element: elements[place],
      frames,
      readout: elements[place].querySelector(".readout"),
    }));
    this.conflicts = new ConflictGuide(root.querySelector(".marks"), this.panels, (...chosen) => this.showConflict(...chosen));
    this.listen();
    this.showLegend();
    this.showPlace();
  }

  control(name) {
    return this.root.querySelector(`[name=${name}]`);
  }

  listen() {
    const { map } = this.panels[0];
    const zoom = factor => { map.zoom(factor); this.moved(); };
    this.control("play").addEventListener("click", () => this.play(!this.playing));
    this.control("time").addEventListener("input", event => this.seek(Number(event.target.value)));
    this.control("time").addEventListener("keydown", event => {
      if (!Object.hasOwn(KEY_SECONDS, event.key)) return;
      event.preventDefault();
      this.seek(Math.round(this.time) + KEY_SECONDS[event.key]);
    });
    this.control("street")?.addEventListener("change", () => this.draw());
    this.control("place").addEventListener("change", () => this.showPlace());
    this.control("event")?.addEventListener("change", () => this.showEvent());
    this.control("colour").addEventListener("change", () => { this.showLegend(); this.draw(); });
    this.control("in").addEventListener("click", () => zoom(1.5));
    this.control("out").addEventListener("click", () => zoom(1 / 1.5));
    for (const panel of this.panels) {
      panel.map.listen(() => this.moved(), vehicle => this.choose(vehicle));
      for (const diagram of panel.diagrams) diagram.listen(time => this.seek(time));
    }
    new ResizeObserver(() => this.draw()).observe(this.root);
  }

  choose(vehicle) {
    this.chosen = vehicle ? [vehicle.name] : [];
    this.conflict = null;
    this.draw();
  }

  // The list of places follows the map.
  moved() {
    const signal = this.panels[0].map.signalShown;
    this.control("place").value = signal < 0 ? "between" : signal;
    this.draw();
  }

  showConflict(conflict, frames) {
    this.play(false);
    this.chosen = [conflict.first, conflict.second];
    this.conflict = { frames, text: ConflictGuide.describe(conflict, frames) };
    const { map } = this.panels.find(panel => panel.frames === frames);
    Object.assign(map.view, { x: conflict.x, y: conflict.y, span: CONFLICT_VIEW });
    this.seek(conflict.time);
    this.moved();
    map.canvas.scrollIntoView({ block: "nearest" });
  }

  showPlace() {
    const { map } = this.panels[0];
    const place = this.data.places[this.control("place").value];
    if (place) map.showSignal(place.centre);
    else map.showNet();
    this.draw();
  }

  showEvent() {
    const { signal, time } = this.control("event").selectedOptions[0].dataset;
    if (signal === undefined) return;
    this.control("place").value = this.data.places.findIndex(place => place.id === signal);
    this.seek(Number(time));
    this.showPlace();
  }

  get bySpeed() {
    return this.control("colour").value === "speed";
  }

  showLegend() {
    const present = new Set(this.data.runs.flatMap(run => run.tracks.service));
    const services = Object.keys(SERVICES).filter(name => present.has(name)).map(name => SERVICES[name]);
    const keys = this.bySpeed ? SPEEDS.map(([, label, colour]) => [label, colour]) : [...KINDS, ...services];
    const lights = [["Green", LIGHTS.green], ["Yellow", LIGHTS.yellow], ["Red", LIGHTS.red]].map(key => ["▮", ...key]);
    const entries = [...keys.map(key => ["▬", ...key]), ...lights, ["◯", "Conflict", CONFLICT]].map(([sign, label, colour]) => {
      const [entry, mark] = [document.createElement("span"), document.createElement("span")];
      mark.textContent = `${sign} `;
      mark.style.color = colour;
      entry.append(mark, label);
      return entry;
    });
    this.root.querySelector(".legend").replaceChildren(...entries);
  }

  play(playing) {
    this.playing = playing;
    this.control("play").textContent = playing ? "Pause" : "Play";
    cancelAnimationFrame(this.request);
    if (!playing) return;
    if (this.time >= this.data.clock.end) this.time = this.data.clock.begin;
    let before = null;
    const advance = now => {
      const seconds = Math.min((now - (before ?? now)) / 1000, LONGEST_PAUSE);
      before = now;
      this.seek(this.time + seconds * Number(this.control("speed").value));
      if (this.time < this.data.clock.end) this.request = requestAnimationFrame(advance);
      else this.play(false);
    };
    this.request = requestAnimationFrame(advance);
  }

  seek(time) {
    this.time = Math.min(Math.max(time, this.data.clock.begin), this.data.clock.end);
    this.draw();
  }

  draw() {
    const byKind = vehicle => (SERVICES[vehicle.service] ?? KINDS[Number(vehicle.cav)])[1];
    const bySpeed = vehicle => SPEEDS.find(([below]) => vehicle.speed * KMH < below)[2];
    const street = this.data.streets[this.control("street")?.value ?? 0];
    for (const { map, diagrams, readout, frames } of this.panels) {
      map.draw(this.time, this.bySpeed ? bySpeed : byKind, this.chosen);
      diagrams.forEach((diagram, place) => diagram.draw(this.time, this.chosen, street.routes[place]));
      readout.textContent = this.conflict?.frames === frames ? this.conflict.text : this.describe(map.vehicles);
    }
    this.conflicts.draw();
    this.control("time").value = this.time;
    this.control("clock").value = `${Math.floor(this.time)} s`;
  }

  describe(vehicles) {
    const [chosen] = this.chosen;
    if (chosen === undefined) {
      const slow = vehicles.filter(one => one.speed * KMH < SPEEDS[0][0]).length;
      return `${vehicles.length} in the net, ${slow} of them under ${SPEEDS[0][0]} km/h. Click one for its speed.`;
    }
    const vehicle = vehicles.find(one => one.name === chosen);
    if (!vehicle) return `${chosen} is not on the road now.`;
    const command = vehicle.commanded === null ? "no command" : `commanded ${vehicle.commanded.toFixed(1)} m/s`;
    const speed = `${vehicle.speed.toFixed(1)} m/s (${(vehicle.speed * KMH).toFixed(0)} km/h)`;
    return vehicle.cav ? `${vehicle.name}, a CAV: ${speed}, ${command}.` : `${vehicle.name}, a human driver: ${speed}.`;
  }
}

async function start(root) {
  const data = JSON.parse(root.querySelector("script").textContent);
  const runs = await Promise.all(data.runs.map(stored => Frames.load(data, stored)));
  root.hidden = false;
  root.previousElementSibling.hidden = true;
  return new Player(root, data, runs);
}

for (const root of document.querySelectorAll(".replay")) root.player = start(root);
