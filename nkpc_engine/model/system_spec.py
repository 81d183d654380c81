"""A system as the analysis file states it."""

from typing import Annotated, Self

from msgspec import Meta, field

from nkpc_engine.errors import InputError
from nkpc_engine.model.requests.implications import Horizon, ImpliedSettings, Renaming
from nkpc_engine.model.spec import TemplateChoice
from nkpc_engine.values import Value


class ResponsesSpec(Value, frozen=True):
    horizon: Horizon | None = None
    permanent: tuple[str, ...] = ()
    """The causes whose rise lasts. Any other lasts one period."""


class SystemSpec(ImpliedSettings, frozen=True):
    """One `[[system]]` entry. Each model explains its dependent variable, and any other series is a cause."""

    name: Annotated[str, Meta(min_length=1)]
    models: tuple[str, ...]
    identities: dict[str, str] = field(default_factory=dict)
    """A formula for each series that follows from others exactly."""
    responses: ResponsesSpec = ResponsesSpec()
    template: TemplateChoice | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.models:
            raise InputError(f"The system '{self.name}' needs at least one model.")

    def renaming(self, renamed: Renaming) -> Self:
        """`renamed` rewrites a whole formula too."""
        template = self.template
        if template is not None:
            template = template.replace(roles={role: renamed(name) for role, name in template.roles.items()})
        return (
            super()
            .renaming(renamed)
            .replace(
                identities={renamed(name): renamed(formula) for name, formula in self.identities.items()},
                responses=self.responses.replace(permanent=tuple(map(renamed, self.responses.permanent))),
                template=template,
            )
        )
