/* The list of kernels, which R reads when it loads the library. */
#include <R_ext/Rdynload.h>
#include <R_ext/Visibility.h>

#include "kernels.h"

#define KERNEL(name, arguments) \
  { #name, (DL_FUNC)(void (*)(void))name, arguments }

static const R_CallMethodDef kernels[] = {
    KERNEL(combinations, 2),           KERNEL(cross_products, 3),
    KERNEL(weighted_crossprod, 2),     KERNEL(totals_at_risk, 2),
    KERNEL(partial_derivatives, 2),    KERNEL(partial_information, 2),
    KERNEL(draw_cox_coefficients, 3),  KERNEL(draw_hazard_jumps, 2),
    KERNEL(latent_thresholds, 3),      KERNEL(draw_latent_values, 4),
    KERNEL(draw_latent_candidates, 6), KERNEL(draw_ridge_regression, 4),
    KERNEL(gram_with_new_cells, 5),    KERNEL(candidate_predictors, 5),
    KERNEL(cox_log_likelihood, 5),     KERNEL(changing_hazard_cells, 4),
    KERNEL(score_changing_hazard, 4),  KERNEL(choose_codes, 4),
    KERNEL(choose_under_hazards, 8),   {NULL, NULL, 0},
};

attribute_visible void R_init_survimp_kernels(DllInfo *library) {
  R_registerRoutines(library, NULL, kernels, NULL, NULL);
  R_useDynamicSymbols(library, FALSE);
}
