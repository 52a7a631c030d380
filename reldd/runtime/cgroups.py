"""The limits that Linux control groups put on this process, as containers, Slurm and systemd set them.

A limit on a group holds for all the groups below it, so the one that counts is the least on the way up from the
process's own group. Both versions of cgroups are read, since a system can mount them side by side.
"""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple


class Limits(NamedTuple):
    """Each is infinite where there is no limit."""

    memory: float  # bytes
    cores: float  # CPU seconds in a second


def limits(root: Path = Path("/")) -> Limits:
    """The limits of this process, according to the file system at `root`. What cannot be read is no limit."""
    memory, cores = [math.inf], [math.inf]
    for group in _groups(root, "memory"):
        # Past `memory.high` a process is not killed, but it is slowed almost to a halt.
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            memory += _numbers(group / name)
        # Version 1 also gives the limits of groups above those that a container can see.
        memory += map(int, re.findall(r"^hierarchical_memory_limit (\d+)$", _text(group / "memory.stat"), re.MULTILINE))
    for group in _groups(root, "cpu"):
        match _numbers(group / "cpu.max") or _numbers(group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us"):
            case [quota, period]:
                cores.append(quota / period)
    return Limits(min(memory), min(cores))


def _groups(root: Path, controller: str) -> Iterator[Path]:
    """The folders of the groups that hold this process and may have this controller."""
    own = {}  # by the type of file system
    line = r"^(\d+):([^:\n]*):(.*)$"
    for number, controllers, path in re.findall(line, _text(root / "proc/self/cgroup"), re.MULTILINE):
        if number == "0" or controller in controllers.split(","):
            own["cgroup2" if number == "0" else "cgroup"] = PurePosixPath(path)
    for kind, top, mount_point in _mounts(root, controller):
        group = own.get(kind, top)
        # A container often has only its own group mounted, whatever the host calls that.
        below = group.relative_to(top) if group.is_relative_to(top) and ".." not in group.parts else PurePosixPath()
        for folder in (below, *below.parents):
            yield root / mount_point.lstrip("/") / folder


def _mounts(root: Path, controller: str) -> list[tuple[str, PurePosixPath, str]]:
    """For each mount: its type, the group at its top, and where it is. With none listed, the usual places."""
    line = r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S* (\S+)$"
    mounts = [
        (kind, PurePosixPath(_unescaped(top)), _unescaped(mount_point))
        for top, mount_point, kind, options in re.findall(line, _text(root / "proc/self/mountinfo"), re.MULTILINE)
        if kind == "cgroup2" or controller in options.split(",")
    ]
    usual = {"cgroup2": "/sys/fs/cgroup", "cgroup": f"/sys/fs/cgroup/{controller}"}
    return mounts or [(kind, PurePosixPath("/"), mount_point) for kind, mount_point in usual.items()]


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda escape: chr(int(escape[1], 8)), path)


def _numbers(*files: Path) -> list[int]:
    """The positive numbers in some files. No limit is written as `max` or as -1."""
    return [int(word) for file in files for word in _text(file).split() if word.isdecimal() and int(word)]


def _text(file: Path) -> str:
    try:
        return os.fsdecode(file.read_bytes())
    except OSError:
        return ""
