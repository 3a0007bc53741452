# mice() by hand, as White and Royston advise. Arguments: data, result, seed.
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[1], stringsAsFactors = TRUE)
options(contrasts = c("contr.treatment", "contr.treatment"))
curve <- survival::survfit(survival::Surv(time, status) ~ 1, data)
standard <- function(x) as.vector(scale(x))
grades <- c("low", "mid", "high")
columns <- data.frame(
  marker = standard(log(data$marker)),
  smoker = factor(data$smoker),
  grade = ordered(match(data$grade, grades)), # mice would sort the words alphabetically
  site = data$site,
  age = standard(data$age),
  event = standard(data$status),
  hazard = standard(curve$cumhaz[findInterval(data$time, curve$time)])
)
imputed <- mice::mice(columns, m = 1, maxit = 4, seed = as.integer(arguments[3]), printFlag = FALSE)
completed <- mice::complete(imputed)
completed$marker <- data$marker[match(completed$marker, columns$marker)]
completed$grade <- grades[as.integer(completed$grade)]
write.csv(completed, arguments[2], row.names = FALSE)
