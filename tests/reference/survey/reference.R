# Writes expected.csv and areas.expected.csv from the synthetic data beside it. Run it in this folder.
suppressPackageStartupMessages({
  library(survey)
  library(metafor)
})
frame <- read.csv("frame.csv", colClasses = c(domain = "character"))
frame$proxy <- with(read.csv("source.csv"), proxy[match(frame$id, id)])
frame$inside <- as.numeric(!is.na(frame$proxy))
frame$outside <- 1 - frame$inside
frame$one <- 1
frame$q <- as.numeric(frame$kind == "q")
a <- read.csv("sample.csv")
row <- match(a$id, frame$id)
frame$predicted <- ifelse(frame$inside == 1, predict(lm(a$y ~ x + proxy, frame[row, ]), frame), 0)
a <- cbind(a, frame[row, setdiff(names(frame), names(a))])
a$fraction <- 1 / a$weight
codes <- sort(unique(frame$domain))
units <- svydesign(~1, strata = ~stratum, weights = ~weight, fpc = ~fraction, data = a)
clusters <- svydesign(~psu, strata = ~stratum, weights = ~weight, fpc = ~fraction, data = a, nest = TRUE)

# One column for each variable in each group, over the whole frame.
within <- function(names, by) {
  do.call(cbind, lapply(unique(frame[[by]]), function(group) as.matrix(frame[names]) * (frame[[by]] == group)))
}
calibrated <- function(design, columns, ...) {
  colnames(columns) <- paste0("c", seq_len(ncol(columns)))
  design$variables <- cbind(a, columns[row, , drop = FALSE])
  calibrate(design, reformulate(colnames(columns), intercept = FALSE), colSums(columns), epsilon = 1e-12, maxit = 200, ...)
}
totals <- function(scenario, estimator, design, hajek = FALSE, with_rmse = TRUE) {
  do.call(rbind, lapply(codes, function(code) {
    size <- if (hajek) sum(frame$domain == code) else 1
    found <- (if (hajek) svymean else svytotal)(~y, subset(design, domain == code))
    rmse <- if (with_rmse) size * as.numeric(SE(found)) else NA
    data.frame(scenario, estimator, domain = code, estimate = size * coef(found)[[1]], rmse)
  }))
}
mc <- within(c("outside", "inside", "predicted"), "domain")
expected <- rbind(
  totals("base", "direct", units, hajek = TRUE),
  totals("ht", "direct", units),
  totals("psu", "direct", clusters, hajek = TRUE),
  totals("psu", "mc", calibrated(clusters, mc)),
  totals("greg", "direct", calibrated(units, within(c("one", "x"), "domain"))),
  totals("greg-population", "direct", calibrated(units, within(c("one", "x"), "one"))),
  totals("base", "mc", calibrated(units, mc)),
  totals("greg-baseline", "mc", calibrated(calibrated(units, within(c("one", "z"), "domain")), mc), with_rmse = FALSE),
  totals("hybrid", "mc", calibrated(units, cbind(mc, within(c("z", "q"), "domain")))),
  totals("two-level", "mc", calibrated(units, cbind(mc, within("z", "region")))),
  totals("hajek-type", "mc", calibrated(units, within("predicted", "domain")), hajek = TRUE),
  totals("raking", "mc", calibrated(units, mc, calfun = "raking")),
  totals("logit", "mc", calibrated(units, mc, calfun = "logit", bounds = c(0.3, 2.5))),
  totals("truncated", "mc", calibrated(units, mc, calfun = "linear", bounds = c(0.3, 2.5)))
)
write.csv(expected, "expected.csv", row.names = FALSE)

areas <- read.csv("areas.csv")
methods <- c(reml = "REML", ml = "ML", moments = "PM")
write.csv(do.call(rbind, lapply(names(methods), function(method) {
  fit <- rma(estimate, variance, mods = ~z, data = areas, method = methods[[method]], control = list(threshold = 1e-12, tol = 1e-12))
  predicted <- blup(fit)
  data.frame(method, area = areas$area, model_variance = fit$tau2, estimate = predicted$pred, known_variance_mse = predicted$se^2)
})), "areas.expected.csv", row.names = FALSE)
