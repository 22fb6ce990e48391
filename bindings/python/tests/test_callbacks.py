import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import rcadmm
from numpy.testing import assert_allclose, assert_array_equal

ENDLESS = {"rank": 2, "method": "admm", "tol": 0, "max_iter": 10**12, "time_limit": 60}


class Mine(BaseException):
    pass


def throw(*_):
    raise Mine


def test_a_callback_may_keep_iterates_solve_and_stop(gapped):
    seen = []

    def watch(current):
        seen.append(current)
        assert rcadmm.complete([[1, 2], [3, None]], 1)[1, 1] == pytest.approx(6)
        return len(seen) == 3

    solution = rcadmm.fit(gapped, callback=watch, **ENDLESS)
    assert solution.info["stop_reason"] == "callback"
    assert [current.info["iterations"] for current in seen] == [1, 2, 3]


def test_nothing_is_printed_unasked(gapped, capfd):
    lines = []
    rcadmm.fit(gapped, 2)
    rcadmm.fit(gapped, 2, log=lines.append)
    assert capfd.readouterr() == ("", "")
    rcadmm.fit(gapped, 2, verbose=True)
    assert capfd.readouterr().err.splitlines()[:2] == lines[:2]


@pytest.mark.parametrize("hook", ["callback", "log"])
@pytest.mark.parametrize("in_thread", [False, True])
def test_an_exception_comes_back_with_its_traceback(gapped, truth, hook, in_thread):
    def solve():
        rcadmm.fit(gapped, **{hook: throw}, **ENDLESS | {"time_limit": None})

    with pytest.raises(Mine) as caught, ThreadPoolExecutor() as pool:
        pool.submit(solve).result() if in_thread else solve()
    assert caught.traceback[-1].name == "throw"
    assert_allclose(rcadmm.fit(gapped, 2), truth, atol=1e-6)


def test_threads_that_share_an_operator_each_get_their_own_outcome(truth):
    def forward(x):
        return throw() if threading.current_thread().name == "failing_0" else x.ravel()

    operator = rcadmm.Operator.functions(
        forward, lambda w: w.reshape(30, 20), (30, 20), 600
    )
    with ThreadPoolExecutor(1, "failing") as pool:
        failures = [
            pool.submit(rcadmm.sense, operator, truth.ravel(), 2) for _ in range(9)
        ]
        assert_allclose(rcadmm.sense(operator, truth.ravel(), 2), truth, atol=1e-6)
    assert all(isinstance(failure.exception(), Mine) for failure in failures)


def test_the_gil_is_released(gapped):
    """The solve goes on until this thread answers, which it can do only if the library lets go."""
    entered, answered = threading.Event(), threading.Event()

    def log(_):
        entered.set()
        if answered.is_set():
            throw()

    interval = sys.getswitchinterval()
    # Otherwise the interpreter would hand over the GIL while it runs `log`.
    sys.setswitchinterval(10 * ENDLESS["time_limit"])
    try:
        with ThreadPoolExecutor(1) as pool:
            solving = pool.submit(rcadmm.fit, gapped, log=log, **ENDLESS)
            assert entered.wait(ENDLESS["time_limit"])
            answered.set()
    finally:
        sys.setswitchinterval(interval)
    assert isinstance(solving.exception(), Mine)


@pytest.mark.parametrize("callback", [None, lambda _: False, lambda _: time.sleep(600)])
def test_ctrl_c_raises_and_leaves_the_handler_as_it_was(gapped, callback):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        for delay in np.linspace(0.01, 0.03, 10):
            timer = threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT))
            with pytest.raises(KeyboardInterrupt):
                timer.start()
                rcadmm.fit(gapped, callback=callback, **ENDLESS | {"time_limit": None})
            timer.join()
            assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)


def test_a_handler_that_does_not_raise_does_not_stop_the_solve(gapped):
    calls = []
    before = signal.signal(signal.SIGUSR1, lambda *_: calls.append(1))
    try:
        solution = rcadmm.fit(
            gapped, 2, callback=lambda _: signal.raise_signal(signal.SIGUSR1)
        )
    finally:
        signal.signal(signal.SIGUSR1, before)
    assert calls
    assert_array_equal(solution, rcadmm.fit(gapped, 2))


def python(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(
        command,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        check=False,
    )


def test_only_numpy_is_imported():
    code = """
import sys, rcadmm
from rcadmm import *
complete([[1, 2], [3, None]], 1)
print({"scipy", "pandas", "sklearn"} & sys.modules.keys())
"""
    assert python(code).stdout == "set()\n"


def test_a_missing_library_is_named():
    ran = python("import rcadmm; rcadmm.version()", RCADMM_LIBRARY="absent.so")
    assert "cannot load the library: absent.so" in ran.stderr
