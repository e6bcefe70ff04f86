"""Facts about the interface, as words under subjects, and the file that holds them.

A later release must have every word that an earlier one had, and may have more. Where order counts,
a word carries its place: `2:t`. A subject that ends in "needs" lists what callers must give, so
there it is a new word that breaks the promise.
"""

import json
from collections import defaultdict
from pathlib import Path

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/interface.json"))


class Facts(defaultdict):
    def __init__(self):
        super().__init__(list)

    def add(self, subject, *words):
        self[subject] = list(dict.fromkeys([*self[subject], *words]))

    def broken_in(self, now):
        for subject, words in self.items():
            if subject not in now:
                yield f"{subject}: is gone"
            elif subject.endswith(" needs"):
                yield from (f"{subject}: now also {it}" for it in now[subject] if it not in words)
            else:
                yield from (f"{subject}: lost {it}" for it in words if it not in now[subject])


def save(release, parts):
    """JSON with a line for each subject."""
    blocks = [
        f"{json.dumps(part)}: {{\n"
        + ",\n".join(f"  {json.dumps(it)}: {json.dumps(facts[it])}" for it in sorted(facts))
        + "\n}"
        for part, facts in parts.items()
    ]
    (release / "interface.json").write_text("{\n" + ",\n".join(blocks) + "\n}\n")


def load(release, part):
    facts = Facts()
    facts.update(json.loads((release / "interface.json").read_text())[part])
    return facts


def in_order(names):
    return [f"{place}:{name}" for place, name in enumerate(names, 1)]


def leaves(node, path="", *, lists=True):
    """Each (dotted name, value) in nested dicts. A list's items share a name, like `objects[]`."""
    if isinstance(node, dict):
        for key, value in node.items():
            yield from leaves(value, f"{path}.{key}" if path else key, lists=lists)
    elif isinstance(node, list) and node and lists:
        for item in node:
            yield from leaves(item, f"{path}[]")
    else:
        yield path, node


def shape(message):
    """The fields of a JSON message. Their types are pinned by the schemas."""
    return [name.removesuffix("[]") for name, _ in leaves(message)] + list(message)


def spelt(value):
    """So that 2 and 2.0 are the same fact."""
    return f"{value:.11g}" if type(value) in (int, float) else str(value)
