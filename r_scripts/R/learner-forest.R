# Random forests, from randomForestSRC or ranger.

rfsrc_learner <- function() {
  list(tune = forest_tuner(grow_rfsrc), fit = forest_fitter(grow_rfsrc), impute = impute_with_rfsrc)
}

ranger_learner <- function() {
  list(tune = forest_tuner(grow_ranger), fit = forest_fitter(grow_ranger))
}

# Chooses mtry by the out-of-bag squared error, which for categories is the Brier score.
# Multiple imputation chooses the node size too. It averages over many forests, so each is small.
forest_tuner <- function(grow) {
  function(x, y, protected, single) {
    colnames(x) <- paste0("p", seq_len(ncol(x)))
    truth <- if (is.factor(y)) indicators(y) else y
    grid <- expand.grid(
      mtry = unique(ceiling(ncol(x) * c(1 / 6, 1 / 3, 2 / 3, 1))),
      node_size = if (single) 5 else c(15, 3),
      trees = if (single) 50 else 100 # 50 is what randomForest::tuneRF() tries
    )
    errors <- vapply(seq_len(nrow(grid)), function(row) {
      mean((grow(x, y, grid[row, ], out_of_bag = TRUE) - truth)^2, na.rm = TRUE)
    }, numeric(1))
    best <- grid[order(errors)[1], ]
    list(mtry = best$mtry, node_size = best$node_size, trees = if (single) 100 else 30)
  }
}

forest_fitter <- function(grow) {
  function(x, y, settings) grow(x, y, settings, out_of_bag = FALSE)
}

# Each grow_*() gives the out-of-bag predictions, or else a function that predicts.
grow_rfsrc <- function(x, y, settings, out_of_bag) {
  if (is.factor(y)) y <- factor(y, ordered = FALSE)
  forest <- randomForestSRC::rfsrc(
    y ~ ., data.frame(y, x),
    ntree = settings$trees, mtry = settings$mtry, nodesize = settings$node_size,
    perf.type = "none", forest = !out_of_bag
  )
  if (out_of_bag) {
    return(forest$predicted.oob)
  }
  function(new_x) stats::predict(forest, data.frame(new_x), perf.type = "none")$predicted
}

grow_ranger <- function(x, y, settings, out_of_bag) {
  if (is.factor(y)) y <- factor(y, ordered = FALSE)
  # ranger's size is that of a node it may split; randomForestSRC's is half of that.
  forest <- ranger::ranger(
    x = x, y = y,
    num.trees = settings$trees, mtry = settings$mtry, min.node.size = 2 * settings$node_size,
    probability = is.factor(y), oob.error = out_of_bag, num.threads = 1, verbose = FALSE
  )
  in_level_order <- function(values) if (is.factor(y)) values[, levels(y), drop = FALSE] else values
  if (out_of_bag) {
    return(in_level_order(forest$predictions))
  }
  function(new_x) in_level_order(stats::predict(forest, new_x, num.threads = 1)$predictions)
}

# impute.rfsrc() gives a category's likeliest level and no probabilities. To draw from them as
# the paper does, each level's indicator is imputed as a number.
impute_with_rfsrc <- function(x, y, settings) {
  colnames(x) <- paste0("p", seq_len(ncol(x)))
  impute_number <- function(values) {
    imputed <- randomForestSRC::impute.rfsrc(
      y ~ ., data.frame(y = values, x),
      ntree = settings$trees, mtry = settings$mtry, nodesize = settings$node_size, verbose = FALSE
    )
    # It hides its own errors, and then returns the holes as they were.
    if (NROW(imputed) != length(values) || anyNA(imputed$y)) stop("impute.rfsrc left holes")
    imputed$y[is.na(values)]
  }
  if (!is.factor(y)) {
    return(impute_number(y))
  }
  if (nlevels(y) == 2) {
    return(two_classes(impute_number(as.integer(y) - 1)))
  }
  shares <- matrix(apply(indicators(y), 2, impute_number), ncol = nlevels(y)) + .Machine$double.eps
  shares / rowSums(shares)
}
