// Draws a lead with its beat labels. Times are sample numbers at 250 Hz, and values are µV or counts.
const FS_HZ = 250;
const LABELS_PX = 18, BASELINE_SHARE = 0.56;
// A calibrated trace is never magnified beyond this, or the noise of an asystole would look like VF.
const LEAST_RANGE_UV = 2000;

function neededRange(values) {
  let range = 0;
  for (const value of values) range = Math.max(range, value / BASELINE_SHARE, -value / (1 - BASELINE_SHARE));
  return range;
}

// One row of paper, `length` samples wide and `range` high.
class Paper {
  constructor(canvas, length, range) {
    const ratio = devicePixelRatio, { clientWidth: width, clientHeight: height } = canvas;
    const [wide, high] = [Math.round(width * ratio), Math.round(height * ratio)];
    if (canvas.width !== wide || canvas.height !== high) [canvas.width, canvas.height] = [wide, high];
    this.pen = canvas.getContext("2d");
    this.pen.setTransform(ratio, 0, 0, ratio, 0, 0);
    this.pen.clearRect(0, 0, width, height);
    Object.assign(this.pen, { lineJoin: "round", textAlign: "center", textBaseline: "top" });
    this.height = height;
    this.x = place => place * width / length;
    this.y = value => Math.min(height - 1, Math.max(LABELS_PX, LABELS_PX + (height - LABELS_PX) * (BASELINE_SHARE - value / range)));
  }

  // A missing sample is a grey dot, so that no signal is never taken for a flat one.
  line(from, values) {
    const pen = this.pen;
    Object.assign(pen, { strokeStyle: LOOKS.colours.ecg, fillStyle: LOOKS.colours.muted, lineWidth: 1.6 });
    pen.beginPath();
    values.forEach((value, index) => {
      const x = this.x(from + index);
      if (value !== null) pen[index && values[index - 1] !== null ? "lineTo" : "moveTo"](x, this.y(value));
      else if ((from + index) % 25 === 0) pen.fillRect(x, this.y(0), 2, 2);
    });
    pen.stroke();
  }

  write(place, text, colour, top = 0) {
    Object.assign(this.pen, { fillStyle: colour, font: `${text === "N" ? "" : "bold "}13px system-ui, sans-serif` });
    this.pen.fillText(text, Math.max(this.x(place), this.pen.measureText(text).width / 2), top);
  }

  beat(place, label) {
    this.write(place, label, LOOKS.beats[label] ?? LOOKS.colours.text);
  }

  scale(lead, calibrated) {
    this.pen.fillStyle = LOOKS.colours.muted;
    if (calibrated) this.pen.fillRect(0, this.y(500), 2, this.y(-500) - this.y(500));
    this.write(0, `${lead} ${calibrated ? "(the bar is 1 mV)" : "(not calibrated)"}`, LOOKS.colours.muted, this.height - 15);
  }
}

// The sweeping trace of one bed. Its cursor trails the newest sample, as samples come in blocks.
class Sweep {
  static KEPT = 12 * FS_HZ;
  static LAG_S = 0.4;
  static ERASED = 0.2 * FS_HZ;
  static STALE_MS = 4000;

  constructor(canvas) {
    this.canvas = canvas;
    this.forget();
  }

  forget() {
    Object.assign(this, { run: null, values: [], beats: [], end: 0, cursor: 0, range: 0, addedMs: 0 });
  }

  add(trace) {
    if (trace.run !== this.run || trace.first !== this.end) {
      this.forget();
      this.cursor = trace.first + Math.max(0, trace.samples.length - Sweep.LAG_S * FS_HZ);
    }
    Object.assign(this, { run: trace.run, lead: trace.lead, calibrated: trace.calibrated });
    if (trace.samples.length) this.addedMs = Date.now();
    this.end = trace.first + trace.samples.length;
    this.values = this.values.concat(trace.samples).slice(-Sweep.KEPT);
    this.beats = this.beats.concat(trace.beats).filter(([at]) => at > this.end - Sweep.KEPT);
    const needed = Math.max(neededRange(this.values.slice(-6 * FS_HZ)), this.calibrated ? LEAST_RANGE_UV : 1);
    const isBeating = this.beats.filter(([at]) => at > this.end - 5 * FS_HZ).length > 1;
    if (needed > this.range || (needed < 0.6 * this.range && (isBeating || this.calibrated))) this.range = 1.15 * needed;
  }

  draw(elapsedS) {
    const length = FS_HZ * Math.min(10, Math.max(4, Math.round(this.canvas.clientWidth / 100)));
    const paper = new Paper(this.canvas, length, this.range || 1);
    if (Date.now() - this.addedMs > Sweep.STALE_MS) return;
    this.cursor += (this.end - this.cursor) * Math.min(1, elapsedS / Sweep.LAG_S);
    const held = this.end - this.values.length, stop = Math.max(held, Math.floor(this.cursor));
    const oldest = Math.max(held, stop - length + Sweep.ERASED), turn = Math.max(oldest, stop - stop % length);
    for (const [from, to] of [[oldest, turn], [turn, stop]]) paper.line(from % length, this.values.slice(from - held, to - held));
    for (const [at, label] of this.beats) if (oldest <= at && at < stop) paper.beat(at % length, label);
    paper.scale(this.lead, this.calibrated);
  }
}

function drawStrip(canvases, strip) {
  const length = Math.ceil(strip.samples.length / canvases.length);
  const range = 1.1 * Math.max(neededRange(strip.samples), strip.calibrated ? LEAST_RANGE_UV : 1);
  canvases.forEach((canvas, row) => {
    const paper = new Paper(canvas, length, range), first = strip.first + row * length;
    const isInRow = at => first <= at && at < first + length;
    paper.line(0, strip.samples.slice(row * length, (row + 1) * length));
    for (const [at, label] of strip.beats) if (isInRow(at)) paper.beat(at - first, label);
    if (isInRow(strip.alarm)) paper.write(strip.alarm - first, "▲ alarm", LOOKS.colours.text, paper.height - 15);
    if (!row) paper.scale("5 s a row", strip.calibrated);
  });
}
