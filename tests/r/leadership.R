# mitml's example data or, given m, its analysis by plain jomo, lme4 and mitml.
# Arguments: unused, result, m.
arguments <- commandArgs(trailingOnly = TRUE)
data(leadership, package = "mitml")
result <- leadership
if (length(arguments) > 2) {
  set.seed(1)
  imputed <- jomo::jomo(
    Y = leadership[c("JOBSAT", "NEGLEAD", "WLOAD")], Y2 = leadership["COHES"],
    clus = leadership$GRPID, nburn = 300, nbetween = 60, nimp = as.integer(arguments[3]), output = 0
  )
  sets <- mitml::jomo2mitml.list(imputed)
  fits <- with(sets, lme4::lmer(JOBSAT ~ NEGLEAD + WLOAD + COHES + (1 | clus)))
  pooled <- mitml::testEstimates(fits, extra.pars = TRUE)
  result <- data.frame(pooled$estimates[, c(1, 2, 6)], icc = pooled$extra.pars["ICC|clus", ])
}
write.csv(result, arguments[2], row.names = FALSE)
