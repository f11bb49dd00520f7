// A rotary delta on steppers, with all that gives in a hobby machine.
//
// Each arm is windings, a rotor, a belt or gears, an upper arm and a pair of rods. The rods are
// springs, so the platform is a free mass, and no kinematics are solved. The base sways in x and y.
// Units are SI. A shoulder's angle is 0 when it is level, and positive downward.
// The structures are mirrored in machine.py.

#include <algorithm>
#include <cmath>

namespace {

constexpr int STEPS_PER_TICK = 50;
constexpr double STEP = 1e-3 / STEPS_PER_TICK;  // Semi-implicit Euler is stable at 20 µs.
constexpr double GRAVITY = 9.80665, TURN = 2 * M_PI;
// How far a bristle bends before it slides: radians at a shaft, and metres at the platform.
constexpr double SHAFT_BRISTLE = 1e-4, PLATFORM_BRISTLE = 1e-5;

struct Vector {
  double x, y, z;
  Vector operator+(Vector o) const { return {x + o.x, y + o.y, z + o.z}; }
  Vector operator-(Vector o) const { return {x - o.x, y - o.y, z - o.z}; }
  Vector operator*(double k) const { return {k * x, k * y, k * z}; }
  double dot(Vector o) const { return x * o.x + y * o.y + z * o.z; }
  Vector cross(Vector o) const { return {y * o.z - z * o.y, z * o.x - x * o.z, x * o.y - y * o.x}; }
};

struct Motor {
  // Its data, at its own shaft.
  double teeth, microstep, current, supply, resistance, inductance, torque_per_ampere;
  double detent, damping, inertia, friction;
  // Its state. `slipped` is in electrical turns, and `slips` counts them in either direction.
  double current_a, current_b, angle, speed, bristle, slipped, slips;
};

struct Arm {
  Motor motor;
  Vector outward;
  double gear, stiffness, backlash, loss, friction, rod_stiffness, rod_play, mass, rod_mass;
  double angle, speed, bristle;
};

struct Frame {
  double mass, damping_ratio;
  Vector rate;  // Its natural frequencies, in radians per second.
  Vector place, velocity, acceleration;
};

struct Machine {
  Arm arms[3];
  Frame frame;
  double inset;  // The base's radius less the platform's.
  double upper_arm, forearm, retardation, platform_mass, platform_friction;
  Vector place, velocity, bristle;
};

// Friction that sticks: a spring that slides at `most`.
double rub(double& bristle, double speed, double most) {
  bristle = std::clamp(bristle + speed * STEP / SHAFT_BRISTLE, -1.0, 1.0);
  return most * bristle;
}

// A damped spring in a gap, across which it never pulls.
double spring(double stretch, double rate, double stiffness, double gap, double retardation) {
  if (gap == 0) return stiffness * (stretch + retardation * rate);
  if (std::abs(stretch) <= gap / 2) return 0;
  double side = std::copysign(1.0, stretch);
  return side * stiffness * std::max(side * (stretch + retardation * rate) - gap / 2, 0.0);
}

// A chopper with mixed decay: it drives with all of the supply, and brakes with half of it.
void chop(const Motor& m, double& current, double wanted, double back_emf) {
  double drop = m.resistance * current + back_emf;
  double volts = (wanted - current) * m.inductance / STEP + drop;
  double side = std::copysign(1.0, wanted);
  volts = side * std::clamp(side * volts, -0.5 * m.supply, m.supply);
  current += (volts - drop) / m.inductance * STEP;
}

// Advances the currents for the microstep nearest to `told`, and gives their torque.
double energise(Motor& m, double told) {
  double field = m.teeth * m.microstep * std::floor(told / m.microstep + 0.5);
  double sine = std::sin(m.teeth * m.angle), cosine = std::cos(m.teeth * m.angle);
  double emf = m.torque_per_ampere * m.speed;
  chop(m, m.current_a, m.current * std::cos(field), -emf * sine);
  chop(m, m.current_b, m.current * std::sin(field), emf * cosine);
  double detent = m.detent * 4 * sine * cosine * (cosine * cosine - sine * sine);
  return m.torque_per_ampere * (m.current_b * cosine - m.current_a * sine) - detent;
}

void turn_rotor(Motor& m, double told, double told_speed, double load) {
  double torque = energise(m, told) + m.damping * (told_speed - m.speed);
  m.speed += (torque - load - rub(m.bristle, m.speed, m.friction)) / m.inertia * STEP;
  m.angle += m.speed * STEP;
  double behind = m.teeth * (told - m.angle) / TURN - m.slipped;
  if (std::abs(behind) > 0.75) {
    m.slipped += std::copysign(1.0, behind);
    m.slips += 1;
  }
}

// Advances an arm's motor, and gives the torque that its belt or gears put on the shoulder.
double drive(Arm& arm, double told, double told_speed, double retardation) {
  Motor& m = arm.motor;
  double torque = spring(m.angle / arm.gear - arm.angle, m.speed / arm.gear - arm.speed,
                         arm.stiffness, arm.backlash, retardation);
  double load = (torque + arm.loss * std::abs(torque) * m.bristle) / arm.gear;
  turn_rotor(m, told * arm.gear, told_speed * arm.gear, load);
  return torque - rub(arm.bristle, arm.speed, arm.friction);
}

Vector platform_friction(Machine& m) {
  m.bristle = m.bristle + m.velocity * (STEP / PLATFORM_BRISTLE);
  m.bristle = m.bristle * (1 / std::max(std::sqrt(m.bristle.dot(m.bristle)), 1.0));
  return m.bristle * m.platform_friction;
}

// Cramer's rule, for a symmetric matrix.
Vector solve(const Vector (&rows)[3], Vector right) {
  Vector a = rows[1].cross(rows[2]), b = rows[2].cross(rows[0]), c = rows[0].cross(rows[1]);
  return Vector{a.dot(right), b.dot(right), c.dot(right)} * (1 / rows[0].dot(a));
}

void sway(Frame& f, Vector reaction) {
  if (f.mass == 0) return;  // It is bolted down.
  auto along = [&](double force, double rate, double place, double speed) {
    return force / f.mass - rate * (2 * f.damping_ratio * speed + rate * place);
  };
  f.acceleration = {along(reaction.x, f.rate.x, f.place.x, f.velocity.x),
                    along(reaction.y, f.rate.y, f.place.y, f.velocity.y), 0};
  f.velocity = f.velocity + f.acceleration * STEP;
  f.place = f.place + f.velocity * STEP;
}

// One time step, as seen from the base. Rods and upper arms are uniform bars: a rod's mass is a
// third at each end, and a sixth couples the two. The arms are eliminated from those equations.
void advance(Machine& m, const double* told, const double* told_speed, double payload) {
  const Vector down{0, 0, -1}, weight = down * GRAVITY - m.frame.acceleration;
  double mass = m.platform_mass + payload, borne = mass;
  for (const Arm& arm : m.arms) {
    mass += arm.rod_mass / 3;
    borne += arm.rod_mass / 2;
  }
  Vector rows[3] = {{mass, 0, 0}, {0, mass, 0}, {0, 0, mass}};
  Vector force = weight * borne - platform_friction(m), tangents[3], inward[3];
  double torques[3], inertias[3];
  for (int i = 0; i < 3; ++i) {
    Arm& arm = m.arms[i];
    double sine = std::sin(arm.angle), cosine = std::cos(arm.angle);
    Vector bar = (arm.outward * cosine + down * sine) * m.upper_arm;
    Vector tangent = tangents[i] = (down * cosine - arm.outward * sine) * m.upper_arm;
    inward[i] = bar * (-arm.speed * arm.speed);
    Vector rod = m.place - arm.outward * m.inset - bar;
    double length = std::sqrt(rod.dot(rod));
    rod = rod * (1 / length);
    Vector pull = rod * spring(length - m.forearm, rod.dot(m.velocity - tangent * arm.speed),
                               arm.rod_stiffness, arm.rod_play, m.retardation);
    torques[i] = drive(arm, told[i], told_speed[i], m.retardation) +
                 tangent.dot(pull + weight * ((arm.mass + arm.rod_mass) / 2));
    inertias[i] = (arm.mass + arm.rod_mass) / 3 * m.upper_arm * m.upper_arm;
    Vector coupling = tangent * (arm.rod_mass / 6), share = coupling * (1 / inertias[i]);
    force = force - pull - inward[i] * (arm.rod_mass / 6) - share * torques[i];
    rows[0] = rows[0] - share * coupling.x;
    rows[1] = rows[1] - share * coupling.y;
    rows[2] = rows[2] - share * coupling.z;
  }
  Vector acceleration = solve(rows, force);
  Vector push = (acceleration + m.frame.acceleration) * borne;
  for (int i = 0; i < 3; ++i) {
    Arm& arm = m.arms[i];
    double rate = (torques[i] - tangents[i].dot(acceleration) * arm.rod_mass / 6) / inertias[i];
    Vector elbow = tangents[i] * rate + inward[i] + m.frame.acceleration;
    push = push + elbow * ((arm.mass + arm.rod_mass) / 2);
    arm.speed += rate * STEP;
    arm.angle += arm.speed * STEP;
  }
  m.velocity = m.velocity + acceleration * STEP;
  m.place = m.place + m.velocity * STEP;
  sway(m.frame, push * -1);
}

}  // namespace

