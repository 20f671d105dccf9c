// The bedside's bursts. A browser plays nothing, and lets the screen sleep, until the page is tapped.
class Sound {
  static GRAVITY = { low: 0, medium: 1, high: 2 };

  constructor() {
    Object.assign(this, { audio: null, lock: null, burst: null, busyUntilS: 0, repeatAtS: 0, heard: new Set() });
  }

  get isOn() {
    return this.audio?.state === "running";
  }

  get keepsAwake() {
    return this.lock?.released === false;
  }

  // Only within a tap.
  switchOn() {
    if (navigator.audioSession) navigator.audioSession.type = "playback"; // or an iPhone's silent switch mutes it
    this.audio ??= new AudioContext();
    this.audio.resume();
    this.keepAwake();
  }

  // The browser lets go of the screen whenever the page is hidden.
  async keepAwake() {
    if (this.audio && !this.keepsAwake) this.lock = await navigator.wakeLock?.request("screen").catch(() => null);
  }

  // `alarms` are those that deserve sound, gravest first. A new one does not wait for the next repeat.
  update(alarms) {
    if (!this.isOn || !alarms.length) return;
    const priority = alarms[0].priority, nowS = this.audio.currentTime;
    const ids = alarms.filter(alarm => alarm.priority === priority).map(alarm => alarm.id);
    const isGraver = Sound.GRAVITY[priority] > Sound.GRAVITY[this.priority];
    if (!isGraver && (nowS < this.busyUntilS || (nowS < this.repeatAtS && ids.every(id => this.heard.has(id))))) return;
    this.heard = new Set(ids);
    this.play(priority);
  }

  play(priority) {
    this.stop();
    const { pitch_hz, level, pulse_s, gaps_s, rest_s } = LOOKS.bursts[priority], audio = this.audio;
    const tone = new OscillatorNode(audio, { frequency: pitch_hz, periodicWave: new PeriodicWave(audio, { imag: [0, ...LOOKS.harmonics] }) });
    const volume = new GainNode(audio, { gain: 0 });
    let atS = audio.currentTime + 0.02;
    tone.connect(volume).connect(audio.destination);
    tone.start(atS);
    for (const gapS of [...gaps_s, 0]) {
      volume.gain.setValueAtTime(0, atS).linearRampToValueAtTime(level, atS + 0.15 * pulse_s);
      volume.gain.setValueAtTime(level, atS + 0.85 * pulse_s).linearRampToValueAtTime(0, atS + pulse_s);
      atS += pulse_s + gapS;
    }
    tone.stop(atS);
    Object.assign(this, { burst: tone, priority, busyUntilS: atS, repeatAtS: atS + rest_s });
  }

  stop() {
    this.burst?.stop();
    this.busyUntilS = this.repeatAtS = 0;
  }
}
