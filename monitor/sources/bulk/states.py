"""A batch's states as text, as `StateText` gives it for one."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from pydantic_core import to_json

from monitor.alerts.messages import State
from monitor.arrays.columns import Floats
from monitor.scoring.modes import MODES
from monitor.scoring.table import NAMES, POINTS, Table
from monitor.sources.bulk.course import Stretch
from monitor.sources.bulk.scoring import Batch
from monitor.sources.state_text import REMEMBERED, form_of
from monitor.vehicle import state_of

_PIECE = 64
"""Lines. A whole block's are megabytes, which are copied several times on their way out."""


class StateLines:
    def __init__(self, table: Table, line: Callable[[State], str], *, as_json: bool) -> None:
        self._table, self._line, self._as_json = table, line, as_json
        self._forms: dict[object, tuple[str, str, str]] = {}

    def of(self, batch: Batch) -> Iterator[str]:
        if len(self._forms) > REMEMBERED:
            self._forms.clear()
        cells = np.empty((len(batch), 5), object)
        for stretch, places in zip(batch.stretches, batch.places(), strict=True):
            cells[places, ::2] = self._forms_of(stretch)
            cells[places, 1] = self._written(stretch.fields["t"])
            means, which = np.unique(stretch.scores["mean"], return_inverse=True)
            cells[places, 3] = self._written(means)[which]
        for start in range(0, len(cells), _PIECE):
            yield "".join(cells[start : start + _PIECE].ravel().tolist())

    def _written(self, numbers: Floats) -> Any:
        """JSON is quicker than `repr`, and differs from it only in its exponents."""
        texts = np.array(to_json(numbers.tolist())[1:-1].decode().split(","), object)
        if not self._as_json:
            others = (np.abs(numbers) < 1e-3) | (np.abs(numbers) > 1e15)
            texts[others] = [*map(repr, numbers[others].tolist())]
        return texts

    def _forms_of(self, stretch: Stretch) -> Any:
        """For each row, the text before t, between it and the mean, and after that."""
        scores = stretch.scores
        verdicts = [*dict.fromkeys(it[1:] for it in stretch.verdicts)]
        verdict = stretch.by_verdict([verdicts.index(it[1:]) for it in stretch.verdicts])
        parts = (
            *(np.nan_to_num(scores[name], nan=2) for name in NAMES),
            *(scores[name] for name in ("hprs_min", "hprs_max", "mode", "live")),
        )
        kinds = np.column_stack((*parts, verdict))
        starts = np.flatnonzero(np.concatenate(([True], (kinds[1:] != kinds[:-1]).any(axis=1))))
        forms = []
        for row, kind in zip(starts.tolist(), kinds[starts].tolist(), strict=True):
            driver, alerts = verdicts[int(kind.pop())]
            key = (stretch.vehicle, driver, alerts, *kind)
            if key not in self._forms:
                state = state_of(
                    self._table,
                    stretch.values_at(row),
                    round(scores["hprs"].item(row) * POINTS),
                    MODES[scores["mode"].item(row)],
                    vehicle=stretch.vehicle,
                    t=0,
                    hprs_window=0,
                    alerts=alerts,
                    status="live" if scores["live"][row] else "warming_up",
                    driver=driver,
                )
                before, head, middle, tail = form_of(state, self._line)
                self._forms[key] = before + stretch.vehicle + head, middle, tail
            forms.append(self._forms[key])
        return np.repeat(np.array(forms, object), np.diff(starts, append=len(verdict)), axis=0)
