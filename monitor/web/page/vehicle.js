// The chosen vehicle: its mode and score, its conditions and its alerts.

import { drawChart } from "./chart.js";
import { byId, fill, html } from "./dom.js";
import { showDriver } from "./driver.js";
import { showExperiment } from "./experiment.js";
import { drawTraffic } from "./traffic.js";
import { CONDITIONS, badge, clock, duration, measured, modeMark, plural, signed, spaced } from "./words.js";

export function showVehicle(vehicle, chosen, { now, setup }) {
  const scored = Boolean(vehicle?.conditions);
  byId("vehicle").hidden = !scored;
  byId("absent").hidden = scored;
  if (!scored) {
    const errors = vehicle && html("code", "", setup.errors_topic.replace("{vehicle}", vehicle.name));
    fill(
      byId("absent"),
      vehicle
        ? [`No sample of ${vehicle.name} could be scored. The reason is in the service's log, and on `, errors, "."]
        : `${chosen ?? "The vehicle"} is not here. It has left, or has not sent a sample yet.`,
    );
    return;
  }
  byId("vehicle").dataset.status = vehicle.status;
  showSummary(vehicle, now, setup);
  byId("doubts").hidden = !vehicle.doubts.length;
  fill(byId("doubts"), vehicle.doubts.map((doubt) => html("p", "", html("b", "", "Check the sender: "), doubt)));
  showExperiment(vehicle, now);
  showConditions(vehicle, setup);
  fill(byId("mean-key"), `${setup.window} s mean`);
  drawChart(byId("chart"), vehicle, now, setup);
  showDriver(vehicle, setup);
  byId("road").classList.toggle("radar", vehicle.traffic.raw);
  drawTraffic(byId("traffic"), vehicle.traffic);
  const entries = vehicle.episodes.map((episode) => entry(episode, now, setup));
  fill(byId("alerts"), entries.length ? entries : html("li", "quiet", "None so far."));
}

function showSummary({ name, status, mode, score, t, hep, alerts, episodes, conditions, scored_at }, now, setup) {
  const silent = status === "stale";
  const speed = conditions.find((condition) => condition.name === "speed").value;
  const facts = [
    silent && `silent for ${duration(now - scored_at)}`,
    status === "warming_up" && "warming up",
    `${Math.round(speed * 3.6)} km/h`,
    `t = ${t.toFixed(1)} s`,
    `error probability ${hep[0]} to ${hep[1]}`,
  ];
  fill(byId("name"), name);
  fill(byId("facts"), facts.filter(Boolean).map((fact) => html("span", "", fact)));
  fill(byId("mode"), silent ? modeMark("silent", `silent, was ${mode}`) : modeMark(mode));
  fill(byId("score"), signed(score, 1));
  const standing = alerts.map((kind) => {
    if (kind !== "takeover") return badge(kind);
    const confirmed = episodes.find((episode) => episode.kind === kind)?.acknowledged;
    return badge(kind, `takeover, ${confirmed ? "" : "not "}acknowledged`);
  });
  const causes = episodes.flatMap((episode) => (episode.ended ? [] : episode.latest_causes));
  if (causes.length) standing.push(html("span", "causes", causes.map((cause) => setup.causes[cause]).join(" · ")));
  fill(byId("standing"), standing.length ? standing : html("span", "quiet", silent ? "not monitored" : "no alert"));
  byId("summary").dataset.alert = alerts[0] ?? "";
}

function showConditions({ conditions, hprs, hprs_range: [least, most] }, { weights }) {
  fill(byId("conditions"), conditions.map((condition) => conditionRow(condition, weights)));
  fill(byId("sum"), `sum ${signed(hprs)}`);
  const unknown = conditions.filter(({ enabled, known }) => enabled && !known).length;
  const leeway = `An unknown one counts 0; the sum could be from ${signed(least)} to ${signed(most)}.`;
  fill(byId("unknown"), unknown ? `${plural(unknown, "condition")} unknown. ${leeway}` : "Nothing is unknown.");
}

function conditionRow({ name, enabled, known, value, effect, improved, reduced }, weights) {
  const { label, needs } = CONDITIONS[name];
  let [sort, mark, shown, note] = ["unknown", "?", "unknown", `send ${needs}`];
  if (!enabled) {
    [sort, mark, shown, note] = ["off", "–", "off", "switched off in the settings"];
  } else if (known) {
    sort = ["reduced", "neutral", "improved"][effect + 1];
    mark = [`▼ ${signed(weights[0])}`, "0", `▲ ${signed(weights[1])}`][effect + 1];
    shown = value === null ? "not closing" : measured(name, value, [improved?.[1], reduced?.[1]]);
    note = [limit("improved", improved), limit("reduced", reduced)].join(" · ");
  }
  const row = html(
    "li", sort,
    html("span", "effect", mark), html("span", "label", label),
    html("span", "number", shown), html("span", "note quiet", note),
  );
  row.dataset.condition = name;
  return row;
}

function limit(word, comparison) {
  if (!comparison) return `never ${word}`;
  const [sign, value] = comparison;
  if (typeof value === "number") return `${word} ${sign} ${value}`;
  return `${word}: ${value}${value === "fair" ? (sign === "≤" ? " or better" : " or worse") : ""}`;
}

function entry(episode, now, setup) {
  const { kind, ended, raised_at, ended_at, acknowledged, sent_at, t, source } = episode;
  const length = duration((ended_at ?? now) - raised_at);
  const loss = episode.unseen ? "the driver was no longer seen" : `${source ? `${source}'s` : "the"} drive ended`;
  const outcomes = { cleared: `cleared after ${length}`, lost: `lost after ${length}: ${loss}` };
  const ack = acknowledged ? ", acknowledged" : kind === "takeover" ? ", not acknowledged" : "";
  return html(
    "li", ended ? "ended" : "active",
    badge(kind),
    html("span", "outcome", (outcomes[ended] ?? `active for ${length}`) + ack),
    html("span", "when quiet", clock(new Date(sent_at * 1000)), !source && ` · t = ${t.toFixed(1)} s`),
    html("span", "why", reasons(episode, setup).join(" · ")),
  );
}

const MEASURES = {
  source_decel: (value, { source }) => `${source} brakes at ${value.toFixed(1)}\u00a0m/s²`,
  ttc: (value) => `time to collision ${value.toFixed(1)}\u00a0s`,
  gap: (value) => `gap ${value.toFixed(0)}\u00a0m`,
  required_decel: (value) => (value >= 100 ? "too late to brake" : `needs braking at ${value.toFixed(1)}\u00a0m/s²`),
  delta_v: (value) => `Δv on impact ${value.toFixed(1)}\u00a0m/s`,
  injury_probability: (value) => `injury risk ${(100 * value).toFixed(value < 0.1 ? 1 : 0)}%`,
};

/** Why it was raised: an alert's own measures if it has any, or else its causes and the conditions behind them. */
function reasons(episode, setup) {
  const own = Object.entries(MEASURES).filter(([name]) => typeof episode[name] === "number");
  if (own.length) return own.map(([name, word]) => word(episode[name], episode));
  const conditions = episode.reasons.map(({ condition, value, limit }) => {
    const label = CONDITIONS[condition]?.label.toLowerCase() ?? spaced(condition);
    const passed = typeof limit === "number" ? ` (limit\u00a0${limit})` : "";
    return `${label} ${measured(condition, value, [limit])}${passed}`;
  });
  return [...(episode.causes ?? []).map((cause) => setup.causes[cause]), ...(episode.from_score ? conditions : [])];
}
