# The paper's procedure through each package's formula interface, for the column marker.
# Arguments: data, result, seed, learner.
library(survival)
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[1])
baseline <- basehaz(coxph(Surv(time, status) ~ age + arm, data, ties = "breslow"))
data$hazard <- baseline$hazard[match(data$time, baseline$time)]
holes <- is.na(data$marker)
model <- marker ~ age + arm + status + hazard
fit <- switch(arguments[4],
  glm = glm(model, data = data[!holes, ]),
  mars = earth::earth(model, data = data[!holes, ])
)
set.seed(as.integer(arguments[3]))
draws <- as.vector(predict(fit, data[holes, ])) + rnorm(sum(holes), 0, sd(data$marker[!holes]))
write.csv(data.frame(marker = draws), arguments[2], row.names = FALSE)
