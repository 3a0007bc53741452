/* The hazard of the censoring or of a competing event: see hazard-changing.R. */
#include "kernels.h"

/* Each row's `exposure` by period. One with an event has the size of its `step` and its `last`. */
typedef struct {
  Matrix exposure;
  const double *step;
  const int *last;
} Periods;

static Periods read_periods(SEXP periods) {
  Matrix exposure = read_matrix(element(periods, "exposure"), "exposure");
  return (Periods){
      exposure, read_doubles(element(periods, "step"), exposure.rows, "step"),
      read_integers(element(periods, "period"), exposure.rows, 1, exposure.columns, "period")};
}

/* The search for added terms calls this, so its sums are R's, in long doubles. */
SEXP changing_hazard_cells(SEXP periods_, SEXP log_rates_, SEXP offset_, SEXP weight_) {
  Periods periods = read_periods(periods_);
  int rows = (int)periods.exposure.rows, count = periods.exposure.columns;
  const double *log_rates = read_doubles(log_rates_, (R_xlen_t)rows * count, "log_rates");
  const double *weight = read_doubles(weight_, rows, "weight");
  Recycled offset = read_recycled(offset_, rows, "offset");
  const char *names[] = {"value", "residuals", "curvature", ""};
  SEXP found = PROTECT(Rf_mkNamed(VECSXP, names));
  double *residuals = REAL(SET_VECTOR_ELT(found, 1, Rf_allocMatrix(REALSXP, rows, count)));
  double *curvature = REAL(SET_VECTOR_ELT(found, 2, Rf_allocMatrix(REALSXP, rows, count)));
  for (R_xlen_t period = 0, cell = 0; period < count; period++) {
    for (int i = 0; i < rows; i++, cell++) {
      double exposed = weight[i] * periods.exposure.cells[cell],
             log_rate = log_rates[cell] + at(offset, i);
      curvature[cell] = exposed == 0 && !isnan(log_rate) ? 0 : exposed * exp(fmin2(log_rate, 200));
      residuals[cell] = -curvature[cell];
      let_interrupt(cell);
    }
  }
  long double of_exposure = 0, of_events = 0;
  for (R_xlen_t cell = 0; cell < (R_xlen_t)rows * count; cell++) of_exposure += residuals[cell];
  for (int i = 0; i < rows; i++) {
    if (!(periods.step[i] > 0)) continue;
    R_xlen_t cell = i + (R_xlen_t)rows * (periods.last[i] - 1);
    double in_step = periods.step[i] * exp(fmin2(log_rates[cell] + at(offset, i), 200));
    double slope = in_step / expm1(in_step);
    of_events += weight[i] * log(-expm1(-in_step));
    residuals[cell] += weight[i] * slope;
    curvature[cell] += weight[i] * slope * fmax2(slope + in_step - 1, 0);
  }
  *new_element(found, 0, 1) = (double)of_exposure + (double)of_events;
  UNPROTECT(1);
  return found;
}

SEXP score_changing_hazard(SEXP periods_, SEXP fit, SEXP predictors_, SEXP rows_) {
  Periods periods = read_periods(periods_);
  Matrix exposure = periods.exposure;
  Matrix courses = read_matrix(element(fit, "courses"), "courses");
  int count = read_count(rows_, "rows"), parts = read_count(predictors_, "predictors");
  require(TYPEOF(predictors_) == VECSXP && parts > 0 && parts <= courses.columns, "predictors");
  require(courses.rows == exposure.columns, "courses");
  const double *intercepts = read_doubles(element(fit, "intercepts"), courses.rows, "intercepts");
  const int *rows = read_integers(rows_, count, 1, exposure.rows, "rows");
  R_xlen_t cells = read_cells(VECTOR_ELT(predictors_, 0), count, "predictors");
  const double **predictors = (const double **)R_alloc(parts, sizeof(double *));
  for (int part = 0; part < parts; part++) {
    predictors[part] = read_doubles(VECTOR_ELT(predictors_, part), cells, "predictors");
  }
  SEXP value = PROTECT(Rf_allocVector(REALSXP, cells));
  double *scores = REAL(value);
  for (int i = 0; i < count; i++) {
    int row = rows[i] - 1;
    for (R_xlen_t cell = i; cell < cells; cell += count) scores[cell] = 0;
    for (int period = 0; period < exposure.columns; period++) {
      double exposed = column_of(exposure, period)[row];
      bool has_event = periods.step[row] > 0 && periods.last[row] - 1 == period;
      for (R_xlen_t cell = i; (exposed > 0 || has_event) && cell < cells; cell += count) {
        double log_rate = intercepts[period];
        for (int part = 0; part < parts; part++) {
          log_rate += column_of(courses, part)[period] * predictors[part][cell];
        }
        double rate = exp(log_rate);
        if (exposed > 0) scores[cell] -= exposed * rate;
        if (has_event) scores[cell] += log_chance_of_event(periods.step[row] * rate);
      }
    }
    let_interrupt(i);
  }
  UNPROTECT(1);
  return value;
}
