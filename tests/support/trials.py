"""Samples for trials."""


def stretch(start, stop, *, hz=10, **fields):
    """From `start` up to `stop`. A field may be a function of t, and is left out where None."""
    times = [round(start + step / hz, 6) for step in range(round((stop - start) * hz))]
    rows = (
        {name: it(t) if callable(it) else it for name, it in ({"speed": 20} | fields).items()}
        | {"t": t}
        for t in times
    )
    return [{name: it for name, it in row.items() if it is not None} for row in rows]


def during(*spans, then=True, otherwise=False):
    return lambda t: then if any(start <= t < stop for start, stop in spans) else otherwise