// Lets a millisecond pass from each row of `commands` to the next, of which there are `ticks`.
// `places` gets the platform's place after each, as seen from the ground.
extern "C" void follow(Machine* m, long ticks, const double* commands, const double* payloads,
                       Vector* places) {
  for (long tick = 0; tick < ticks; ++tick, commands += 3) {
    double told[3], speeds[3];
    for (int i = 0; i < 3; ++i) speeds[i] = (commands[i + 3] - commands[i]) * 1e3;
    for (int step = 1; step <= STEPS_PER_TICK; ++step) {
      for (int i = 0; i < 3; ++i) told[i] = commands[i] + speeds[i] * step * STEP;
      advance(*m, told, speeds, payloads[tick]);
    }
    places[tick] = m->place + m->frame.place;
  }
}

// A dynamometer: the windings' mean torque over `turns` electrical turns, while the shaft is held
// to `speed` and the field leads it by `lead` electrical radians. As many turns go before.
extern "C" double mean_torque(Motor* m, double speed, double lead, long turns) {
  long steps = std::lround(turns * TURN / (m->teeth * speed * STEP));
  double sum = 0;
  m->speed = speed;
  for (long step = -steps; step < steps; ++step) {
    m->angle = speed * step * STEP;
    double torque = energise(*m, m->angle + lead / m->teeth);
    if (step >= 0) sum += torque;
  }
  return sum / steps;
}
