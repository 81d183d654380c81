"""The gretl script.

gretl's `gmm` command has whole-number bandwidths and sandwich errors only. So after `tsls`, the script takes the
GMM step in matrices, which matches every convention exactly.
"""

from nkpc_engine.report.scripts.linear_model import ONE, LinearModel, number_lines

_KERNELS = {
    "bartlett": "xmax(1 - x, 0)",
    "parzen": "x <= 0.5 ? 1 - 6*x^2 + 6*x^3 : 2 * xmax(1 - x, 0)^3",
    "quadratic-spectral": "3 * (sin(1.2*$pi*x) / (1.2*$pi*x) - cos(1.2*$pi*x)) / (1.2*$pi*x)^2",
}


def write(model: LinearModel) -> str:
    parts = ([f"# {line}".rstrip() for line in model.comments], _long_run(model), _data(model), _estimate(model))
    return "\n\n".join("\n".join(part) for part in parts) + "\n"


def _long_run(model: LinearModel) -> list[str]:
    choice, body = model.covariance, []
    if choice.kind == "iid":
        if choice.centre:
            body.append("u = cdemean(u)")
        body.append("matrix S = meanc(u.^2) * Z'Z / rows(Z)")
    else:
        body += [
            "# A period that is left out has a row of zeros.",
            "matrix g = zeros(max(when), cols(Z))",
            "g[when,] = cdemean(Z .* u)" if choice.centre else "g[when,] = Z .* u",
        ]
        if choice.prewhiten:
            body += [
                "matrix later = selifr(when, when - mlag(when, 1, -1) .= 1)",
                "matrix A = mols(g[later,], g[later - 1,])",
                "matrix white = g[later,] - g[later - 1,] * A",
                "g = 0 * g",
                "g[later,] = white",
            ]
        body.append("matrix S = g'g / rows(Z)")
    if choice.kind == "hac":
        body += [
            "loop j = 1..rows(g)-1",
            "    scalar x = j / bandwidth",
            f"    scalar weight = {_KERNELS[choice.kernel]}",
            "    matrix C = g' * mlag(g, j) / rows(Z)",
            "    S += weight * (C + C')",
            "endloop",
        ]
    if choice.prewhiten:
        body += ["matrix D = inv(I(cols(Z)) - A')", "S = D * S * D'"]
    return [
        "set verbose off",
        "",
        "# The long-run covariance of the moments.",
        "function matrix long_run (const matrix Z, matrix u, const matrix when, scalar bandwidth)",
        *(f"    {line}" for line in (*body, "return S")),
        "end function",
    ]


def _data(model: LinearModel) -> list[str]:
    calendar = model.calendar
    year, within = divmod(calendar.start, calendar.per_year)
    start = {"Q": f"{year}:{within + 1}", "M": f"{year}:{within + 1:02d}"}.get(calendar.frequency or "", str(year))
    structure = "--time-series" if calendar.frequency else "--special-time-series"
    lines = [
        f"nulldata {calendar.length}",
        f"setobs {calendar.per_year} {start if calendar.frequency else 1} {structure}",
    ]
    for name, values in model.series.items():
        lines.append(f"series {name} = vec({{ \\\n    " + " \\\n    ".join(number_lines(values, "NA")) + "})")
    lines += [
        *(f"series {name} = {series}({shift:+d})" for name, series, shift in model.shifted),
        *(f"series {name} = {_with_const(formula)}" for name, formula in model.combined.items()),
        f"smpl +{model.sample.start} -{calendar.length - model.sample.stop}",
    ]
    if model.gaps:
        kept = " && ".join(f"(index < {gap.start + 1} || index > {gap.stop})" for gap in model.gaps)
        lines += [f"# {model.left_out}", f"smpl {kept} --restrict"]
    return lines


def _estimate(model: LinearModel) -> list[str]:
    lines = [
        f"list regressors = {_with_const(' '.join(model.regressors))}",
        f"list instruments = {_with_const(' '.join(model.instruments))}",
        "",
        "# 2SLS. gretl's own standard errors here assume iid errors.",
        f"tsls {model.dependent} regressors ; instruments",
        "",
        f"matrix y = {{{model.dependent}}}",
        "matrix X = {regressors}",
        "matrix Z = {instruments}",
        "matrix when = {index}",
        "scalar T = rows(Z)",
        "matrix G = Z'X / T",
        "matrix W = inv(Z'Z / T)",
        "matrix b = (G' * W * G) \\ (G' * W * Z'y / T)",
    ]
    covariance = f"S = long_run(Z, y - X*b, when, {model.bandwidth or 0!r})"
    step = [covariance, "W = inv(S)", "b = (G' * W * G) \\ (G' * W * Z'y / T)"]
    if model.form == "two-step":
        lines += ["", "# The second step.", *step]
    elif model.form == "iterated":
        body = ["previous = b", *step, "if maxc(abs(b - previous)) <= 1e-12 * maxc(abs(b))", "    break", "endif"]
        lines += [
            "",
            "# Reweight until the estimate settles.",
            "loop 10000",
            *(f"    {line}" for line in body),
            "endloop",
        ]
    at_estimate = f"long_run(Z, y - X*b, when, {model.final_bandwidth or 0!r})"
    lines += ["", f"matrix V = inv(G' * {f'inv({at_estimate})' if model.updated else 'W'} * G) / T"]
    if model.sandwich:
        lines += [f"S = {at_estimate}", "V = T * V * G' * W * S * W * G * V"]
    if model.covariance.small_sample:
        lines.append("V = V * T / (T - cols(X))")
    lines += ["matrix results = b ~ sqrt(diag(V))", f'modprint results "{",".join(model.parameters)}"']
    if model.form != "one-step" and (spare := len(model.instruments) - len(model.regressors)):
        lines += [
            "scalar J = qform((Z' * (y - X*b))', W) / T",
            f'printf "Hansen J({spare}) = %.6f, p = %.4f\\n", J, pvalue(X, {spare}, J)',
        ]
    return lines


def _with_const(words: str) -> str:
    return " ".join("const" if word == ONE else word for word in words.split())
