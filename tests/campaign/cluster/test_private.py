import os
import signal
from pathlib import Path

import psutil
import pytest

from campaign.cluster import connect
from campaign.errors import ClusterError
from campaign.execution.executor import Lost
from tests.campaign.cluster.jobs import Job, outcome, reports
from tests.campaign.cluster.rig import alive


@pytest.fixture(scope="module")
def executor():
    """A private Ray. After the tests, this checks that it leaves the caller as it found it."""

    def caller():
        return dict(os.environ), signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)

    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("RAY_ADDRESS", raising=False)
        patch.setenv("OPENBLAS_NUM_THREADS", "4")
        before, others = caller(), psutil.Process().children(recursive=True)
        with connect(1, None) as executor:
            assert caller()[1:] == before[1:]
            yield executor
            rays = [each for each in psutil.Process().children(True) if each not in others]
            folder = Path(rays[0].environ()["HOME"])
            assert folder.stat().st_mode & 0o77 == 0
        assert caller() == before
    assert not any(map(alive, rays))
    assert not folder.exists()


def test_a_task_reads_shared_values_and_products(executor):
    product = executor.submit(Job(lambda x: x + 1), executor.share(20))
    executor.submit(Job(lambda x: x * 2), product)
    assert reports(executor, 2) == [21, 42]
    assert executor.cores == 1


def test_workers_have_one_thread_and_the_users_home(executor):
    def look():
        import numpy  # noqa: F401
        from threadpoolctl import threadpool_info

        return {pool["num_threads"] for pool in threadpool_info()}, Path.home()

    assert outcome(executor, Job(look)) == ({1}, Path.home())


def test_a_crash_is_told_from_the_loss_of_an_input(executor):
    product = executor.submit(Job(lambda: os._exit(1)))
    assert reports(executor) == [Lost("its worker process died", crashed=True)]
    lost = outcome(executor, Job(), product)
    assert (lost.crashed, lost.input_lost) == (False, True)


def test_a_task_runs_though_it_asks_for_more_memory_than_there_is(executor):
    assert outcome(executor, Job(lambda: "ran", memory=2**50)) == "ran"


def test_a_resource_that_the_machine_lacks_is_an_error(executor):
    with pytest.raises(ClusterError, match="2 FPGA"):
        executor.submit(Job(resources={"FPGA": 2}))
