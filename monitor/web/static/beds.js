// The beds and their alarms. Whatever came from the broker is only ever set as text.
function fromTemplate(id) {
  return document.getElementById(id).content.firstElementChild.cloneNode(true);
}

function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function showAlarm(element, alarm, title = alarm.title) {
  element.className = `alarm ${alarm.priority} ${alarm.acknowledged ? "" : "new"}`;
  setText(element.firstElementChild, `${alarm.acknowledged ? "✓ " : ""}${title}`);
  setText(element.lastElementChild, alarm.detail);
}

// Makes the parent's children those of the items, in order, and keeps the ones that are there.
function keepChildren(parent, kept, keys, make) {
  for (const key of kept.keys()) {
    if (!keys.includes(key)) {
      kept.get(key).element.remove();
      kept.delete(key);
    }
  }
  return keys.map((key, index) => {
    if (!kept.has(key)) kept.set(key, make());
    const item = kept.get(key);
    if (parent.children[index] !== item.element) parent.insertBefore(item.element, parent.children[index] ?? null);
    return item;
  });
}

class BedTile {
  static MOST_ALARMS = 3;

  constructor() {
    this.element = fromTemplate("bed");
    this.part = name => this.element.querySelector(name);
    this.sweep = new Sweep(this.part("canvas"));
    this.alarms = new Map();
  }

  show(bed, alarms) {
    for (const field of ["name", "mark", "word", "rate", "rhythm"]) setText(this.part(`.${field}`), bed[field]);
    this.element.className = `bed ${alarms[0]?.priority ?? ""} ${bed.word ? "blind" : ""}`;
    this.part("canvas").hidden = Boolean(bed.word);
    this.part(".word").hidden = !bed.word;
    if (bed.word) this.sweep.forget();
    const shown = alarms.slice(0, BedTile.MOST_ALARMS);
    keepChildren(this.part(".alarms"), this.alarms, shown.map((_, index) => index), () => ({ element: fromTemplate("alarm") }))
      .forEach(({ element }, index) => showAlarm(element, shown[index]));
  }

  draw(elapsedS) {
    const { top, bottom, height } = this.sweep.canvas.getBoundingClientRect();
    if (height && bottom > 0 && top < innerHeight) this.sweep.draw(elapsedS);
  }
}
