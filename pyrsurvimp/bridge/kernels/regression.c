/* A covariate's linear regression: see sampler-regression.R and sampler-predictors.R. It does not
 * call LAPACK, so that one library serves any R. */
#include "kernels.h"

/* Solves root' x = b in place. */
void solve_forward(Matrix root, double *b) {
  for (int j = 0; j < root.columns; j++) {
    const double *column = column_of(root, j);
    for (int i = 0; i < j; i++) b[j] -= column[i] * b[i];
    b[j] /= column[j];
  }
}

/* Solves root x = b in place. */
void solve_backward(Matrix root, double *b) {
  for (int j = root.columns - 1; j >= 0; j--) {
    const double *column = column_of(root, j);
    b[j] /= column[j];
    for (int i = 0; i < j; i++) b[i] -= column[i] * b[j];
  }
}

double sum_of_squares(const double *x, R_xlen_t count) {
  long double total = 0;
  for (R_xlen_t i = 0; i < count; i++) total += x[i] * x[i];
  return (double)total;
}

/* A row at a time. False if the matrix is nearly singular, where rounding would show in a draw. */
bool replace_by_root(double *cells, int width) {
  double *row = scratch(width), *diagonal = scratch(width);
  for (R_xlen_t j = 0; j < width; j++) diagonal[j] = cells[j + width * j];
  for (R_xlen_t j = 0; j < width; j++) {
    if (!(cells[j + width * j] > 1e-8 * diagonal[j])) return false;
    double pivot = cells[j + width * j] = sqrt(cells[j + width * j]);
    for (R_xlen_t k = j + 1; k < width; k++) {
      double *column = cells + width * k, factor = row[k] = column[j] /= pivot;
      for (R_xlen_t i = j + 1; i <= k; i++) column[i] -= factor * row[i];
    }
    if (j % 128 == 127) R_CheckUserInterrupt();
  }
  return true;
}

SEXP draw_ridge_regression(SEXP products_, SEXP y_, SEXP gram_, SEXP ridges_) {
  Matrix gram = read_matrix(gram_, "gram"), y = read_matrix(y_, "y");
  int width = gram.columns;
  require(width > 0 && gram.rows == width, "gram");
  require(y.columns == 1, "y");
  const double *products = read_doubles(products_, width, "products");
  Recycled ridges = read_recycled(ridges_, width, "ridges");
  double *cells = memcpy(scratch(XLENGTH(gram_)), gram.cells, XLENGTH(gram_) * sizeof(double));
  for (R_xlen_t j = 0; j < width; j++) cells[j + width * j] += at(ridges, j);
  if (!replace_by_root(cells, width)) return R_NilValue;
  Matrix root = {cells, width, width};

  const char *names[] = {"coefficients", "spread", ""};
  SEXP fit = PROTECT(Rf_mkNamed(VECSXP, names));
  double *coefficients = memcpy(new_element(fit, 0, width), products, width * sizeof(double));
  double *spread = new_element(fit, 1, 1);
  solve_forward(root, coefficients);
  double squares = sum_of_squares(y.cells, y.rows) - sum_of_squares(coefficients, width);
  GetRNGstate();
  *spread = sqrt(fmax2(squares, 1e-12) / rchisq(fmax2(y.rows - 1.0, 3)));
  for (int j = 0; j < width; j++) coefficients[j] += *spread * norm_rand();
  PutRNGstate();
  solve_backward(root, coefficients);
  UNPROTECT(1);
  return fit;
}

SEXP gram_with_new_cells(SEXP gram_, SEXP z_, SEXP rows_, SEXP columns_, SEXP values_) {
  Matrix z = read_matrix(z_, "z");
  R_xlen_t width = z.columns;
  int count = read_count(rows_, "rows"), changed = read_count(columns_, "columns");
  const int *rows = read_integers(rows_, count, 1, z.rows, "rows");
  const int *columns = read_integers(columns_, changed, 1, width, "columns");
  const double *values = read_doubles(values_, (R_xlen_t)count * changed, "values");
  const double *before = read_doubles(gram_, width * width, "gram");
  SEXP value = PROTECT(Rf_allocMatrix(REALSXP, z.columns, z.columns));
  double *gram = REAL(value), *cells = scratch((R_xlen_t)count * changed);
  for (R_xlen_t cell = 0; cell < width * width; cell++) gram[cell] = before[cell];
  for (R_xlen_t k = 0; k < changed; k++) {
    const double *old = column_of(z, columns[k] - 1);
    for (int i = 0; i < count; i++) cells[i + count * k] = values[i + count * k] - old[rows[i] - 1];
  }
  Matrix change = {cells, count, changed};
  for (int k = 0; k < changed; k++) {
    R_xlen_t column = columns[k] - 1;
    double *added = zeros(width), *among = zeros(changed);
    add_column_products(z, rows, count, column_of(change, k), added);
    add_column_products(change, NULL, count, column_of(change, k), among);
    for (R_xlen_t j = 0; j < width; j++) {
      gram[j + width * column] += added[j];
      gram[column + width * j] += added[j];
    }
    for (int j = 0; j < changed; j++) gram[columns[j] - 1 + width * column] += among[j];
  }
  UNPROTECT(1);
  return value;
}
