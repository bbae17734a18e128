"""The one place where tf is looked up, for nodes and for bags. tf2_ros is imported when needed."""

import math
import re
from collections.abc import Callable
from typing import Any

from distdiff_ros.pose import Pose, read_pose, stamp_nanoseconds
from distdiff_ros.validate import InputError, show

from .messages import set_stamp

AUTHORITY = 'default_authority'  # tf's name for a sender that is not known
LATEST = 0  # as a time to look up: the newest that every link of the chain can answer for
LAST_STAMP_NS = (2**31 - 10) * 10**9  # a message's seconds have 32 bits
# After a stamp from the future or a reset of time, tf keeps answering with what it had. It starts
# afresh when the stamps of a link in use go back by this, and for as long no answer was new.
STUCK_NS = 0.25e9
ODOMETRY = re.compile(r'(^|[/_])odom(_[^/]*)?$', re.IGNORECASE)  # odom, tb1/odom, odom_combined
STANDS_NS = 2.5e9  # how long a correction stands, so a localiser at 1 Hz may miss one
# A frame that moves at least this often, by at most this many times its last move, is not
# stepping but gliding, and tf's straight lines are right for it.
GLIDE_INTERVAL_NS, GLIDE_GROWTH = 0.15e9, 3.0
# How a sentence about a missing transform ends.
ABSENT = '. Broadcast one, or check the names of the frames.'
UNTIMELY = " at the time needed. Check its rate, its sender's clock and use_sim_time."
NOT_FINITE = ' that is finite. Check its sender.'


def import_tf() -> Any:
    """Return the module tf2_ros, or raise InputError."""
    try:
        import tf2_ros
    except ImportError:
        raise InputError(
            'tf needs tf2_ros, which comes with ROS 2 but not with the [ros] extra. '
            'Source a ROS 2 that has it: `sudo apt install ros-$ROS_DISTRO-tf2-ros-py`.'
        ) from None
    return tf2_ros


