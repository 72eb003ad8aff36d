// (9). The weights of each step depend on the config alone, so they are worked out when it is adopted.
#include "algebra.h"
#include "mps.h"

typedef struct {
  Quaternion q;           // σ·q_e
  Vector omega, braking;  // ω_e and −ω̇_e
  Vector u, z, slope;
} Path;

// A Padé polynomial in x for each mode, times `factor`.
static Vector weigh_modes(Vector x, Vector factor, float constant, float linear, float square) {
  const Vector one = {1.0f, 1.0f, 1.0f};
  return times(factor, add_scaled(times(x, add_scaled(scale(linear, one), square, x)), constant, one));
}

static float pade_share(float x) { return 1.0f / (24.0f + x * (18.0f + x * (6.0f + x))); }

static void place_node(const Config *config, float h, float weight, Node *node) {
  const Vector x = scale(h, config->decay);
  const Vector share = {pade_share(x.x), pade_share(x.y), pade_share(x.z)};
  const Vector pull = scale(config->stiffness * h, share);
  node->turn_by_rate = weigh_modes(x, scale(h, share), 24.0f, 6.0f, 1.0f);
  node->turn_by_z = weigh_modes(x, scale(-h, pull), 12.0f, 5.0f, 1.0f);
  node->turn_by_slope = weigh_modes(x, scale(-h * h, pull), 2.0f, 1.0f, 0.25f);
  node->turn_by_bend = weigh_modes(x, scale(h * h * h, pull), 0.5f, 0.25f, 1.0f / 12.0f);
  node->rate_by_rate = weigh_modes(x, share, 24.0f, -6.0f, 0.0f);
  node->rate_by_z = scale(-12.0f, pull);
  node->rate_by_slope = scale(-h, pull);
  node->rate_by_end_z = weigh_modes(x, pull, -12.0f, -6.0f, -1.0f);
  node->rate_by_end_slope = weigh_modes(x, scale(h, pull), 1.0f, 0.5f, 0.0f);
  node->step = h;
  node->weight = weight;
}

bool mps_configure(Tuning *tuning, const State *state, const Config *config) {
  const float max_nodes = config->isotropic != 0.0f ? MAX_NODES : MAX_COUPLED_NODES;
  const bool fits = config->panels >= 1.0f && config->order >= 1.0f && config->order <= MAX_ORDER &&
                    config->panels * config->order <= max_nodes;
  const uint8_t phase = state->status.phase;
  if ((phase != PHASE_IDLE && phase != PHASE_HOVER) || !fits) return false;

  if (phase == PHASE_IDLE) tuning->setup.base = *config;
  tuning->setup.maneuver = *config;
  tuning->node_count = 0;
  float clock = config->clock_start, panel_clock = clock;
  for (int panel = 0; panel < (int)config->panels; panel++) {
    for (int index = 0; index < (int)config->order; index++) {
      const float h = panel_clock * config->node_clock[index] - clock;
      place_node(config, h, panel_clock * config->node_weight[index], &tuning->nodes[tuning->node_count++]);
      clock += h;
    }
    panel_clock *= config->panel_growth;
  }
  return true;
}

// `isotropic` is a constant wherever these are inlined, so the skipped work leaves no trace.
INLINE Vector map(bool isotropic, const Matrix *matrix, Vector a) {
  return isotropic ? a : transform(matrix, a);
}

INLINE Vector momentum(bool isotropic, const Config *config, Vector a) {
  const Matrix *j = &config->inertia;
  return isotropic ? times((Vector){j->x.x, j->y.y, j->z.z}, a) : transform(j, a);
}

INLINE float penalty(bool isotropic, const Matrix *weight, Vector a) {
  return isotropic ? weight->x.x * dot(a, a) : dot(a, transform(weight, a));
}

INLINE Vector by_mode(bool isotropic, const Vector *factors, Vector a) {
  return isotropic ? scale(factors->x, a) : times(*factors, a);
}

// 2ṅ_e by (7).
INLINE Vector stir(Quaternion q, Vector omega) { return add_cross(scale(q.w, omega), omega, vector_part(q)); }

// (2) by a series that is just long enough for the prediction.
INLINE Quaternion rough_rotation(Vector angle) {
  const float square = dot(angle, angle);
  const float sine = 0.5f - square * (1.0f / 48.0f);
  const float cosine = 1.0f - square * (1.0f / 8.0f - square * (1.0f / 384.0f));
  return (Quaternion){cosine, sine * angle.x, sine * angle.y, sine * angle.z};
}

INLINE Path arrive(bool isotropic, const Config *config, Quaternion q, Vector u, Vector z, Vector slope) {
  const Vector braking = add_scaled(by_mode(isotropic, &config->decay, u), config->stiffness, z);
  const Matrix *v = &config->from_modes;
  return (Path){q, map(isotropic, v, u), map(isotropic, v, braking), u, z, slope};
}

