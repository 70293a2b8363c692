// StateSpace's model with its default couplings, as a TMB template with random effects.
// Written from the equations in docs/estimators/state-space.md, for numbers at age alone.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_MATRIX(natural_mortality);  // (age, year)
  DATA_IVECTOR(f_key);             // by age
  DATA_VECTOR(log_observed);       // this and the next five go by observation
  DATA_IVECTOR(year);
  DATA_IVECTOR(age);
  DATA_IVECTOR(q_at);  // the place in x of its catchability; -1 for a catch
  DATA_IVECTOR(sd_at);
  DATA_VECTOR(timing);
  DATA_IVECTOR(process_at);  // the places of the sds of F, recruits and survivors, and of rho
  PARAMETER_VECTOR(x);
  PARAMETER_MATRIX(states);  // a column a year: ln N at age, then each ln F

  int ages = f_key.size(), fs = states.rows() - ages, years = states.cols();
  vector<Type> sd = exp(x);
  Type rho = tanh(x(process_at(3))), f_sd = sd(process_at(0));
  Type next_sd = f_sd * sqrt(1 - rho * rho), total = 0;
  matrix<Type> z(ages, years);
  for (int y = 0; y < years; y++)
    for (int a = 0; a < ages; a++)
      z(a, y) = natural_mortality(a, y) + exp(states(ages + f_key(a), y));

  for (int y = 1; y < years; y++) {
    Type before = 0;
    for (int k = 0; k < fs; k++) {
      Type step = states(ages + k, y) - states(ages + k, y - 1);
      total -= k ? dnorm(step, rho * before, next_sd, true) : dnorm(step, Type(0), f_sd, true);
      before = step;
    }
    total -= dnorm(states(0, y), states(0, y - 1), sd(process_at(1)), true);
    for (int a = 1; a < ages; a++) {
      Type mean = states(a - 1, y - 1) - z(a - 1, y - 1);
      if (a == ages - 1) mean = log(exp(mean) + exp(states(a, y - 1) - z(a, y - 1)));
      total -= dnorm(states(a, y), mean, sd(process_at(2)), true);
    }
  }
  for (int i = 0; i < log_observed.size(); i++) {
    int a = age(i), y = year(i);
    Type mean = states(a, y);
    if (q_at(i) < 0)
      mean += states(ages + f_key(a), y) + log((1 - exp(-z(a, y))) / z(a, y));
    else
      mean += x(q_at(i)) - timing(i) * z(a, y);
    total -= dnorm(log_observed(i), mean, sd(sd_at(i)), true);
  }
  return total;
}
