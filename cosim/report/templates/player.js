// The controls, and the one clock of all panels.

const LONGEST_PAUSE = 0.25; // s between two pictures that count as played; a hidden tab draws none

class Player {
  constructor(root, data, runs) {
    this.root = root;
    this.data = data;
    this.time = data.start;
    this.playing = false;
    this.chosen = null;
    const view = { x: 0, y: 0, span: 1 };
    const elements = root.querySelectorAll(".panel");
    this.panels = runs.map((frames, place) => ({
      map: new MapView(elements[place].querySelector(".map"), frames, view),
      diagram: data.route && new Diagram(elements[place].querySelector(".diagram"), frames),
      readout: elements[place].querySelector(".readout"),
    }));
    this.listen();
    this.showLegend();
    this.showPlace();
  }

  control(name) {
    return this.root.querySelector(`[name=${name}]`);
  }

  listen() {
    const { map } = this.panels[0];
    const zoom = factor => { map.zoom(factor); this.draw(); };
    this.control("play").addEventListener("click", () => this.play(!this.playing));
    this.control("time").addEventListener("input", event => this.seek(Number(event.target.value)));
    this.control("place").addEventListener("change", () => this.showPlace());
    this.control("event")?.addEventListener("change", () => this.showEvent());
    this.control("colour").addEventListener("change", () => { this.showLegend(); this.draw(); });
    this.control("in").addEventListener("click", () => zoom(1.5));
    this.control("out").addEventListener("click", () => zoom(1 / 1.5));
    for (const panel of this.panels) {
      panel.map.listen(() => this.draw(), vehicle => { this.chosen = vehicle?.name ?? null; this.draw(); });
      panel.diagram?.listen(time => this.seek(time));
    }
    new ResizeObserver(() => this.draw()).observe(this.root);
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
    this.control("place").value = this.data.places.findIndex(place => place.name === signal);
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
    const entries = [...keys.map(key => ["▬", ...key]), ["◯", "Conflict", CONFLICT]].map(([sign, label, colour]) => {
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
    for (const { map, diagram, readout } of this.panels) {
      map.draw(this.time, this.bySpeed ? bySpeed : byKind, this.chosen);
      diagram?.draw(this.time, this.chosen);
      readout.textContent = this.describe(map.vehicles);
    }
    this.control("time").value = this.time;
    this.control("clock").value = `${Math.floor(this.time)} s`;
  }

  describe(vehicles) {
    if (this.chosen === null) {
      const slow = vehicles.filter(one => one.speed * KMH < SPEEDS[0][0]).length;
      return `${vehicles.length} in the net, ${slow} of them under ${SPEEDS[0][0]} km/h. Click one for its speed.`;
    }
    const vehicle = vehicles.find(one => one.name === this.chosen);
    if (!vehicle) return `${this.chosen} is not on the road now.`;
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
