/* The latent normal: see sampler-latent.R, whose constants these are. */
#include "kernels.h"

static const double LATTICE_WIDTH = 0.25, SCALE_STEP = 0.1;
static const double GRID_WIDTH = 1.0 / 500, GRID_REACH = 4.2;
enum { CANDIDATE_COUNT = 20, GRID_QUANTILES = 1 << 14 };

/* Normal distributions, one for each unit. */
typedef struct {
  const double *location;
  Recycled scale;
  int count;
  double lowest, highest; /* of the locations */
  bool is_scaled, is_tame;
} Normals;

/* They are not tame if the lattice would be vast or undefined, and then they are left to R. */
static Normals normals_of(const double *location, Recycled scale, int count) {
  Normals own = {location, scale, count, INFINITY, -INFINITY, false, true};
  for (int i = 0; i < count; i++) {
    own.lowest = location[i] < own.lowest ? location[i] : own.lowest;
    own.highest = location[i] > own.highest ? location[i] : own.highest;
    own.is_scaled |= at(scale, i) != 1;
    own.is_tame &= (fabs(location[i]) < 1e5) & (at(scale, i) > 0.2) & (at(scale, i) < 5);
  }
  return own;
}

static Normals read_normals(SEXP location, SEXP scale) {
  int count = read_count(location, "location");
  return normals_of(read_doubles(location, count, "location"), read_recycled(scale, count, "scale"),
                    count);
}

static Normals some_normals(Normals all, const int *units, int count) {
  double *location = scratch(count), *scale = all.scale.stride ? scratch(count) : NULL;
  for (int i = 0; i < count; i++) {
    location[i] = all.location[units[i] - 1];
    if (scale != NULL) scale[i] = at(all.scale, units[i] - 1);
  }
  return normals_of(location, scale == NULL ? all.scale : (Recycled){scale, 1}, count);
}

/* As lattice_kernels(), for the scales of so many `kinds` from the `first` step on. */
static Matrix lattice_kernels(int first, int kinds) {
  double reach = ceil(5 * exp(SCALE_STEP * (first + kinds - 1)) / LATTICE_WIDTH) + 0.5;
  int rows = (int)(2 * reach);
  double *masses = scratch(rows * kinds);
  for (int kind = 0; kind < kinds; kind++) {
    double scale = exp(SCALE_STEP * (first + kind));
    double spread = sqrt(scale * scale - LATTICE_WIDTH * LATTICE_WIDTH / 6);
    double below = pnorm(-reach * LATTICE_WIDTH / spread, 0, 1, true, false);
    for (int row = 0; row < rows; row++) {
      double next = pnorm((row + 1 - reach) * LATTICE_WIDTH / spread, 0, 1, true, false);
      masses[row + rows * kind] = next - below;
      below = next;
    }
  }
  return (Matrix){masses, rows, kinds};
}

static int lattice_cell(Normals normals, double location) {
  return (int)((location - normals.lowest) / LATTICE_WIDTH + 1.5);
}

/* Turns `shares` into thresholds. In a gap between the normals the last bit decides the threshold,
 * so the sums are R's, in long doubles. */
static void to_thresholds(Normals normals, double *shares, int count) {
  int *steps = (int *)R_alloc(normals.is_scaled ? normals.count : 1, sizeof(int));
  int first = normals.is_scaled ? INT_MAX : 0, last = -first;
  for (int i = 0; normals.is_scaled && i < normals.count; i++) {
    steps[i] = (int)nearbyint(log(at(normals.scale, i)) / SCALE_STEP);
    first = imin2(first, steps[i]);
    last = imax2(last, steps[i]);
  }
  Matrix kernels = lattice_kernels(first, last - first + 1);
  int reach = (int)kernels.rows, filled = lattice_cell(normals, normals.highest);
  double *counts = zeros((R_xlen_t)filled * kernels.columns);
  for (int i = 0; i < normals.count; i++) {
    int kind = normals.is_scaled ? steps[i] - first : 0;
    counts[lattice_cell(normals, normals.location[i]) - 1 + (R_xlen_t)filled * kind]++;
  }

  int cells = filled + reach;
  double *cumulative = zeros(cells);
  long double total = 0;
  for (int cell = 0; cell < cells - 1; cell++) {
    long double mass = 0;
    for (int offset = imax2(cell - filled + 1, 0); offset < reach && offset <= cell; offset++) {
      double product = 0;
      for (int kind = 0; kind < kernels.columns; kind++) {
        product +=
            counts[cell - offset + (R_xlen_t)filled * kind] * column_of(kernels, kind)[offset];
      }
      mass += product;
    }
    total += (double)mass;
    cumulative[cell + 1] = (double)total;
    let_interrupt(cell);
  }

  for (int k = 0, cell = 0; k < count; k++) {
    double share = shares[k] * cumulative[cells - 1];
    while (cell > 0 && cumulative[cell] > share) cell--;
    while (cell < cells - 2 && cumulative[cell + 1] <= share) cell++;
    double within = (share - cumulative[cell]) / (cumulative[cell + 1] - cumulative[cell] + 1e-300);
    shares[k] = normals.lowest + (cell + within - reach / 2.0) * LATTICE_WIDTH;
  }
}

