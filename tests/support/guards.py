"""Each safety guard: how to take it out, and the tests that must then fail.

`benchmarks/soak_guards.py` tries them all. Add an entry with every new guard.
"""

from typing import NamedTuple


class Guard(NamedTuple):
    name: str
    file: str
    code: str
    without: str
    tests: str  # Arguments for pytest.

    def taken_out_of(self, text):
        assert text.count(self.code) == 1, f"{self.name}: its code is not once in {self.file}"
        return text.replace(self.code, self.without)


_HARDWARE = "src/delta_hardware/delta_hardware/"
_MOTION = "src/delta_motion/delta_motion/"
_BRIDGE, _TOOLS = _HARDWARE + "bridge.py", _HARDWARE + "_tool_guard.py"
_SETPOINTS, _BEAM = _HARDWARE + "setpoints.py", _HARDWARE + "_beam_guard.py"
_CONTROLLER, _STREAMER = _MOTION + "control/controller.py", _MOTION + "control/stream.py"
_CHUNKS, _SWITCHING = _MOTION + "control/chunks.py", _MOTION + "control/switching.py"
_PICKING = _MOTION + "control/picking/"
_BUFFER, _TASKS = _MOTION + "planning/buffer.py", _MOTION + "control/tasks.py"
_MACHINE, _DEVICES = "firmware/core/machine.h", "firmware/core/devices.h"

_RIG = (
    "tests/control/test_bridge_guards.py tests/control/test_tool_rules.py "
    "tests/control/test_takeovers.py -k not(random_commands)"
)
_MANUAL = "tests/control/test_manual.py"
_TORQUE = "tests/control/test_takeovers_under_torque.py"
_TRACKING = "tests/control/test_tracking.py"
_PINS = "tests/board/test_firmware_guards.py"
_FAULTS = "tests/board/test_board_faults.py -k "
_BOOT = "tests/board/test_bootloaders.py -k "
_FEELING, _INPUTS = "tests/board/test_board_feeling.py -k ", "tests/control/test_inputs.py"
_TRIALS = "tests/control/test_trials.py -k "
_HELD = "tests/control/test_held_part.py"
_STALL_WATCH = _HARDWARE + "stalls/watch.py"
_STALLS = "tests/physics/test_stalls.py -k not(ends_a_job)"
_PENDANT = "src/delta_pendant/delta_pendant/"
_STOPS = "tests/pendant/test_pendant_stops.py -k "

