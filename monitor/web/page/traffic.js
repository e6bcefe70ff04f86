// The road from above, driving to the right. Senders give no lengths, so every vehicle is a car.

import { svg } from "./dom.js";
import { plural, signed } from "./words.js";

const CAR = 4.5; // m
const MOST_LANES = 2; // on either side of ours
const AXIS = 18;

export function drawTraffic(view, { road, raw, objects }) {
  const { width, height } = view.getBoundingClientRect();
  const [behind, ahead, tick] = width < 480 ? [30, 70, 20] : [55, 115, 25];
  const scale = width / (behind + CAR + ahead);
  const x = (metres) => (behind + CAR + metres) * scale; // 0 is our front bumper
  const rear = (gap) => (gap > 0 ? gap : gap < 0 ? gap - 2 * CAR : -CAR);

  // Of an unknown road, our lane and its neighbours are drawn.
  const [rightmost, leftmost] = (road ?? [-1, 1]).map((side) => Math.min(Math.max(side, -MOST_LANES), MOST_LANES));
  const lanes = leftmost - rightmost + 1;
  const lane = Math.min((height - AXIS - 4) / lanes, 44);
  const top = (height - AXIS - lanes * lane) / 2;
  const y = (side) => top + (leftmost + 0.5 - side) * lane;

  const markings = Array.from({ length: lanes + 1 }, (_, i) => {
    const edge = road && ((i === 0 && leftmost === road[1]) || (i === lanes && rightmost === road[0]));
    return svg("path", { class: edge ? "edge" : "marking", d: `M0 ${top + i * lane}H${width}` });
  });
  const ticks = [];
  for (let gap = -Math.floor((behind - 5) / tick) * tick; gap <= ahead - 5; gap += tick) {
    const place = x(gap < 0 ? gap - CAR : gap);
    ticks.push(svg("text", { x: place, y: height - 3, "text-anchor": "middle" }, `${signed(gap)} m`));
  }

  const breadth = Math.min(lane * 0.6, scale * 2.8);
  const car = (classes, gap, side) => {
    const [start, length] = [x(rear(gap)), CAR * scale];
    const outline = `M${start} ${y(side) - breadth / 2}h${length - 4}l4 3v${breadth - 6}l-4 3H${start}z`;
    return svg("path", { class: classes, d: outline });
  };
  const inView = (objects ?? []).filter(
    ({ gap, side }) => gap > -behind && gap < ahead && y(side) > 0 && y(side) < height - AXIS,
  );
  const others = inView.map(({ gap, side, surrounding }) =>
    raw
      ? svg("circle", { cx: x(gap), cy: y(side), r: 2.5 })
      : car(surrounding ? "car near" : "car far", gap, side));

  // The vehicle that gives the time to collision, even while it is beyond the view.
  const lead = (objects ?? []).filter(({ ttc }) => ttc !== null).sort((a, b) => a.ttc - b.ttc)[0];
  const closing = lead && lead.ttc < 60 && [
    svg("path", { class: "closing", d: `M${x(0) + 2} ${y(0)}H${Math.max(x(Math.min(lead.gap, ahead)) - 2, x(0) + 2)}` }),
    svg("text", { class: "closing-name", x: x(0) + 6, y: y(0) - breadth / 2 - 2 },
      `${lead.gap.toFixed(0)} m, closing at ${(-lead.rel_speed).toFixed(1)} m/s`),
  ];

  const unseen = "No objects in the sample";
  view.replaceChildren(
    svg("g", {},
      svg("rect", { class: "asphalt", x: 0, y: top, width, height: lanes * lane }),
      markings, ticks, others, closing || [], car("car own", 0, 0),
      !objects && svg("text", { class: "closing-name", x: x(0) + 14, y: y(0) + 4 }, unseen),
    ),
  );
  const near = inView.filter(({ surrounding }) => surrounding).length;
  const seen = raw ? plural(inView.length, "radar track") : `${plural(inView.length, "vehicle")}, ${near} surrounding`;
  view.setAttribute("aria-label", objects ? seen : unseen);
}
