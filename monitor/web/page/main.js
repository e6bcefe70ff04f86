// Joins the feed to the parts of the page. The chosen vehicle is the address's fragment.

import { byId, fill } from "./dom.js";
import { listen } from "./feed.js";
import { showFleet } from "./fleet.js";
import { disablePanel, showPanel } from "./panel.js";
import { forgetAlerts, soundAlerts, soundIsOn, switchSound } from "./sound.js";
import { showVehicle } from "./vehicle.js";
import { clock, count, plural, spaced } from "./words.js";

let latest = null;
let heardAt = null;
let stop = () => {};

const chosen = () => location.hash.match(/^#([A-Za-z0-9][\w.:-]{0,63})$/)?.[1] ?? null;

function connect() {
  stop();
  // A hidden, silent tab gives up its place: both the service and the browser allow only a few.
  if (!document.hidden || soundIsOn()) stop = listen(chosen(), take, lose);
  else showConnection("paused", "Paused", null, "paused");
}

function take(update) {
  [latest, heardAt] = [update, new Date()];
  const { connected, recording, counts, setup } = update.fleet;
  soundAlerts(chosen(), (chosen() ? update.vehicle : update.fleet)?.raised ?? {}, setup.kinds);
  if (connected) {
    const worst = setup.kinds.find((kind) => counts[kind]);
    const title = worst && `${counts[worst]} ${spaced(worst)}`;
    if (recording?.stopped) {
      const why = `The recording has stopped: ${recording.stopped}. Alerts go on, and the recorder keeps trying.`;
      showConnection("unrecorded", "Live, not recording", why, title ?? "not recording");
    } else if (recording?.missing) {
      const why = `The recording runs, but lacks ${plural(recording.missing, "sample")}. Its report says where.`;
      showConnection("unrecorded", "Live, recording has holes", why, title);
    } else showConnection("live", "Live", null, title);
  } else {
    const why = `The service cannot reach its broker at ${setup.broker}. No samples come in, and no alerts go out.`;
    showConnection("cut-off", "No broker", why, "no broker");
  }
  fill(byId("recording"), recording ? "Recording" : "Not recording");
  byId("recording").classList.toggle("on", Boolean(recording));
  byId("recording").hidden = Boolean(recording?.stopped); // the outage says so
  draw();
}

function lose(refusal) {
  forgetAlerts();
  disablePanel();
  const what = refusal ? `The service refuses this page: ${refusal}.` : "Lost the service.";
  const age = heardAt ? ` What you see is from ${clock(heardAt)}.` : "";
  showConnection("lost", "Disconnected", `${what}${age} Trying again.`, "disconnected");
}

function showConnection(state, word, explanation, title) {
  document.body.dataset.connection = state;
  byId("recording").hidden = true; // unknown until the next update
  document.title = title ? `${title} · hprs-monitor` : "hprs-monitor";
  fill(byId("connection"), word);
  fill(byId("outage"), explanation);
  byId("outage").hidden = !explanation;
}

function draw() {
  if (!latest) return;
  const { fleet, vehicle } = latest;
  showTotals(fleet);
  byId("welcome").hidden = fleet.known > 0 || Boolean(chosen());
  byId("board").hidden = fleet.known === 0 && !chosen();
  showPanel(chosen() ?? vehicle?.name, latest);
  if (byId("board").hidden) {
    for (const part of ["telemetry_topic", "one_sample", "demo_cars", "broker"]) {
      fill(byId(part.replace("_", "-")), fleet.setup[part]);
    }
    return;
  }
  showFleet(fleet, chosen(), vehicle?.name);
  showVehicle(vehicle, chosen(), fleet);
}

function showTotals({ taken, late, shed, refused }) {
  const reasons = Object.entries(refused).sort((a, b) => b[1] - a[1]);
  const total = reasons.reduce((sum, [, number]) => sum + number, 0);
  const parts = [
    `${plural(taken, "sample")} scored`,
    total && `${count(total)} refused (${reasons.length > 1 ? "most: " : ""}${reasons[0][0]})`,
    late && `${count(late)} late`,
    shed && `${count(shed)} shed`,
  ];
  fill(byId("totals"), parts.filter(Boolean).join(" · "));
}

byId("follow").addEventListener("click", () => {
  location.hash = chosen() ? "" : (latest.vehicle?.name ?? "");
});
byId("sound").addEventListener("click", () => {
  switchSound();
  byId("sound").setAttribute("aria-pressed", soundIsOn());
});
byId("find").addEventListener("submit", (event) => {
  event.preventDefault();
  location.hash = byId("find-id").value;
});
for (const button of document.querySelectorAll(".command button")) {
  button.hidden = !navigator.clipboard; // absent on plain HTTP beyond loopback
  button.addEventListener("click", async () => {
    await navigator.clipboard.writeText(button.previousElementSibling.textContent);
    fill(button, "Copied");
    setTimeout(() => fill(button, "Copy"), 1500);
  });
}
addEventListener("hashchange", connect);
addEventListener("resize", draw);
document.addEventListener("visibilitychange", connect);
connect();
