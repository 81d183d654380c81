"""The R script, for the packages gmm and sandwich."""

from nkpc_engine.report.scripts.regression import ONE, Regression, number_lines

_KERNELS = {"bartlett": "Bartlett", "parzen": "Parzen", "quadratic-spectral": "Quadratic Spectral"}


def write(model: Regression) -> str:
    comments = [f"# {line}".rstrip() for line in model.comments]
    parts = (comments, ["library(gmm)", "library(sandwich)"], _data(model), _estimate(model), _errors(model))
    return "\n\n".join("\n".join(part) for part in parts) + "\n"


def _data(model: Regression) -> list[str]:
    series = [
        f"  {name} = c(\n    " + "\n    ".join(number_lines(values, "NA")) + ")"
        for name, values in model.series.items()
    ]
    return [
        f"# {model.calendar.label(0)} to {model.calendar.label(model.calendar.length - 1)}",
        "full <- data.frame(\n" + ",\n".join(series) + ")",
        f"rows <- {model.sample.start + 1}:{model.sample.stop}",
        "d <- full[rows, , drop = FALSE]",
        f"d${ONE} <- 1",
        *(f"d${name} <- full${series}[rows {'+-'[shift < 0]} {abs(shift)}]" for name, series, shift in model.shifted),
        *(f"d${name} <- with(d, {formula})" for name, formula in model.combined.items()),
    ]


def _estimate(model: Regression) -> list[str]:
    choice = model.covariance
    if model.form == "one-step" or choice.kind == "iid":
        options = 'vcov = "iid"'  # GMM weighted for iid errors is 2SLS
    else:
        kind = "twoStep" if model.form == "two-step" else "iterative"
        weights = f'"HAC", {_kernel_options(model, repr(model.bandwidth))}' if choice.kind == "hac" else '"MDS"'
        options = f'type = "{kind}", vcov = {weights}, centeredVcov = {str(choice.centre).upper()}'
        options += ", crit = 1e-11, itermax = 10000" * (kind == "iterative")
    return [
        f"equation <- {model.dependent} ~ {' + '.join(model.regressors)} - 1",
        f"instruments <- ~ {' + '.join(model.instruments)} - 1",
        f"fit <- gmm(equation, instruments, data = d,\n           {options})",
    ]


def _kernel_options(model: Regression, bandwidth: str) -> str:
    choice = model.covariance
    return f'kernel = "{_KERNELS[choice.kernel]}", bw = {bandwidth}, prewhite = {int(choice.prewhiten)}, tol = 0'


def _errors(model: Regression) -> list[str]:
    choice = model.covariance
    if choice.kind == "iid":
        body = [f"mean({'(u - mean(u))' if choice.centre else 'u'}^2) * crossprod(Z) / n"]
    else:
        body = [f"g <- {'scale(Z * u, scale = FALSE)' if choice.centre else 'Z * u'}"]
        options = f"{_kernel_options(model, 'bandwidth')},\n          adjust = FALSE, sandwich = FALSE"
        body.append(
            f'kernHAC(structure(g, class = "gmmFct"), {options})' if choice.kind == "hac" else "crossprod(g) / n"
        )
    weighted_at = 'coef(gmm(equation, instruments, data = d, vcov = "iid"))' if model.form == "two-step" else "b"
    weight = "crossprod(Z) / n" if model.form == "one-step" else f"long_run({weighted_at}, {model.bandwidth or 0!r})"
    at_estimate = f"long_run(b, {model.final_bandwidth or 0!r})"
    lines = [
        "# summary(fit) has conventions of its own for standard errors. These follow NKPC Workbench's.",
        "X <- model.matrix(equation, d)",
        "Z <- model.matrix(instruments, d)",
        "n <- nrow(d)",
        "long_run <- function(b, bandwidth) {",
        *(f"  {line}" for line in (f"u <- drop(d${model.dependent} - X %*% b)", *body)),
        "}",
        "b <- coef(fit)",
        "G <- crossprod(Z, X) / n",
        f"W <- solve({weight})",
        f"V <- solve(t(G) %*% {f'solve({at_estimate})' if model.updated else 'W'} %*% G) / n",
    ]
    if model.sandwich:
        lines.append(f"V <- n * V %*% t(G) %*% W %*% {at_estimate} %*% W %*% G %*% V")
    names = ", ".join(f'"{name}"' for name in model.parameters)
    lines += [
        *["V <- V * n / (n - ncol(X))"] * choice.small_sample,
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
