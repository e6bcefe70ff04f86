// How numbers, conditions, modes and alerts are worded and marked.

import { html, svg } from "./dom.js";
import { KIND_SHAPES } from "./kinds.js";

export const CONDITIONS = {
  surrounding: { label: "Surrounding vehicles", needs: "objects or surrounding" },
  ttc: { label: "Time to collision", unit: "s", digits: 1, needs: "objects or ttc" },
  speed: { label: "Speed", unit: "m/s", digits: 1 },
  accel_long: { label: "Longitudinal accel.", unit: "m/s²", digits: 2, needs: "accel_long, or a second sample" },
  accel_lat: { label: "Lateral accel.", unit: "m/s²", digits: 2, needs: "accel_lat or yaw_rate" },
  density: { label: "Traffic density", unit: "/km", digits: 1, needs: "density" },
  available_lanes: { label: "Available lanes", needs: "lane and lanes, or available_lanes" },
  lane: { label: "Lane", needs: "lane" },
  visibility: { label: "Visibility", needs: "visibility" },
};

export const spaced = (name) => name.replaceAll("_", " ");
export const count = (number) => number.toLocaleString("en");
export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const clock = (date) => date.toLocaleTimeString("en-GB");

export function signed(number, digits) {
  const size = digits === undefined ? String(Math.abs(number)) : Math.abs(number).toFixed(digits);
  return Number(size) === 0 ? size : (number < 0 ? "−" : "+") + size;
}

export function duration(seconds) {
  if (seconds < 10) return `${Math.max(seconds, 0).toFixed(1)} s`;
  if (seconds < 120) return `${Math.round(seconds)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}

/** A condition's value, with enough digits that it does not look equal to a limit it has passed. */
export function measured(name, value, limits) {
  if (typeof value === "string") return value;
  const { unit, digits: least = 0 } = CONDITIONS[name];
  let digits = least;
  const misleads = () => !limits.includes(value) && limits.includes(Number(value.toFixed(digits)));
  while (digits < least + 3 && misleads()) digits += 1;
  const size = value >= 1000 ? "> 999" : value.toFixed(digits);
  return unit ? `${size}\u00a0${unit}` : size;
}

// Each mode and each kind of alert has a shape of its own, for those who cannot tell the colours.
const SHAPES = {
  strategic: "M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2z",
  tactical: "M2.5 2.5h11v11h-11z",
  opportunistic: "M8 1.5 15 14H1z",
  scrambled: "M3.5 1 8 5.5 12.5 1 15 3.5 10.5 8l4.5 4.5-2.5 2.5L8 10.5 3.5 15 1 12.5 5.5 8 1 3.5z",
  silent: "M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2zm0 2a4 4 0 1 1 0 8 4 4 0 0 1 0-8z",
  attentive: "M6 14 .5 8.5l2-2L6 10l7.5-7.5 2 2z",
  ...KIND_SHAPES,
};

export const shape = (name) =>
  svg("svg", { class: "shape", viewBox: "0 0 16 16", "aria-hidden": true },
    svg("path", { d: SHAPES[name], "fill-rule": "evenodd" }));

export const modeMark = (mode, text = mode) => html("span", `mode ${mode}`, shape(mode), text);
export const badge = (kind, text = spaced(kind)) => html("span", `badge ${kind}`, shape(kind), text);
