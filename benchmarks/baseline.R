# The standard job in the survey package: Hajek and MC totals by domain, with 500 Rao-Wu-Yue replicates.
# Usage: Rscript baseline.R FOLDER. Prints the seconds taken, without start-up and reading, and writes r.csv.
suppressPackageStartupMessages(library(survey))
folder <- commandArgs(trailingOnly = TRUE)[1]
frame <- read.csv(file.path(folder, "frame.csv"))
frame$proxy <- with(read.csv(file.path(folder, "source.csv")), proxy[match(frame$id, id)])
sample <- read.csv(file.path(folder, "sample.csv"))
row <- match(sample$id, frame$id)
set.seed(1)

started <- proc.time()[["elapsed"]]
frame$inside <- as.numeric(!is.na(frame$proxy))
frame$outside <- 1 - frame$inside
model <- lm(sample$y ~ x + proxy, data = frame[row, ])
frame$predicted <- ifelse(frame$inside == 1, predict(model, frame), 0)
margins <- c("outside", "inside", "predicted")
totals <- rowsum(frame[margins], frame$domain)
sample <- cbind(sample, frame[row, c("domain", margins)])
design <- svydesign(~1, strata = ~stratum, weights = ~weight, data = sample)
design <- as.svrepdesign(design, type = "subbootstrap", replicates = 500)
rows <- lapply(rownames(totals), function(code) {
  part <- subset(design, domain == code)
  direct <- svymean(~y, part)
  size <- sum(totals[code, 1:2])
  mc <- tryCatch(
    svytotal(~y, calibrate(part, ~ 0 + outside + inside + predicted, unlist(totals[code, ]), compress = FALSE)),
    error = function(error) NULL
  )
  data.frame(
    domain = code, direct = size * coef(direct), direct_rmse = size * as.numeric(SE(direct)),
    mc = if (is.null(mc)) NA else coef(mc), mc_rmse = if (is.null(mc)) NA else as.numeric(SE(mc))
  )
})
cat(proc.time()[["elapsed"]] - started, "\n")
write.csv(do.call(rbind, rows), file.path(folder, "r.csv"), row.names = FALSE)
