"""Recordings, as MCAP's own reader and as ours see them."""

import json

from mcap.reader import make_reader

from monitor import Settings
from monitor.cli.reading import Reader
from monitor.sources.scorer import Scorer


def files_in(folder):
    return sorted(folder.glob("*.mcap"))


def recorded(folder, content):
    """The messages of one content, as (vehicle, message), by the mcap package's reader."""
    found = []
    for path in files_in(folder):
        with path.open("rb") as file:
            found += [
                (channel.metadata["vehicle"], json.loads(message.data))
                for _, channel, message in make_reader(file, validate_crcs=True).iter_messages()
                if channel.metadata["content"] == content
            ]
    return found


def scored_alerts(*paths, settings=None):
    settings = settings or Settings()
    reader, scorer = Reader([str(path) for path in paths], settings), Scorer(settings)
    alerts = [alert for _, alerts in reader.scored(scorer) for alert in alerts]
    reader.conclude()
    assert not reader.refused
    return [alert.model_dump(mode="json") for alert in (*alerts, *scorer.end_drives())]


def comparable(alerts):
    """Each vehicle's alerts in order, without what only the bus gives them."""
    bus_only = ("id", "sent_at", "acknowledged", "_topic", "_qos", "_retained")
    plain = [{key: value for key, value in it.items() if key not in bus_only} for it in alerts]
    return sorted(plain, key=lambda alert: alert["vehicle"])
