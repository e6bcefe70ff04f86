// The score over the four mode bands, with a strip beneath for each kind of alert that occurred.

import { svg } from "./dom.js";
import { signed, spaced } from "./words.js";

export const MARGIN = { left: 70, right: 8, top: 2, bottom: 20 };
const STRIP = 15;
const LETTER = 6.5; // px, generously
const STEPS = [1, 2, 5, 10, 20, 30, 60, 120]; // s between the time axis's labels

/** A short history gets a shorter axis, which grows with it. */
export const timeSpan = (length, { history }) => Math.min(Math.max(length, history / 3), history);

export function timeAxis(span, left, right, height) {
  const step = STEPS.find((seconds) => (seconds / span) * (right - left) >= 80) ?? span;
  return Array.from({ length: Math.floor(span / step) + 1 }, (_, i) => {
    const place = { x: right - ((right - left) * i * step) / span, y: height - 4, "text-anchor": i ? "middle" : "end" };
    return svg("text", place, i ? `${i * step} s ago` : "now");
  });
}

/** A line for each marker, newest first, and as much of its text as fits before the next. */
function flags(markers, x, right, bottom) {
  let edge = right;
  return markers.flatMap(({ at, text }, i) => {
    const [px, letters] = [x(at), [...text]];
    const room = (width) => Math.min(Math.floor((width - 10) / LETTER), 32);
    const after = room(edge - px);
    const before = room(px - (markers[i + 1] ? x(markers[i + 1].at) : MARGIN.left + 70));
    const turned = after < letters.length && before > after && !i;
    const fits = turned ? before : after;
    const shown = letters.length <= fits ? text : fits > 3 && `${letters.slice(0, fits - 1).join("")}…`;
    edge = turned ? px - 10 - Math.min(letters.length, fits) * LETTER : px;
    const place = { x: px + (turned ? -5 : 5), y: bottom - 6, "text-anchor": turned ? "end" : "start" };
    return [
      svg("path", { class: "marker", d: `M${px} ${MARGIN.top}V${bottom}` }),
      shown && svg("text", { class: "marker-name", ...place }, shown),
    ];
  });
}

export function drawChart(chart, { trace, episodes, markers, score, mode, status }, now, setup) {
  const { width, height } = chart.getBoundingClientRect();
  const span = timeSpan(now - (trace[0]?.[0] ?? now), setup);
  const since = now - span;
  const recent = episodes.filter((episode) => (episode.ended_at ?? now) > since);
  const kinds = setup.kinds.filter((kind) => recent.some((episode) => episode.kind === kind));

  const [left, right] = [MARGIN.left, width - MARGIN.right];
  const bottom = height - MARGIN.bottom - (kinds.length && kinds.length * STRIP + 4);
  const high = Math.max(setup.range[1], setup.limits[0] + 1) + 0.5;
  const low = Math.min(setup.range[0], setup.limits.at(-1) - 1) - 0.5;
  const x = (when) => left + (right - left) * Math.min(Math.max((when - since) / span, 0), 1);
  const y = (value) => MARGIN.top + ((bottom - MARGIN.top) * (high - value)) / (high - low);

  const edges = [high, ...setup.limits, low];
  const bands = setup.modes.flatMap((name, i) => {
    const [top, size] = [y(edges[i]), y(edges[i + 1]) - y(edges[i])];
    return [
      svg("rect", { class: `band ${name}`, x: left, y: top, width: right - left, height: size }),
      size > 14 && svg("text", { class: `band-name ${name}`, x: left + 8, y: top + Math.min(16, size - 4) }, name),
    ];
  });
  const limits = setup.limits.flatMap((limit) => [
    svg("path", { class: "limit", d: `M${left} ${y(limit)}H${right}` }),
    svg("text", { x: left - 5, y: y(limit) + 4, "text-anchor": "end" }, signed(limit)),
  ]);

  const strips = kinds.flatMap((kind, i) => {
    const top = bottom + 4 + i * STRIP;
    const spans = recent.filter((episode) => episode.kind === kind).map(({ raised_at, ended_at }) => {
      const end = x(ended_at ?? now);
      const start = Math.min(x(raised_at), end - 3);
      return svg("rect", { class: `span ${kind}`, x: start, y: top, width: end - start, height: STRIP - 3, rx: 2 });
    });
    return [
      svg("rect", { class: "strip", x: left, y: top, width: right - left, height: STRIP - 3, rx: 2 }),
      ...spans,
      svg("text", { class: "strip-name", x: left + 8, y: top + STRIP - 5 }, spaced(kind)),
    ];
  });

  // A sample's score covers the time since the one before, so the step comes first.
  const line = (column, join) =>
    trace.map((point, i) => {
      const [px, py] = [x(point[0]).toFixed(1), y(point[column]).toFixed(1)];
      return i === 0 || point[3] ? `M${px} ${py}h0` : join(px, py);
    }).join("");
  const last = trace.at(-1);

  chart.replaceChildren(
    svg("g", {}, bands, limits, timeAxis(span, left, right, height), strips),
    svg("g", {}, flags(markers.filter(({ at }) => at >= since - 0.01), x, right, bottom)),
    svg("path", { class: "raw", d: line(1, (px, py) => `V${py}H${px}`) }),
    svg("path", { class: "mean", d: line(2, (px, py) => `L${px} ${py}`) }),
    svg("g", {}, last && svg("circle", { class: `head ${status}`, cx: x(last[0]), cy: y(last[2]), r: 4.5 })),
  );
  chart.setAttribute("aria-label", `The recent score, ending at ${signed(score, 1)}: ${mode}`);
}
