"""The R script, for the packages gmm and sandwich."""

from nkpc_engine.report.scripts.linear_model import ONE, LinearModel, number_lines

_KERNELS = {"bartlett": "Bartlett", "parzen": "Parzen", "quadratic-spectral": "Quadratic Spectral"}


def write(model: LinearModel) -> str:
    comments = [f"# {line}".rstrip() for line in model.comments]
    parts = (
        comments,
        ["library(gmm)", "library(sandwich)"],
        _data(model),
        _long_run(model),
        _estimate(model),
        _errors(model),
    )
    return "\n\n".join("\n".join(part) for part in parts) + "\n"


def _data(model: LinearModel) -> list[str]:
    series = [
        f"  {name} = c(\n    " + "\n    ".join(number_lines(values, "NA")) + ")"
        for name, values in model.series.items()
    ]
    rows = [f"rows <- {model.sample.start + 1}:{model.sample.stop}"]
    if model.gaps:
        gaps = ", ".join(f"{gap.start + 1}:{gap.stop}" for gap in model.gaps)
        rows += [f"# {model.left_out}", f"rows <- setdiff(rows, c({gaps}))"]
    return [
        f"# {model.calendar.label(0)} to {model.calendar.label(model.calendar.length - 1)}",
        "full <- data.frame(\n" + ",\n".join(series) + ")",
        *rows,
        "d <- full[rows, , drop = FALSE]",
        f"d${ONE} <- 1",
        *(f"d${name} <- full${series}[rows {shift:+d}]" for name, series, shift in model.shifted),
        *(f"d${name} <- with(d, {formula})" for name, formula in model.combined.items()),
        f"equation <- {model.dependent} ~ {' + '.join(model.regressors)} - 1",
        f"instruments <- ~ {' + '.join(model.instruments)} - 1",
        "X <- model.matrix(equation, d)",
        "Z <- model.matrix(instruments, d)",
        "n <- nrow(d)",
    ]


def _long_run(model: LinearModel) -> list[str]:
    choice, body = model.covariance, [f"u <- drop(d${model.dependent} - X %*% b)"]
    moments = "g <- scale(Z * u, scale = FALSE)" if choice.centre else "g <- Z * u"
    if choice.kind == "iid":
        body.append(f"mean({'(u - mean(u))' if choice.centre else 'u'}^2) * crossprod(Z) / n")
    elif choice.kind == "robust":
        body += [moments, "crossprod(g) / n"]
    else:
        body += [moments, f'K <- kweights(abs(outer(rows, rows, "-")) / bandwidth, "{_KERNELS[choice.kernel]}")']
        if choice.prewhiten:
            body += [
                "later <- which(diff(rows) == 1) + 1",
                "A <- qr.solve(g[later - 1, ], g[later, ])",
                "g <- (g[later, ] - g[later - 1, ] %*% A) %*% solve(diag(ncol(g)) - A)",
                "K <- K[later, later]",
            ]
        body.append("t(g) %*% K %*% g / n")
    return [
        "# The long-run covariance of the moments.",
        "long_run <- function(b, bandwidth) {",
        *(f"  {line}" for line in body),
        "}",
    ]


def _estimate(model: LinearModel) -> list[str]:
    choice = model.covariance
    two_stage = 'fit <- gmm(equation, instruments, data = d, vcov = "iid")'
    if model.form == "one-step" or choice.kind == "iid":
        return [two_stage]  # GMM weighted for iid errors is 2SLS
    if model.gaps and choice.kind == "hac":
        return ["# gmm()'s own weights would join the rows on either side of a gap.", two_stage, *_reweighting(model)]
    options = ['type = "twoStep"' if model.form == "two-step" else 'type = "iterative", crit = 1e-11, itermax = 10000']
    if choice.kind == "hac":
        options.append(f'vcov = "HAC", kernel = "{_KERNELS[choice.kernel]}", bw = {model.bandwidth!r}')
        options.append(f"prewhite = {int(choice.prewhiten)}, tol = 0")
    else:
        options.append('vcov = "MDS"')
    options.append(f"centeredVcov = {str(choice.centre).upper()}")
    return [f"fit <- gmm(equation, instruments, data = d,\n           {', '.join(options)})"]


def _reweighting(model: LinearModel) -> list[str]:
    weights = f"solve(long_run(coef(fit), {model.bandwidth!r}))"
    step = f"fit <- gmm(equation, instruments, data = d, weightsMatrix = {weights})"
    if model.form == "two-step":
        return [step]
    return [
        "for (round in 1:10000) {",
        "  previous <- coef(fit)",
        f"  {step}",
        "  if (max(abs(coef(fit) - previous)) <= 1e-11 * max(abs(previous))) break",
        "}",
    ]


def _errors(model: LinearModel) -> list[str]:
    weighted_at = 'coef(gmm(equation, instruments, data = d, vcov = "iid"))' if model.form == "two-step" else "b"
    weight = "crossprod(Z) / n" if model.form == "one-step" else f"long_run({weighted_at}, {model.bandwidth or 0!r})"
    at_estimate = f"long_run(b, {model.final_bandwidth or 0!r})"
    lines = [
        "# summary(fit) has conventions of its own for standard errors. These follow NKPC Workbench's.",
        "b <- coef(fit)",
        "G <- crossprod(Z, X) / n",
        f"W <- solve({weight})",
        f"V <- solve(t(G) %*% {f'solve({at_estimate})' if model.updated else 'W'} %*% G) / n",
    ]
    if model.sandwich:
        lines.append(f"V <- n * V %*% t(G) %*% W %*% {at_estimate} %*% W %*% G %*% V")
    if model.covariance.small_sample:
        lines.append("V <- V * n / (n - ncol(X))")
    names = ", ".join(f'"{name}"' for name in model.parameters)
    lines += [
        f"results <- data.frame(estimate = b, std_error = sqrt(diag(V)), row.names = c({names}))",
        "print(results, digits = 8)",
    ]
    if model.form != "one-step" and (spare := len(model.instruments) - len(model.regressors)):
        lines += [
            f"m <- crossprod(Z, d${model.dependent} - X %*% b)",
            "J <- drop(t(m) %*% W %*% m) / n",
            f'cat(sprintf("Hansen J({spare}) = %.6f, p = %.4f\\n", J, pchisq(J, {spare}, lower.tail = FALSE)))',
        ]
    return lines
