# Writes aggregate.csv: quantiles of totals of Pareto (Lomax) claims with scale 1, by actuar's Panjer recursion.
# Run it in this folder with Rscript. Claims are capped at `top`, which changes no quantile below it.
library(actuar)

total <- function(alpha, claims, dispersion, top, step = top / 40000) {
  masses <- discretize(ppareto(x, alpha, 1), 0, top, step, "unbiased", lev = levpareto(x, alpha, 1))
  masses[length(masses)] <- masses[length(masses)] + 1 - sum(masses)
  count <- if (dispersion == 1) list(model.freq = "poisson", lambda = claims) else
    list(model.freq = "negative binomial", size = claims / (dispersion - 1), prob = 1 / dispersion)
  fit <- do.call(aggregateDist, c(
    list("recursive", model.sev = masses, x.scale = step, tol = 0.004, maxit = 40000), count
  ))
  data.frame(alpha, claims, dispersion, step, level = 0.995, var = unname(quantile(fit, 0.995)))
}

rows <- rbind(total(1.3, 200, 1, 5000), total(1.3, 50, 5, 2000), total(0.8, 20, 1, 40000))
write.csv(rows, "aggregate.csv", row.names = FALSE)
