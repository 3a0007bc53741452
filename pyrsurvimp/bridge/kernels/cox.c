/* The partial likelihood: see cox-risk-sets.R and cox-likelihood.R.
 *
 * A row is at risk in the steps above its entry, up to its exit, and in that last step only for the
 * share that it lived. So a risk set is the next one, with the rows that leave at this step and
 * without those that enter at it. */
#include "kernels.h"

/* A sum that is a smaller share than this of what was taken from it is left to R's bands. */
static const double LEAST_SHARE = 1e-6;

typedef struct {
  Matrix x;
  int steps;
  const int *entry, *exit, *is_event, *not_gone, *not_entered;
  const double *events, *weight, *row_weight, *lived;
  double *leaving, *entering; /* by step, with a place for step 0 */
} Problem;

/* The likelihood at some coefficients, with what it is made of. */
typedef struct {
  double value, *score, *risk, *at_risk, *expected;
} Sums;

static Problem read_problem(SEXP problem) {
  SEXP sets = element(problem, "sets"), rows = element(sets, "rows");
  Problem own = {.x = read_matrix(element(problem, "x"), "x")};
  R_xlen_t n = own.x.rows;
  int steps = own.steps = read_count(element(sets, "events"), "events");
  own.events = read_doubles(element(sets, "events"), steps, "events");
  own.not_gone = read_integers(element(sets, "not_gone"), steps, 0, INT_MAX, "not_gone");
  own.not_entered = read_integers(element(sets, "not_entered"), steps, 0, INT_MAX, "not_entered");
  own.entry = read_integers(element(rows, "entry"), n, 0, steps, "entry");
  own.exit = read_integers(element(rows, "exit"), n, 0, steps, "exit");
  own.is_event = read_flags(element(sets, "is_event"), n, "is_event");
  own.row_weight = read_doubles(element(sets, "weight"), n, "weight");
  own.weight = read_doubles(element(problem, "weight"), n, "weight");
  own.lived = read_doubles(element(problem, "lived"), n, "lived");
  own.leaving = scratch(steps + 1);
  own.entering = scratch(steps + 1);
  return own;
}

/* Whether no row is at risk in both this step and the next, as between two strata. */
static bool is_before_gap(const Problem *problem, int step) {
  return step == problem->steps || problem->not_gone[step] == problem->not_entered[step - 1];
}

/* Each step's total of risk times `column`, or of risk. Says whether those of risk are precise. */
static bool sum_risk_sets(const Problem *problem, const double *risk, const double *column,
                          double *totals) {
  double *leaving = memset(problem->leaving, 0, (problem->steps + 1) * sizeof(double));
  double *entering = memset(problem->entering, 0, (problem->steps + 1) * sizeof(double));
  for (R_xlen_t i = 0; i < problem->x.rows; i++) {
    int entry = problem->entry[i], exit = problem->exit[i];
    if (exit <= entry) continue;
    double whole = column == NULL ? risk[i] : risk[i] * column[i];
    double last = whole * problem->lived[i];
    double rest = exit - 1 > entry ? whole * (1 - problem->lived[i]) : 0;
    leaving[exit] += last;
    leaving[exit - 1] += rest;
    if (entry > 0) entering[entry] += last + rest;
  }
  bool is_precise = true;
  double total = 0, taken = 0;
  for (int step = problem->steps; step > 0; step--) {
    bool is_fresh = is_before_gap(problem, step);
    taken = is_fresh ? 0 : taken + entering[step];
    total = (is_fresh ? 0 : total - entering[step]) + leaving[step];
    totals[step - 1] = total;
    is_precise &= total > LEAST_SHARE * taken && total < INFINITY;
  }
  R_CheckUserInterrupt();
  return is_precise;
}

