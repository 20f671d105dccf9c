const byId = id => document.getElementById(id);
const sound = new Sound(), tiles = new Map(), pastAlarms = new Map();
let state = { beds: [], alarms: [] }, silenced = new Set(), blindSinceMs = null;

function show() {
  silenced = new Set(state.alarms.map(alarm => alarm.id).filter(id => silenced.has(id)));
  const alarms = state.alarms.map(alarm => (silenced.has(alarm.id) ? { ...alarm, acknowledged: true, audible: false } : alarm));
  keepChildren(byId("beds"), tiles, state.beds.map(bed => bed.name), () => new BedTile())
    .forEach((tile, index) => tile.show(state.beds[index], alarms.filter(alarm => alarm.bed === state.beds[index].name)));

  const first = alarms.find(alarm => !alarm.acknowledged && alarm.priority === alarms[0].priority) ?? alarms[0];
  if (first) showAlarm(byId("banner"), first, nameOf(first) + (alarms[1] ? ` +${alarms.length - 1}` : ""));
  else showAlarm(byId("banner"), { priority: "", title: state.beds.length ? "No alarm" : "Connecting", detail: "" });
  document.title = first ? `${nameOf(first)} - ecgmon` : "ecgmon";

  const audible = alarms.filter(alarm => alarm.audible);
  sound.update(audible);
  byId("silence").hidden = !(audible.length && sound.isOn);
  byId("sound").hidden = !byId("silence").hidden;
  byId("sound").className = sound.isOn ? "" : "mute";
  setText(byId("sound"), sound.isOn ? "Sound on" : "MUTE: tap for sound");
  setText(byId("awake"), sound.keepsAwake ? "The screen is kept awake." : "The screen may go to sleep, and then no alarm sounds.");
}

new Link({
  state(fresh) {
    if (blindSinceMs !== null) {
      setText(byId("blind-before"), `This page was not watching from ${timeText(blindSinceMs)} to ${timeText(Date.now())}. See the recent alarms, then tap here.`);
      byId("blind-before").hidden = false;
      blindSinceMs = null;
      keepChildren(byId("recent"), pastAlarms, []); // a server that has restarted numbers them afresh
    }
    state = fresh;
    show();
  },
  traces(traces) {
    for (const trace of traces) tiles.get(trace.bed)?.sweep.add(trace);
  },
  recent(alarms) {
    keepChildren(byId("recent"), pastAlarms, alarms.map(alarm => alarm.id), () => new PastAlarm())
      .forEach((item, index) => item.show(alarms[index]));
  },
  // Losing sight must not make the page calmer than it was.
  lost(sinceMs) {
    const grave = state.alarms.find(alarm => alarm.priority === "high");
    const alarm = {
      id: `lost ${sinceMs}`, bed: "", audible: true, priority: grave ? "high" : "medium",
      title: `${grave ? "***" : "**"} No connection`,
      detail: `Since ${timeText(sinceMs)}${grave ? `. Last alarm, ${nameOf(grave)}` : ""}`,
    };
    blindSinceMs = sinceMs;
    state = { beds: state.beds.map(bed => ({ ...bed, word: "NO CONNECTION", rate: "---", rhythm: "" })), alarms: [alarm] };
    show();
  },
});

setInterval(show, 500);
document.addEventListener("click", () => sound.switchOn());
document.addEventListener("visibilitychange", () => sound.keepAwake());
addEventListener("resize", () => pastAlarms.forEach(item => item.draw()));
byId("sound").onclick = () => sound.isOn && !state.alarms.length && sound.play("low"); // to try the volume
byId("blind-before").onclick = event => { event.target.hidden = true; };
byId("silence").onclick = () => {
  silenced = new Set(state.alarms.map(alarm => alarm.id));
  sound.stop();
  show();
};

let drawnMs = 0;
requestAnimationFrame(function draw(nowMs) {
  requestAnimationFrame(draw);
  if (nowMs - drawnMs < 30) return;
  tiles.forEach(tile => tile.draw((nowMs - drawnMs) / 1000));
  drawnMs = nowMs;
});
