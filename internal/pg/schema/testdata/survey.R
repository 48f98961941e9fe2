# Prints what R's survey package makes of sample.csv: 95% half-widths for a stratified design with
# a finite population correction. survey.csv is its output.
suppressMessages(library(survey))
rows <- read.csv("sample.csv")
rows$one <- 1
design <- svydesign(ids = ~1, strata = ~stratum, fpc = ~population, data = rows)

domains <- list(
  "true" = rep(TRUE, nrow(rows)),
  "region = 'east'" = rows$region == "east",
  "region = 'north'" = rows$region == "north",
  "kind = 'a'" = rows$kind == "a",
  "kind = 'b' AND region = 'west'" = rows$kind == "b" & rows$region == "west",
  "x > 20" = !is.na(rows$x) & rows$x > 20
)

# Satterthwaite's degrees of freedom, from each stratum's share of the variance of a total.
degrees <- function(y) {
  shares <- sapply(unique(rows$stratum), function(h) SE(svytotal(y * (rows$stratum == h), design))^2)
  sum(shares)^2 / sum(shares^2 / (table(rows$stratum) - 1))
}

# The bound auto, as docs/sql.md gives it, from the value y of every sampled row.
auto <- function(aggregate, se, y, inside) {
  f <- weights(design)
  w <- f * (f - 1)
  deviation <- y - ave(y, rows$stratum)
  furthest <- max(w * deviation^2)
  freedom <- degrees(y)
  if (aggregate == "count") return(qt(0.975, freedom) * sqrt(se^2 + 2 * furthest))
  freedom <- min(freedom, (se^2 / furthest)^2)
  if (aggregate == "avg") freedom <- min(freedom, sum(inside & f > 1) - 1)
  row <- which.max(w * deviation^2)
  third <- w[row] * (f[row] - 2) * sum(range(deviation[rows$stratum == rows$stratum[row]])^3)
  qt(0.975, max(freedom, 1)) * se + (2 * qnorm(0.975)^2 + 1) / 2 * abs(third) / se^2
}

report <- function(filter, aggregate, estimate, y, inside) {
  se <- as.numeric(SE(estimate))
  widened <- if (se < 1e-9) 0 else auto(aggregate, se, y, inside)
  cat(sprintf('"%s",%s,%.10f,%.10f,%.10f\n', filter, aggregate, qnorm(0.975) * se, se / sqrt(0.05), widened))
}

cat("filter,aggregate,normal,chebyshev,auto\n")
for (filter in names(domains)) {
  inside <- domains[[filter]]
  counted <- inside & !is.na(rows$x)
  mean <- svymean(~x, design[counted, ])
  report(filter, "count", svytotal(~one, design[inside, ]), as.numeric(inside), inside)
  report(filter, "sum", svytotal(~x, design[counted, ]), ifelse(counted, rows$x, 0), counted)
  report(filter, "avg", mean, ifelse(counted, rows$x - coef(mean), 0) / sum(weights(design)[counted]), counted)
}