INLINE Path advance(bool isotropic, const Config *config, const Node *node, Path path) {
  const Vector curl =
      add_scaled(scale(path.q.w, path.braking), 0.5f * dot(path.omega, path.omega), vector_part(path.q));
  const Vector bend = map(isotropic, &config->coupling, curl);

  Vector turn = by_mode(isotropic, &node->turn_by_rate, path.u);
  turn = add(turn, by_mode(isotropic, &node->turn_by_z, path.z));
  turn = add(turn, by_mode(isotropic, &node->turn_by_slope, path.slope));
  turn = add(turn, by_mode(isotropic, &node->turn_by_bend, bend));

  Vector known = by_mode(isotropic, &node->rate_by_rate, path.u);
  known = add(known, by_mode(isotropic, &node->rate_by_z, path.z));
  known = add(known, by_mode(isotropic, &node->rate_by_slope, path.slope));
  const Vector slope_guess = add_scaled(path.slope, -node->step, bend);

  turn = map(isotropic, &config->from_modes, turn);
  if (!isotropic) turn = add_cross(turn, scale(node->step * (1.0f / 6.0f), turn), path.omega);  // coning
  const Quaternion q = multiply(rough_rotation(turn), path.q);
  const Vector z = map(isotropic, &config->coupling, vector_part(q));
  known = add(known, by_mode(isotropic, &node->rate_by_end_z, z));
  const Vector guess = add(known, by_mode(isotropic, &node->rate_by_end_slope, slope_guess));
  const Vector slope = map(isotropic, &config->coupling, stir(q, map(isotropic, &config->from_modes, guess)));
  const Vector u = add(known, by_mode(isotropic, &node->rate_by_end_slope, slope));
  return arrive(isotropic, config, q, u, z, slope);
}

INLINE float integrand(bool isotropic, const Config *config, Path path, float spin, const float *change) {
  const Vector omega_d = rotate_vertical(path.q, spin);
  Vector acceleration = add_cross(path.braking, path.omega, omega_d);
  if (change) acceleration = add(acceleration, rotate_vertical(path.q, *change));
  const Vector inertial = momentum(isotropic, config, acceleration);
  const Vector omega = subtract(omega_d, path.omega);
  const Vector torque = add_cross(inertial, omega, momentum(isotropic, config, omega));
  return penalty(isotropic, &config->r_weight, torque) +
         penalty(isotropic, &config->q_weight, vector_part(path.q));
}

// `change` is the reference's acceleration. It is NULL in a copy that is kept for a steady reference.
INLINE float cost(bool isotropic, const Tuning *tuning, Quaternion q, Vector omega, float spin,
                  const float *change) {
  const Config *config = &tuning->setup.maneuver;
  const Vector u = map(isotropic, &config->to_modes, omega),
               z = map(isotropic, &config->coupling, vector_part(q));
  Path path = arrive(isotropic, config, q, u, z, map(isotropic, &config->coupling, stir(q, omega)));
  float gamma = 0.0f;
  const Node *node = tuning->nodes, *end = node + tuning->node_count;
  do {
    // Or GCC copies every matrix to the stack before the loop, which saves no load.
    if (!isotropic) __asm__ volatile("" ::: "memory");
    path = advance(isotropic, config, node, path);
    if (change) spin += node->step * *change;
    gamma += node->weight * integrand(isotropic, config, path, spin, change);
  } while (++node < end);
  return gamma;
}

APART float steady_cost(const Tuning *tuning, Quaternion q, Vector omega, float spin, float change) {
  return cost(true, tuning, q, omega, spin, NULL);
}

APART float isotropic_cost(const Tuning *tuning, Quaternion q, Vector omega, float spin, float change) {
  return cost(true, tuning, q, omega, spin, &change);
}

APART float coupled_cost(const Tuning *tuning, Quaternion q, Vector omega, float spin, float change) {
  return cost(false, tuning, q, omega, spin, &change);
}

// Only a maneuver predicts, so `config` is the one in a Tuning, which has the nodes too.
Tuple_float2 mps_predict(const Config *config, Quaternion q_e, Vector omega_e, float spin, float change) {
  const Tuning *tuning = (const Tuning *)((const char *)config - offsetof(Tuning, setup.maneuver));
  float (*cost_of)(const Tuning *, Quaternion, Vector, float, float) =
      config->isotropic == 0.0f ? coupled_cost : change == 0.0f ? steady_cost : isotropic_cost;
  const float plus = cost_of(tuning, q_e, omega_e, spin, change);
  return (Tuple_float2){plus, cost_of(tuning, negate(q_e), omega_e, spin, change)};
}
