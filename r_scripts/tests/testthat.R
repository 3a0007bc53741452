library(testthat)
library(survimp)

test_check("survimp")
