// (6): σ is always +1.
#pragma once

#include "selectors.h"

static Choice select_plus(const Tuning *tuning, const Situation *now) {
  (void)tuning, (void)now;
  return (Choice){.sigma = 1};
}
