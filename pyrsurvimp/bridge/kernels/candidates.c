/* The scores of each hole's candidates, and the choice among them: see sampler-candidates.R.
 *
 * A vector of `cells` has a value for each row, candidate after candidate. */
#include "kernels.h"

SEXP candidate_predictors(SEXP x_, SEXP rows_, SEXP beta, SEXP effects_, SEXP codes_) {
  Matrix x = read_matrix(x_, "x");
  int count = read_count(rows_, "rows");
  R_xlen_t cells = read_cells(codes_, count, "codes"), values = Rf_xlength(effects_);
  const int *rows = read_integers(rows_, count, 1, x.rows, "rows");
  const double *effects = values > 0 ? read_doubles(effects_, values, "effects") : NULL;
  const int *codes = values > 0 ? read_integers(codes_, cells, 1, values, "codes") : NULL;
  double *rest = scratch(count);
  combine_columns(x, rows, count, read_doubles(beta, x.columns, "beta"), rest);
  SEXP value = PROTECT(Rf_allocVector(REALSXP, cells));
  double *predictors = REAL(value);
  for (R_xlen_t first = 0; first < cells; first += count) {
    for (int i = 0; i < count; i++) {
      predictors[first + i] = values > 0 ? rest[i] + effects[codes[first + i] - 1] : rest[i];
    }
    R_CheckUserInterrupt();
  }
  UNPROTECT(1);
  return value;
}

/* The log of the chance of an event, where so many are `expected`. */
double log_chance_of_event(double expected) {
  if (expected < 0.01) { /* the series of (1 - exp(-x)) / x, to 2e-16 */
    double x = expected, tail = 1. / 24 - x * (1. / 120 - x * (1. / 720));
    return log(x * (1 - x * (0.5 - x * (1. / 6 - x * tail))));
  }
  return log(1 - exp(-expected));
}

static double score_cox(double log_risk, double survived, double jump, double log_jump,
                        bool is_event, bool is_tied) {
  double risk = exp(log_risk), score = (is_event && !is_tied) * (log_risk + log_jump);
  score -= survived * risk;
  return is_tied ? score + log_chance_of_event(jump * risk) : score;
}

SEXP cox_log_likelihood(SEXP log_risk_, SEXP shift_, SEXP hazard, SEXP is_event_, SEXP is_tied_) {
  int rows = read_count(shift_, "shift");
  R_xlen_t cells = read_cells(log_risk_, rows, "log_risk");
  /* Where strata are imputed, the hazard differs between the candidates too. */
  bool is_by_cell = Rf_xlength(element(hazard, "jump")) != rows;
  R_xlen_t size = is_by_cell ? cells : rows;
  const double *log_risk = read_doubles(log_risk_, cells, "log_risk");
  const double *shift = read_doubles(shift_, rows, "shift");
  const double *jump = read_doubles(element(hazard, "jump"), size, "jump");
  const double *survived = read_doubles(element(hazard, "survived"), size, "survived");
  const int *is_event = read_flags(is_event_, rows, "is_event");
  const int *is_tied = read_flags(is_tied_, rows, "is_tied");
  SEXP value = PROTECT(Rf_allocVector(REALSXP, cells));
  double *scores = REAL(value);
  for (int i = 0; i < rows; i++) {
    double log_jump = 0;
    for (R_xlen_t cell = i; cell < cells; cell += rows) {
      R_xlen_t own = is_by_cell ? cell : i;
      if (own == cell) log_jump = log(jump[own]);
      scores[cell] = score_cox(log_risk[cell] - shift[i], survived[own], jump[own], log_jump,
                               is_event[i], is_tied[i]);
    }
    let_interrupt(i);
  }
  UNPROTECT(1);
  return value;
}

/* The holes with their candidates, which are `count` each, and what is known of those. */
typedef struct {
  SEXP candidates;
  int holes, count;
  Recycled log_prior, scores;
} Choice;

/* Its count is 0 if it is left to R. */
static Choice read_choice(SEXP candidates, SEXP log_prior, SEXP scores, SEXP current) {
  int holes = read_count(current, "current");
  R_xlen_t cells = read_cells(candidates, holes, "candidates");
  require(TYPEOF(current) == INTSXP || TYPEOF(current) == REALSXP, "current");
  bool is_ours = cells > 0 && cells / holes < INT_MAX && TYPEOF(candidates) == TYPEOF(current);
  return (Choice){candidates, holes, is_ours ? (int)(cells / holes) : 0,
                  read_recycled(log_prior, cells, "log_prior"),
                  read_recycled(scores, cells, "scores")};
}

