import math
import os
import re
import time

import psutil
import pytest

from packseed.geometry import PackseedError
from packseed.pipeline._workers import TRIES, Workers


@pytest.fixture
def workers():
    pool = Workers(1)
    yield pool
    pool.close()


def test_an_error_fails_its_own_call_alone(workers):
    good, bad, later = workers.map(math.sqrt, [(4,), (-1,), (9,)], 60)
    assert (good.value, later.value) == (2, 3)
    assert "ValueError" in bad.cause


def test_a_missing_library_stops_the_run_instead_of_failing_every_molecule(workers):
    with pytest.raises(PackseedError, match="no_such_library"):
        workers.map(exec, [("import no_such_library", {})], 60)


@pytest.mark.parametrize(("function", "arguments"), [(time.sleep, (600,)), (re.match, ("(a+)+b", "a" * 99))])
def test_a_call_past_the_time_limit_is_ended_even_if_it_holds_the_interpreter(workers, function, arguments):
    assert "limit of 0.2 s" in workers.map(function, [arguments], 0.2)[0].cause


def test_the_time_limit_ends_with_its_call(workers):
    pid = workers.map(os.getpid, [()], 0.5)[0].value
    time.sleep(0.7)
    assert workers.map(os.getpid, [()], 60)[0].value == pid


def test_a_death_is_retried_and_then_given_up(workers, tmp_path):
    dies_at_first = (
        "import os\nwith open(path, 'a') as f: f.write('x')\nif os.path.getsize(path) <= deaths: os._exit(7)"
    )
    calls = [(dies_at_first, {"path": str(tmp_path / str(count)), "deaths": count}) for count in (1, 99)]
    once, always = workers.map(exec, calls, 60)
    assert once.cause is None
    assert f"died {TRIES} times (exit status 7)" in always.cause
    assert (tmp_path / "99").read_text() == "x" * TRIES


def test_printing_does_not_disturb_results_and_closing_leaves_no_process(workers):
    assert workers.map(os.write, [(1, b"noise")], 60)[0].value == 5
    pid = workers.map(os.getpid, [()], 60)[0].value
    workers.close()
    assert not psutil.pid_exists(pid)
