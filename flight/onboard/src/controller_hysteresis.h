// The shorter way, but only once it is shorter by a margin.
#pragma once

#include "selectors.h"

static Choice select_with_hysteresis(const Tuning *tuning, const Situation *now) {
  const bool keep = now->sigma * now->q_e.w >= -tuning->config.hysteresis;
  return (Choice){.sigma = keep ? now->sigma : shorter_way(now->q_e)};
}
