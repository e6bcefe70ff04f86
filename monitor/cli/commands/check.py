"""hprs check"""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from monitor.cli import options
from monitor.errors import InputError, quoted

if TYPE_CHECKING:
    from monitor.logs.file import Layout
    from monitor.offline.coverage import Coverage
    from monitor.offline.summary import Summary
    from monitor.profiles.model import Entry

Line = tuple[str, str]

_WIDTH = 70


def check(
    file: Annotated[str, Argument(help="A log or a recording.")],
    profile: options.Profile = None,
    write_profile: Annotated[
        Path | None,
        Option(metavar="OUT.toml", help="Guess a profile for the file, and write it here."),
    ] = None,
    config: options.Config = None,
    join: options.Join = None,
    continued: options.Continued = False,
    labels: options.Labels = None,
    recorded_settings: options.RecordedSettings = False,
    force: options.Force = False,
) -> None:
    """Show how a log is read, and what it holds.

    It also says which alerts can fire on the log. Run it first on any new kind of log.
    """
    import sys

    from monitor.cli.reading import logs_and_outputs
    from monitor.cli.values import value_lines
    from monitor.cli.writing import PROFILE
    from monitor.offline.coverage import Coverage
    from monitor.offline.distributions import Distributions
    from monitor.offline.scoring import score_log
    from monitor.starter.profile import Starter

    logs, outputs = logs_and_outputs(
        [file],
        [(write_profile, PROFILE)],
        force=force,
        config=config,
        profile=profile,
        join=join,
        continued=continued,
        labels=labels,
        recorded_settings=recorded_settings,
        shown_refusals=5,
    )
    if write_profile and logs.profile.changes_json:
        raise InputError("--write-profile starts from the file alone; leave out the profile")
    coverage, distributions = None, Distributions()
    with logs.each(score_log) as samples:
        for scored in samples:
            coverage = coverage or Coverage(scored.vehicle.rules, logs.profile)
            coverage.add(scored.vehicle, scored.alerts)
            distributions.add(scored.vehicle)

    layout, encoding = logs.summary.layout, sys.stdout.encoding
    lines = [*_recognised(layout, bool(coverage))] if layout and layout.form else []
    if coverage:
        mapped = layout.mapped if layout else {}
        values = value_lines(distributions, coverage.samples, mapped, encoding)
        lines += [*_counted(logs.summary, coverage), *_under("Values", [*values])]
        lines += _known(coverage)
    for label, text in lines:
        print(f"{label:<12}{text}".encode(encoding, "replace").decode(encoding))
    if write_profile and layout and layout.form:
        starter = Starter(layout, logs.settings)
        outputs.write(write_profile, [starter.text()])
        for remark in starter.remarks():
            print(f"{write_profile}: {remark}", file=sys.stderr)
        print(f"wrote {write_profile}; read it, then pass it with --profile", file=sys.stderr)
        if not coverage:
            return  # a file that needs a profile is just what this flag is for
    logs.summary.conclude()


def _under(label: str, texts: list[str]) -> Iterator[Line]:
    return ((label if index == 0 else "", text) for index, text in enumerate(texts))


def _listed(names: list[str]) -> str:
    """As many as fit on a line."""
    shown = [quoted(name) for name in names[:_WIDTH]]
    while len(shown) > 1 and len(", ".join(shown)) > _WIDTH:
        shown.pop()
    return ", ".join(shown) + f" and {len(names) - len(shown):,} more" * (len(names) > len(shown))


def _origin(field: str, entry: "Entry") -> str:
    if entry.expr:
        return "= " + "".join(it if it.isprintable() else " " for it in entry.expr.text.strip())
    if entry.magnitude:
        return "the magnitude of " + ", ".join(map(quoted, entry.magnitude))
    return quoted(entry.source or field)


def _recognised(layout: "Layout", readable: bool) -> Iterator[Line]:
    from monitor.profiles.formats import FORMATS

    name = layout.format
    title = f"{name}, {FORMATS[name].title}" if name else "as the profile says"
    yield "Format", title if readable else "not recognised, or no row could be used"
    yield "Saved as", layout.form
    fields = [
        f"{field:<16} {_origin(field, entry)}" + f" in {entry.unit}" * bool(entry.unit)
        for field, entry in layout.mapped.items()
    ]
    fields += [f"{name:<17}always {quoted(it)}" for name, it in layout.profile.constants.items()]
    yield from _under("Fields", fields)
    if layout.unread:
        yield "Not read" if layout.mapped else "Names", _listed(layout.unread)


def _counted(summary: "Summary", coverage: "Coverage") -> Iterator[Line]:
    faults = {
        "refused": summary.refused,
        "late or duplicate": summary.late,
        "skipped for lack of a speed": summary.skipped,
    }
    counts = [f"{coverage.samples:,} taken", *(f"{n:,} {what}" for what, n in faults.items() if n)]
    yield "Samples", ", ".join(counts)
    yield from _under("Missing", summary.warnings("hole"))
    yield from _under("Not as live", summary.warnings("mismatch"))
    joined = [
        f"{it.log.path}: {', '.join(sorted(it.log.fields))} "
        f"to {it.joined:,} of {it.samples:,} samples"
        for it in summary.matches.values()
    ]
    yield from _under("Joined", joined)
    yield "Vehicles", f"{len(coverage.last):,}: {_listed(list(coverage.last))}"
    drives = f"{coverage.drives:,}, lasting {coverage.seconds:,.1f} s in all"
    drives += f"; new after a gap in t: {coverage.gaps:,}" * bool(coverage.gaps)
    drives += f"; new after a jump back: {coverage.restarts:,}" * bool(coverage.restarts)
    yield "Drives", drives
    if step := coverage.step:
        yield (
            "Rate",
            f"{1 / step:.4g} Hz (median step {step:g} s, longest {coverage.longest_step:g} s)",
        )
    else:
        yield "Rate", "unknown: no drive has two samples"


def _known(coverage: "Coverage") -> Iterator[Line]:
    from monitor.cli.values import percent
    from monitor.scoring.table import NAMES

    def share(count: int) -> str:
        if count in (0, coverage.samples):
            return "known" if count else "unknown"
        return f"known in {percent(count, coverage.samples)} of samples"

    yield from _under("Conditions", [f"{it:<17}{share(coverage.known[it])}" for it in NAMES])
    yield from _under("Driver", [f"{it:<17}{share(n)}" for it, n in coverage.driver.items()])
    alerts = []
    for kind, why, only in coverage.possible_alerts():
        can = f"can fire{f' for {only} only' * bool(only)}; raised here: {coverage.raised[kind]:,}"
        alerts.append(f"{kind:<17}" + (f"never: {why}" if why else can))
    yield from _under("Alerts", alerts)
