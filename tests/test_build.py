"""What every wheel must have: vector loops, threads, and a limit on memory."""

import math
import threading

import joblib
import numpy as np

import fastlsm
from fastlsm._kernels import dispatch, threads
from fastlsm._limits import memory_bytes
from fastlsm._parallel import thread_count


def test_the_loops_are_the_widest_that_numpy_finds():
    has = np._core._multiarray_umath.__cpu_features__
    needs = {"portable": [], "avx2": ["AVX2", "FMA3"], "avx512": ["AVX512F", "AVX512DQ"]}
    expected = [name for name, features in needs.items() if all(map(has.get, features))]
    assert list(dispatch.supported()) == expected
    assert not dispatch.ONE_LANE


def test_a_fit_runs_on_several_threads_and_changes_no_bit(monkeypatch):
    assert thread_count(-1) == joblib.cpu_count()
    A, pool, asked = fastlsm.simulate(1500, random_state=0).adjacency, threads._pool, []
    monkeypatch.setattr("fastlsm._parallel._allowed_cores", lambda affinity: 2)
    monkeypatch.setattr(threads, "_pool", lambda process: asked.append(process) or pool(process))
    one = fastlsm.JointLSM(n_jobs=1, random_state=0).fit_transform(A)
    assert not asked
    np.testing.assert_array_equal(fastlsm.JointLSM(n_jobs=2, random_state=0).fit_transform(A), one)
    assert asked


def test_tasks_run_at_the_same_time():
    meeting = threading.Barrier(2, timeout=60)
    assert sorted(threads.run(lambda _: meeting.wait(), 2, 2)) == [0, 1]


def test_the_machines_memory_is_known():
    assert 2**28 < memory_bytes() < math.inf
