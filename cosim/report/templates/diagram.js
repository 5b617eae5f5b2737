// The time-space diagram of one direction of a street, with a line at the present time.

const DIAGRAM_WINDOW = 240; // s shown: two or three cycles
const TICK = 60; // s
const MARGIN = { left: 48, right: 6, top: 22, bottom: 18 }; // px
const LONGEST_MOVE = 80; // m/s; a line that is steeper joins two separate visits to the route

class Diagram {
  constructor(canvas, frames) {
    this.canvas = canvas;
    this.frames = frames;
    this.lines = new Backdrop(context => this.drawLines(context));
  }

  xOf(time) {
    return MARGIN.left + (time - this.begin) / this.length * (this.width - MARGIN.left - MARGIN.right);
  }

  yOf(place) {
    const { low, high } = this.route;
    return MARGIN.top + (high - place) / (high - low) * (this.height - MARGIN.top - MARGIN.bottom);
  }

  timeAt(x) {
    return this.begin + (x - MARGIN.left) / (this.width - MARGIN.left - MARGIN.right) * this.length;
  }

  // It turns the page when the time leaves it.
  draw(time, chosen, route) {
    this.canvas.hidden = !route;
    if (!route) return;
    this.route = route;
    this.canvas.ariaLabel = `Time-space diagram: ${route.label}`;
    const { begin, end, interval } = this.frames.data.clock;
    this.width = this.canvas.clientWidth;
    this.height = this.canvas.clientHeight;
    this.length = Math.max(Math.min(DIAGRAM_WINDOW, end - begin), interval);
    if (!(this.begin <= time && time <= this.begin + this.length)) {
      this.begin = Math.max(Math.min(time - this.length / 8, end - this.length), begin);
    }
    this.chosen = chosen;
    const context = cleared(this.canvas);
    this.lines.paint(context, [this.begin, chosen, route.number]);
    strokeLine(context, [[this.xOf(time), MARGIN.top], [this.xOf(time), this.height - MARGIN.bottom]], INK, 1.5);
  }

  drawLines(context) {
    const { frames } = this;
    const shown = [this.begin, this.begin + this.length].map(time => Math.round(frames.frameAt(time)));
    for (const part of frames.tracksBetween(...shown)) {
      const chosen = this.chosen.includes(frames.tracks.name[part.track]);
      context.strokeStyle = chosen ? CHOSEN : frames.tracks.cav[part.track] ? KINDS[1][1] : "#888888";
      context.lineWidth = chosen ? 3 : 0.7;
      this.drawTrack(context, part);
    }
    context.font = "11px system-ui, sans-serif";
    context.fillStyle = INK;
    for (const line of this.route.lines) this.drawLights(context, line);
    this.drawAxis(context);
    context.textAlign = "center";
    for (let time = TICK * Math.ceil(this.begin / TICK); time <= this.begin + this.length; time += TICK) {
      context.fillText(`${time} s`, Math.min(Math.max(this.xOf(time), 20), this.width - 20), this.height - 4);
    }
    context.textAlign = "start";
  }

  // The direction's name, and the distance from its first stop line.
  drawAxis(context) {
    const { name, size } = this.frames.data.unit;
    const [low, high] = [this.route.low / size, this.route.high / size];
    const decade = 10 ** Math.floor(Math.log10((high - low) / 5));
    const step = [1, 2, 5, 10].map(times => times * decade).find(one => (high - low) / one <= 6);
    context.textAlign = "end";
    for (let tick = step * Math.ceil(low / step); tick <= high; tick += step) {
      const y = this.yOf(tick * size);
      strokeLine(context, [[MARGIN.left - 4, y], [MARGIN.left, y]], INK, 1);
      context.fillText(String(tick || 0), MARGIN.left - 6, y + 4);
    }
    context.fillText(name, MARGIN.left - 6, 13);
    context.textAlign = "start";
    context.font = "600 12px system-ui, sans-serif";
    context.fillText(`↑ ${this.route.label}`, MARGIN.left + 2, 13);
    context.font = "11px system-ui, sans-serif";
  }

  drawTrack(context, { track, from, to }) {
    const { tracks, columns: { place, route }, data: { clock } } = this.frames;
    context.beginPath();
    for (let row = from; row <= to; row++) {
      if (route[row] !== this.route.number) continue;
      const time = clock.begin + (tracks.frame[track] + row - tracks.row[track]) * clock.interval;
      const wasOnIt = row > from && route[row - 1] === route[row];
      const joined = wasOnIt && Math.abs(place[row] - place[row - 1]) < LONGEST_MOVE * clock.interval;
      if (joined) context.lineTo(this.xOf(time), this.yOf(place[row]));
      else context.moveTo(this.xOf(time), this.yOf(place[row]));
    }
    context.stroke();
  }

  drawLights(context, line) {
    const end = this.begin + this.length;
    const changes = this.frames.lights[line.signal].times.filter(time => this.begin < time && time < end);
    const times = [this.begin, ...changes, end];
    const y = this.yOf(line.place);
    for (let part = 0; part + 1 < times.length; part++) {
      const letter = this.frames.letterAt(line, times[part]);
      const ends = [[this.xOf(times[part]), y], [this.xOf(times[part + 1]), y]];
      strokeLine(context, ends, lightColour(letter), "Gg".includes(letter) ? 1.5 : 4);
    }
    writeLabel(context, line.name.slice(0, 32), MARGIN.left + 2, y + 13);
  }

  listen(seek) {
    this.canvas.addEventListener("click", event => seek(this.timeAt(event.offsetX)));
  }
}
