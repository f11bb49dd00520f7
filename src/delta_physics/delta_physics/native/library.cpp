// What Python calls. A row of commands has a position for each joint, and lasts ROW seconds.

#include "delta.h"

constexpr int ROWS_PER_TICK = 5;

// Goes from each row of `commands` to the next, for `ticks` milliseconds. `places` gets the
// platform's place after each tick, as seen from the ground. `felt` gets what an accelerometer
// on it has felt during each row.
extern "C" void follow(Delta* m, long ticks, const double* commands, const double* payloads,
                       Vector* places, Vector* felt) {
  for (long tick = 0; tick < ticks; ++tick) {
    for (Arm& arm : m->arms) {
      refresh(arm.drive.motor);
      arm.angle.set(arm.angle.angle);
    }
    for (int row = 0; row < ROWS_PER_TICK; ++row, commands += 3) {
      Vector before = m->velocity + m->frame.velocity;
      double told[3], speeds[3];
      for (int i = 0; i < 3; ++i) speeds[i] = (commands[i + 3] - commands[i]) / ROW;
      for (int step = 1; step <= STEPS_PER_ROW; ++step) {
        for (int i = 0; i < 3; ++i) told[i] = commands[i] + speeds[i] * step * STEP;
        advance(*m, told, speeds, payloads[tick]);
      }
      *felt++ = (m->velocity + m->frame.velocity - before) * (1 / ROW) + Vector{0, 0, GRAVITY};
    }
    places[tick] = m->place + m->frame.place;
  }
}

// For a joint that another engine moves: lets a row pass, while the command goes from `from` to
// `to` and the joint keeps its speed. Gives the mean torque on the joint.
extern "C" double drive_joint(Drive* d, double from, double to, double position, double speed) {
  double sum = 0, told_speed = (to - from) / ROW;
  refresh(d->motor);
  for (int step = 0; step < STEPS_PER_ROW; ++step) {
    double told = from + told_speed * (step + 1) * STEP;
    sum += drive(*d, told, told_speed, position + speed * step * STEP, speed);
  }
  return sum / STEPS_PER_ROW;
}

// Likewise, for a rotor that is fixed to the joint. Its inertia and the damping of its speed are
// left to that engine.
extern "C" double drive_rigid_joint(Drive* d, double from, double to, double position,
                                    double speed) {
  Motor& m = d->motor;
  double sum = 0, told_speed = (to - from) / ROW;
  refresh(m);
  m.speed = speed * d->gear;
  for (int step = 0; step < STEPS_PER_ROW; ++step) {
    double told = from + told_speed * (step + 1) * STEP;
    m.angle = (position + speed * step * STEP) * d->gear;
    sum += d->gear * rotor_torque(m, told * d->gear, told_speed * d->gear) -
           joint_friction(*d, speed);
  }
  return sum / STEPS_PER_ROW;
}

// A dynamometer: the motor's mean torque over `turns` electrical turns, while the shaft is held
// to `speed` and the field leads it by `lead` electrical radians. As many turns go before.
extern "C" double mean_torque(Motor* m, double speed, double lead, long turns) {
  long steps = std::lround(turns * TURN / (m->teeth * speed * STEP));
  double sum = 0;
  m->speed = speed;
  refresh(*m);
  for (long step = -steps; step < steps; ++step) {
    m->angle = speed * step * STEP;
    double torque = energise(*m, m->angle + lead / m->teeth);
    if (step >= 0) sum += torque;
  }
  return sum / steps;
}

// A sensor that has come loose: along each axis, a unit mass that its cable holds softly between
// two hard ends.
struct Mount {
  Spring cable, ends;
  double places[3], speeds[3];
};

// Replaces what the platform has felt during each row by what the sensor has.
extern "C" void rattle(Mount* m, long rows, double* felt) {
  for (long index = 0; index < 3 * rows; ++index) {
    double &place = m->places[index % 3], &speed = m->speeds[index % 3];
    double own = -m->cable.force(place, speed) - m->ends.force(place, speed);
    speed += (own - felt[index]) * ROW;
    place += speed * ROW;
    felt[index] = own;
  }
}