/* Fills each row's `risk`, and gives the events' weighted total of the linear predictor. */
static double fill_risks(const Problem *problem, const double *beta, double *risk) {
  combine_columns(problem->x, NULL, problem->x.rows, beta, risk);
  double of_events = 0;
  for (R_xlen_t i = 0; i < problem->x.rows; i++) {
    of_events += problem->is_event[i] * problem->row_weight[i] * risk[i];
    risk[i] = problem->weight[i] * exp(risk[i]);
    let_interrupt(i);
  }
  return of_events;
}

/* For each step, the total of the jumps before it since the last gap. */
static double *totals_before(const Problem *problem, const double *jumps) {
  double *before = scratch(problem->steps), total = 0;
  for (int step = 1; step <= problem->steps; step++) {
    before[step - 1] = total;
    total = is_before_gap(problem, step) ? 0 : total + jumps[step - 1];
  }
  return before;
}

/* Each row's expected events under Breslow's hazard. Says whether they are precise. */
static bool fill_expected(const Problem *problem, Sums *sums) {
  double *jumps = scratch(problem->steps);
  for (int k = 0; k < problem->steps; k++) jumps[k] = problem->events[k] / sums->at_risk[k];
  const double *before = totals_before(problem, jumps);
  bool is_precise = true;
  for (R_xlen_t i = 0; i < problem->x.rows; i++) {
    int entry = problem->entry[i], exit = problem->exit[i];
    sums->expected[i] = 0;
    if (exit <= entry) continue;
    double survived = before[exit - 1] - before[entry];
    is_precise &= survived + jumps[exit - 1] > LEAST_SHARE * before[entry];
    sums->expected[i] = sums->risk[i] * (survived + problem->lived[i] * jumps[exit - 1]);
  }
  return is_precise;
}

static Sums scratch_sums(const Problem *problem) {
  Matrix x = problem->x;
  return (Sums){0, scratch(x.columns), scratch(x.rows), scratch(problem->steps), scratch(x.rows)};
}

/* Fills all but the score, and says whether they are precise. */
static bool fill_sums(const Problem *problem, const double *beta, Sums *sums) {
  sums->value = fill_risks(problem, beta, sums->risk);
  if (!sum_risk_sets(problem, sums->risk, NULL, sums->at_risk)) return false;
  for (int k = 0; k < problem->steps; k++)
    sums->value -= problem->events[k] * log(sums->at_risk[k]);
  return fill_expected(problem, sums);
}

static void fill_score(const Problem *problem, Sums *sums) {
  Matrix x = problem->x;
  double *residuals = scratch(x.rows);
  for (R_xlen_t i = 0; i < x.rows; i++) {
    residuals[i] = problem->is_event[i] * problem->row_weight[i] - sums->expected[i];
  }
  for (int j = 0; j < x.columns; j++) sums->score[j] = 0;
  add_column_products(x, NULL, x.rows, residuals, sums->score);
}

static void fill_information(const Problem *problem, const double *risk, const double *at_risk,
                             const double *expected, double *information) {
  Matrix x = problem->x;
  R_xlen_t steps = problem->steps, cells = (R_xlen_t)x.columns * x.columns;
  double *means = scratch(steps * x.columns), *of_means = scratch(cells);
  for (int j = 0; j < x.columns; j++) {
    sum_risk_sets(problem, risk, column_of(x, j), means + steps * j);
    for (int k = 0; k < steps; k++) means[k + steps * j] /= at_risk[k];
  }
  fill_weighted_products(x, (Recycled){expected, 1}, information);
  fill_weighted_products((Matrix){means, steps, x.columns}, (Recycled){problem->events, 1},
                         of_means);
  for (R_xlen_t cell = 0; cell < cells; cell++) information[cell] -= of_means[cell];
}

SEXP totals_at_risk(SEXP problem_, SEXP beta) {
  Problem problem = read_problem(problem_);
  double *risk = scratch(problem.x.rows);
  fill_risks(&problem, read_doubles(beta, problem.x.columns, "beta"), risk);
  SEXP value = PROTECT(Rf_allocVector(REALSXP, problem.steps));
  bool is_precise = sum_risk_sets(&problem, risk, NULL, REAL(value));
  UNPROTECT(1);
  return is_precise ? value : R_NilValue;
}

