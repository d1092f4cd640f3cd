# Writes a small synthetic frame, and glm's fit of membership of B on it. Run in this folder: Rscript reference.R
set.seed(7)
n <- 150
frame <- data.frame(
  turnover = round(rlnorm(n, 18, 1.2)),
  share = round(runif(n, 0, 0.02), 5),
  sector = rep(c("a", "b", "c"), length.out = n)
)
frame$member <- rbinom(n, 1, plogis(log(frame$turnover) - 18 + 0.6 * (frame$sector == "b")))
fit <- glm(member ~ log(turnover) + turnover + share + sector, binomial, frame, control = list(epsilon = 1e-14))
frame$propensity <- sprintf("%.15g", fitted(fit))
write.csv(frame, "frame.csv", row.names = FALSE, quote = FALSE)
write.csv(data.frame(term = names(coef(fit)), value = coef(fit)), "coefficients.csv", row.names = FALSE, quote = FALSE)
