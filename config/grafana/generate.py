"""Writes the Grafana dashboards: python config/grafana/generate.py

The mode bands are drawn into the dashboards. If your settings move them, pass --config.
"""

import argparse
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from grafana_foundation_sdk.builders import (
    common,
    dashboard,
    prometheus,
    stat,
    statetimeline,
    table,
    timeseries,
)
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models import common as style
from grafana_foundation_sdk.models import dashboard as model
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

from monitor.alerts.kinds import BY_URGENCY, KINDS
from monitor.cli.config import read_toml
from monitor.scoring.modes import MODES
from monitor.scoring.table import NAMES
from monitor.settings import Settings
from monitor.settings.core import Scoring

SOURCE = style.DataSourceRef(type_val="prometheus", uid="hprs-prometheus")
GREY = "#7b8794"
MODE_COLOURS = dict(zip(MODES, ("green", "blue", "yellow", "red"), strict=True))
KIND_COLOURS = {name: kind.colour.pale or kind.colour.on_dark for name, kind in KINDS.items()}
MODE_WORDS = {rank: (mode, MODE_COLOURS[mode]) for rank, mode in enumerate(MODES)}
EFFECT_WORDS = {
    1: ("improved", "green"),
    0: ("neutral", GREY),
    -1: ("reduced", "red"),
    2: ("unknown", "transparent"),
}
DRIVER_COLOURS = {
    "unknown": GREY,
    "attentive": "green",
    "distracted": KIND_COLOURS["distraction"],
    "drowsy": KIND_COLOURS["drowsiness"],
    "unresponsive": "red",
}
DRIVER_WORDS = dict(enumerate(DRIVER_COLOURS.items()))
GAZE_COLOURS = {
    "closed": KIND_COLOURS["drowsiness"],
    "away": KIND_COLOURS["distraction"],
    "mirror": "blue",
    "road": "green",
    "unknown": GREY,
}
UNWATCHED = "not watched"
CHOSEN = 'vehicle="$vehicle"'

Words = Mapping[int, tuple[str, str]]
"""The text and the colour of each value."""
Queries = Mapping[str, str]
"""The PromQL of each legend."""
Panel = Any  # the SDK's panel builders have the same methods, but no common base


def rank(metric: str, label: str, words: Words, *selectors: str) -> str:
    """For each vehicle, the number of the word whose series is 1."""
    ranks = (
        f"({metric}{{{', '.join([f'{label}={json.dumps(word)}', *selectors])}}} == 1) * {i}"
        for i, (word, _) in words.items()
    )
    return f"max by (vehicle) ({' or '.join(ranks)})"


def mode_rank(*selectors: str) -> str:
    return rank("hprs_vehicle_mode", "mode", MODE_WORDS, *selectors)


def driver_rank(*selectors: str) -> str:
    return rank("hprs_vehicle_driver", "state", DRIVER_WORDS, *selectors)


def per_second(counter: str, by: str = "") -> str:
    return f"sum{f' by ({by}) ' if by else ''}(rate({counter}[$__rate_interval]))"


def quantiles(histogram: str, window: str) -> Queries:
    rates = f"sum by (le) (rate({histogram}_bucket[{window}]))"
    return {f"p{share}": f"histogram_quantile({share / 100}, {rates})" for share in (50, 99)}


def query(number: int, expression: str, legend: str = "") -> prometheus.Dataquery:
    name = chr(ord("A") + number)
    return (
        prometheus.Dataquery()
        .datasource(SOURCE)
        .ref_id(name)
        .expr(expression)
        .legend_format(legend)
    )


def steps(lowest: str, *above: tuple[float, str]) -> dashboard.ThresholdsConfig:
    limits = [model.Threshold(value, colour) for value, colour in ((None, lowest), *above)]
    return dashboard.ThresholdsConfig().mode(model.ThresholdsMode.ABSOLUTE).steps(limits)


def bands(scoring: Scoring) -> dashboard.ThresholdsConfig:
    limits = (scoring.opportunistic_above, scoring.tactical_above, scoring.strategic_above)
    worst, *better = reversed(MODE_COLOURS.values())
    return steps(worst, *zip(limits, better, strict=True))


