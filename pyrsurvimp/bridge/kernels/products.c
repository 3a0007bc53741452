/* Products of tall matrices: see columns-products.R.
 *
 * Every sum runs in the order of the reference BLAS, so it has the same bits. The speed comes from
 * working on many sums at once, and from rows that stay in the cache. */
#include "kernels.h"

/* A second copy for processors with wider registers, chosen when the library loads. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define ALSO_WIDE __attribute__((target_clones("avx2", "default")))
#else
#define ALSO_WIDE
#endif

typedef double Four __attribute__((vector_size(32), aligned(8), may_alias));

enum { CHUNK = 1024, PANEL = 64, ACROSS = 8, DOWN = 4 };

static R_xlen_t smaller(R_xlen_t a, R_xlen_t b) { return a < b ? a : b; }

static int padded(int columns) { return (columns + ACROSS - 1) / ACROSS * ACROSS; }

ALSO_WIDE static void combine_chunk(Matrix x, R_xlen_t first, R_xlen_t count, const double *b,
                                    double *restrict sums) {
  int j = 0;
  for (; j + 4 <= x.columns; j += 4) {
    const double *a = column_of(x, j) + first;
    R_xlen_t n = x.rows;
    for (R_xlen_t i = 0; i < count; i++) {
      sums[i] = sums[i] + b[j] * a[i] + b[j + 1] * a[i + n] + b[j + 2] * a[i + 2 * n] +
                b[j + 3] * a[i + 3 * n];
    }
  }
  for (; j < x.columns; j++) {
    const double *a = column_of(x, j) + first;
    for (R_xlen_t i = 0; i < count; i++) sums[i] += b[j] * a[i];
  }
}

void combine_columns(Matrix x, const int *rows, R_xlen_t count, const double *coefficients,
                     double *combined) {
  for (R_xlen_t i = 0; i < count; i++) combined[i] = 0;
  if (rows == NULL) {
    for (R_xlen_t first = 0; first < count; first += CHUNK) {
      combine_chunk(x, first, smaller(CHUNK, count - first), coefficients, combined + first);
    }
    return;
  }
  for (int j = 0; j < x.columns; j++) {
    const double *a = column_of(x, j);
    for (R_xlen_t i = 0; i < count; i++) combined[i] += coefficients[j] * a[rows[i] - 1];
  }
}

void add_column_products(Matrix x, const int *rows, R_xlen_t count, const double *y,
                         double *totals) {
  for (int first = 0; first < x.columns; first += ACROSS) {
    const double *a[ACROSS];
    double sums[ACROSS] = {0};
    /* The last column stands in for any that are lacking. */
    for (int k = 0; k < ACROSS; k++) a[k] = column_of(x, (int)smaller(first + k, x.columns - 1));
    for (R_xlen_t i = 0; i < count; i++) {
      R_xlen_t row = rows == NULL ? i : rows[i] - 1;
#pragma GCC unroll 8
      for (int k = 0; k < ACROSS; k++) sums[k] += a[k][row] * y[i];
    }
    for (int k = 0; k < ACROSS && first + k < x.columns; k++) totals[first + k] += sums[k];
    if (count > 0xFFFF) R_CheckUserInterrupt();
  }
}

/* A panel has some rows of a matrix, row after row, each times its `factor`. */
static void fill_panel(Matrix x, R_xlen_t first, int count, const double *factor, double *panel) {
  int width = padded(x.columns);
  for (int j = 0; j < x.columns; j++) {
    const double *a = column_of(x, j);
    for (int i = 0; i < count; i++) {
      double value = a[first + i];
      panel[(R_xlen_t)i * width + j] = factor == NULL ? value : value * factor[i];
    }
  }
}

/* Adds left' right to the padded `sums`. If the two are one panel, only on or above the diagonal.
 */
ALSO_WIDE static void add_panels(const double *left, int left_columns, const double *right,
                                 int right_columns, int count, double *sums) {
  R_xlen_t height = padded(left_columns), width = padded(right_columns);
  for (int j = 0; j < right_columns; j += DOWN) {
    for (int i = 0; i < (left == right ? j + DOWN : left_columns); i += ACROSS) {
      Four tile[DOWN][2];
      for (int k = 0; k < DOWN; k++) memcpy(tile[k], sums + (j + k) * height + i, sizeof tile[k]);
      for (int row = 0; row < count; row++) {
        const Four *a = (const Four *)(left + row * height + i);
#pragma GCC unroll 4
        for (int k = 0; k < DOWN; k++) {
          tile[k][0] += a[0] * right[row * width + j + k];
          tile[k][1] += a[1] * right[row * width + j + k];
        }
      }
      for (int k = 0; k < DOWN; k++) memcpy(sums + (j + k) * height + i, tile[k], sizeof tile[k]);
    }
  }
}

