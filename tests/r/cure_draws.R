# One draw for each hole, from a chain whose parameters are held at known values.
# Arguments: data (with uncured, hazard, log_odds and log_risk), result, terms, sampler.
for (file in list.files("r_scripts/R", full.names = TRUE)) source(file)
arguments <- commandArgs(trailingOnly = TRUE)
trial <- read.csv(arguments[1], stringsAsFactors = TRUE)
formula <- as.formula(arguments[3])
set.seed(1)
outcome <- data.frame(time = trial$time, event = trial$status)
design <- cure_design(trial[all.vars(formula)], outcome, formula, formula)
trial <- trial[design$sets$order, ]
target <- design$targets[[1]]
known <- !target$missing

# The chain has its own scale, so its coefficients are read off the true linear predictors.
chain <- first_chain(design, trial$uncured)
chain$alpha <- lm.fit(chain$x[known, ], trial$log_odds[known])$coefficients
latency <- lm.fit(cbind(1, chain$z)[known, ], trial$log_risk[known])$coefficients
chain$beta <- latency[-1]
chain$hazard <- trial$hazard * exp(latency[[1]])

draw <- choose_sampler(target, design, arguments[4], steps = 150)
chain <- with_draws(design, chain, target, draw(design, chain, target))
drawn <- data.frame(kind = trial$kind, w = chain$columns$w)[target$holes, ]
write.csv(drawn, arguments[2], row.names = FALSE)
