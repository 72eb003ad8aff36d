// The σ whose predicted cost (9) is lower.
#pragma once

#include "selectors.h"

static Choice select_cheaper(const Tuning *tuning, const Situation *now) {
  const Costs costs = mps_predict(tuning, now->q_e, now->omega_e, now->spin);
  const float delta_gamma = costs.plus - costs.minus;
  return (Choice){.sigma = switched(now->sigma, delta_gamma, tuning->config.delta), .delta_gamma = delta_gamma};
}
