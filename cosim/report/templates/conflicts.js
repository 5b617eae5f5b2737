// From a conflict to its moment: a list for each run, and marks under the slider.

const MARK_RANGE = 8; // px within which a click picks a mark

class ConflictGuide {
  // `panels` have their `element` and their `frames`. `show` takes a conflict and its run's frames.
  constructor(marks, panels, show) {
    this.marks = marks;
    this.clock = panels[0].frames.data.clock;
    this.all = panels.flatMap(({ frames }, row) => frames.conflicts.map(conflict => ({ conflict, frames, row })));
    this.rows = panels.length;
    this.backdrop = new Backdrop(context => this.drawMarks(context));
    for (const { element, frames } of panels) {
      const list = element.querySelector(".conflicts tbody");
      for (const conflict of frames.conflicts) list.append(ConflictGuide.row(conflict, frames, show));
    }
    marks.addEventListener("click", event => {
      const distance = ({ conflict }) => Math.abs(this.xOf(conflict.time) - event.offsetX);
      const [nearest] = this.all.filter(one => distance(one) < MARK_RANGE).sort((a, b) => distance(a) - distance(b));
      if (nearest) show(nearest.conflict, nearest.frames);
    });
  }

  static row(conflict, frames, show) {
    const [row, button] = [document.createElement("tr"), document.createElement("button")];
    button.type = "button";
    button.textContent = `${conflict.time.toFixed(0)} s`;
    button.addEventListener("click", () => show(conflict, frames));
    const vehicles = [conflict.first, conflict.second].map(name => `${frames.kindOf(name)} ${name}`);
    for (const content of [button, conflict.type, conflict.ttc.toFixed(1), ...vehicles]) row.insertCell().append(content);
    row.cells[2].className = "n";
    return row;
  }

  static describe(conflict, frames) {
    const [first, second] = [conflict.first, conflict.second].map(name => `${name} (${frames.kindOf(name)})`);
    return `Conflict, ${conflict.type}: ${first} and ${second}, with ${conflict.ttc.toFixed(1)} s to collision.`;
  }

  xOf(time) {
    const { begin, end } = this.clock;
    return (time - begin) / Math.max(end - begin, 1) * this.marks.clientWidth;
  }

  draw() {
    this.backdrop.paint(cleared(this.marks), null);
  }

  // Runs that play together have a row each.
  drawMarks(context) {
    const height = this.marks.clientHeight / this.rows;
    context.fillStyle = CONFLICT;
    for (const { conflict, row } of this.all) context.fillRect(this.xOf(conflict.time) - 1, row * height, 2, height - 1);
  }
}
