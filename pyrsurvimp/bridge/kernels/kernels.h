/* The sampler's hot steps. A kernel has the name and the arguments of a function in r_scripts/R,
 * which is its specification: it gives that function's value up to rounding, and takes the same
 * random numbers in the same order. It may instead give NULL before it has drawn any, and then the
 * R function runs.
 *
 * Memory comes from R alone, so an error or Ctrl-C can leave a kernel at any point. */
#ifndef SURVIMP_KERNELS_H
#define SURVIMP_KERNELS_H

#ifdef __FAST_MATH__
#error "The kernels need exact floating point, with NaN and infinity."
#endif

#define R_NO_REMAP
#include <R.h>
#include <Rinternals.h>
#include <Rmath.h>
#include <math.h>
#include <stdbool.h>
#include <string.h>

/* As R has it, column after column. A vector is one column. */
typedef struct {
  const double *cells;
  R_xlen_t rows;
  int columns;
} Matrix;

/* Values that R would recycle: one for all the places, or one for each. */
typedef struct {
  const double *values;
  R_xlen_t stride;
} Recycled;

static inline const double *column_of(Matrix x, int column) { return x.cells + x.rows * column; }

static inline double at(Recycled x, R_xlen_t place) { return x.values[x.stride * place]; }

static inline void let_interrupt(R_xlen_t place) {
  if ((place & 0xFFFF) == 0xFFFF) R_CheckUserInterrupt();
}

/* arguments.c. Each reader stops with an R error if the type, the size or an index is wrong. */
void require(bool holds, const char *name);
SEXP element(SEXP list, const char *name);
SEXP item(SEXP list, int place, const char *name);
const double *read_doubles(SEXP x, R_xlen_t size, const char *name);
const int *read_integers(SEXP x, R_xlen_t size, R_xlen_t least, R_xlen_t most, const char *name);
const int *read_flags(SEXP x, R_xlen_t size, const char *name);
int read_count(SEXP x, const char *name);
R_xlen_t read_cells(SEXP x, R_xlen_t rows, const char *name);
Matrix read_matrix(SEXP x, const char *name);
Recycled read_recycled(SEXP x, R_xlen_t size, const char *name);
double *scratch(R_xlen_t size);
double *zeros(R_xlen_t size);
double *new_element(SEXP list, int place, R_xlen_t size);

/* products.c. `rows` count from 1, and NULL stands for all. */
void combine_columns(Matrix x, const int *rows, R_xlen_t count, const double *coefficients,
                     double *combined);
void add_column_products(Matrix x, const int *rows, R_xlen_t count, const double *y,
                         double *totals);
void fill_weighted_products(Matrix x, Recycled weight, double *totals);
SEXP combinations(SEXP x, SEXP coefficients);
SEXP cross_products(SEXP x, SEXP y, SEXP weight);
SEXP weighted_crossprod(SEXP x, SEXP weight);

/* cox.c */
SEXP totals_at_risk(SEXP problem, SEXP beta);
SEXP partial_derivatives(SEXP problem, SEXP beta);
SEXP partial_information(SEXP problem, SEXP sums);
SEXP draw_cox_coefficients(SEXP problem, SEXP start, SEXP precision);
SEXP draw_hazard_jumps(SEXP problem, SEXP beta);

/* latent.c */
SEXP latent_thresholds(SEXP location, SEXP shares, SEXP scale);
SEXP draw_latent_values(SEXP location, SEXP scale, SEXP codes, SEXP counts);
SEXP draw_latent_candidates(SEXP location, SEXP scale, SEXP codes, SEXP counts, SEXP units,
                            SEXP holes);

/* regression.c. A `root` is the upper triangle of Cholesky's. */
bool replace_by_root(double *cells, int width);
void solve_forward(Matrix root, double *b);
void solve_backward(Matrix root, double *b);
double sum_of_squares(const double *x, R_xlen_t count);
SEXP draw_ridge_regression(SEXP products, SEXP y, SEXP gram, SEXP ridges);
SEXP gram_with_new_cells(SEXP gram, SEXP z, SEXP rows, SEXP columns, SEXP values);

/* changing_hazard.c */
SEXP changing_hazard_cells(SEXP periods, SEXP log_rates, SEXP offset, SEXP weight);
SEXP score_changing_hazard(SEXP periods, SEXP fit, SEXP predictors, SEXP rows);

/* candidates.c */
double log_chance_of_event(double expected);
SEXP candidate_predictors(SEXP x, SEXP rows, SEXP beta, SEXP effects, SEXP codes);
SEXP cox_log_likelihood(SEXP log_risk, SEXP shift, SEXP hazard, SEXP is_event, SEXP is_tied);
SEXP choose_codes(SEXP candidates, SEXP log_prior, SEXP scores, SEXP current);
SEXP choose_under_hazards(SEXP parameters, SEXP x, SEXP target, SEXP effects, SEXP candidates,
                          SEXP log_prior, SEXP scores, SEXP current);

#endif
