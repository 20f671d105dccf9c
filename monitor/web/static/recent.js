// One of the recent alarms. Its strip is fetched when it is opened.
function timeText(time) {
  const moment = new Date(time ?? NaN);
  if (isNaN(moment)) return "";
  return moment.toDateString() === new Date().toDateString() ? moment.toLocaleTimeString() : moment.toLocaleString();
}

function nameOf(alarm) {
  return alarm.bed ? `${alarm.bed}${alarm.mark && ` (${alarm.mark})`}: ${alarm.title}` : alarm.title;
}

class PastAlarm {
  constructor() {
    this.element = fromTemplate("past");
    this.element.addEventListener("toggle", () => this.draw());
  }

  show(alarm) {
    const hasGrown = this.alarm && alarm.whole && !this.alarm.whole;
    this.alarm = alarm;
    this.element.className = alarm.priority;
    setText(this.element.querySelector("time"), timeText(alarm.time));
    setText(this.element.querySelector("b"), nameOf(alarm));
    setText(this.element.querySelector("span"), alarm.outcome);
    if (hasGrown) this.draw();
  }

  async draw() {
    if (!this.element.open) return;
    const answer = await fetch(`strips/${this.alarm.id}${location.search}`).catch(() => null);
    if (answer?.ok) drawStrip([...this.element.querySelectorAll("canvas")], await answer.json());
    else this.element.open = false;
  }
}