def worded(words: Words) -> list[model.ValueMapping]:
    results = {
        str(value): model.ValueMappingResult(text=text, color=colour, index=index)
        for index, (value, (text, colour)) in enumerate(words.items())
    }
    return [model.ValueMap(results)]


def settings_of(values: Mapping[str, object]) -> list[model.DynamicConfigValue]:
    return [model.DynamicConfigValue(name, value) for name, value in values.items()]


def fixed(colour: str) -> dict[str, object]:
    return {"color": {"mode": "fixed", "fixedColor": colour}}


def placed(panel: Panel, title: str, about: str, width: int, height: int) -> Panel:
    return panel.title(title).description(about).datasource(SOURCE).span(width).height(height)


def figure(title: str, about: str, expression: str, *, width: int = 4) -> Panel:
    """One number, as it is now."""
    return (
        placed(stat.Panel(), title, about, width, 4)
        .with_target(query(0, expression).instant())
        .reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]))
        .graph_mode(style.BigValueGraphMode.NONE)
        .color_mode(style.BigValueColorMode.VALUE)
        .thresholds(steps("text"))
    )


def graph(title: str, about: str, unit: str, queries: Queries, *, width: int = 8) -> Panel:
    legend = common.VizLegendOptions().show_legend(True).display_mode(style.LegendDisplayMode.LIST)
    return (
        placed(timeseries.Panel(), title, about, width, 8)
        .targets([query(i, it, name).range() for i, (name, it) in enumerate(queries.items())])
        .unit(unit)
        .axis_soft_min(0)
        .show_points(style.VisibilityMode.NEVER)
        .legend(legend.placement(style.LegendPlacement.BOTTOM))
        .tooltip(common.VizTooltipOptions().mode(style.TooltipDisplayMode.MULTI))
    )


def coloured(panel: Panel, colours: Mapping[str, str]) -> Panel:
    for name, colour in colours.items():
        panel.override_by_name(name, settings_of(fixed(colour)))
    return panel


def stacked(panel: Panel, colours: Mapping[str, str]) -> Panel:
    return (
        coloured(panel, colours)
        .decimals(0)
        .fill_opacity(70)
        .line_interpolation(style.LineInterpolation.STEP_AFTER)
        .stacking(common.StackingConfig().mode(style.StackingMode.NORMAL))
    )


def timeline(title: str, about: str, queries: Queries, words: Words, height: int) -> Panel:
    # With the default colour scheme, Grafana would merge the values by threshold.
    scheme = dashboard.FieldColor().mode(model.FieldColorModeId.FIXED).fixed_color(GREY)
    return (
        placed(statetimeline.Panel(), title, about, 24, height)
        .targets([query(i, it, name).range() for i, (name, it) in enumerate(queries.items())])
        .mappings(worded(words))
        .color_scheme(scheme)
        .merge_values(True)
        .show_value(style.VisibilityMode.AUTO)
        .legend(common.VizLegendOptions().show_legend(False))
    )


def board(title: str, uid: str, panels: Sequence[Panel | dashboard.Row]) -> dashboard.Dashboard:
    others = dashboard.DashboardLink("HPRS").type(model.DashboardLinkType.DASHBOARDS).tags(["hprs"])
    result = (
        dashboard.Dashboard(title)
        .uid(uid)
        .tags(["hprs"])
        .time("now-5m", "now")
        .refresh("2s")
        .timepicker(dashboard.TimePicker().refresh_intervals(["1s", "2s", "5s", "30s", "1m"]))
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
        .link(others.keep_time(True).placement(None))
    )
    for number, panel in enumerate(panels, 1):
        add = result.with_row if isinstance(panel, dashboard.Row) else result.with_panel
        add(panel.id(number))
    return result


