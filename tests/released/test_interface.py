"""A program written against a release keeps working."""

import pytest

from tests.released.capture import PARTS, changed_settings
from tests.released.commands import run, values
from tests.released.facts import RELEASES, Facts, in_order, load
from tests.released.profiles import log_of
from tests.support.tools import ROOT


@pytest.mark.parametrize("part", PARTS)
def test_nothing_released_is_lost(part, lab):
    assert RELEASES
    now = None
    for release in RELEASES:
        if now is None or part == "profiles":  # each release has its own
            now = PARTS[part](lab, release)
        broken = list(load(release, part).broken_in(now))
        assert not broken, "\n".join([f"since {release.name}:", *broken])


def test_the_next_release_can_be_pinned():
    """Each new setting needs a second value, and each new example profile a log."""
    defaults = values(run("settings").stdout)
    changed = values(changed_settings(defaults))
    assert [name for name, value in defaults.items() if changed[name] == value] == []
    for profile in (ROOT / "examples").glob("*.toml"):
        run("score", log_of(profile.stem), "--profile", profile)


@pytest.mark.parametrize(
    ("columns", "needs", "kept"),
    [
        ("a b", "a", True),
        ("a b c", "", True),
        ("a", "a", False),
        ("a c", "a", False),
        ("b a", "a", False),
        ("a c b", "a", False),
        ("a b", "a b", False),
    ],
)
def test_only_additions_pass(columns, needs, kept):
    released = Facts()
    released.update({"table": in_order("ab"), "call needs": ["a"]})
    now = {"table": in_order(columns.split()), "call needs": needs.split(), "new": []}
    assert any(released.broken_in(now)) is not kept
