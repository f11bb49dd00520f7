"""The nodes talk over UDP, and never over Fast DDS's shared memory.

The first message to a new program opens that one's shared-memory port. If two nodes do so at once,
Fast DDS's health check puts one to sleep for a third of a second, inside a `publish` that holds
Python's lock. So a mere `ros2 topic echo` could silence `bridge` for longer than its board allows.
"""

import contextlib
import os
import resource
from collections.abc import Iterator
from pathlib import Path

# Fast DDS 2 and 3 each have their own variable, and their own form of the profile.
_VERSION_2 = "FASTRTPS_DEFAULT_PROFILES_FILE", str(Path(__file__).with_name("fastdds.xml"))
_VERSION_3 = "FASTDDS_DEFAULT_PROFILES_FILE", str(Path(__file__).with_name("fastdds3.xml"))
_SEGMENT_BYTES = 512 * 1024


def _user_has_profile() -> bool:
    return any(os.environ.get(variable, own) != own for variable, own in (_VERSION_2, _VERSION_3))


def use_own_profile() -> None:
    """Use delta's own DDS profile, unless the user has one."""
    if _user_has_profile():
        return
    folders = filter(None, os.environ.get("LD_LIBRARY_PATH", "").split(os.pathsep))
    has_version_3 = any(Path(folder, "libfastdds.so").exists() for folder in folders)
    variable, profile = _VERSION_3 if has_version_3 else _VERSION_2
    os.environ[variable] = profile


@contextlib.contextmanager
def without_shared_memory() -> Iterator[None]:
    """Make the process's first node within this.

    With discovery set to LOCALHOST, rmw_fastrtps adds shared memory whatever the profile says. It
    goes on with UDP alone if its segment, which is a file, cannot be made.
    """
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    if not _user_has_profile() and not 0 <= limits[0] < _SEGMENT_BYTES:
        resource.setrlimit(resource.RLIMIT_FSIZE, (_SEGMENT_BYTES - 1, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        for segment in Path("/dev/shm").glob("fast[rd][td]*s_" + "[0-9a-f]" * 16):
            with contextlib.suppress(OSError):
                if segment.stat().st_size == 1:  # What is left of one that could not be made.
                    segment.unlink()
