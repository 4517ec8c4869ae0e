from concurrent.futures import Future
from dataclasses import replace

from packseed.export._rows import Rows
from packseed.flows._launch import WORTH_A_SERVER
from packseed.pipeline import _run
from packseed.pipeline._commands import plan_packing
from packseed.pipeline._jobs import Batch
from packseed.pipeline._run import Pace

CHEAP = {"groups": "p2", "effort": "quick", "workers": 64}


def answered(batch):
    future = Future()
    future.set_result(Batch((replace(job, subject=Rows(), seconds=1) for job in batch.jobs), batch.crew))
    return future


def test_a_library_longer_than_the_lookahead_is_worth_a_server(tmp_path, monkeypatch):
    monkeypatch.setattr(_run, "LOOKAHEAD", 5)
    short, long = (plan_packing([], tmp_path / "s.h5", CHEAP | {"ngon": range(3, last)}) for last in (6, 20))
    assert short.expected_seconds() < WORTH_A_SERVER < long.expected_seconds()


def test_quick_tasks_are_stored_together_and_none_is_dropped(tmp_path, monkeypatch):
    monkeypatch.setattr(_run, "_GATHERING_SECONDS", 3600)
    run = plan_packing([], tmp_path / "s.h5", CHEAP | {"ngon": range(3, 23)})
    one_at_a_time = Pace(1, lambda _: 1)
    assert [len(batch.jobs) for batch in run.finished(lambda sent: [answered(sent)], one_at_a_time)] == [
        1,
        19,
    ]


def test_finished_work_does_not_wait_for_a_slow_task(tmp_path, monkeypatch):
    monkeypatch.setattr(_run, "_GATHERING_SECONDS", 0.1)
    run = plan_packing([], tmp_path / "s.h5", CHEAP | {"ngon": [3, 4, 5]})
    tasks = iter([answered, answered, lambda _: Future()])
    finished = run.finished(lambda sent: [next(tasks)(sent)], Pace(1, lambda _: 1))
    assert [len(next(finished).jobs) for _ in range(2)] == [1, 1]