# fmt: off
GUARDS = [
    Guard("motion: an ended path's legs set no tool", _BUFFER,
          "if leg.timed_path is not self.timed_path:", "if False:", _RIG),
    Guard("motion: an ended path's strokes light nothing", _BUFFER,
          "if timed_path is self.timed_path and timed_path.strokes:",
          "if timed_path.strokes:", _RIG),
    Guard("motion: a brake sets no tool", _STREAMER,
          "more.events() if self._going_on else []", "more.events()", _RIG),
    Guard("motion: a cancel switches off", _STREAMER,
          'self._tools.switch_off("SWITCH_OFF")', "self._tools.is_due = False", _RIG),
    Guard("motion: a stop stops the tools", _STREAMER,
          'self._tools.switch_off("STOP_TOOLS")', "pass", _RIG),
    Guard("motion: a takeover switches off", _STREAMER,
          "switch_off + offer.events", "offer.events", _RIG),
    Guard("motion: a takeover waits for the pen", _SWITCHING,
          'if pen and pen.name in left_on:', "if False:", _RIG),
    Guard("motion: a path waits for the pen", _SWITCHING,
          " and not report.pen_lifting", "", _RIG),
    Guard("motion: a second takeover keeps the first one's switching off", _CHUNKS,
          "max(self._tick_in_time(), buffer.fixed_until)", "self._tick_in_time()", _RIG),
    Guard("motion: a path that must wait is not sent early", _CHUNKS,
          "return buffer.path_start > due * TICK", "return False", _RIG),
    Guard("motion: no reset while the robot moves", _CONTROLLER,
          "if self._streamer.moving or report.moving:", "if False:", _RIG),
    Guard("motion: a failed job stops", _CONTROLLER,
          "if failed:", "if False:", _RIG),
    Guard("motion: an unarmed path is refused", _CONTROLLER,
          "if needs.armed_laser and not report.armed:",
          "if False:", _RIG),
    Guard("motion: disarming ends the path", _TASKS,
          "in self._tools_turned_on and not report.armed:", "in ():", _RIG),
    Guard("motion: no light off the screen", _MOTION + "planning/laser.py",
          " * (on_sheet[1:] & on_sheet[:-1])", "", "src/delta_motion/test/test_flat_plan.py"),
    Guard("motion: a silent bridge is a fault", _CONTROLLER,
          "if self._bridge.count_silence():", "if False:", _RIG),
    Guard("motion: a new bridge is a fault", _CONTROLLER,
          "if self._bridge.has_heard_one:", "if False:", _RIG),
    Guard("by hand: a jog ends with its messages", _MOTION + "control/manual.py",
          "self._heard_at > JOG_TIMEOUT", "self._heard_at > 1e9", _MANUAL),
    Guard("by hand: a held input does not undo a stop", _MOTION + "control/manual.py",
          "if self._held and not self._has_robot:", "if False:", _MANUAL),
    Guard("by hand: a gamepad needs its dead-man button", _MOTION + "_ros/teleop.py",
          "if not self._deadman_held:", "if False:", "tests/live/test_ros_habits.py -k gamepad"),
    Guard("by hand: a jog with an old stamp is refused", _MOTION + "_ros/teleop.py",
          "if abs(age) <= tolerance:", "if True:", "tests/live/test_ros_habits.py -k another_time"),
    Guard("board: nothing is wired to a USB socket", _HARDWARE + "drivers/board/pins.py",
          "() if robot.usb_socket_is_empty else self.board.usb_pins", "()",
          "tests/board/test_stm32.py -k charger"),
    Guard("bridge: speed and acceleration", _SETPOINTS,
          "if broken.any():", "if False:", _RIG),
    Guard("bridge: torque", _SETPOINTS, "if weak.any():", "if False:", _TORQUE),
    Guard("bridge: an offset's size", _SETPOINTS,
          "if not (np.abs(offsets) <= largest_offsets).all():", "if False:", _TORQUE),
    Guard("bridge: a trial's offsets only while it runs", _HARDWARE + "trials.py",
          "            self._running = None\n", "", _TRIALS + "only_while_it_runs"),
    Guard("bridge: recovering clears only a stall", _BRIDGE,
          "if self._is_stalled:\n", "if True:\n", _TRIALS + "nothing_but_the_stall"),
    Guard("bridge: no simulator's tuning on a machine", _BRIDGE,
          "command.simulated_tuning and self._robot.is_real", "False", _TRIALS + "real_machine"),
    Guard("motion: no goal is planned by a trial", _STREAMER,
          "not (self.paused or self._is_on_trial)", "not self.paused", _TRIALS + "follows_a_stop"),
    Guard("motion: a silent procedure loses the robot", _MOTION + "control/procedure.py",
          "if is_silent and", "if False and", _TRIALS + "silent_client"),
    Guard("board: its own brake spares the torque", _MACHINE,
          "staged.brake ? staged.brake : 1", "1",
          "tests/physics/test_physics_at_the_pins.py -k brake"),
    Guard("bridge: the joints' range", _SETPOINTS,
          "if outside.any():", "if False:", _RIG),
    Guard("bridge: finite setpoints", _SETPOINTS,
          "if not np.isfinite(rows).all():", "if False:", _RIG),
    Guard("bridge: no chunk ends lit", _TOOLS,
          "if powers and powers[-1].value:", "if False:", _RIG),
    Guard("bridge: a chunk begins dark", _TOOLS,
          "(ScheduledEvent(chunk.first, self._beam.name, 0.0), *chunk.events)",
          "chunk.events", _RIG),
    Guard("bridge: a stop drops the events to come", _TOOLS,
          "self._driver.drop_events()", "pass", _RIG),
    Guard("bridge: a stop disarms", _TOOLS,
          "self.laser.arm(False)", "pass", _RIG),
    Guard("bridge: lit at rest", _BRIDGE,
          "laser.make_safe(0.0)", "pass", _RIG),
    Guard("bridge: no events during a fault", _BRIDGE,
          "chunk = dataclasses.replace(chunk, events=())", "pass", _RIG),
    Guard("bridge: no chunk after a halt", _BRIDGE,
          "if self._halted or not state.homed or (self.fault and not state.moving):",
          "if False:", _RIG),
    Guard("bridge: no arming during a fault", _BRIDGE,
          "laser.arm(armed and fit)", "laser.arm(armed)", _RIG),
    Guard("bridge: a fault stops the tools", _BRIDGE,
          "self.tools.stop(fault)", "pass", _RIG),
    Guard("bridge: a reset keeps a later estop", _BRIDGE,
          "estops == self._estops and ", "", _RIG),
    Guard("bridge: no reset while the robot moves", _BRIDGE,
          "stop_pressed or self.read().moving", "stop_pressed", _RIG),
    Guard("bridge: no homing while the robot moves", _BRIDGE,
          "self.fault or self.read().moving", "self.fault", _RIG),
    Guard("bridge: only a path sets the laser", _BRIDGE,
          " or not tools[name].takes_commands", "", _RIG),
    Guard("bridge: a silent node is a fault", _BRIDGE,
          "self._hold(silence if self._complete else None)", "pass", _RIG),
    Guard("bridge: less silence with a laser", _BRIDGE,
          "self._robot.watchdog.laser_silence if may_light else math.inf", "math.inf", _RIG),
    Guard("bridge: a beam off the screen", _BEAM,
          "[0])) > self._margin:", "[0])) > math.inf:", _RIG),
    Guard("bridge: a beam that stands still", _BEAM,
          "self._stood > _LONGEST_STANDSTILL", "False", _RIG),
    Guard("nodes: a hung executor stops the heartbeat",
          "src/delta_runtime/delta_runtime/node.py",
          "if works:", "if True:", "tests/live/test_stops.py -k executor_hangs"),
    Guard("driver: nothing acts on D13", _HARDWARE + "drivers/board/pins.py",
          "if pin and pin in self.board.driven:", "if False:", _BOOT + "nothing_that_acts"),
    Guard("driver: no reset at the next open", _HARDWARE + "drivers/board/link.py",
          "self._hang_up_on_close(False)", "self._hang_up_on_close(True)", _BOOT + "arms_are_held"),
    Guard("driver: no position is trusted across a reset", _HARDWARE + "drivers/board/driver.py",
          "if greeting.used:", "if False:", _BOOT + "left_in_mid_bed"),
    Guard("driver: a stop drops the board's events", _HARDWARE + "drivers/board/driver.py",
          "link.post(command(Message.DROP_EVENTS))", "pass", _FAULTS + "drops_the_events"),
    Guard("board: an unarmed laser stays dark", _DEVICES,
          "if (outputs[index].needs_arming && !armed) duty = 0;", "", _PINS),
    Guard("board: disarming puts the laser out", _DEVICES,
          "if (!armed && outputs[i].needs_arming) set_output(i, 0);", ";", _PINS),
    Guard("board: a fault turns the outputs off", _DEVICES,
          "  outputs_off();\n  armed = false;", "  armed = false;", _PINS),
    Guard("board: a fault disarms", _DEVICES,
          "  outputs_off();\n  armed = false;", "  outputs_off();", _PINS),
    Guard("board: a fault lifts a servo's pen", _DEVICES,
          "set_servo(i, servos[i].safe, true);", ";", _PINS),
    Guard("board: a fault lifts a motor's pen", _DEVICES,
          "lift.raise(inputs[LIFT_SWITCH].active);", "", _PINS),
    Guard("board: nothing is obeyed during a fault", "firmware/core/commands.h",
          "if (machine::fault && type != CLEAR && type != BEGIN) return true;", "", _PINS),
    Guard("board: a silent host", _MACHINE,
          "brake(HOST_SILENT);", ";", _PINS),
    Guard("board: an echo is no host", "firmware/core/firmware.h",
          "if (message[0] >= GREETING) return;", "", _PINS),
    Guard("a sensor's board is not the robot's own",
          "src/delta_hardware/delta_hardware/drivers/board/sensor/second_board.py",
          "if greeting.used and wiring.kind == robot.board:", "if False:",
          "tests/board/test_accelerometer.py -k no_pin_is_driven"),
    Guard("board: the interlock", _MACHINE,
          "brake(INTERLOCK_OPEN);", ";", _PINS),
    Guard("board: an output's longest time", _MACHINE,
          "brake(OUTPUT_TIMEOUT, i);", ";", _FAULTS + "longest_on_time"),
    Guard("board: an empty queue", _MACHINE,
          "brake(QUEUE_EMPTY);", "running = false;", _FAULTS + "empty_queue"),
    Guard("board: a limit switch", _MACHINE,
          "halt(LIMIT_SWITCH, index);", ";", _FAULTS + "switch_or_an_alarm"),
    Guard("board: a driver's alarm", _MACHINE,
          "give_up(ALARM, index);", ";", _FAULTS + "switch_or_an_alarm"),
    Guard("board: a DC motor out of control", _MACHINE,
          "give_up(trouble, i);", "(void)trouble;", "tests/board/test_gantry.py -k out_of_control"),
    Guard("board: a stuck lift", _MACHINE,
          "brake(LIFT_STUCK);", "", "tests/board/test_fivebar.py -k dead_switch"),
    Guard("board: a stuck main loop", "firmware/boards/avr.h",
          "++unfed_slots > LONGEST_UNFED_SLOTS", "false", _BOOT + "stuck_firmware"),
    Guard("board: the hardware's watchdog", "firmware/boards/avr.h",
          "wdt_enable(WDTO_60MS);", "", _BOOT + "old_nano"),
    Guard("board: a wired stop", _MACHINE,
          "halt(STOP_CONTACT, index);", "(void)index;", _FEELING + "wired_stop"),
    Guard("board: a probe that trips", _MACHINE,
          "return halt(PROBED, probe.input);", "return;", _FEELING + "right_to_a_step"),
    Guard("bridge: a wired stop", _BRIDGE,
          "self.halt(stop_in_words(self.inputs.stop_pressed))", "pass", _INPUTS),
    Guard("bridge: a lost bottle ends the dispensing", _BRIDGE,
          "self.inputs.parts_lost != lost and", "False and", _INPUTS),
    Guard("motion: a door pauses", _CONTROLLER,
          "elif self.state is State.MOVING and minds_door:", "elif False:", _INPUTS),
    Guard("bridge: an open door refuses the tools' orders", _BRIDGE,
          "if door and not self._opens_jaws(name, value):", "if False:", _HELD),
    Guard("motion: a probe that trips at rest measures nothing", _MOTION + "control/probing.py",
          "if was_standing:", "if False:", _INPUTS),
    Guard("motion: the payload follows the part", _CONTROLLER,
          "        streamer.weigh()\n", "", _HELD),
    Guard("picking: the tool rises out of a tray after a pause", _PICKING + "attempt.py",
          ", self._top_of_arch())", ")", _HELD),
    Guard("picking: a release that a stop follows is counted", _PICKING + "tally.py",
          "if attempt.released:", "if False:", _HELD),
    Guard("picking: a part too heavy for the belt is named", _PICKING + "tracking.py",
          "if excess > _HOPELESS and payload:", "if False:", _HELD),
    Guard("motion: keep-out zones", _MOTION + "planning/grid.py",
          "checker.check_zones(cubics, widths, segments[seg.STEP])", "",
          "tests/control/test_zones.py"),
    Guard("motion: less air tolerance near a zone", _MOTION + "planning/checking.py",
          "max(float(clearances.min()), 0.0)", "self.spare", "tests/control/test_zones.py"),
    Guard("picking: the limits hold for the sum", _PICKING + "tracking.py",
          "        if excess <= 1:", "        if True:", _TRACKING),
    Guard("picking: a stale stamp", _PICKING + "sightings.py",
          "now - stamp > OLDEST", "False", _TRACKING),
    Guard("picking: parts that do not move with the belt", _PICKING + "sightings.py",
          "len(others) and not carried.any()", "False", _TRACKING),
    Guard("picking: what stands still is no part", _PICKING + "parts.py",
          "points[~standing]", "points", _TRACKING),
    Guard("vision: a camera that has moved", "src/delta_vision/delta_vision/watcher.py",
          "max(shifts) > _MOVED * width", "False", "tests/calibration/test_vision.py"),
    Guard("vision: an outline that is not round", "src/delta_vision/delta_vision/shapes.py",
          "max(_ROUNDNESS * radius, 2 * pixel)", "1.0", "tests/calibration/test_vision.py"),
    Guard("pendant: a stop is sent until it is answered", _PENDANT + "browser/delta_stops.mjs",
          "setTimeout(() => this.deliver(press), AGAIN_MS);", "", _STOPS + "pressed_in_a_cut"),
    Guard("pendant: a command that a stop has overtaken", _PENDANT + "_page/page.py",
          "self.session.stops.last_press(self._name) > self.stops_pressed", "False",
          _STOPS + "overtaken"),
    Guard("bridge: a stall", _STALL_WATCH, "if shares.max() <= 1:", "if True:", _STALLS),
    Guard("bridge: a stall unhomes", _BRIDGE, "self._is_lost = True", "pass", _STALLS),
    Guard("bridge: no move begins with a bad sensor", _BRIDGE,
          "(alarm := self.stalls.refusal(state))", "False", _STALLS),
    Guard("bridge: a sensor that fails in motion", _STALL_WATCH,
          "self._played is None or not (state.moving or self._judged_tick < state.tick)", "True",
          _STALLS),
    Guard("jobs: a power of 0 lights nothing", "src/delta_jobs/delta_jobs/builder.py",
          "if self.is_dark:", "if False:", "src/delta_jobs/test/test_options.py"),
]
# fmt: on