class TfTree:
    """A tf buffer, filled with ROS's own TransformStamped. `now` gives the time in nanoseconds.

    Raises InputError if there is no tf2_ros.
    """

    def __init__(self, now: Callable[[], int]) -> None:
        self._tf, self._now = import_tf(), now
        from rclpy.time import Time

        self._time = Time
        self._static: dict[str, Any] = {}  # by child frame, as are the parents
        self._parents: dict[str, str] = {}
        self._asked = '', ''  # the frames of the last look-up
        self._answer = self._answered_at = 0  # the last answer's stamp, and when that was new
        self.missing = ''  # why the last look-up that failed did
        self._start()

    def add_static(self, transform: Any) -> None:
        """Take a transform of /tf_static."""
        self._static[self._link(transform)[1]] = transform
        self._buffer.set_transform_static(transform, AUTHORITY)

    def add(self, transform: Any) -> None:
        """Take a transform of /tf."""
        if not 0 < (stamp := stamp_nanoseconds(transform)) < LAST_STAMP_NS:
            return
        parent, frame = self._link(transform)
        self._static.pop(frame, None)
        if stamp < self._newest.get(frame, 0) - STUCK_NS and self._is_stuck_on(frame):
            self._start()
        self._newest[frame] = max(stamp, self._newest.get(frame, 0))
        self._hold(parent, stamp)
        if not ODOMETRY.search(frame):
            self._insert(transform)
            return
        if frame not in self._corrections:
            self._corrections[frame] = Correction(self._insert)
        self._corrections[frame].add(transform)

    def look_up(self, frame: str, within: str, nanoseconds: int = LATEST) -> Pose | None:
        """Return where a frame is within another, or None and the reason in `missing`.

        The pose's stamp is 0 if every link of the chain is static.
        """
        self._asked = frame, within
        self._hold(frame, nanoseconds)
        self._hold(within, nanoseconds)
        try:
            time = self._time(nanoseconds=min(max(nanoseconds, 0), LAST_STAMP_NS))
            found = self._buffer.lookup_transform_core(within, frame, time)
        except self._tf.TransformException as error:
            reason = UNTIMELY if isinstance(error, self._tf.ExtrapolationException) else ABSENT
        else:
            pose, reason = read_pose('TransformStamped', found), NOT_FINITE
            if pose and math.isfinite(sum(pose.position)):
                if pose.nanoseconds != self._answer:
                    self._answer, self._answered_at = pose.nanoseconds, self._now()
                return pose
        self.missing = f'tf has no transform from {show(frame)} to {show(within)}{reason}'
        return None

    def _start(self) -> None:
        """Forget all but what is static, which is sent only once. Lyrical's `clear` drops that."""
        self._buffer = self._tf.Buffer()
        for transform in self._static.values():
            self._buffer.set_transform_static(transform, AUTHORITY)
        self._corrections: dict[str, Correction] = {}
        self._newest: dict[str, int] = {}  # each frame's stamp

    def _link(self, transform: Any) -> tuple[str, str]:
        parent, child = transform.header.frame_id.lstrip('/'), transform.child_frame_id.lstrip('/')
        self._parents[child] = parent
        return parent, child

    def _is_stuck_on(self, frame: str) -> bool:
        """Return whether answers have stopped, and the link above this frame is needed for them."""
        one, other = map(self._ancestry, self._asked)
        return frame in one ^ other and abs(self._now() - self._answered_at) > STUCK_NS

    def _ancestry(self, frame: str) -> set[str]:
        found = set()
        while frame not in found:
            found.add(frame)
            frame = self._parents.get(frame, frame)
        return found

    def _hold(self, frame: str, nanoseconds: int) -> None:
        """If this is an odometry frame, let its last correction stand up to this time."""
        if frame in self._corrections and nanoseconds < LAST_STAMP_NS:
            self._corrections[frame].hold(nanoseconds)

    def _insert(self, transform: Any) -> None:
        self._buffer.set_transform(transform, AUTHORITY)


class Correction:
    """Makes tf treat a localiser's corrections of one odometry frame as the steps that they are.

    By REP 105 a localiser places that frame in the map, and moves it in steps. tf draws a straight
    line from each transform to the next, which turns a step of 0.1 m at 10 Hz into 1 m/s, and it
    answers for no time after the last, which slows every pose to the localiser's rate. So each
    correction is repeated to tf, through `insert`, for as long as it stands.
    """

    def __init__(self, insert: Callable[[Any], None]) -> None:
        self._insert = insert
        self._last: Any = None
        self._stamp = self._until = 0  # the last one's own stamp, and up to when tf has it
        self._move, self._gliding = 0.0, False

    def add(self, transform: Any) -> None:
        """Take the localiser's next transform."""
        stamp = stamp_nanoseconds(transform)
        if stamp < self._stamp:
            return
        if self._last:
            move = math.dist(_numbers(transform), _numbers(self._last))
            steady = 0 < move <= GLIDE_GROWTH * self._move
            self._move, self._gliding = move, steady and stamp - self._stamp <= GLIDE_INTERVAL_NS
            self.hold(stamp - 1)
        self._last, self._stamp = transform, stamp
        self._repeat(max(stamp, self._until + 1))  # what tf has already answered stays true

    def hold(self, nanoseconds: int) -> None:
        """Let tf answer up to this time, if the last correction still stands then."""
        if self._until < nanoseconds <= self._stamp + STANDS_NS and not self._gliding:
            self._repeat(nanoseconds)

    def _repeat(self, nanoseconds: int) -> None:
        self._until = nanoseconds
        set_stamp(self._last, nanoseconds)
        self._insert(self._last)


def _numbers(message: Any) -> tuple[float, ...]:
    p, q = message.transform.translation, message.transform.rotation
    return p.x, p.y, p.z, q.x, q.y, q.z, q.w