def attention_table(scoring: Scoring) -> Panel:
    columns = {
        "Score": "max by (vehicle) (hprs_vehicle_window_score)",
        "Mode": mode_rank(),
        "Driver": driver_rank(),
        **{
            kind: f'max by (vehicle) (hprs_vehicle_alert_active{{kind="{kind}"}})' for kind in KINDS
        },
    }
    queries = [
        query(i, it).instant().format(PromQueryFormat.TABLE)
        for i, it in enumerate(columns.values())
    ]
    names = {f"Value #{it.build().ref_id}": name for it, name in zip(queries, columns, strict=True)}
    tidy = {"excludeByName": {"Time": True}, "renameByName": {"vehicle": "Vehicle", **names}}
    link = {"title": "Driver", "url": "/d/hprs-driver?var-vehicle=${__value.raw}"}
    filled = {"custom.cellOptions": {"type": "color-background", "mode": "basic"}}
    score = {"thresholds": bands(scoring).build(), "custom.cellOptions": {"type": "color-text"}}
    panel = (
        placed(table.Panel(), "Vehicles, worst first", "Choose one to see its driver.", 24, 10)
        .targets(queries)
        .with_transformation(model.DataTransformerConfig("merge", options={}))
        .with_transformation(model.DataTransformerConfig("organize", options=tidy))
        .sort_by(
            [common.TableSortByFieldState().display_name(name).desc(True) for name in BY_URGENCY]
            + [common.TableSortByFieldState().display_name("Score").desc(False)]
        )
        .min_width(90)
        .no_value("No vehicle drives, or more than http.vehicle_series do")
        .override_by_name("Vehicle", settings_of({"links": [link]}))
        .override_by_name("Score", settings_of({"decimals": 1, **score}))
        .override_by_name("Mode", settings_of({"mappings": worded(MODE_WORDS), **filled}))
    )
    cells: dict[str, Words] = {"Driver": DRIVER_WORDS}
    cells |= {kind: {0: ("–", "transparent"), 1: ("active", KIND_COLOURS[kind])} for kind in KINDS}
    empty = {"noValue": UNWATCHED, **fixed("transparent")}
    for name, words in cells.items():
        panel.override_by_name(name, settings_of({"mappings": worded(words), **filled, **empty}))
    return panel


def attention(scoring: Scoring) -> list[Panel]:
    active = [
        figure(
            kind.replace("_", " ").capitalize(),
            f"Vehicles with an active {kind} alert.",
            f'sum(hprs_alerts_active{{kind="{kind}"}})',
            width=24 // len(KINDS),
        ).thresholds(steps("text", (1, KIND_COLOURS[kind])))
        for kind in KINDS
    ]
    modes = {"{{mode}}": "sum by (mode) (hprs_vehicles_driving)"}
    raised = 'sum by (kind) (increase(hprs_alerts_total{event="raised"}[1m]))'
    lost = 'sum(increase(hprs_alerts_total{event="lost"}[1m]))'
    drivers = {"{{state}}": "sum by (state) (hprs_drivers)"}
    causes = {"{{cause}}": "sum by (cause) (increase(hprs_alert_causes_total[1m]))"}
    return [
        figure(
            "Driving", "Vehicles that are sending samples.", "sum(hprs_vehicles_driving)", width=6
        ),
        figure(
            "Unresponsive drivers",
            "At any speed.",
            'sum(hprs_drivers{state="unresponsive"})',
            width=6,
        ).thresholds(steps("text", (1, "red"))),
        figure(
            "Unacknowledged takeovers",
            "Active takeovers that no actuator has confirmed.",
            "sum(hprs_takeovers_unacknowledged)",
            width=6,
        ).thresholds(steps("text", (1, "red"))),
        figure(
            "Gaze lost",
            "Vehicles whose camera no longer finds the eyes.",
            "sum(hprs_gaze_lost)",
            width=6,
        ).thresholds(steps("text", (1, "yellow"))),
        *active,
        attention_table(scoring),
        stacked(graph("Vehicles by mode", "Stacked.", "none", modes, width=12), MODE_COLOURS),
        stacked(
            graph("Drivers by state", "Of those who are watched.", "none", drivers, width=12),
            DRIVER_COLOURS,
        ),
        coloured(
            graph(
                "Alerts in the last minute",
                "Raised, by kind. An alert is lost when its vehicle falls silent.",
                "none",
                {"{{kind}}": raised, "lost": lost},
            ),
            {**KIND_COLOURS, "lost": GREY},
        ).decimals(0),
        graph(
            "Causes in the last minute", "Each counts once in an alert.", "none", causes
        ).decimals(0),
        graph(
            "Takeover ack delay",
            "From raising a takeover to its first ack, over the last minute.",
            "s",
            quantiles("hprs_takeover_ack_delay_seconds", "1m"),
        ),
    ]


