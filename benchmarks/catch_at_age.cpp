// Our catch-at-age likelihood as a TMB template, for yearly steps, logistic selectivity and
// multinomial compositions. Source 0 is the catch. `x` is in the order of our own parameters.
#include <TMB.hpp>

template <class Type>
Type half_square(Type x, Type mean, double sd) {
  Type z = (x - mean) / sd;
  return z * z / 2;
}

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_MATRIX(log_values);  // (source, year)
  DATA_MATRIX(precision);   // (source, year); 0 in a gap
  DATA_ARRAY(counts);       // (source, year, age)
  DATA_ARRAY(weights);      // (source, year, age)
  DATA_MATRIX(natural_mortality);  // (year, age)
  DATA_MATRIX(coverage);           // (source, age)
  DATA_MATRIX(curve_priors);
  DATA_VECTOR(timing);  // negative for the mean over the year
  DATA_VECTOR(log_catchability);
  DATA_VECTOR(catchability_precision);
  DATA_VECTOR(ages);
  DATA_VECTOR(initial_shape);
  DATA_SCALAR(recruitment_sd);
  DATA_SCALAR(highest_log_f);
  DATA_IVECTOR(curve_at);
  DATA_IVECTOR(initial_at);
  DATA_IVECTOR(recruits_at);
  DATA_IVECTOR(f_at);
  PARAMETER_VECTOR(x);

  int sources = curve_at.size(), years = f_at.size(), last = ages.size() - 1;
  Type mean_recruits = x(0), early_f = x(1);
  Type value = half_square(early_f, Type(0), 0.5);

  matrix<Type> selectivity = coverage;
  for (int k = 0; k < sources; k++) {
    int i = curve_at(k);
    if (i < 0) continue;
    Type slope = log(19.0) * exp(-x(i + 1));
    for (int a = 0; a <= last; a++) selectivity(k, a) /= 1 + exp(slope * (x(i) - ages(a)));
    if (k > 0 && i == curve_at(0)) continue;
    for (int j = 0; j < 2; j++)
      value += half_square(x(i + j), curve_priors(j, 0), asDouble(curve_priors(j, 1)));
  }

  matrix<Type> numbers(years, last + 1), z(years, last + 1), survived(years, last + 1);
  vector<Type> f(years);
  for (int a = 1; a <= last; a++) {
    Type log_numbers = x(initial_at(a));
    numbers(0, a) = initial_shape(a) * exp(log_numbers);
    value += half_square(log_numbers, mean_recruits - early_f * (ages(a) - ages(0)), 1.0);
  }
  for (int t = 0; t < years; t++) {
    Type log_f = x(f_at(t));
    f(t) = exp(log_f);
    value += half_square(CppAD::CondExpGt(log_f, highest_log_f, log_f, highest_log_f),
                         highest_log_f, 0.3);
    numbers(t, 0) = exp(x(recruits_at(t)));
    value += half_square(x(recruits_at(t)), mean_recruits, asDouble(recruitment_sd));
    for (int a = 0; a <= last; a++) {
      z(t, a) = natural_mortality(t, a) + f(t) * selectivity(0, a);
      survived(t, a) = exp(-z(t, a));
    }
    if (t + 1 == years) break;
    for (int a = 0; a < last; a++) numbers(t + 1, a + 1) = numbers(t, a) * survived(t, a);
    numbers(t + 1, last) += numbers(t, last) * survived(t, last);
  }

  vector<Type> seen(last + 1), residuals(years);
  for (int k = 0; k < sources; k++) {
    residuals.setZero();
    for (int t = 0; t < years; t++) {
      bool sampled = false;
      for (int a = 0; a <= last; a++) sampled |= asDouble(counts(k, t, a)) > 0;
      if (!sampled && asDouble(precision(k, t)) == 0) continue;
      Type predicted = 0;
      for (int a = 0; a <= last; a++) {
        Type share = asDouble(timing(k)) < 0 ? (1 - survived(t, a)) / z(t, a)
                                             : exp(-timing(k) * z(t, a));
        seen(a) = numbers(t, a) * share * selectivity(k, a);
        predicted += seen(a) * weights(k, t, a);
      }
      residuals(t) = log_values(k, t) - log(k == 0 ? f(t) * predicted : predicted);
      if (!sampled) continue;
      Type total = seen.sum();
      for (int a = 0; a <= last; a++)
        if (asDouble(counts(k, t, a)) > 0) value -= counts(k, t, a) * log(seen(a) / total + 1e-10);
    }
    Type log_q = 0;
    if (k > 0) {  // an index has its best catchability, in closed form
      Type weight = catchability_precision(k), total = log_catchability(k) * weight;
      for (int t = 0; t < years; t++) {
        weight += precision(k, t);
        total += precision(k, t) * residuals(t);
      }
      log_q = total / weight;
      value += catchability_precision(k) * half_square(log_q, log_catchability(k), 1.0);
    }
    for (int t = 0; t < years; t++)
      if (asDouble(precision(k, t)) > 0)
        value += precision(k, t) * half_square(residuals(t), log_q, 1.0);
  }
  return value;
}
