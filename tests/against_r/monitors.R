# Writes monitors.json from the CSV files of inputs.py, which runs this script.
# Each answer is stored with the call that gave it, in which d is the input.
suppressMessages(library(strucchange))
options(warn = 2)

watch <- function(d, n, ...) {
  fit <- monitor(mefp(y ~ ., data = d[1:n, , drop = FALSE], ...), data = d, verbose = FALSE)
  rows <- (n + 1):nrow(d)
  every_fifth <- seq(1, length(rows), by = 5)
  list(
    critical_value = fit$critval,
    alarm = fit$breakpoint,
    process = as.numeric(fit$process)[every_fifth],
    boundary = fit$border(rows)[every_fifth]
  )
}

calls <- alist(
  cusum = watch(d, n = 25, type = "OLS-CUSUM", alpha = 0.05),
  cusum_1 = watch(d, n = 41, type = "OLS-CUSUM", alpha = 0.01),
  mosum = watch(d, n = 25, type = "OLS-MOSUM", alpha = 0.05, h = 0.5, period = 10),
  mosum_short = watch(d, n = 41, type = "OLS-MOSUM", alpha = 0.01, h = 0.25, period = 6),
  mosum_long = watch(d, n = 41, type = "OLS-MOSUM", alpha = 0.05, h = 1, period = 8)
)

as_json <- function(x) jsonlite::toJSON(x, auto_unbox = TRUE, digits = I(15), na = "null")
paths <- commandArgs(trailingOnly = TRUE)
inputs <- grep("^errors", sub(".csv", "", list.files(paths[1])), invert = TRUE, value = TRUE)
lines <- unlist(lapply(inputs, function(name) {
  d <- read.csv(file.path(paths[1], paste0(name, ".csv")))
  lapply(calls, function(call) {
    text <- deparse(call, width.cutoff = 500)
    as_json(c(list(input = name, call = text, arguments = as.list(call)[-(1:2)]), eval(call)))
  })
}))
versions <- list(R = packageDescription("base")$Version)
versions$strucchange <- packageDescription("strucchange")$Version
writeLines(
  c(paste0('{"versions": ', as_json(versions), ', "answers": ['), paste(lines, collapse = ",\n"), "]}"),
  paths[2]
)
