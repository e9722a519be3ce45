# Makes actuar.csv:  Rscript tests/severity/families/actuar.R > tests/severity/families/actuar.csv
suppressPackageStartupMessages(library(actuar))

# Our name, R's name, and R's arguments in the order of our parameters. actuar has no log-Moyal and no Stoppa.
families <- read.table(text = "
transformed_beta trbeta shape1,shape2,shape3,scale
burr burr shape1,shape2,scale
inverse_burr invburr shape1,shape2,scale
generalized_pareto genpareto shape1,shape2,scale
pareto pareto shape,scale
inverse_pareto invpareto shape,scale
loglogistic llogis shape,scale
paralogistic paralogis shape,scale
inverse_paralogistic invparalogis shape,scale
transformed_gamma trgamma shape1,shape2,scale
gamma gamma shape,scale
weibull weibull shape,scale
exponential exp rate
inverse_transformed_gamma invtrgamma shape1,shape2,scale
inverse_gamma invgamma shape,scale
inverse_weibull invweibull shape,scale
inverse_exponential invexp scale
lognormal lnorm meanlog,sdlog
inverse_gaussian invgauss mean,shape
single_pareto pareto1 shape,min
", col.names = c("ours", "theirs", "arguments"))

cat(sprintf("# actuar %s, R %s\n", packageVersion("actuar"), getRversion()))
cat("family,parameters,level,quantile,pdf,cdf,sf,lev,moment\n")
for (i in seq_len(nrow(families))) for (values in list(c(2.3, 1.4, 0.8, 5), c(1.2, 3.1, 2.5, 0.6))) {
  names <- strsplit(families$arguments[i], ",")[[1]]
  values <- values[c(seq_len(length(names) - 1), 4)]
  arguments <- setNames(as.list(if (names[1] == "rate") 1 / values else values), names)
  at <- function(prefix, x, ...) do.call(paste0(prefix, families$theirs[i]), c(list(x, ...), arguments))
  # Two families have no mean, and actuar's inverse Gaussian has only whole moments.
  order <- if (families$ours[i] %in% c("inverse_pareto", "inverse_exponential")) 0.5 else 1
  for (level in c(0.05, 0.6, 0.999)) {
    x <- at("q", level)
    row <- c(x, at("d", x), at("p", x), at("p", x, lower.tail = FALSE), at("lev", x, order = order), at("m", order))
    cat(families$ours[i], paste(values, collapse = " "), level, sprintf("%.15g", row), sep = ",")
    cat("\n")
  }
}
