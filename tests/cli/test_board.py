import io

from rich.console import Console

from monitor import Monitor, Settings
from monitor.cli.board import Board
from tests.support.drives import CALM, OVERWHELMED, drive, struggling


def screen(board):
    console = Console(
        file=io.StringIO(), force_terminal=True, color_system="standard", width=80, no_color=False
    )
    console.print(board.render(height=24))
    return console.file.getvalue()


def test_the_worst_driver_comes_first_and_in_red():
    board = Board(Settings())
    for name, fields in (("anna", CALM), ("zoe", OVERWHELMED)):
        state = Monitor(name).update({"t": 0, **fields}).state
        board.receive(f"hprs/v1/{name}/state", state.model_dump_json().encode(), False)
    shown = screen(board)
    assert shown.index("\x1b[1;31mscrambled") < shown.index("\x1b[32mstrategic")


def test_an_alert_that_was_raised_before_we_came_is_news_once():
    board = Board(Settings())
    for repeat in drive(struggling(5))[1:]:
        board.receive("hprs/v1/ego/warning", repeat.model_dump_json().encode(), False)
    assert [line.plain[:33] for line in board.news] == ["ego: warning repeated at t=2.00 ("]


def test_what_strangers_publish_stays_text():
    board = Board(Settings())
    board.receive("hprs/v1/x/state", b"not json", False)
    problem = b'{"reason": "bad_json", "field": null, "message": "[/bold]\\u001b[2J"}'
    board.receive("hprs/v1/x/errors", problem, False)
    assert "x: [/bold]?[2J" in screen(board)


def test_the_driver_and_the_causes_are_told_in_words():
    board, monitor = Board(Settings()), Monitor("ego")
    for step in range(80):
        update = monitor.update({"t": step / 10, **CALM, "visibility": "poor", "gaze": "closed"})
        for alert in update.alerts:
            board.receive(f"hprs/v1/ego/{alert.kind}", alert.model_dump_json().encode(), False)
    board.receive("hprs/v1/ego/state", update.state.model_dump_json().encode(), False)
    assert [line.plain for line in board.news] == [
        "ego: drowsiness raised at t=1.00 (eyes closed)",
        "ego: takeover raised at t=6.00 (the driver does not respond)",
    ]
    board.news.clear()
    assert "unresponsive" in screen(board)
    assert "the driver does not" in screen(board)
