"""The kinds of alert as the live page's own files: their colours, and their shapes."""

import json

from monitor.alerts.kinds import KINDS


def files() -> dict[str, str]:
    shapes = json.dumps({name: kind.shape for name, kind in KINDS.items()})
    return {"kinds.js": f"export const KIND_SHAPES = {shapes};\n", "kinds.css": _style()}


def _style() -> str:
    light, dark = [], []
    for name, kind in KINDS.items():
        chosen, colour = f'.{name}, [data-alert="{name}"]', kind.colour
        fill = colour.pale or "var(--hue)"
        ink = "var(--on-pale)" if colour.pale else "var(--on-hue)"
        light.append(f"{chosen} {{ --hue: {colour.on_light}; --fill: {fill}; --on-fill: {ink}; }}")
        dark.append(f"{chosen} {{ --hue: {colour.on_dark}; }}")
    return "\n".join([*light, "@media (prefers-color-scheme: dark) {", *dark, "}", ""])
