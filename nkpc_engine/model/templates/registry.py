"""The templates, in the gallery's order, by the name that the analysis file uses."""

from nkpc_engine.model.templates import calvo, curves, euler, regional, taylor

TEMPLATES = {
    template.name: template
    for template in (
        curves.HYBRID,
        curves.PURE,
        calvo.GALI_GERTLER,
        euler.INFLATION_EULER,
        euler.OUTPUT_EULER,
        taylor.TAYLOR_RULE,
        regional.REGIONAL,
    )
}
SERIES_TEMPLATES = {name: template for name, template in TEMPLATES.items() if not template.needs_panel}
