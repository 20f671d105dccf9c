// The stream from the server, which speaks twice a second. What is silent, late or slept through is not shown.
class Link {
  static SILENT_MS = 3000;
  static LATE_S = 2;
  static RETRY_MS = 1500;

  // `handlers` has a function for each kind of event, and `lost`, which is told since when.
  constructor(handlers) {
    Object.assign(this, { handlers, heardMs: Date.now(), isLost: false });
    this.open();
    setInterval(() => this.check(), 250);
    for (const name of ["visibilitychange", "resume"]) document.addEventListener(name, () => this.check());
  }

  open() {
    const source = this.source = new EventSource(`events${location.search}`);
    this.openedMs = Date.now();
    this.leastDelayS = Infinity;
    source.onerror = () => this.drop();
    for (const name of ["state", "traces", "recent"]) {
      source.addEventListener(name, event => {
        this.check(); // what waited while the tab slept comes before any timer does
        if (source !== this.source) return;
        const content = JSON.parse(event.data);
        if (name === "state" && !this.isOnTime(content.now_s)) return this.drop();
        if (name === "state") Object.assign(this, { heardMs: Date.now(), isLost: false });
        this.handlers[name](content);
      });
    }
  }

  // The two clocks differ, so the least delay so far counts as none. It creeps up, as they also drift.
  isOnTime(sentS) {
    const delayS = Date.now() / 1000 - sentS;
    this.leastDelayS = Math.min(this.leastDelayS + 0.001, delayS);
    return delayS - this.leastDelayS < Link.LATE_S;
  }

  check() {
    const nowMs = Date.now();
    if (this.source && Math.abs(nowMs - Math.max(this.heardMs, this.openedMs)) > Link.SILENT_MS) this.drop();
    else if (!this.source && Math.abs(nowMs - this.droppedMs) > Link.RETRY_MS) this.open();
  }

  drop() {
    this.source?.close();
    Object.assign(this, { source: null, droppedMs: Date.now() });
    if (!this.isLost) {
      this.isLost = true;
      this.handlers.lost(this.heardMs);
    }
  }
}
