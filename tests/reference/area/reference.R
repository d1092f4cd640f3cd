# Writes the synthetic areas.csv, and what metafor and base R find on it. Run from this folder: Rscript reference.R
suppressMessages(library(metafor))
options(digits = 15)
set.seed(2001)
count <- 30
areas <- data.frame(
  domain = sprintf("%02d", 1:count), region = rep(c("N", "E", "S"), 10),
  z1 = round(rnorm(count, 10, 2), 3), z2 = round(runif(count), 3), z3 = round(rnorm(count), 3),
  variance = round(runif(count, 0.3, 3), 3)
)
areas$estimate <- with(areas, round(20 + 1.5 * z1 + 3 * z2 + rnorm(count, 0, 1.3) + rnorm(count, 0, sqrt(variance)), 3))
write.csv(areas, "areas.csv", row.names = FALSE)

control <- list(threshold = 1e-12, maxiter = 1000)
fit <- rma(estimate, variance, mods = ~ z1 + z2, data = areas, method = "REML", control = control)
fixed <- rma(estimate, variance, mods = ~ z1 + z2, data = areas, tau2 = fit$tau2)
write.csv(coef(summary(fit))[, 1:4], "coefficients.csv", row.names = FALSE)

residual <- rstandard(fit)$z
effect <- ranef(fit)$pred
write.csv(data.frame(
  residual, effect, leverage = hatvalues(fit), cooks_distance = cooks.distance(fixed) / fit$p,
  prediction = blup(fit)$pred, theoretical = qqnorm(residual, plot.it = FALSE)$x
), "domains.csv", row.names = FALSE)

line <- coef(lm(areas$estimate ~ blup(fit)$pred))
weighted <- lm(estimate ~ z1 + z2, data = areas, weights = 1 / (variance + fit$tau2))
write.csv(data.frame(
  model_variance = fit$tau2, r_squared = summary(weighted)$r.squared, intercept = line[1], slope = line[2],
  residual_w = shapiro.test(residual)$statistic, residual_p = shapiro.test(residual)$p.value,
  effect_w = shapiro.test(effect)$statistic, effect_p = shapiro.test(effect)$p.value
), "summary.csv", row.names = FALSE)

sets <- c("1", "z1", "z2", "z3", "z1+z2", "z1+z3", "z2+z3", "z1+z2+z3")
write.csv(do.call(rbind, lapply(sets, function(terms) {
  ml <- rma(estimate, variance, mods = as.formula(paste("~", terms)), data = areas, method = "ML", control = control)
  explained <- if (is.null(ml$R2)) 0 else ml$R2 / 100
  data.frame(terms, model_variance = ml$tau2, aic = AIC(ml), bic = BIC(ml), variance_explained = explained)
})), "ranking.csv", row.names = FALSE)
writeLines(c(R.version.string, paste("metafor", packageVersion("metafor"))), "versions.txt")
