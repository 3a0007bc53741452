# Nearest neighbours on the logit of the propensity score, without replacement.

# `set` is 0 for those without a match.
match_patients <- function(score, caliper, ratio) {
  logit <- fit_propensity(score)$logit
  width <- if (!is.null(caliper)) caliper * stats::sd(logit)
  find_partners <- if (matching_engine() == "MatchIt") partners_by_matchit else partners_by_search
  partner <- find_partners(score$treated == 1, logit, width, ratio)
  counts <- tabulate(partner, length(logit))
  leaders <- which(counts > 0)
  # As MatchIt's: the others share their treated patient's weight, and have the mean weight 1.
  weight <- replace(sum(counts) / length(leaders) / counts[partner], is.na(partner), 0)
  set <- match(replace(partner, leaders, leaders), leaders, 0)
  list(logit = logit, weight = replace(weight, leaders, 1), set = set)
}

# The time of earlier versions grows with the square, and 4.5.1 can ignore the caliper or crash.
matching_engine <- function() if (utils::packageVersion("MatchIt") < "4.6") "builtin" else "MatchIt"

# For each patient who is not treated, the row of her treated partner, or NA.
partners_by_matchit <- function(is_treated, logit, width, ratio) {
  data <- data.frame(treated = 1 * is_treated, logit = logit)
  set <- tryCatch(
    as.integer(MatchIt::matchit(
      treated ~ logit, data,
      distance = logit, caliper = width, std.caliper = FALSE, ratio = ratio
    )$subclass),
    error = function(error) {
      if (!grepl("No units were matched", conditionMessage(error))) stop(error)
      NA + logit
    }
  )
  replace(which(is_treated)[match(set, set[is_treated], incomparables = NA)], is_treated, NA)
}

# The same rule. In each round the treated choose, from the highest score down. Among others who are
# equally near, the first row is taken.
partners_by_search <- function(is_treated, logit, width, ratio) {
  others <- which(!is_treated)[order(logit[!is_treated])]
  runs <- rle(logit[others])
  # The distinct scores, between two that are never reached. Each has its `first` free patient.
  scores <- c(-Inf, runs$values, Inf)
  last <- cumsum(c(0, runs$lengths, 0))
  first <- last - c(0, runs$lengths, 0) + 1
  below <- place_finder(length(scores))
  above <- place_finder(length(scores))
  seekers <- which(is_treated)[order(-logit[is_treated])]
  start <- findInterval(logit, scores)
  partner <- rep(NA_integer_, length(logit))
  for (seeker in rep(seekers, ratio)) {
    places <- c(below$find(start[seeker]), above$find(start[seeker] + 1L))
    gaps <- abs(scores[places] - logit[seeker])
    if (min(gaps) == Inf || min(gaps) > min(width, Inf)) next
    place <- places[which.min(if (gaps[1] == gaps[2]) others[first[places]] else gaps)]
    partner[others[first[place]]] <- seeker
    first[place] <- first[place] + 1
    if (first[place] > last[place]) {
      below$skip(place, place - 1L)
      above$skip(place, place + 1L)
    }
  }
  partner
}

# `find(place)` follows every `skip(place, to)` from there, and halves the way for the next time.
place_finder <- function(count) {
  link <- seq_len(count)
  find <- function(place) {
    while (link[place] != place) place <- link[place] <<- link[link[place]]
    place
  }
  list(find = find, skip = function(place, to) link[place] <<- to)
}
