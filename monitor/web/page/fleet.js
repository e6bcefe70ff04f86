// The list of vehicles, worst first.

import { byId, fill, html } from "./dom.js";
import { badge, count, modeMark, signed, spaced } from "./words.js";

const items = new Map(); // kept between updates, so that clicks and the focus are not lost

export function showFleet({ rows, known, counts, setup }, chosen, shown) {
  fill(byId("fleet-title"), `Vehicles (${count(known)})`);
  byId("follow").setAttribute("aria-pressed", !chosen);
  const modes = [...setup.modes].reverse().concat("silent");
  fill(
    byId("counts"),
    setup.kinds.map((kind) => counts[kind] && badge(kind, `${count(counts[kind])} ${spaced(kind)}`)).filter(Boolean),
    modes.map((mode) => counts[mode] && modeMark(mode, `${count(counts[mode])} ${mode}`)).filter(Boolean),
  );
  byId("counts").hidden = known <= 5; // the list says it all
  byId("find").hidden = known <= rows.length;
  fill(byId("unlisted"), `The worst ${rows.length} are listed.`);

  const list = byId("vehicles");
  const focused = document.activeElement;
  const names = new Set(rows.map((row) => row.name));
  for (const [name, item] of items) {
    if (!names.has(name)) {
      item.remove();
      items.delete(name);
    }
  }
  rows.forEach((row, place) => {
    if (!items.has(row.name)) items.set(row.name, html("li", "", html("a")));
    const item = items.get(row.name);
    showRow(item.firstChild, row, row.name === shown);
    if (list.children[place] !== item) list.insertBefore(item, list.children[place] ?? null);
  });
  if (focused !== document.activeElement) focused.focus({ preventScroll: true });
}

function showRow(link, { name, status, mode, score, alerts, camera_lost }, isShown) {
  link.setAttribute("href", `#${name}`);
  link.setAttribute("aria-current", isShown);
  const driving = status === "live" || status === "warming_up";
  const silence = status === "stale" ? `silent, was ${mode}` : "no usable sample";
  fill(
    link,
    html("span", "id", name),
    html("span", driving ? "number" : "number quiet", score === undefined ? "" : signed(score, 1)),
    html(
      "span", "marks",
      driving ? modeMark(mode) : modeMark("silent", silence),
      driving && camera_lost && html("span", "blind", "camera lost"),
      alerts.map((kind) => badge(kind)),
    ),
  );
}
