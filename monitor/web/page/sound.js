// A sound when an alert is raised: the more urgent its kind, the higher, faster and longer.

let audio = null; // made by the user's click, as browsers demand
let heard = null;
let playing = null;

export const soundIsOn = () => audio !== null;

export function switchSound() {
  audio?.close();
  [audio, playing] = [audio ? null : new AudioContext(), null];
  if (audio) play(0, 1); // to set the volume by
}

/** What is raised while the page is away is old news when it returns. */
export function forgetAlerts() {
  heard = null;
}

/** `raised` counts the episodes of each kind so far, so a brief one is not missed and none sounds twice. */
export function soundAlerts(scope, raised, kinds) {
  const before = heard?.scope === scope ? heard.raised : raised;
  heard = { scope, raised };
  const place = kinds.findIndex((kind) => (raised[kind] ?? 0) > (before[kind] ?? 0));
  if (audio && place >= 0) play(1 - place / (kinds.length - 1), kinds.length - place);
}

function play(urgency, beeps) {
  const now = audio.currentTime;
  if (playing && now < playing.until) {
    if (urgency < playing.urgency) return;
    playing.tone.stop();
  }
  const period = 0.3 - 0.19 * urgency;
  const tone = new OscillatorNode(audio, { type: "triangle", frequency: 520 * 2 ** (1.5 * urgency) });
  const volume = new GainNode(audio, { gain: 0 });
  for (let i = 0; i < beeps; i += 1) {
    volume.gain.setTargetAtTime(0.2 + 0.3 * urgency, now + i * period, 0.004);
    volume.gain.setTargetAtTime(0, now + (i + 0.6) * period, 0.008);
  }
  tone.connect(volume).connect(audio.destination);
  playing = { tone, urgency, until: now + beeps * period };
  tone.start();
  tone.stop(playing.until);
}
