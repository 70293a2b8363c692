# Refit the problems that `against_tmb.py` wrote, and print one line of CSV for each.
# Usage: Rscript refit.R LIBRARY PROBLEMS
suppressMessages(library(TMB))
paths <- commandArgs(trailingOnly = TRUE)
dyn.load(dynlib(paths[1]))
problems <- source(paths[2])$value

cpu <- function() sum(proc.time()[1:2])
tape <- function(problem) {
  parameters <- list(x = problem$start)
  parameters$states <- problem$states
  random <- if (!is.null(problem$states)) "states"
  MakeADFun(problem$data, parameters, random = random, DLL = basename(paths[1]), silent = TRUE)
}

# nlminb has no tolerance on the gradient. So its own tests are tightened, and it is stopped at
# the first point that passes ours: it does no more work than we do, and no less.
descend <- function(model, start, tolerance, root = NULL) {
  to_x <- function(z) if (is.null(root)) z else start + backsolve(root, z)
  count <- 0
  callCC(function(finish) {
    gradient <- function(z) {
      x <- to_x(z)
      g <- drop(model$gr(x))
      count <<- count + 1
      if (max(abs(g)) < tolerance) finish(list(x = x, gradients = count))
      if (is.null(root)) g else backsolve(root, g, transpose = TRUE)
    }
    z <- if (is.null(root)) start else 0 * start
    control <- list(eval.max = 5000, iter.max = 5000, rel.tol = 1e-15, sing.tol = 1e-20, x.tol = 0)
    for (attempt in 1:20) {
      z <- nlminb(z, function(z) model$fn(to_x(z)), gradient, control = control)$par
    }
    stop("nlminb did not reach the tolerance")
  })
}

# The Cholesky factor of last year's Hessian, extended to the new parameters as ours is: their
# rows come from differences of the gradient, and the old block of the inverse stands.
precondition <- function(model, start, hessian) {
  if (nrow(hessian) == length(start)) return(chol(hessian))
  old <- seq_len(nrow(hessian))
  new <- seq_along(start)[-old]
  g <- model$gr(start)
  rows <- t(sapply(new, function(i) (model$gr(replace(start, i, start[i] + 1e-6)) - g) / 1e-6))
  parts <- eigen((rows[, new] + t(rows[, new])) / 2, symmetric = TRUE)
  corner <- parts$vectors %*% (pmax(parts$values, 0.25) * t(parts$vectors))
  side <- rows[, old]
  chol(rbind(cbind(hessian + crossprod(side, solve(corner, side)), t(side)), cbind(side, corner)))
}

cat("tape,plain,preconditioned,plain_gradients,preconditioned_gradients,value_gap,parameter_gap\n")
invisible(tape(problems[[1]]))  # the first call loads R code
for (problem in problems) {
  began <- cpu()
  model <- tape(problem)
  taped <- cpu()
  if (!problem$first) {
    plain <- descend(model, problem$start, problem$tolerance)
    fitted <- cpu()
    helped <- descend(model, problem$start, problem$tolerance, precondition(model, problem$start, hessian))
    ended <- cpu()
    value_gap <- max(abs(c(model$fn(plain$x), model$fn(helped$x)) - problem$value))
    parameter_gap <- max(abs(c(plain$x, helped$x) - problem$optimum))
    cat(taped - began, fitted - taped, ended - fitted, plain$gradients, helped$gradients,
        value_gap, parameter_gap, sep = ",")
    cat("\n")
  }
  # Not charged to TMB. With random effects it has no exact Hessian.
  hessian <- if (is.null(problem$states)) model$he(problem$optimum) else optimHess(problem$optimum, model$fn, model$gr)
}
