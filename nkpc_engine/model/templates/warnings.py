"""What looks wrong with the series in a template's roles."""

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.model.spec import TemplateChoice
from nkpc_engine.model.templates.levels import level_warnings
from nkpc_engine.model.templates.units import unit_warnings


def role_warnings(choice: TemplateChoice | None, data: Dataset) -> list[str]:
    """A typed equation has no roles. A level in a role makes its units beside the point."""
    return level_warnings(choice, data) or unit_warnings(choice, data) if choice else []