/* Chooses one hole's code, unless no candidate is usable. It overwrites their further `scores`. */
static void choose_for_hole(const Choice *choice, int hole, double *scores, SEXP codes) {
  double *weights = scores, largest = -INFINITY, total = 0, share = unif_rand();
  for (int k = 0; k < choice->count; k++) {
    R_xlen_t cell = hole + (R_xlen_t)choice->holes * k;
    double score = scores[k] + at(choice->scores, cell);
    weights[k] = at(choice->log_prior, cell) + (isfinite(score) ? score : -INFINITY);
    largest = weights[k] > largest ? weights[k] : largest;
  }
  for (int k = 0; k < choice->count; k++) weights[k] = total += exp(weights[k] - largest);
  if (isnan(total)) return;
  R_xlen_t chosen = hole;
  for (int k = 0; k < choice->count - 1; k++)
    chosen += (weights[k] < share * total) * choice->holes;
  if (TYPEOF(codes) == INTSXP) {
    INTEGER(codes)[hole] = INTEGER_ELT(choice->candidates, chosen);
  } else {
    REAL(codes)[hole] = REAL_ELT(choice->candidates, chosen);
  }
}

SEXP choose_codes(SEXP candidates, SEXP log_prior, SEXP scores, SEXP current) {
  Choice choice = read_choice(candidates, log_prior, scores, current);
  if (choice.count == 0) return R_NilValue;
  double *further = scratch(choice.count);
  SEXP codes = PROTECT(Rf_duplicate(current));
  GetRNGstate();
  for (int i = 0; i < choice.holes; i++) {
    choose_for_hole(&choice, i, memset(further, 0, choice.count * sizeof(double)), codes);
    let_interrupt(i);
  }
  PutRNGstate();
  UNPROTECT(1);
  return codes;
}

/* One Cox model. A hole has the `rest` of its linear predictor, to which a code adds its `effects`;
 * the other arrays are by row. */
typedef struct {
  const double *rest, *effects, *shift, *survived, *jump;
  const int *codes, *is_event, *is_tied;
} Hazard;

static Hazard read_hazard(SEXP of_rows, SEXP beta_, SEXP effects, Matrix x, SEXP positions_,
                          const int *rows, const Choice *choice) {
  int moved = read_count(positions_, "positions");
  const int *positions = read_integers(positions_, moved, 1, x.columns, "positions");
  const double *beta = read_doubles(beta_, x.columns, "coefficients");
  double *others = scratch(x.columns), *rest = scratch(choice->holes);
  for (int j = 0; j < x.columns; j++) others[j] = beta[j];
  for (int j = 0; j < moved; j++) others[positions[j] - 1] = 0;
  combine_columns(x, rows, choice->holes, others, rest);
  R_xlen_t values = Rf_xlength(effects), cells = XLENGTH(choice->candidates);
  return (Hazard){
      .rest = rest,
      .effects = values > 0 ? read_doubles(effects, values, "effects") : NULL,
      .codes =
          values > 0 ? read_integers(choice->candidates, cells, 1, values, "candidates") : NULL,
      .shift = read_doubles(element(of_rows, "shift"), x.rows, "shift"),
      .survived = read_doubles(element(of_rows, "survived"), x.rows, "survived"),
      .jump = read_doubles(element(of_rows, "jump"), x.rows, "jump"),
      .is_event = read_flags(element(of_rows, "is_event"), x.rows, "is_event"),
      .is_tied = read_flags(element(of_rows, "is_tied"), x.rows, "is_tied"),
  };
}

SEXP choose_under_hazards(SEXP parameters, SEXP x_, SEXP target, SEXP effects, SEXP candidates,
                          SEXP log_prior, SEXP scores, SEXP current) {
  Choice choice = read_choice(candidates, log_prior, scores, current);
  if (choice.count == 0) return R_NilValue;
  Matrix x = read_matrix(x_, "x");
  const int *rows = read_integers(element(target, "rows"), choice.holes, 1, x.rows, "rows");
  int parts = read_count(effects, "effects");
  Hazard *hazards = (Hazard *)R_alloc(parts + 1, sizeof(Hazard));
  for (int part = 0; part < parts; part++) {
    hazards[part] =
        read_hazard(item(element(parameters, "row_hazards"), part, "row_hazards"),
                    item(element(parameters, "coefficients"), part, "coefficients"),
                    item(effects, part, "effects"), x, element(target, "positions"), rows, &choice);
  }
  double *further = scratch(choice.count);
  SEXP codes = PROTECT(Rf_duplicate(current));
  GetRNGstate();
  for (int i = 0; i < choice.holes; i++) {
    int row = rows[i] - 1;
    memset(further, 0, choice.count * sizeof(double));
    for (const Hazard *own = hazards; own < hazards + parts; own++) {
      double log_jump = log(own->jump[row]);
      for (int k = 0; k < choice.count; k++) {
        R_xlen_t cell = i + (R_xlen_t)choice.holes * k;
        double effect = own->effects == NULL ? 0 : own->effects[own->codes[cell] - 1];
        if (own->effects != NULL && i + 1 < choice.holes) {
          __builtin_prefetch(own->effects + own->codes[cell + 1] - 1); /* for the next hole */
        }
        further[k] += score_cox(own->rest[i] + effect - own->shift[row], own->survived[row],
                                own->jump[row], log_jump, own->is_event[row], own->is_tied[row]);
      }
    }
    choose_for_hole(&choice, i, further, codes);
    let_interrupt(i);
  }
  PutRNGstate();
  UNPROTECT(1);
  return codes;
}
