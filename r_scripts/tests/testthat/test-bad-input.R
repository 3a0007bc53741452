skip_if_not_installed("mice")
trial <- with_holes(make_trial())

test_that("a sound analysis says nothing", {
  expect_silent(impute_survival(Surv(time, status) ~ x + age + arm, trial, m = 2, seed = 1))
})

test_that("a column that is absent is named, even if R has a function of that name", {
  expect_one("error", "no column named 'bili'", Surv(time, status) ~ x + log(bili))
  expect_one("error", "no column named 'rank'", Surv(time, status) ~ I(x * rank))
  expect_one("error", "no column named 'time'", data = trial[names(trial) != "time"])
  expect_one("error", "no column named 'dead'", Surv(time, dead == 1) ~ x)
  expect_one("error", "no column named 'bili'", auxiliary = "bili")
  expect_one("error", "no column named 'patient'", id = patient)
  expect_one("error", "no column named 'height'", derived = list(bmi = ~ w / height))
})

test_that("a response that is no Surv is refused", {
  expect_one("error", "must start with a right-censored Surv", time ~ x)
  expect_one("error", "must have an outcome", ~x)
  expect_one("error", "must be Surv", Surv(time, time, type = "interval2") ~ x)
  expect_one("error", "unclear which value", Surv(time, as.integer(cause)) ~ x)
})

test_that("rows without an outcome are dropped, with their names", {
  trial$time[c(3, 7)] <- NA
  expect_one("warning", "Dropped 2 rows \\(index 3, 7\\) without an outcome", data = trial)
  imputed <- suppressWarnings(impute_survival(Surv(time, status) ~ x, trial, m = 1))
  expect_identical(rownames(imputed$data), rownames(trial)[-c(3, 7)])
  expect_one("error", "No row has an outcome", data = transform(trial, status = NA))
})

test_that("a column that can't be used is named", {
  expect_one("error", "'x' has no observed value", data = transform(trial, x = NA))
  expect_one("error", "'x' is constant", data = transform(trial, x = 0 * x))
  expect_one("error", "'x' has blank text", data = transform(trial, x = ifelse(is.na(x), "", "a")))
  expect_one("error", "log\\(x\\) is infinite or undefined", Surv(time, status) ~ log(x))
})

test_that("a wrong option is named", {
  expect_one("error", "no argument auxilary", auxilary = "age")
  expect_one("error", "family must be one of", family = "weibull")
  expect_one("error", "cure model can't take id", family = "cure", id = w)
  expect_one("error", "cause must be one of", Surv(time, cause) ~ x, cause = "relaps")
  expect_one("error", "lies outside its bounds", bounds = list(x = c(0, Inf)))
  expect_one("error", "can't rest on itself", derived = list(x = ~w, w = ~x))
})

test_that("what would be read wrongly is refused", {
  expect_one("error", "penalty of ridge", Surv(time, status) ~ x + ridge(age, w, theta = 5))
  expect_one("error", "'x' has NA as a level", data = transform(trial, x = addNA(x > 0)))
  expect_one("error", "must be a number", derived = list(high = ~ cut(x, c(-Inf, 0, Inf))))
  expect_one("error", "no argument weight", weight = w)
  copies <- transform(trial, patient = seq_along(x))[c(1:300, 1:50), ]
  expect_one("error", "event is repeated", data = copies, id = patient)
  trial$cause <- relevel(trial$cause, "death")
  expect_one("error", "first level, death", Surv(time, cause) ~ x, trial)
})

test_that("a stack must have the same patients in each data set", {
  stack <- mice::complete(impute_survival(Surv(time, status) ~ x, trial, 2, seed = 1), "long")
  expect_error(pool_model(subset(stack, x > 0), Surv(time, status) ~ x), "the same rows")
})

test_that("a first level that stands for a real category too is noted", {
  trial$kind <- ifelse(trial$arm == "B", trial$site, NA)
  rule <- list(kind = ~ arm == "B")
  expect_one("message", "first level, Lung", Surv(time, status) ~ x + kind, trial, applies = rule)
})
