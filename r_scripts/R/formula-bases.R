# Terms whose meaning depends on the data, such as a spline through its knots. Each learns that
# once, from the observed values, and keeps it for every imputation and every prediction.

# `learn(x, ...)` gives the function that codes any values of x.
with_first_basis <- function(learn) {
  bases <- new.env()
  function(x, ...) {
    term <- deparse1(sys.call())
    if (is.null(bases[[term]])) {
      coder <- learn(structure(x[!is.na(x)], label = deparse1(sys.call()[[2]])), ...)
      assign(term, coder, envir = bases)
    }
    bases[[term]](x)
  }
}

# A bare matrix, or model.frame() would write other knots into the call.
predicted_from <- function(basis) {
  force(basis)
  function(x) stats::predict(basis, as.vector(x))[, , drop = FALSE]
}

basis_learners <- list(
  ns = function(x, ...) predicted_from(splines::ns(as.vector(x), ...)),
  bs = function(x, ...) predicted_from(splines::bs(as.vector(x), ...)),
  # To impute, a natural spline that is a little freer stands for the penalised one.
  pspline = function(x, df = 4, ...) predicted_from(splines::ns(as.vector(x), df + 1)),
  poly = function(x, degree = 1, raw = FALSE) {
    if (raw) {
      return(function(x) `colnames<-`(outer(x, seq_len(degree), `^`), seq_len(degree)))
    }
    predicted_from(stats::poly(as.vector(x), degree = degree))
  },
  scale = function(x, center = TRUE, scale = TRUE) {
    learned <- attributes(base::scale(as.vector(x), center, scale))
    centre <- c(learned$`scaled:center`, 0)[1]
    spread <- c(learned$`scaled:scale`, 1)[1]
    function(x) (x - centre) / spread
  },
  cut = function(x, breaks, ...) {
    if (length(breaks) == 1) { # as cut() places them
      ends <- range(x)
      breaks <- seq(ends[1], ends[2], length.out = breaks + 1)
      breaks[c(1, length(breaks))] <- ends + c(-1, 1) * diff(ends) / 1000
    }
    options <- list(...)
    function(x) do.call(base::cut, c(list(x, breaks), options))
  },
  rcs = function(x, parms = 5) {
    knots <- if (length(parms) == 1) harrell_knots(as.vector(x), parms) else sort(unique(parms))
    label <- attr(x, "label")
    function(x) restricted_cubic_spline(x, knots, label)
  },
  as.numeric = function(x) {
    levels <- levels(x)
    function(x) base::as.numeric(if (is.null(levels)) x else level_numbers(x, levels))
  }
)

# Harrell (2015), Regression Modeling Strategies, section 2.4.6. For much tied values rms has rules
# of its own, so there its knots are asked for.
harrell_knots <- function(x, count) {
  outer <- if (count == 3) 0.1 else if (count < 7) 0.05 else 0.025
  knots <- stats::quantile(x, seq(outer, 1 - outer, length.out = count), names = FALSE)
  if (length(x) < 100) knots[c(1, count)] <- sort(x)[c(5, max(length(x) - 4, 1))]
  is_tied <- max(mean(x == min(x)), mean(x == max(x))) >= 0.05 || length(unique(x)) <= count + 2
  if (is_tied || anyDuplicated(knots)) {
    return(Hmisc::rcspline.eval(x, nk = count, knots.only = TRUE))
  }
  sort(knots)
}

# Equation 2.25 there, scaled as rms scales it.
restricted_cubic_spline <- function(x, knots, label) {
  last <- length(knots)
  cube <- function(knot) pmax(x - knot, 0)^3 / (knots[last] - knots[1])^2
  curves <- lapply(knots[seq_len(last - 2)], function(knot) {
    slope <- (knots[last - 1] - knot) / (knots[last] - knots[last - 1])
    cube(knot) - (1 + slope) * cube(knots[last - 1]) + slope * cube(knots[last])
  })
  `colnames<-`(do.call(cbind, c(list(x), curves)), paste0(label, strrep("'", 0:(last - 2))))
}

# Each value's place among `levels`, which are text. Each distinct value is spelled only once.
level_numbers <- function(values, levels) {
  distinct <- unique(values)
  match(as.character(distinct), levels)[match(values, distinct)]
}
