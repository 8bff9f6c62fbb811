# Writes answers.json from the CSV files of inputs.py, which runs this script.
# Each answer is stored with the call that gave it, in which d is the input.
suppressMessages({
  library(strucchange)
  library(sandwich)
  library(forecast)
})
options(warn = 2)

# Stored too, since the calls name them.
definitions <- alist(
  n = nrow(d),
  bp = breakpoints(y ~ ., h = 0.15, breaks = 5, data = d),
  squares = lm(residuals(lm(y ~ ., data = d))^2 ~ 1),
  hc0 = function(fit) vcovHC(fit, type = "HC0"),
  hc3 = function(fit) vcovHC(fit, type = "HC3"),
  hac = function(fit) NeweyWest(fit, lag = 4, prewhite = FALSE),
  outcome = function(test) c(test$statistic, test$p.value),
  thin = function(path) path[seq(1, length(path), by = 10)],
  dates = function(m) breakpoints(bp, breaks = m)$breakpoints,
  # Bai and Perron's supF(m) for shifts in a mean, given the variance of a regime's mean.
  sup_f = function(m, variance) {
    fits <- lapply(split(d$y, breakfactor(bp, breaks = m)), function(y) lm(y ~ 1))
    means <- sapply(fits, coef)
    precision <- 1 / sapply(fits, variance)
    sum(precision * (means - weighted.mean(means, precision))^2) * (n - m - 1) / n / m
  },
  # sandwich's kernel and filter, with Bai and Perron's divisor and AR(1) without an intercept.
  regime_hac = function(fit, prewhite) {
    ar1 <- function(u) lm(u[-1] ~ 0 + u[-length(u)])
    u <- if (prewhite) residuals(ar1(residuals(fit))) else residuals(fit)
    rho <- coef(ar1(u))
    bw <- 1.3221 * (4 * rho^2 / (1 - rho)^4 * length(u))^0.2
    variance <- kernHAC(fit, bw = bw, prewhite = prewhite, adjust = FALSE, tol = 0)
    variance * nobs(fit) / (length(u) - 1)
  }
)

regression_calls <- function(d) {
  calls <- alist(
    breaks = lapply(lapply(1:5, dates), I),
    rss = summary(bp)$RSS["RSS", ],
    bic = summary(bp)$RSS["BIC", ],
    chosen = I(bp$breakpoints[!is.na(bp$breakpoints)]),
    coef = coef(bp),
    confint = confint(bp, breaks = 2)$confint,
    confint_90 = confint(bp, breaks = 1, level = 0.9)$confint,
    confint_homogeneous = confint(bp, breaks = 2, het.reg = FALSE, het.err = FALSE)$confint,
    likeliest = Fstats(y ~ ., data = d)$breakpoint,
    f_dates = round(range(time(Fstats(y ~ ., data = d)$Fstats)) * n),
    chow = outcome(sctest(y ~ ., type = "Chow", point = 40, data = d)),
    chow_asymptotic =
      outcome(sctest(y ~ ., type = "Chow", point = 40, asymptotic = TRUE, data = d)),
    recresid = thin(recresid(y ~ ., data = d)),
    newey_west = n * hac(squares)
  )
  for (cov in c("classic", "hc0", "hc3", "hac")) {
    scan <- quote(Fstats(y ~ ., data = d))
    if (cov != "classic") scan$vcov. <- as.name(cov)
    calls[[paste0("f_path_", cov)]] <- bquote(thin(.(scan)$Fstats))
    calls[[paste0("f_tests_", cov)]] <-
      bquote(t(sapply(c("supF", "aveF", "expF"), function(a) outcome(sctest(.(scan), a)))))
  }
  for (kind in c("ols", "recursive")) {
    type <- list(ols = "OLS-CUSUM", recursive = "Rec-CUSUM")[[kind]]
    sums <- bquote(efp(y ~ ., type = .(type), data = d))
    calls[[paste0("cusum_", kind)]] <- bquote(outcome(sctest(.(sums))))
    calls[[paste0("cusum_path_", kind)]] <- bquote(thin(.(sums)$process[-1]))
  }
  for (kernel in c("Bartlett", "Quadratic Spectral")) {
    key <- sub(" ", "_", tolower(kernel))
    calls[[paste0("bandwidth_", key)]] <-
      bquote(bwAndrews(squares, kernel = .(kernel), prewhite = 0))
    calls[[paste0("variance_", key)]] <-
      bquote(n * kernHAC(squares, kernel = .(kernel), prewhite = 0, adjust = FALSE, tol = 0))
  }
  if (ncol(d) > 1) return(calls)
  c(calls, alist(
    sup_f_regime = sapply(1:5, sup_f, hc0),
    sup_f_hac = sapply(1:5, sup_f, function(fit) regime_hac(fit, 0)),
    sup_f_prewhitened = sapply(1:5, sup_f, function(fit) regime_hac(fit, 1))
  ))
}

error_calls <- function(h) {
  calls <- list()
  for (power in c(1, 2)) for (weights in c("acf", "bartlett")) {
    for (side in c("two.sided", "less", "greater")) {
      calls[[paste("dm", power, weights, side, sep = "_")]] <- bquote(outcome(
        dm.test(d$e1, d$e2, .(side), h = .(h), power = .(power), varestimator = .(weights))
      ))
    }
  }
  calls
}

as_text <- function(call) paste(trimws(deparse(call, width.cutoff = 500)), collapse = "\n")
as_json <- function(x) jsonlite::toJSON(x, auto_unbox = TRUE, digits = I(15))
as_object <- function(x) paste0("{\n", paste0('"', names(x), '": ', x, collapse = ",\n"), "\n}")

answers_for <- function(name, folder) {
  d <- read.csv(file.path(folder, paste0(name, ".csv")))
  scope <- environment()
  for (key in names(definitions)) {  # lazily, since forecast errors have no regression
    do.call(delayedAssign, list(key, definitions[[key]], scope, scope))
  }
  horizon <- sub("errors_h", "", name)
  calls <- if (horizon == name) regression_calls(d) else error_calls(as.numeric(horizon))
  as_object(lapply(c(alist(input = I(colSums(d^2))), calls), function(call) {
    as_json(list(call = as_text(call), value = unname(eval(call, scope))))
  }))
}

paths <- commandArgs(trailingOnly = TRUE)
inputs <- sub(".csv", "", list.files(paths[1]), fixed = TRUE)
packages <- c("base", "strucchange", "sandwich", "forecast")
versions <- sapply(packages, packageDescription, fields = "Version", simplify = FALSE)
names(versions)[1] <- "R"
writeLines(as_object(c(
  versions = as_json(versions),
  definitions = as_object(lapply(definitions, function(call) as_json(as_text(call)))),
  sapply(inputs, answers_for, paths[1])
)), paths[2])
