# Writes units.csv, a synthetic population, and what lm, glm and lme4 make of its sample.
# Run in this folder: Rscript reference.R
suppressMessages(library(lme4))
set.seed(20)

sizes <- c(6, 10, 14, 18, 22, 26, 30, 34, 38, 42, 46, 50, 54)
domain <- rep(seq_along(sizes), sizes)
n <- length(domain)
effect <- rnorm(length(sizes))[domain]
x <- round(rlnorm(n, 2, 0.8), 2)
x[n] <- 900 # Its fitted probabilities are numerically 1.
kind <- c("a", "b", "c")[c(1:3, sample(3, n - 3, replace = TRUE))]
weight <- ifelse(x > 25, 1, ifelse(x > 8, 1.25, 2.5))
units <- data.frame(
  domain, x, kind, weight,
  sampled = as.integer(runif(n) < 1 / weight & domain != 1),
  amount = round(10 + 1.5 * x + 3 * (kind == "b") + 2 * effect + rnorm(n, 0, 3), 2),
  event = rbinom(n, 1, plogis(-1.5 + 0.12 * x + 0.6 * (kind == "c") + 0.9 * effect))
)
units$lumpy <- units$event * units$amount
write.csv(units, "units.csv", row.names = FALSE, quote = FALSE)

s <- subset(units, sampled == 1)
s$one <- 1
s$scaled <- s$weight / ave(s$weight, s$domain)
everywhere <- function(fit) predict(fit, units, type = "response", allow.new.levels = TRUE)
hurdle <- function(w) {
  s$w <- w
  any <- suppressWarnings(glm(lumpy > 0 ~ x + kind, quasibinomial, s, weights = w, epsilon = 1e-14, maxit = 100))
  everywhere(any) * everywhere(lm(lumpy ~ x + kind, s, lumpy > 0, weights = w))
}
laplace <- function(w) {
  s$w <- w
  control <- glmerControl("bobyqa", tolPwrss = 1e-13, optCtrl = list(rhoend = 1e-10), calc.derivs = FALSE)
  suppressWarnings(glmer(event ~ x + kind + (1 | domain), s, binomial, control, weights = w))
}
linear <- lmer(amount ~ x + kind + (1 | domain), s, control = lmerControl("bobyqa", optCtrl = list(rhoend = 1e-12)))
logistic <- laplace(s$one)

predictions <- data.frame(
  linear = everywhere(lm(amount ~ x + kind, s)),
  linear_weighted = everywhere(lm(amount ~ x + kind, s, weights = weight)),
  hurdle = hurdle(s$one),
  hurdle_weighted = hurdle(s$weight),
  linear_mixed = everywhere(linear),
  logistic_mixed = everywhere(logistic),
  logistic_mixed_weighted = everywhere(laplace(s$scaled))
)
write.csv(signif(predictions, 11), "predictions.csv", row.names = FALSE, quote = FALSE)

described <- function(fit) c(fixef(fit), VarCorr(fit)$domain[1], sigma(fit)^2)
parameters <- data.frame(
  parameter = c("intercept", "x", "kind=b", "kind=c", "domain_variance", "unit_variance"),
  linear_mixed = described(linear),
  logistic_mixed = described(logistic)
)
write.csv(parameters, "parameters.csv", row.names = FALSE, quote = FALSE)
writeLines(c(R.version.string, paste("lme4", packageVersion("lme4"))), "versions.txt")