SEXP latent_thresholds(SEXP location, SEXP shares_, SEXP scale) {
  Normals normals = read_normals(location, scale);
  if (!normals.is_tame || normals.count == 0) return R_NilValue;
  int count = read_count(shares_, "shares");
  const double *shares = read_doubles(shares_, count, "shares");
  SEXP value = PROTECT(Rf_allocVector(REALSXP, count));
  for (int k = 0; k < count; k++) REAL(value)[k] = shares[k];
  to_thresholds(normals, REAL(value), count);
  UNPROTECT(1);
  return value;
}

/* The C library's is the faster, but it underflows later than R's. */
static double normal_below(double x) {
  return x > -30 ? 0.5 * erfc(-x * M_SQRT1_2) : pnorm(x, 0, 1, true, false);
}

/* The quantile of a standard normal between two limits, at a `share` of its mass there. */
static double truncated_quantile(double lower, double upper, double share) {
  double a = lower, width = upper - lower;
  if (fabs(a) < 8 && width * (1 + fabs(a)) < 3e-3) {
    /* Taylor series about a, of the mass over the density there and of its inverse. In so narrow
     * an interval they are exact to 1e-13. */
    double tail = (a * a - 1) / 6 - width * a * (a * a - 3) / 24;
    double q = share * width * (1 + width * (-a / 2 + width * tail));
    return a + q * (1 + q * (a / 2 + q * ((1 + 2 * a * a) / 6 + q * a * (7 + 6 * a * a) / 24)));
  }
  double side = lower > 0 ? -1 : 1, from = normal_below(side * lower);
  double below = from + share * (normal_below(side * upper) - from);
  double quantile = side * qnorm(below, 0, 1, true, false);
  return isfinite(quantile) ? quantile : fmin(fmax(0, lower), upper);
}

SEXP draw_latent_values(SEXP location, SEXP scale, SEXP codes_, SEXP counts_) {
  Normals normals = read_normals(location, scale);
  if (!normals.is_tame || normals.count == 0) return R_NilValue;
  int count = read_count(counts_, "counts");
  const int *codes = read_integers(codes_, normals.count, 1, count, "codes");
  const int *counts = read_integers(counts_, count, 0, normals.count, "counts");
  double *edges = scratch(count + 1), below = 0;
  for (int k = 1; k < count; k++) edges[k] = (below += counts[k - 1]) / normals.count;
  to_thresholds(normals, edges + 1, count - 1);
  edges[0] = -INFINITY;
  edges[count] = INFINITY;

  SEXP value = PROTECT(Rf_allocVector(REALSXP, normals.count));
  double *latent = REAL(value);
  GetRNGstate();
  for (int i = 0; i < normals.count; i++) latent[i] = unif_rand();
  PutRNGstate();
  for (int i = 0; i < normals.count; i++) {
    if (i + 16 < normals.count) __builtin_prefetch(edges + codes[i + 16]); /* in large data */
    double centre = normals.location[i], spread = at(normals.scale, i);
    double lower = (edges[codes[i] - 1] - centre) / spread;
    double upper = (edges[codes[i]] - centre) / spread;
    latent[i] = centre + spread * truncated_quantile(lower, upper, latent[i]);
    let_interrupt(i);
  }
  UNPROTECT(1);
  return value;
}

/* One more than the number of thresholds at or below the value, by halving without branches. */
static int code_of(double value, const double *thresholds, int count) {
  const double *first = thresholds;
  for (; count > 1; count -= count / 2) first += (first[count / 2 - 1] <= value) * (count / 2);
  return (int)(first - thresholds) + (*first <= value) + 1;
}

static const int *normal_grid_offsets(void) {
  static int offsets[GRID_QUANTILES];
  if (offsets[GRID_QUANTILES - 1] > 0) return offsets;
  for (int k = 0; k < GRID_QUANTILES; k++) {
    double quantile = qnorm((k + 0.5) / GRID_QUANTILES, 0, 1, true, false);
    offsets[k] = (int)((quantile + GRID_REACH) / GRID_WIDTH + 0.5);
  }
  return offsets;
}

