import math
import os

import pytest

from reldd.runtime import budget, cgroups
from reldd.runtime.cgroups import Limits

GB = 10**9
UNLIMITED = Limits(math.inf, math.inf)
VERSION_2 = "30 23 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate"
VERSION_1 = """\
22 1 8:1 / / rw - ext4 /dev/sda1 rw
33 32 0:30 {top} /sys/fs/cgroup/cpu,cpuacct rw shared:9 - cgroup cgroup rw,cpu,cpuacct
35 32 0:32 {top} /sys/fs/cgroup/cpuset rw - cgroup cgroup rw,cpuset
36 32 0:33 {top} /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory
42 32 0:39 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw"""


@pytest.fixture
def limits(tmp_path):
    def of(groups, mounts, files):
        files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
        for name, text in (files | {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts}).items():
            if text is not None:
                (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
                (tmp_path / name).write_text(f"{text}\n")
        return cgroups.limits(tmp_path)

    return of


def test_the_least_limit_on_the_way_up_counts_and_a_neighbours_does_not(limits):
    files = {
        "slurm/memory.max": 64 * GB,
        "slurm/cpu.max": "150000 100000",
        "slurm/job_7/memory.max": 4 * GB,
        "slurm/job_7/cpu.max": "400000 50000",
        "slurm/job_7/step_0/memory.max": "max",
        "slurm/job_7/step_0/cpu.max": "max 100000",
        "slurm/job_8/memory.max": GB,
    }
    assert limits("0::/slurm/job_7/step_0", VERSION_2, files) == (4 * GB, 1.5)


def test_the_memory_past_which_systemd_throttles_counts(limits):
    files = {"user.slice/memory.high": 2 * GB, "user.slice/a:b.scope/memory.max": 3 * GB}
    assert limits("0::/user.slice/a:b.scope", VERSION_2, files) == (2 * GB, math.inf)


def test_each_controller_of_version_1_has_its_own_nested_groups(limits):
    files = {
        "memory/memory.limit_in_bytes": 9223372036854771712,
        "memory/slurm/job_7/memory.limit_in_bytes": 4 * GB,
        "memory/slurm/job_7/step_0/memory.limit_in_bytes": 9223372036854771712,
        "cpu,cpuacct/batch/cpu.cfs_quota_us": 300000,
        "cpu,cpuacct/batch/cpu.cfs_period_us": 100000,
        "cpu,cpuacct/batch/mine/cpu.cfs_quota_us": -1,
        "cpu,cpuacct/batch/mine/cpu.cfs_period_us": 100000,
    }
    groups = "4:memory:/slurm/job_7/step_0\n2:cpu,cpuacct:/batch/mine\n3:cpuset:/other\n0::/"
    assert limits(groups, VERSION_1.format(top="/"), files) == (4 * GB, 3)


def test_a_container_finds_its_groups_below_the_one_that_is_mounted(limits):
    files = {"memory/memory.limit_in_bytes": 2 * GB, "memory/inner/memory.limit_in_bytes": GB}
    assert limits("4:memory:/my pod/inner", VERSION_1.format(top=r"/my\040pod"), files).memory == GB


def test_a_limit_above_what_a_container_sees_counts(limits):
    files = {"memory/memory.stat": f"cache 5\nhierarchical_memory_limit {GB}\nhierarchical_memsw_limit 7"}
    assert limits("4:memory:/docker/abc", VERSION_1.format(top="/docker/abc"), files).memory == GB


@pytest.mark.parametrize("groups", ["0::/", "0::/../../elsewhere", "0::/not/mounted", None])
@pytest.mark.parametrize("mounts", [VERSION_2, None])
def test_the_top_group_counts_even_if_the_way_to_it_is_unknown(limits, groups, mounts):
    assert limits(groups, mounts, {"memory.max": GB, "cpu.max": "50000 100000"}) == (GB, 0.5)


@pytest.mark.parametrize("text", [None, "", "max", "-1", "0", "0 0", "plenty"])
def test_what_is_absent_or_no_number_is_no_limit(limits, text):
    assert limits(text, text, {"memory.max": text, "cpu.max": text}) == UNLIMITED


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="only Linux has control groups")
@pytest.mark.parametrize(("cores", "threads"), [(0.2, 1), (2.5, 3), (100, 8), (math.inf, 8)])
def test_the_limits_set_the_defaults_and_arguments_override_them(monkeypatch, cores, threads):
    monkeypatch.setattr(budget, "_group_limits", lambda: Limits(200_000_000, cores))
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: range(8))
    default, chosen = budget.Budget(), budget.Budget("1GB", threads=16)
    assert (default.max_memory, default.threads) == (100_000_000, threads)
    assert (chosen.max_memory, chosen.threads) == (GB, 16)
