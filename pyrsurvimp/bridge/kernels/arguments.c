/* R's values as C arrays, once their types, sizes and indices are known to be right. */
#include "kernels.h"

void require(bool holds, const char *name) {
  if (!holds) Rf_error("a kernel's argument %s has the wrong type, size or range", name);
}

SEXP element(SEXP list, const char *name) {
  require(TYPEOF(list) == VECSXP, name);
  SEXP names = Rf_getAttrib(list, R_NamesSymbol);
  for (R_xlen_t k = 0; k < Rf_xlength(names); k++) {
    if (strcmp(CHAR(STRING_ELT(names, k)), name) == 0) return VECTOR_ELT(list, k);
  }
  return R_NilValue;
}

SEXP item(SEXP list, int place, const char *name) {
  require(TYPEOF(list) == VECSXP && place < XLENGTH(list), name);
  return VECTOR_ELT(list, place);
}

static bool is_whole_type(SEXP x) { return TYPEOF(x) == INTSXP || TYPEOF(x) == LGLSXP; }

const double *read_doubles(SEXP x, R_xlen_t size, const char *name) {
  require((TYPEOF(x) == REALSXP || is_whole_type(x)) && XLENGTH(x) == size, name);
  if (TYPEOF(x) == REALSXP) return REAL_RO(x);
  const int *whole = INTEGER_RO(x);
  double *values = scratch(size);
  for (R_xlen_t k = 0; k < size; k++) values[k] = whole[k] == NA_INTEGER ? NA_REAL : whole[k];
  return values;
}

const int *read_integers(SEXP x, R_xlen_t size, R_xlen_t least, R_xlen_t most, const char *name) {
  require((TYPEOF(x) == REALSXP || is_whole_type(x)) && XLENGTH(x) == size, name);
  require(most <= INT_MAX, name);
  if (is_whole_type(x)) {
    const int *values = INTEGER_RO(x);
    int outside = 0, low = (int)least, high = (int)most;
    for (R_xlen_t k = 0; k < size; k++) outside |= (values[k] < low) | (values[k] > high);
    require(!outside, name);
    return values;
  }
  const double *given = REAL_RO(x);
  int *values = (int *)R_alloc(size + 1, sizeof(int));
  for (R_xlen_t k = 0; k < size; k++) {
    require(given[k] >= least && given[k] <= most, name);
    values[k] = (int)given[k];
  }
  return values;
}

const int *read_flags(SEXP x, R_xlen_t size, const char *name) {
  require(TYPEOF(x) == LGLSXP && XLENGTH(x) == size, name);
  return LOGICAL_RO(x);
}

int read_count(SEXP x, const char *name) {
  require(Rf_xlength(x) < INT_MAX, name);
  return (int)Rf_xlength(x);
}

/* The number of cells, which must be a whole number of times the rows. */
R_xlen_t read_cells(SEXP x, R_xlen_t rows, const char *name) {
  R_xlen_t cells = Rf_xlength(x);
  require(rows > 0 ? cells % rows == 0 : cells == 0, name);
  return cells;
}

Matrix read_matrix(SEXP x, const char *name) {
  Matrix matrix = {read_doubles(x, Rf_xlength(x), name), Rf_xlength(x), 1};
  if (Rf_isMatrix(x)) {
    matrix.rows = Rf_nrows(x);
    matrix.columns = Rf_ncols(x);
  }
  require(matrix.rows < INT_MAX, name);
  return matrix;
}

Recycled read_recycled(SEXP x, R_xlen_t size, const char *name) {
  bool is_one = Rf_xlength(x) == 1;
  return (Recycled){read_doubles(x, is_one ? 1 : size, name), !is_one};
}

/* R frees it when the kernel returns. It is never NULL, as R's is for no bytes. */
double *scratch(R_xlen_t size) { return (double *)R_alloc(size > 0 ? size : 1, sizeof(double)); }

double *zeros(R_xlen_t size) { return memset(scratch(size), 0, size * sizeof(double)); }

double *new_element(SEXP list, int place, R_xlen_t size) {
  return REAL(SET_VECTOR_ELT(list, place, Rf_allocVector(REALSXP, size)));
}
