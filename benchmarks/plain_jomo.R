# mitml's leadership data by plain jomo, lme4 and mitml: the yardstick of jomo_speed.py.
leadership <- read.csv(commandArgs(trailingOnly = TRUE)[1])
leadership$WLOAD <- factor(leadership$WLOAD, c("high", "low"))
set.seed(1)
imputed <- jomo::jomo(
  Y = leadership[c("JOBSAT", "NEGLEAD", "WLOAD")], Y2 = leadership["COHES"],
  clus = leadership$GRPID, nburn = 1000, nbetween = 200, nimp = 30, output = 0
)
fits <- with(
  mitml::jomo2mitml.list(imputed), lme4::lmer(JOBSAT ~ NEGLEAD + WLOAD + COHES + (1 | clus))
)
print(mitml::testEstimates(fits, extra.pars = TRUE))
