// A rotary delta on steppers, with all that gives in a hobby machine.
//
// Each arm is a drive, an upper arm and a pair of rods. The rods are springs, so the platform is a
// free mass, and no kinematics are solved. The base sways in x and y. An upper arm's angle is 0
// when it is level, and positive downward. The structures are mirrored in __init__.py.

#pragma once

#include "drive.h"

constexpr double GRAVITY = 9.80665;
constexpr double PLATFORM_BRISTLE = 1e-5;  // The metres that it bends before it slides.

struct Vector {
  double x, y, z;
  Vector operator+(Vector o) const { return {x + o.x, y + o.y, z + o.z}; }
  Vector operator-(Vector o) const { return {x - o.x, y - o.y, z - o.z}; }
  Vector operator*(double k) const { return {k * x, k * y, k * z}; }
  double dot(Vector o) const { return x * o.x + y * o.y + z * o.z; }
  Vector cross(Vector o) const { return {y * o.z - z * o.y, z * o.x - x * o.z, x * o.y - y * o.x}; }
};

struct Arm {
  Drive drive;
  Spring rods, stops;  // The hard stops are the ends of a gap about the angle `middle`.
  Vector shoulder;     // Moved inward by the platform's radius.
  Vector outward;
  double zero, gain;  // Its angle is zero + gain × its joint's position.
  double middle, length, rod_length, mass, rod_mass, speed;
  Phasor angle;
};

struct Frame {
  double mass, damping_ratio;
  Vector rate;  // Its natural frequencies, in radians per second.
  Vector place, velocity, acceleration;
};

// It stands on the ground, and pushes the platform along `normal`. With no stiffness there is none.
struct Wall {
  Vector point, normal;
  double stiffness, retardation;
};

struct Delta {
  Arm arms[3];
  Frame frame;
  Wall wall;
  double platform_mass, platform_friction;
  Vector push, place, velocity, bristle;
};

inline Vector platform_friction(Delta& m) {
  m.bristle = m.bristle + m.velocity * (STEP / PLATFORM_BRISTLE);
  double bent = m.bristle.dot(m.bristle);
  if (bent > 1) m.bristle = m.bristle * (1 / std::sqrt(bent));
  return m.bristle * m.platform_friction;
}

inline Vector contact(const Wall& wall, Vector place, Vector velocity) {
  double depth = wall.normal.dot(wall.point - place);
  if (depth <= 0) return {0, 0, 0};
  double squeezed = depth - wall.retardation * wall.normal.dot(velocity);
  return wall.normal * (wall.stiffness * std::max(squeezed, 0.0));
}

// Cramer's rule, for a symmetric matrix.
inline Vector solve(const Vector (&rows)[3], Vector right) {
  Vector a = rows[1].cross(rows[2]), b = rows[2].cross(rows[0]), c = rows[0].cross(rows[1]);
  return Vector{a.dot(right), b.dot(right), c.dot(right)} * (1 / rows[0].dot(a));
}

inline void sway(Frame& f, Vector reaction) {
  if (f.mass == 0) return;  // It is bolted down.
  auto along = [&](double force, double rate, double place, double speed) {
    return force / f.mass - rate * (2 * f.damping_ratio * speed + rate * place);
  };
  f.acceleration = {along(reaction.x, f.rate.x, f.place.x, f.velocity.x),
                    along(reaction.y, f.rate.y, f.place.y, f.velocity.y), 0};
  f.velocity = f.velocity + f.acceleration * STEP;
  f.place = f.place + f.velocity * STEP;
}

// Advances an arm's drive, and gives its torque and the hard stops' on the upper arm.
inline double shoulder_torque(Arm& arm, double told, double told_speed) {
  double angle = arm.angle.angle, share = 1 / arm.gain;
  return share * drive(arm.drive, told, told_speed, (angle - arm.zero) * share, arm.speed * share) -
         arm.stops.force(angle - arm.middle, arm.speed);
}

// One time step, as seen from the base. Rods and upper arms are uniform bars: a rod's mass is a
// third at each end, and a sixth couples the two. The arms are eliminated from those equations.
inline void advance(Delta& m, const double* told, const double* told_speed, double payload) {
  const Vector down{0, 0, -1}, weight = down * GRAVITY - m.frame.acceleration;
  double mass = m.platform_mass + payload, borne = mass;
  for (const Arm& arm : m.arms) {
    mass += arm.rod_mass * (1. / 3);
    borne += arm.rod_mass / 2;
  }
  Vector outside = m.push + contact(m.wall, m.place + m.frame.place, m.velocity + m.frame.velocity);
  Vector rows[3] = {{mass, 0, 0}, {0, mass, 0}, {0, 0, mass}};
  Vector force = weight * borne - platform_friction(m) + outside, tangents[3], inward[3];
  double torques[3], mobilities[3];
  for (int i = 0; i < 3; ++i) {
    Arm& arm = m.arms[i];
    double sine = arm.angle.sine, cosine = arm.angle.cosine, sixth = arm.rod_mass * (1. / 6);
    Vector bar = (arm.outward * cosine + down * sine) * arm.length;
    Vector tangent = tangents[i] = (down * cosine - arm.outward * sine) * arm.length;
    inward[i] = bar * (-arm.speed * arm.speed);
    Vector rod = m.place - arm.shoulder - bar;
    double length = std::sqrt(rod.dot(rod));
    rod = rod * (1 / length);
    double lengthening = rod.dot(m.velocity - tangent * arm.speed);
    Vector pull = rod * arm.rods.force(length - arm.rod_length, lengthening);
    torques[i] = shoulder_torque(arm, told[i], told_speed[i]) +
                 tangent.dot(pull + weight * ((arm.mass + arm.rod_mass) / 2));
    mobilities[i] = 3 / ((arm.mass + arm.rod_mass) * arm.length * arm.length);
    Vector coupling = tangent * sixth, share = coupling * mobilities[i];
    force = force - pull - inward[i] * sixth - share * torques[i];
    rows[0] = rows[0] - share * coupling.x;
    rows[1] = rows[1] - share * coupling.y;
    rows[2] = rows[2] - share * coupling.z;
  }
  Vector acceleration = solve(rows, force);
  Vector reaction = outside - (acceleration + m.frame.acceleration) * borne;
  for (int i = 0; i < 3; ++i) {
    Arm& arm = m.arms[i];
    double coupled = tangents[i].dot(acceleration) * arm.rod_mass * (1. / 6);
    double rate = (torques[i] - coupled) * mobilities[i];
    Vector elbow = tangents[i] * rate + inward[i] + m.frame.acceleration;
    reaction = reaction - elbow * ((arm.mass + arm.rod_mass) / 2);
    arm.speed += rate * STEP;
    arm.angle.turn(arm.angle.angle + arm.speed * STEP);
  }
  m.velocity = m.velocity + acceleration * STEP;
  m.place = m.place + m.velocity * STEP;
  sway(m.frame, reaction);
}
