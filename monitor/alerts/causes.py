"""Why an alert stands, for those who show any kind."""

from monitor.alerts.kinds import KINDS
from monitor.alerts.messages import Alert


def causes_of(alert: Alert) -> tuple[str, ...]:
    """Empty for a kind that names none."""
    return getattr(alert, "causes", ())


def score_is_why(alert: Alert) -> bool:
    """Whether its `reasons` explain it. They do not explain the takeover from a sleeper."""
    return KINDS[alert.kind].from_score and causes_of(alert) != ("unresponsive",)
