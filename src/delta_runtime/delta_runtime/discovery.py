"""Leaving DDS without a hang.

To delete a participant, ROS first takes its listener away. If a discovery callback is running, Fast
DDS 2.14 waits for that with an endless time-out. Where it was built with an old C++ library, as the
wheels were, that overflows: the wait returns at once, never frees the lock that the callback needs,
and spins for ever. So the listener is taken away beforehand, with a time-out that is finite. rclpy
has no call for that.
"""

import ctypes
import os
from collections.abc import Callable

from rclpy.node import Node

# rmw_fastrtps_cpp::get_domain_participant(rmw_node_t *)
_GET_PARTICIPANT = "_ZN16rmw_fastrtps_cpp22get_domain_participantEP10rmw_node_s"
# DomainParticipant::set_listener(DomainParticipantListener *, std::chrono::seconds)
_SET_LISTENER = (
    "_ZN8eprosima7fastdds3dds17DomainParticipant12set_listener"
    "EPNS1_25DomainParticipantListenerENSt6chrono8durationIlSt5ratioILl1ELl1EEEE"
)
_TIMEOUT_S = 10


def _loaded(library: str, symbol: str, result: type, *arguments: type) -> Callable[..., int | None]:
    """A function of a library that this process uses already."""
    return ctypes.CFUNCTYPE(result, *arguments)((symbol, ctypes.CDLL(library, os.RTLD_NOLOAD)))


def stop_discovery(node: Node) -> None:
    """Call it before the last node of a context is destroyed. Their graph then stays as it is."""
    pointer = ctypes.c_void_p
    try:
        rmw_node_of = _loaded("librcl.so", "rcl_node_get_rmw_handle", pointer, pointer)
        participant_of = _loaded("librmw_fastrtps_cpp.so", _GET_PARTICIPANT, pointer, pointer)
        set_listener = _loaded(
            "libfastrtps.so.2.14", _SET_LISTENER, ctypes.c_uint32, pointer, pointer, ctypes.c_int64
        )
    except (OSError, AttributeError):  # It is another DDS, or another version.
        return
    with node.handle:
        if participant := participant_of(rmw_node_of(node.handle.pointer)):
            set_listener(participant, None, _TIMEOUT_S)
