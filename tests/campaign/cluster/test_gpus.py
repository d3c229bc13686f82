"""GPUs that are only declared: what a worker is shown of them, and what SLURM's script claims."""

import os
import subprocess

import pytest

from campaign.cluster import connect
from campaign.execution.executor import Lost
from tests.campaign.cluster.jobs import Job, outcome, reports
from tests.campaign.cluster.rig import ROOT


def test_a_process_sees_one_and_the_same_gpu_in_all_its_tasks(cluster):
    def look():
        return os.getpid(), os.environ["CUDA_VISIBLE_DEVICES"]

    cluster.add("gpus", {"GPU": 2}, prefix=["env", "CUDA_VISIBLE_DEVICES=97,98"])
    with connect(None, cluster.address) as executor:
        import ray

        @ray.remote(num_gpus=1, num_cpus=0)
        class Squatter:
            def gpu(self):
                return os.environ["CUDA_VISIBLE_DEVICES"]

        squatters = {ray.get(each.gpu.remote()): each for each in (Squatter.remote() for _ in "ab")}
        seen = []
        for free in ("97", "98"):
            ray.kill(squatters.pop(free))
            seen.append(outcome(executor, Job(look, resources={"GPU": 1})))
            squatters[object()] = blocker = Squatter.remote()
            assert ray.get(blocker.gpu.remote()) == free
        assert [gpu for _, gpu in seen] == ["97", "98"] and seen[0][0] != seen[1][0]
        ray.kill(blocker)
        executor.submit(Job(lambda: os._exit(1), resources={"GPU": 1}))
        assert reports(executor) == [Lost("its worker process died", crashed=True)]


@pytest.mark.parametrize(
    ("granted", "megabytes"),
    [
        ({"SLURM_MEM_PER_GPU": "3000", "SLURM_GPUS_ON_NODE": "2"}, 6000),
        ({"SLURM_MEM_PER_CPU": "500"}, 2000),
        ({"SLURM_MEM_PER_NODE": "7000"}, 7000),
    ],
)
def test_the_slurm_script_gives_ray_the_jobs_share(granted, megabytes):
    before_ray = (ROOT / "cluster/slurm.sbatch").read_text().partition("head_ip=")[0]
    script = "python() { :; }\n" + before_ray + 'echo "${share[@]}"'
    variables = {"PATH": os.environ["PATH"], "SLURM_CPUS_PER_TASK": "4"} | granted
    words = subprocess.check_output(["bash", "-c", script], env=variables, text=True).split()
    share = dict(zip(words[::2], words[1::2], strict=True))
    assert int(share["--memory"]) == megabytes * 2**20 * 7 // 10
    assert share.get("--num-gpus") == granted.get("SLURM_GPUS_ON_NODE")
