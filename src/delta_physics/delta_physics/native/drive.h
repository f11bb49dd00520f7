// One joint's stepper: its windings, its rotor, and the belt or gears behind it.
//
// Units are SI. A joint may turn or slide. The structures are mirrored in __init__.py.

#pragma once

#include <algorithm>
#include <cmath>

constexpr double STEP = 20e-6;  // Semi-implicit Euler is stable at 20 µs.
constexpr int STEPS_PER_ROW = 10;
constexpr double ROW = STEP * STEPS_PER_ROW;  // From one row of commands to the next.
constexpr double TURN = 2 * M_PI;
constexpr double SHAFT_BRISTLE = 1e-4;  // The radians that a bristle bends before it slides.

// An angle's sine and cosine, which are cheaper to turn a little than to work out again.
struct Phasor {
  double angle, sine, cosine;

  void set(double to) { *this = {to, std::sin(to), std::cos(to)}; }

  void turn(double to) {
    double by = to - angle, square = by * by;
    if (square > 0.04) return set(to);
    double s = by * (1 - square * (1. / 6) * (1 - square * (1. / 20)));
    double c = 1 - square * 0.5 * (1 - square * (1. / 12) * (1 - square * (1. / 30)));
    *this = {to, sine * c + cosine * s, cosine * c - sine * s};
  }
};

// A damped spring in a gap, across which it never pulls.
struct Spring {
  double stiffness, gap, retardation;

  double force(double stretch, double rate) const {
    if (gap == 0) return stiffness * (stretch + retardation * rate);
    if (std::abs(stretch) <= gap / 2) return 0;
    double side = std::copysign(1.0, stretch);
    return side * stiffness * std::max(side * (stretch + retardation * rate) - gap / 2, 0.0);
  }
};

struct Motor {
  // Its data, at its own shaft. A closed loop keeps the field within `most_lead` of the rotor.
  double teeth, microstep, current, supply, resistance, inductance, torque_per_ampere;
  double most_lead, detent, damping, inertia, friction;
  // Pairs of a speed and the pull-out torque there. They stand in for windings that are not known.
  const double* table;
  long table_rows;
  // Its state. `slipped` is in electrical turns, and `slips` counts them in either direction.
  double current_a, current_b, angle, speed, bristle, slipped, slips;
  Phasor field, rotor;  // In electrical radians.
};

struct Drive {
  Motor motor;
  Spring transmission;  // As the joint feels it, like the rest.
  double gear, loss, friction, bristle_length, bristle;
};

// Friction that sticks: a spring that slides at `most`.
inline double rub(double& bristle, double bending, double most) {
  bristle = std::clamp(bristle + bending, -1.0, 1.0);
  return most * bristle;
}

// A chopper with mixed decay: it drives with all of the supply, and brakes with half of it.
inline void chop(const Motor& m, double& current, double wanted, double back_emf) {
  double drop = m.resistance * current + back_emf;
  double volts = (wanted - current) * (m.inductance * (1 / STEP)) + drop;
  double side = std::copysign(1.0, wanted);
  volts = side * std::clamp(side * volts, -0.5 * m.supply, m.supply);
  current += (volts - drop) * (STEP / m.inductance);
}

inline double tabled_torque(const Motor& m) {
  double speed = std::abs(m.speed);
  const double* row = m.table;
  if (speed <= row[0]) return row[1];
  for (long left = m.table_rows - 1; left > 0; --left, row += 2) {
    if (speed <= row[2]) return row[1] + (row[3] - row[1]) * (speed - row[0]) / (row[2] - row[0]);
  }
  return 0;
}

// Advances the currents for the microstep nearest to `told`. Gives their torque and the detent's.
inline double energise(Motor& m, double told) {
  m.rotor.turn(m.teeth * m.angle);
  double field = m.teeth * m.microstep * std::floor(told / m.microstep + 0.5);
  field = std::clamp(field, m.rotor.angle - m.most_lead, m.rotor.angle + m.most_lead);
  if (field != m.field.angle) m.field.turn(field);
  double sine = m.rotor.sine, cosine = m.rotor.cosine;
  double detent = m.detent * 4 * sine * cosine * (cosine * cosine - sine * sine);
  if (m.table_rows) {
    return tabled_torque(m) * (m.field.sine * cosine - m.field.cosine * sine) - detent;
  }
  double emf = m.torque_per_ampere * m.speed;
  chop(m, m.current_a, m.current * m.field.cosine, -emf * sine);
  chop(m, m.current_b, m.current * m.field.sine, emf * cosine);
  return m.torque_per_ampere * (m.current_b * cosine - m.current_a * sine) - detent;
}

// Takes out the rounding that turning the phasors has gathered.
inline void refresh(Motor& m) {
  m.field.set(m.field.angle);
  m.rotor.set(m.rotor.angle);
}

inline void count_slips(Motor& m, double told) {
  double behind = m.teeth * (told - m.angle) * (1 / TURN) - m.slipped;
  if (std::abs(behind) > 0.75) {
    m.slipped += std::copysign(1.0, behind);
    m.slips += 1;
  }
}

// All the torque on the rotor but its load's, and but the damping of its own speed.
inline double rotor_torque(Motor& m, double told, double told_speed) {
  count_slips(m, told);
  double friction = rub(m.bristle, m.speed * (STEP / SHAFT_BRISTLE), m.friction);
  return energise(m, told) + m.damping * told_speed - friction;
}

inline double joint_friction(Drive& d, double speed) {
  return rub(d.bristle, speed * STEP / d.bristle_length, d.friction);
}

// Advances the motor, and gives the torque that its belt or gears put on the joint.
inline double drive(Drive& d, double told, double told_speed, double position, double speed) {
  Motor& m = d.motor;
  double per_turn = 1 / d.gear;
  double torque = d.transmission.force(m.angle * per_turn - position, m.speed * per_turn - speed);
  double load = (torque + d.loss * std::abs(torque) * m.bristle) * per_turn;
  double net = rotor_torque(m, told * d.gear, told_speed * d.gear) - load;
  m.speed = (m.inertia * m.speed + net * STEP) / (m.inertia + m.damping * STEP);
  m.angle += m.speed * STEP;
  return torque - joint_friction(d, speed);
}
