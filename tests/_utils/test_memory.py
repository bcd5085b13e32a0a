"""The memory check, on made-up control groups laid out as Slurm, systemd and Docker do."""

import sys

import pytest

from skemd._utils import memory

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows needs no check")

LIMIT, MORE, NONE_V1 = 200_000_000, 400_000_000, 2**63 - 4096
V1, V2 = "cgroup cgroup rw,memory", "cgroup2 cgroup2 rw"
# The process's groups, the type and top of the mount, and the limits under it.
LAYOUTS = {
    "systemd slice": (
        "0::/a.slice/b.service",
        (V2, "/"),
        {"a.slice/memory.max": LIMIT, "a.slice/b.service/memory.max": "max"},
    ),
    "own group": (
        "0::/a/b:c",
        (V2, "/"),
        {"a/memory.max": MORE, "a/b:c/memory.max": LIMIT, "other/memory.max": 1},
    ),
    "Slurm, version 1": (
        "5:cpu,cpuacct:/other\n4:memory:/slurm/job_7/step_0\n0::/",
        (V1, "/"),
        {
            "slurm/job_7/memory.limit_in_bytes": LIMIT,
            "slurm/job_7/step_0/memory.limit_in_bytes": NONE_V1,
            "other/memory.limit_in_bytes": 1,
        },
    ),
    "container": ("0::/", (V2, "/"), {"memory.max": LIMIT}),
    "job in a container": (
        "4:memory:/docker/f00/job",
        (V1, "/docker/f00"),
        {"memory.limit_in_bytes": MORE, "job/memory.limit_in_bytes": LIMIT},
    ),
    "group out of sight": ("4:memory:/x", (V1, "/docker/f00"), {"memory.limit_in_bytes": LIMIT}),
}


@pytest.fixture(autouse=True)
def process(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "_PROCESS", tmp_path)
    monkeypatch.setattr(memory, "_memory_limit", memory._memory_limit.__wrapped__)
    return tmp_path


def check(n_bytes):
    memory.check_fits(n_bytes, what="This", remedy="Use less.")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_lowest_limit_above_the_process_counts(process, layout):
    groups, (kind, top), limits = LAYOUTS[layout]
    (process / "cgroup").write_text(groups + "\n")
    (process / "mountinfo").write_text(
        f"1 0 8:1 / / rw - ext4 /dev/sda1 rw\n2 1 0:9 {top} {process}/fs rw shared:4 - {kind}\n"
    )
    for name, limit in limits.items():
        path = process / "fs" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{limit}\n")
    check(LIMIT)
    with pytest.raises(MemoryError, match=r"job or container may use 0.2 GB. Use less"):
        check(LIMIT + 1)


@pytest.mark.parametrize(("limit", "message"), [(None, "machine has"), (LIMIT, "-v allows 0.2")])
def test_without_control_groups(monkeypatch, limit, message):
    import resource

    monkeypatch.setattr(resource, "getrlimit", lambda _: 2 * (limit or resource.RLIM_INFINITY,))
    check(LIMIT)
    with pytest.raises(MemoryError, match=message):
        check(10**16)