def health() -> list[Panel]:
    fates = {
        fate: per_second(f"hprs_samples_{fate}_total")
        for fate in ("taken", "refused", "late", "shed")
    }
    return [
        figure(
            "Monitor", "Whether every monitor answers.", 'min(up{job="hprs"})', width=6
        ).mappings(worded({0: ("down", "red"), 1: ("up", "green")})),
        figure(
            "Broker", "Whether every monitor has one.", "min(hprs_broker_connected)", width=6
        ).mappings(worded({0: ("lost", "red"), 1: ("connected", "green")})),
        figure(
            "Vehicles' series",
            "Past http.vehicle_series vehicles, only the fleet's totals are exported.",
            "max(hprs_vehicle_series_suppressed)",
            width=6,
        ).mappings(worded({0: ("exported", "green"), 1: ("totals only", "yellow")})),
        figure(
            "Memory", "Of the largest monitor.", "max(hprs_process_resident_memory_bytes)", width=6
        ).unit("bytes"),
        coloured(
            graph("Samples", "What became of them.", "suffix:/s", fates),
            dict(zip(fates, ("green", "orange", GREY, "red"), strict=True)),
        ),
        graph(
            "Latency",
            "From receiving a sample to publishing the state or alert that it caused.",
            "s",
            quantiles("hprs_publish_latency_seconds", "$__rate_interval"),
        ),
        graph(
            "Processor",
            "A monitor can use one core.",
            "percentunit",
            {"{{instance}}": per_second("hprs_process_cpu_seconds_total", "instance")},
        ),
        graph(
            "Bad input",
            "Refused samples, and faults that did not refuse one. The errors topics say more.",
            "suffix:/s",
            {
                "refused: {{reason}}": per_second("hprs_samples_refused_total", "reason"),
                "{{reason}}": per_second("hprs_input_problems_total", "reason"),
            },
        ),
        graph(
            "Queues",
            "Messages that wait to be scored, and to be published.",
            "none",
            {"inbox": "sum(hprs_inbox_messages)", "outbox": "sum(hprs_outbox_messages)"},
        ),
        graph(
            "Unsent messages",
            "They expired, or found no room, on their way to the broker.",
            "suffix:/s",
            {"{{kind}}": per_second("hprs_messages_unsent_total", "kind")},
        ),
    ]


def fleet(scoring: Scoring) -> dashboard.Dashboard:
    rows = dashboard.Row("Who needs attention"), dashboard.Row("The service")
    return board("HPRS fleet", "hprs-fleet", [rows[0], *attention(scoring), rows[1], *health()])


def alert_marks(kind: str) -> dashboard.AnnotationQuery:
    """The counter catches an alert that came and went between two scrapes."""
    labels = f'{{{CHOSEN}, kind="{kind}"}}'
    raised = f"hprs_vehicle_alerts_raised_total{labels}"
    stood = f"hprs_vehicle_alert_active{labels} == 1 or {raised} > {raised} offset $__interval"
    return (
        dashboard.AnnotationQuery()
        .name(kind)
        .datasource(SOURCE)
        .enable(True)
        .placement(None)  # the SDK's default hides the switch in a menu
        .icon_color(KIND_COLOURS[kind])
        .expr(f"group by (vehicle, kind) ({stood})")
        .step("1s")
        .title_format("{{kind}}")
        .text_format("{{vehicle}}")
    )