/* Adds the products of the columns of x with those of y times the `weight`. If y is NULL, with
 * their own, each times the weight's root. */
static void add_products(Matrix x, const Matrix *y, R_xlen_t first, R_xlen_t last, Recycled weight,
                         double *totals) {
  const void *mark = vmaxget();
  R_xlen_t height = padded(x.columns);
  int columns = y == NULL ? x.columns : y->columns;
  double *sums = zeros(height * padded(columns)), *left = zeros(PANEL * height), factors[PANEL];
  double *right = y == NULL ? left : zeros((R_xlen_t)PANEL * padded(columns));
  for (R_xlen_t start = first; start < last; start += PANEL) {
    int count = (int)smaller(PANEL, last - start);
    for (int i = 0; i < count; i++) {
      factors[i] = y == NULL ? sqrt(at(weight, start + i)) : at(weight, start + i);
    }
    fill_panel(y == NULL ? x : *y, start, count, factors, right);
    if (y != NULL) fill_panel(x, start, count, NULL, left);
    add_panels(left, x.columns, right, columns, count, sums);
    if ((start - first) / PANEL % 64 == 63) R_CheckUserInterrupt();
  }
  for (R_xlen_t j = 0; j < columns; j++) {
    for (R_xlen_t i = 0; i < x.columns; i++) {
      totals[i + x.columns * j] += y == NULL && i > j ? sums[j + height * i] : sums[i + height * j];
    }
  }
  vmaxset(mark);
}

/* Summed by the blocks of row_blocks(). */
void fill_weighted_products(Matrix x, Recycled weight, double *totals) {
  if (x.columns == 0) return;
  R_xlen_t block = 200000 / x.columns;
  if (block < 2 * (R_xlen_t)x.columns) block = 2 * (R_xlen_t)x.columns;
  memset(totals, 0, sizeof(double) * x.columns * x.columns);
  for (R_xlen_t first = 0; first < x.rows; first += block) {
    add_products(x, NULL, first, smaller(first + block, x.rows), weight, totals);
    R_CheckUserInterrupt();
  }
}

SEXP combinations(SEXP x_, SEXP coefficients_) {
  Matrix x = read_matrix(x_, "x"), coefficients = read_matrix(coefficients_, "coefficients");
  require(coefficients.rows == x.columns, "coefficients");
  SEXP value = PROTECT(Rf_allocMatrix(REALSXP, (int)x.rows, coefficients.columns));
  for (R_xlen_t first = 0; first < x.rows; first += CHUNK) {
    R_xlen_t count = smaller(CHUNK, x.rows - first);
    for (int k = 0; k < coefficients.columns; k++) {
      double *sums = memset(REAL(value) + x.rows * k + first, 0, count * sizeof(double));
      combine_chunk(x, first, count, column_of(coefficients, k), sums);
    }
    let_interrupt(first + CHUNK - 1);
  }
  UNPROTECT(1);
  return value;
}

SEXP cross_products(SEXP x_, SEXP y_, SEXP weight_) {
  Matrix x = read_matrix(x_, "x"), y = Rf_isNull(y_) ? x : read_matrix(y_, "y");
  require(y.rows == x.rows && (Rf_isNull(weight_) || !Rf_isNull(y_)), "y");
  const double one = 1;
  Recycled weight =
      Rf_isNull(weight_) ? (Recycled){&one, 0} : read_recycled(weight_, x.rows, "weight");
  SEXP value = PROTECT(Rf_allocMatrix(REALSXP, x.columns, y.columns));
  double *totals = REAL(value);
  for (R_xlen_t k = 0; k < XLENGTH(value); k++) totals[k] = 0;
  if (Rf_isNull(y_) || !Rf_isNull(weight_) || y.columns >= DOWN) {
    add_products(x, Rf_isNull(y_) ? NULL : &y, 0, x.rows, weight, totals);
  } else {
    for (int k = 0; k < y.columns; k++) {
      add_column_products(x, NULL, x.rows, column_of(y, k), totals + (R_xlen_t)x.columns * k);
    }
  }
  UNPROTECT(1);
  return value;
}

SEXP weighted_crossprod(SEXP x_, SEXP weight_) {
  Matrix x = read_matrix(x_, "x");
  Recycled weight = read_recycled(weight_, x.rows, "weight");
  SEXP value = PROTECT(Rf_allocMatrix(REALSXP, x.columns, x.columns));
  fill_weighted_products(x, weight, REAL(value));
  UNPROTECT(1);
  return value;
}
