// (8): always the shorter way.
#pragma once

#include "selectors.h"

static Choice select_shorter(const Tuning *tuning, const Situation *now) {
  (void)tuning;
  return (Choice){.sigma = shorter_way(now->q_e)};
}
