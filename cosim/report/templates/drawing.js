// The colours, which are mostly Okabe and Ito's and viridis, and canvases that are sharp on any screen.

const INK = "#222222", ROAD = "#d9d9d9", CONFLICT = "#cc79a7", CHOSEN = "#e69f00";
const KINDS = [["Human driver", INK], ["CAV", "#0072b2"]];
const SERVICES = { bus: ["Bus or tram", "#7b3294"], emergency: ["Emergency vehicle", "#e7298a"] };
const LIGHTS = { green: "#009e73", yellow: "#e6b800", red: "#d7191c", off: "#999999" };
const SPEEDS = [ // the km/h below which each holds
  [5, "under 5 km/h", "#440154"], [20, "5 to 20", "#3b528b"], [35, "20 to 35", "#21918c"],
  [50, "35 to 50", "#4ac16d"], [Infinity, "over 50", "#b5c400"],
];
const KMH = 3.6; // for each m/s

function lightColour(letter) {
  if ("Gg".includes(letter)) return LIGHTS.green;
  if ("Yy".includes(letter)) return LIGHTS.yellow;
  return "Oo".includes(letter) ? LIGHTS.off : LIGHTS.red;
}

// With a white edge, so that it can be read over lines.
function writeLabel(context, text, x, y, colour = INK) {
  context.lineWidth = 3;
  context.lineJoin = "round";
  context.strokeStyle = "#ffffff";
  context.strokeText(text, x, y);
  context.fillStyle = colour;
  context.fillText(text, x, y);
}

// The canvas's context, cleared, in CSS pixels.
function cleared(canvas, width = canvas.clientWidth, height = canvas.clientHeight) {
  const [columns, rows] = [width, height].map(size => Math.max(Math.round(size * devicePixelRatio), 1));
  if (canvas.width !== columns || canvas.height !== rows) Object.assign(canvas, { width: columns, height: rows });
  const context = canvas.getContext("2d");
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, width, height);
  return context;
}

// A picture that is drawn again only when its key changes.
class Backdrop {
  constructor(draw) {
    this.draw = draw;
    this.canvas = document.createElement("canvas");
  }

  paint(context, key) {
    const { clientWidth: width, clientHeight: height } = context.canvas;
    const whole = JSON.stringify([key, width, height, devicePixelRatio]);
    if (whole !== this.key) this.draw(cleared(this.canvas, width, height));
    this.key = whole;
    context.drawImage(this.canvas, 0, 0, width, height);
  }
}

function strokeLine(context, points, colour, width) {
  context.beginPath();
  for (const [x, y] of points) context.lineTo(x, y);
  context.strokeStyle = colour;
  context.lineWidth = width;
  context.stroke();
}

function strokeRing(context, [x, y], radius, colour) {
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
  context.strokeStyle = colour;
  context.lineWidth = 2.5;
  context.stroke();
}
