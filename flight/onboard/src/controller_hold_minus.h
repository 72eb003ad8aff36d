// σ = −1 through Stage 3.
#pragma once

#include "selectors.h"

static Choice select_minus(const Tuning *tuning, const Situation *now) {
  (void)tuning, (void)now;
  return (Choice){.sigma = -1};
}
