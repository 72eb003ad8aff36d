// From the number of a controller to its choice of σ.
#pragma once

#include "controllers.h"

static Choice choose(const Tuning *tuning, uint8_t number, int8_t sigma_before, Quaternion q_e, Vector omega,
                     float spin) {
  const Situation now = {sigma_before, q_e, subtract(rotate_vertical(q_e, spin), omega), spin};
  Choice choice = call_selector(number, tuning, &now);
  choice.guarded = tips_over(&tuning->config, choice.sigma, q_e);
  if (choice.guarded) choice.sigma = -choice.sigma;
  return choice;
}
