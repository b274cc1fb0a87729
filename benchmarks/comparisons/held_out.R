# Held-out log densities from mgcv: Rscript held_out.R FOLDER FAMILY FORMULA...
# Reads FOLDER/data.csv, which has a column `fold`, and writes FOLDER/scores.csv: each row's log density
# at the fitted coefficients, and averaged over mgcv's normal approximation to their posterior.
suppressPackageStartupMessages(library(mgcv))
set.seed(1)

arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(file.path(arguments[1], "data.csv"), stringsAsFactors = TRUE)
family_name <- arguments[2]
formulas <- lapply(arguments[-(1:2)], as.formula)
responses <- unlist(lapply(formulas, function(formula) if (length(formula) == 3) all.vars(formula[[2]])))
draws <- 4000
least_sd <- 0.01  # gaulss models log(sd - least_sd)

# `predictors` has a column per formula. mvn keeps its precision's factor in the last coefficients.
log_density <- function(y, predictors, coefficients) {
  if (family_name == "gaulss") {
    return(dnorm(y[, 1], predictors[, 1], exp(predictors[, 2]) + least_sd, log = TRUE))
  }
  p <- ncol(y)
  root <- matrix(0, p, p)
  root[lower.tri(root, diag = TRUE)] <- tail(coefficients, p * (p + 1) / 2)
  diag(root) <- exp(diag(root))
  sum(log(diag(root))) - rowSums(((y - predictors) %*% root)^2) / 2 - p * log(2 * pi) / 2
}

scorer <- function(fit, rows) {
  design <- predict(fit, rows, type = "lpmatrix")
  y <- as.matrix(rows[responses])
  function(coefficients) {
    predictors <- sapply(attr(design, "lpi"), function(k) design[, k, drop = FALSE] %*% coefficients[k])
    log_density(y, predictors, coefficients)
  }
}

scores <- data.frame(plug_in = numeric(nrow(data)), averaged = numeric(nrow(data)))
for (fold in unique(data$fold)) {
  held_out <- data$fold == fold
  family <- if (family_name == "gaulss") gaulss(b = least_sd) else mvn(d = length(responses))
  fit <- gam(formulas, family = family, data = data[!held_out, ], method = "REML")

  # The density above must be mgcv's own: it has to give the fit's log likelihood on the training rows.
  training <- scorer(fit, data[!held_out, ])(coef(fit))
  if (family_name == "mvn") training <- training + length(responses) * log(2 * pi) / 2  # mvn omits it
  stopifnot(isTRUE(all.equal(sum(training), as.numeric(logLik(fit)), tolerance = 1e-6)))

  score <- scorer(fit, data[held_out, ])
  scores$plug_in[held_out] <- score(coef(fit))
  simulated <- apply(rmvn(draws, coef(fit), vcov(fit, unconditional = TRUE)), 1, score)
  scores$averaged[held_out] <- log(rowMeans(exp(simulated)))
}
write.csv(scores, file.path(arguments[1], "scores.csv"), row.names = FALSE)