/* As draw_codes(). */
static void draw_codes(Normals holes, const double *thresholds, int count, int times, int *codes) {
  double cells = (holes.highest - holes.lowest + 2 * GRID_REACH) / GRID_WIDTH;
  R_xlen_t size = (R_xlen_t)holes.count * times;
  if (size < cells / 2 || holes.is_scaled) {
    double *values = scratch(holes.count);
    for (R_xlen_t first = 0; first < size; first += holes.count) {
      for (int i = 0; i < holes.count; i++) {
        values[i] = holes.location[i] + at(holes.scale, i) * norm_rand();
      }
      for (int i = 0; i < holes.count; i++)
        codes[first + i] = code_of(values[i], thresholds, count);
      R_CheckUserInterrupt();
    }
    return;
  }
  int points = (int)cells + 3, *code_at = (int *)R_alloc(points, sizeof(int));
  double jitter = unif_rand();
  for (int point = 0, passed = 0; point < points; point++) {
    double value = holes.lowest - GRID_REACH + GRID_WIDTH * (point + jitter - 0.5);
    while (passed < count && thresholds[passed] <= value) passed++;
    code_at[point] = passed + 1;
  }
  int *place = (int *)R_alloc(holes.count, sizeof(int));
  for (int i = 0; i < holes.count; i++) {
    place[i] = (int)((holes.location[i] - holes.lowest) / GRID_WIDTH + 1.5) - 1;
  }
  const int *offsets = normal_grid_offsets();
  for (R_xlen_t first = 0; first < size; first += holes.count) {
    for (int i = 0; i < holes.count; i++) {
      codes[first + i] = code_at[place[i] + offsets[(int)(GRID_QUANTILES * unif_rand())]];
    }
    R_CheckUserInterrupt();
  }
}

/* Every code for every hole, with the logarithm of its chance. */
static void list_codes(Normals holes, const double *thresholds, int count, int *codes,
                       double *log_prior) {
  for (int i = 0; i < holes.count; i++) {
    double below = 0;
    for (int k = 0; k < count; k++) {
      double edge = k < count - 1 ? thresholds[k] : INFINITY;
      double next = pnorm((edge - holes.location[i]) / at(holes.scale, i), 0, 1, true, false);
      codes[i + (R_xlen_t)holes.count * k] = k + 1;
      log_prior[i + (R_xlen_t)holes.count * k] = log(next - below + 1e-300);
      below = next;
    }
    let_interrupt(i);
  }
}

SEXP draw_latent_candidates(SEXP location, SEXP scale, SEXP codes_, SEXP counts_, SEXP units_,
                            SEXP holes_) {
  Normals all = read_normals(location, scale);
  int count = read_count(counts_, "counts"), fitted = read_count(units_, "units");
  int missing = read_count(holes_, "holes");
  if (!all.is_tame || fitted == 0) return R_NilValue;
  require(count > 0, "counts");
  const int *counts = read_integers(counts_, count, 0, fitted, "counts");
  const int *units = read_integers(units_, fitted, 1, all.count, "units");
  const int *holes = read_integers(holes_, missing, 1, all.count, "holes");
  const int *codes = read_integers(codes_, all.count, NA_INTEGER, count, "codes");

  const char *names[] = {"thresholds", "log_prior", "candidates", ""};
  if (missing == 0) names[2] = "";
  SEXP proposal = PROTECT(Rf_mkNamed(VECSXP, names));
  double *thresholds = new_element(proposal, 0, count - 1);
  *new_element(proposal, 1, 1) = 0;
  GetRNGstate();
  long double total = 0;
  for (int k = 0; k < count; k++) {
    total += rgamma(counts[k], 1);
    if (k < count - 1) thresholds[k] = (double)total;
    let_interrupt(k);
  }
  for (int k = 0; k < count - 1; k++) thresholds[k] /= (double)total;
  to_thresholds(some_normals(all, units, fitted), thresholds, count - 1);

  if (missing > 0) {
    Normals own = some_normals(all, holes, missing);
    int width = imin2(count, CANDIDATE_COUNT);
    int *candidates = INTEGER(SET_VECTOR_ELT(proposal, 2, Rf_allocMatrix(INTSXP, missing, width)));
    if (count <= CANDIDATE_COUNT) {
      SEXP log_prior = SET_VECTOR_ELT(proposal, 1, Rf_allocMatrix(REALSXP, missing, width));
      list_codes(own, thresholds, count, candidates, REAL(log_prior));
    } else {
      for (int i = 0; i < missing; i++) candidates[i] = codes[holes[i] - 1];
      draw_codes(own, thresholds, count - 1, width - 1, candidates + missing);
    }
  }
  PutRNGstate();
  UNPROTECT(1);
  return proposal;
}