def eyes() -> list[Panel]:
    """From the counters, which hold the glances between two scrapes too."""
    spent = f"rate(hprs_vehicle_gaze_seconds_total{{{CHOSEN}}}[$__rate_interval])"
    shares = {"{{gaze}}": f"sum by (gaze) ({spent}) / scalar(sum({spent}))"}
    state = {"driver": driver_rank(CHOSEN)}
    return [
        timeline("Driver over time", "From the eyes and hands.", state, DRIVER_WORDS, 4),
        stacked(graph("Gaze", "Shares of the time.", "percentunit", shares, width=24), GAZE_COLOURS)
        .height(6)
        .max(1),
    ]


def driver(scoring: Scoring) -> dashboard.Dashboard:
    mean = f"max(hprs_vehicle_window_score{{{CHOSEN}}})"
    scores = {"latest sample": f"max(hprs_vehicle_score{{{CHOSEN}}})", "mean": mean}
    conditions = {
        name: f"max({series} >= -1 or 2 * ({series} != bool 0))"  # NaN becomes 2
        for name in NAMES
        for series in [f'hprs_vehicle_condition{{{CHOSEN}, condition="{name}"}}']
    }
    spent = "sum(increase(hprs_vehicle_mode_seconds_total{{{}}}[$__range]))".format
    shares = [
        figure(
            mode.capitalize(),
            "The share of the driving time shown.",
            spent(f'{CHOSEN}, mode="{mode}"') + f" / {spent(CHOSEN)}",
            width=3,
        )
        .unit("percentunit")
        .decimals(0)
        .thresholds(steps(colour))
        for mode, colour in MODE_COLOURS.items()
    ]
    panels = [
        figure("Mode", "Now.", mode_rank(CHOSEN))
        .mappings(worded(MODE_WORDS))
        .color_mode(style.BigValueColorMode.BACKGROUND)
        .thresholds(steps(GREY))
        .no_value("silent"),
        figure("Driver", "Now.", driver_rank(CHOSEN))
        .mappings(worded(DRIVER_WORDS))
        .color_mode(style.BigValueColorMode.BACKGROUND)
        .thresholds(steps(GREY))
        .no_value(UNWATCHED),
        figure("Score", "The mean over the window, now.", mean).decimals(1).no_value("–"),
        *shares,
        graph("HPRS", f"The bands, from the top: {', '.join(MODES)}.", "none", scores, width=24)
        .height(10)
        .min(len(NAMES) * scoring.weight_reduced)
        .max(len(NAMES) * scoring.weight_improved)
        .thresholds(bands(scoring))
        .thresholds_style(
            common.GraphThresholdsStyleConfig().mode(style.GraphThresholdsStyleMode.AREA)
        )
        .override_by_name("latest sample", settings_of(fixed(GREY)))
        .override_by_name("mean", settings_of({**fixed("text"), "custom.lineWidth": 3})),
        timeline(
            "Mode over time", "It follows the mean.", {"mode": mode_rank(CHOSEN)}, MODE_WORDS, 4
        ),
        *eyes(),
        timeline("Conditions", "An unknown one counts 0.", conditions, EFFECT_WORDS, 11),
    ]
    picker = (
        dashboard.QueryVariable("vehicle")
        .label("Vehicle")
        .datasource(SOURCE)
        .query("label_values(hprs_vehicle_score, vehicle)")
        .refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED)
        .sort(model.VariableSort.NATURAL_ASC)
    )
    marks = [alert_marks(kind) for kind in KINDS]
    return board("HPRS driver", "hprs-driver", panels).with_variable(picker).annotations(marks)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--config", type=Path, help="the monitor's settings, in TOML")
    parser.add_argument("--out", type=Path, default=Path(__file__).parent / "dashboards")
    args = parser.parse_args()
    try:
        scoring = Settings.model_validate(read_toml(args.config) if args.config else {}).scoring
    except ValueError as error:
        parser.error(str(error))
    args.out.mkdir(parents=True, exist_ok=True)
    for make in (fleet, driver):
        text = JSONEncoder(sort_keys=True, indent=2).encode(make(scoring).build())
        (args.out / f"{make.__name__}.json").write_text(text + "\n", newline="\n")


if __name__ == "__main__":
    main()
