// One run's vehicles, lights and conflicts at any time. replay/embedding.py writes the data.

async function unpacked(text, count) {
  const letters = atob(text);
  const zipped = new Uint8Array(letters.length);
  for (let place = 0; place < letters.length; place++) zipped[place] = letters.charCodeAt(place);
  const stream = new Blob([zipped]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const values = new Int32Array(count);
  let value = 0;
  for (let row = 0; row < count; row++) {
    const unsigned = bytes[row] | bytes[count + row] << 8 | bytes[2 * count + row] << 16 | bytes[3 * count + row] << 24;
    value += (unsigned >>> 1) ^ -(unsigned & 1);
    values[row] = value;
  }
  return values;
}

class Frames {
  static async load(data, stored) {
    const columns = {};
    for (const [name, text] of Object.entries(stored.columns)) columns[name] = await unpacked(text, stored.rows);
    return new Frames(data, stored, columns);
  }

  constructor(data, stored, columns) {
    this.data = data;
    this.title = stored.title;
    this.tracks = stored.tracks;
    this.lights = stored.lights;
    this.conflicts = stored.conflicts;
    this.priority = stored.priority;
    this.columns = columns;
  }

  // In frames, with a fraction.
  frameAt(time) {
    const { begin, interval } = this.data.clock;
    return Math.round((time - begin) / interval * 1e6) / 1e6;
  }

  // The tracks that have any of these frames, each with the rows of the first and the last that it has.
  *tracksBetween(first, last) {
    const { frame, row } = this.tracks;
    for (let track = 0; track < frame.length; track++) {
      const from = Math.max(row[track] + first - frame[track], row[track]);
      const to = Math.min(row[track] + last - frame[track], row[track + 1] - 1);
      if (from <= to) yield { track, from, to };
    }
  }

  vehiclesAt(time) {
    const exact = this.frameAt(time);
    const frame = Math.floor(exact);
    const { x, y, angle, speed, commanded } = this.columns;
    const { perUnit, nothing } = this.data;
    const vehicles = [];
    for (const { track, from } of this.tracksBetween(frame, frame)) {
      const next = Math.min(from + 1, this.tracks.row[track + 1] - 1);
      const between = column => (column[from] + (exact - frame) * (column[next] - column[from])) / perUnit;
      const turn = (angle[next] - angle[from] + 540) % 360 - 180;
      const underCommand = commanded[from] !== nothing && (exact === frame || commanded[next] !== nothing);
      vehicles.push({
        name: this.tracks.name[track],
        cav: this.tracks.cav[track] === 1,
        service: this.tracks.service[track],
        length: this.tracks.length[track],
        width: this.tracks.width[track],
        x: between(x),
        y: between(y),
        heading: (angle[from] + (exact - frame) * turn) * Math.PI / 180,
        speed: between(speed),
        commanded: underCommand ? between(commanded) : null,
      });
    }
    return vehicles;
  }

  // SUMO's letter for one link of a signal.
  letterAt(link, time) {
    const { times, states } = this.lights[link.signal];
    let [low, high] = [0, times.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (times[middle] <= time) low = middle;
      else high = middle;
    }
    return states[low]?.[link.index] ?? "O";
  }

  priorityAt(time) {
    return this.priority.filter(({ start, end }) => start <= time && time < end);
  }

  conflictsAt(time) {
    return this.conflicts.filter(one => one.time <= time && time < one.time + this.data.conflictShown);
  }

  // Such as "CAV" or "Bus or tram".
  kindOf(name) {
    this.trackOf ??= new Map(this.tracks.name.map((own, track) => [own, track]));
    const track = this.trackOf.get(name);
    return (SERVICES[this.tracks.service[track]] ?? KINDS[this.tracks.cav[track]] ?? ["Vehicle"])[0];
  }
}
