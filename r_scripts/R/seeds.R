# A seed for each imputation, from the user's one. They are those of NumPy's SeedSequence, which
# hashes 32-bit words by O'Neill's method, so that R and Python draw alike from the same seed.

# The streams of the steps, other than imputation, that draw at random.
bootstrap_stream <- 0
misfit_stream <- 4

# `seed` is a whole number, or its digits as text. The first seeds don't depend on how many follow.
derived_seeds <- function(seed, count, stream = NULL) {
  words <- c(as.list(seed_words(seed)), as.list(stream), list(seq_len(count) - 1))
  key <- 0x43b0d7e5
  hash <- function(word) {
    word <- word_xor(word, key)
    key <<- word_product(key, 0x931e8875)
    folded(word_product(word, key))
  }
  mix <- function(x, y) folded((word_product(x, 0xca01f9dd) - word_product(y, 0x4973f715)) %% 2^32)
  pool <- lapply(words[1:4], hash)
  for (from in 1:4) {
    for (to in setdiff(1:4, from)) pool[[to]] <- mix(pool[[to]], hash(pool[[from]]))
  }
  for (word in words[-(1:4)]) pool <- lapply(pool, function(cell) mix(cell, hash(word)))
  state <- word_product(word_xor(pool[[1]], 0x8b51f9dd), word_product(0x8b51f9dd, 0x58f38ded))
  folded(state) %/% 2
}

# At least four, with the lowest first.
seed_words <- function(seed) {
  words <- numeric(4)
  for (digit in utf8ToInt(if (is.character(seed)) seed else sprintf("%.0f", seed)) - 48) {
    carry <- digit
    for (place in seq_along(words)) {
      total <- 10 * words[place] + carry
      words[place] <- total %% 2^32
      carry <- total %/% 2^32
    }
    words <- c(words, carry[carry > 0])
  }
  words
}

# R's integers have 31 bits and its doubles 53, so words are worked in halves.
word_xor <- function(x, y) bitwXor(x %/% 2^16, y %/% 2^16) * 2^16 + bitwXor(x %% 2^16, y %% 2^16)

word_product <- function(x, y) ((x * (y %/% 2^16)) %% 2^16 * 2^16 + x * (y %% 2^16)) %% 2^32

folded <- function(word) word_xor(word, word %/% 2^16)

given_or_new_seed <- function(seed) {
  if (is.null(seed)) {
    return(sample.int(.Machine$integer.max, 1))
  }
  is_digits <- is.character(seed) && length(seed) == 1 && grepl("^[0-9]+$", seed)
  if (is_digits) seed else whole_number(seed, "seed", 0, 2^53)
}