SEXP partial_derivatives(SEXP problem_, SEXP beta) {
  Problem problem = read_problem(problem_);
  Matrix x = problem.x;
  const char *names[] = {"value", "score", "risk", "at_risk", "expected", ""};
  SEXP found = PROTECT(Rf_mkNamed(VECSXP, names));
  Sums sums = {0, new_element(found, 1, x.columns), new_element(found, 2, x.rows),
               new_element(found, 3, problem.steps), new_element(found, 4, x.rows)};
  bool is_precise = fill_sums(&problem, read_doubles(beta, x.columns, "beta"), &sums);
  if (is_precise) fill_score(&problem, &sums);
  *new_element(found, 0, 1) = sums.value;
  UNPROTECT(1);
  return is_precise ? found : R_NilValue;
}

SEXP partial_information(SEXP problem_, SEXP sums) {
  Problem problem = read_problem(problem_);
  Matrix x = problem.x;
  const double *risk = read_doubles(element(sums, "risk"), x.rows, "risk");
  const double *expected = read_doubles(element(sums, "expected"), x.rows, "expected");
  double *at_risk = scratch(problem.steps);
  if (!sum_risk_sets(&problem, risk, NULL, at_risk)) return R_NilValue;
  SEXP value = PROTECT(Rf_allocMatrix(REALSXP, x.columns, x.columns));
  fill_information(&problem, risk, at_risk, expected, REAL(value));
  UNPROTECT(1);
  return value;
}

static double largest_change(Matrix x, const double *step) {
  double *changes = scratch(x.rows), largest = 0;
  combine_columns(x, NULL, x.rows, step, changes);
  for (R_xlen_t i = 0; i < x.rows; i++) largest = fmax(largest, fabs(changes[i]));
  return largest;
}

/* Moves `mode` as posterior_mode() does, and leaves the `root` there. An `information` that
 * `is_kept` is computed only until it `is_known`, and again after the fourth step. */
static bool find_mode(const Problem *problem, Matrix prior, bool is_kept, bool is_known,
                      double *information, double *mode, double *root) {
  int width = prior.columns;
  double *step = zeros(width), *tried = scratch(width), *pull = scratch(width), best = -INFINITY;
  Sums sums = scratch_sums(problem);
  const void *mark = vmaxget();
  for (int iteration = 1; iteration <= 200; iteration++, vmaxset(mark)) {
    for (int j = 0; j < width; j++) tried[j] = mode[j] + step[j];
    if (!fill_sums(problem, tried, &sums) || !isfinite(sums.value)) return false;
    if (!is_kept || !is_known || iteration > 4) {
      fill_information(problem, sums.risk, sums.at_risk, sums.expected, information);
      is_known = true;
    }
    combine_columns(prior, NULL, width, tried, pull);
    for (int j = 0; j < width; j++) sums.value -= pull[j] * tried[j] / 2;
    if (!(sums.value >= best)) {
      for (int j = 0; j < width; j++) step[j] /= 2;
      continue;
    }
    best = sums.value;
    for (R_xlen_t k = 0; k < prior.rows * width; k++) root[k] = information[k] + prior.cells[k];
    if (!replace_by_root(root, width)) return false;
    fill_score(problem, &sums);
    for (int j = 0; j < width; j++) step[j] = sums.score[j] - pull[j];
    solve_forward((Matrix){root, width, width}, step);
    bool is_last = sum_of_squares(step, width) < width;
    solve_backward((Matrix){root, width, width}, step);
    for (int j = 0; j < width; j++) mode[j] = is_last ? tried[j] + step[j] : tried[j];
    if (is_last) return true;
    double excess = fmax(1, largest_change(problem->x, step) / 5);
    for (int j = 0; j < width; j++) step[j] /= excess;
  }
  return false;
}

static SEXP attribute(SEXP x, const char *name) { return Rf_getAttrib(x, Rf_install(name)); }

static double *new_attribute(SEXP x, const char *name, SEXP value) {
  PROTECT(value);
  Rf_setAttrib(x, Rf_install(name), value);
  UNPROTECT(1);
  return REAL(value);
}

SEXP draw_cox_coefficients(SEXP problem_, SEXP start, SEXP precision) {
  Problem problem = read_problem(problem_);
  int width = problem.x.columns;
  if (width == 0) return R_NilValue;
  R_xlen_t cells = (R_xlen_t)width * width;
  Matrix prior = {read_doubles(precision, cells, "precision"), width, width};
  SEXP last_mode = attribute(start, "mode"), last_number = attribute(start, "number");
  SEXP last_information = attribute(start, "information");

  SEXP draw = PROTECT(Rf_allocVector(REALSXP, width));
  double *mode = new_attribute(draw, "mode", Rf_allocVector(REALSXP, width));
  double *number = new_attribute(draw, "number", Rf_allocVector(REALSXP, 1));
  double *information = new_attribute(draw, "information", Rf_allocMatrix(REALSXP, width, width));
  memcpy(mode, read_doubles(Rf_isNull(last_mode) ? start : last_mode, width, "start"),
         width * sizeof(double));
  *number = 1 + (Rf_isNull(last_number) ? 0 : *read_doubles(last_number, 1, "number"));
  bool is_known = fmod(log2(*number), 1) > 0 && !Rf_isNull(last_information);
  if (is_known) {
    memcpy(information, read_doubles(last_information, cells, "information"),
           cells * sizeof(double));
  }
  double *root = scratch(cells), *beta = REAL(draw);
  bool is_kept = (double)problem.x.rows * cells > 5e6;
  bool is_found = find_mode(&problem, prior, is_kept, is_known, information, mode, root);
  if (is_found) {
    GetRNGstate();
    for (int j = 0; j < width; j++) beta[j] = norm_rand();
    PutRNGstate();
    solve_backward((Matrix){root, width, width}, beta);
    for (int j = 0; j < width; j++) beta[j] += mode[j];
  }
  UNPROTECT(1);
  return is_found ? draw : R_NilValue;
}

SEXP draw_hazard_jumps(SEXP problem_, SEXP beta) {
  Problem problem = read_problem(problem_);
  R_xlen_t rows = problem.x.rows;
  SEXP tied = element(element(problem_, "sets"), "is_tied");
  const int *is_tied = read_flags(tied, rows, "is_tied");
  Sums sums = scratch_sums(&problem);
  /* The jumps are about Breslow's, so their sums are precise if those are. */
  if (!fill_sums(&problem, read_doubles(beta, problem.x.columns, "beta"), &sums)) return R_NilValue;

  const char *names[] = {"jumps", "survived", "jump", ""};
  SEXP drawn = PROTECT(Rf_mkNamed(VECSXP, names));
  double *jumps = new_element(drawn, 0, problem.steps), *survived = new_element(drawn, 1, rows);
  double *jump = new_element(drawn, 2, rows);
  GetRNGstate();
  for (int k = 0; k < problem.steps; k++) {
    jumps[k] = rgamma(problem.events[k], 1) / sums.at_risk[k];
    let_interrupt(k);
  }
  PutRNGstate();
  const double *before = totals_before(&problem, jumps);
  for (R_xlen_t i = 0; i < rows; i++) {
    int entry = problem.entry[i], exit = problem.exit[i];
    jump[i] = exit > 0 ? jumps[exit - 1] : 1;
    survived[i] = exit > entry ? before[exit - 1] - before[entry] + !is_tied[i] * jump[i] : 0;
  }
  UNPROTECT(1);
  return drawn;
}
